"""The package's layers and boundaries, and the surface that earlier releases promised."""

import ast
import json
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

from .surface import surface

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "gpu_infoclust"
MODULES = {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}
NAMED_TUPLES = {"_replace", "_make", "_asdict", "_fields"}


def imports_of(path):
    """Every name that a module imports, in full."""
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(MODULES[path]):
        if isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{home}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_follow_the_documented_layers():
    page = (ROOT / "docs/contributing.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page, re.MULTILINE)
    layers = ["__version__", *(name for row in rows for name in re.findall(r"`(\w+)", row))]
    for path in MODULES:
        own = path.relative_to(PACKAGE).with_suffix("").parts[0]
        for name in imports_of(path) if own in layers or own[0] != "_" else ():
            if name.startswith("gpu_infoclust."):
                assert layers.index(name.split(".")[1]) <= layers.index(own), (path, name)


def test_no_module_reaches_into_the_private_members_of_another():
    for path, module in MODULES.items():
        nodes = list(ast.walk(module))
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {
            node.attr
            for node in attributes
            if isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
        }
        used = {node.attr for node in attributes} - own - NAMED_TUPLES
        used |= {name.rpartition(".")[2] for name in imports_of(path)}
        assert {name for name in used if re.match(r"_[^_]", name)} <= {"_exit"}, path


def test_the_folders_say_their_jobs_and_the_tests_mirror_them():
    assert len(list(PACKAGE.glob("*.py"))) <= 6
    for path in PACKAGE.glob("*/__init__.py"):
        assert len(ast.get_docstring(MODULES[path]).splitlines()) == 1
        assert any((ROOT / "tests" / path.parent.name).glob("test_*.py"))


def test_only_the_command_line_speaks_of_flags():
    for path in set(MODULES) - set(PACKAGE.glob("cli/*.py")):
        code = re.sub(r"either\([^{}\n]*", "", path.read_text("utf-8"))
        allowed = path.name in ("option_names.py", "__init__.py")
        assert allowed or not re.search(r"--(?!std)[a-z]", code), path


@pytest.mark.parametrize(
    "release", sorted(ROOT.glob("tests/samples/surface-*.json")), ids=lambda p: p.stem
)
def test_what_was_released_can_be_called_as_before(release):
    present = surface()
    for name, before in json.loads(release.read_text("utf-8")).items():
        now = present[name]
        if name == "analyze":  # It may choose better, as long as an option gives the old choice.
            before = [part.replace("signed=False", "signed=True") for part in before]
        assert set(before) <= set(now), name
        positional = [part for part in before if re.fullmatch(r"\w+(=.*)?", part)]
        assert now[: len(positional)] == positional, name
        for added in set(now) - set(before):
            assert re.search(r"=|\?$|^is |^has ", added), f"{name} now requires {added}"
