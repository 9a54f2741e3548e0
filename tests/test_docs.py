"""The manual's examples run, its links resolve, and it lists the public names."""

import doctest
import re
import shlex
from pathlib import Path

import matplotlib
import pytest

import gpu_infoclust as ic

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


@pytest.mark.parametrize("name", ["walkthrough.md", "paper.md"])
def test_examples(name, run, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    for block in re.findall(r"```sh\n(.*?)```", PAGES[name].read_text("utf-8"), re.DOTALL):
        for line in block.splitlines():
            run(*shlex.split(line)[1:])
    result = doctest.testfile(str(PAGES[name]), module_relative=False, encoding="utf-8")
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("name", sorted(PAGES))
def test_links(name):
    page = PAGES[name]
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target
        assert linked.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in linked.read_text("utf-8").lower()


def test_every_public_name_is_documented():
    listed = PAGES["api.md"].read_text("utf-8")
    for name in ic._HOMES:
        assert f"`{name}`" in listed
        assert getattr(ic, name).__doc__


def test_imports_follow_the_documented_layers():
    rows = re.findall(r"^\| (`.*?) \|", PAGES["contributing.md"].read_text("utf-8"), re.MULTILINE)
    layers = [name for row in rows for name in re.findall(r"`(\w+)", row)]
    package = ROOT / "gpu_infoclust"
    for path in package.rglob("*.py"):
        parts = path.relative_to(package).with_suffix("").parts
        outward = rf"from \.{{{len(parts)}}}(\w+)"
        for imported in (
            [] if parts[0].startswith("__") else re.findall(outward, path.read_text("utf-8"))
        ):
            assert layers.index(imported) <= layers.index(parts[0]), (path, imported)
