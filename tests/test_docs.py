"""The manual's examples run, its links resolve, and it lists the public names."""

import doctest
import inspect
import os
import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

import gpu_infoclust as ic

from . import downloads
from .surface import public_items, signature_of

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


def run_blocks(name, run):
    """Run a page's commands and scripts in order. What it downloads must be in place."""
    matplotlib.use("agg")
    text = PAGES[name].read_text("utf-8")
    for language, block in re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(block, {})
            continue
        for program, *arguments in map(shlex.split, block.splitlines()):
            if program == "curl":
                saved = arguments[-2] if "-o" in arguments else arguments[-1].split("/")[-1]
                assert Path(saved).exists()
            else:
                run(*arguments)


def follow(name, run):
    """Run a page's commands and scripts, and then check its Python sessions."""
    run_blocks(name, run)
    result = doctest.testfile(str(PAGES[name]), module_relative=False, encoding="utf-8")
    for figure in Path().glob("*.png") if os.environ.get("INFOCLUST_FIGURES") else ():
        if f"figures/{figure}" in PAGES[name].read_text("utf-8"):
            shutil.copy(figure, ROOT / "docs/figures")
    assert result.attempted
    assert not result.failed


@pytest.mark.slow
@pytest.mark.parametrize("name", ["idea.md", "walkthrough.md", "paper.md", "certificates.md"])
def test_examples(name, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(name, run)


@pytest.mark.parametrize("name", ["rnaseq", "cells", "brain"])
def test_tutorials(name, shared, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    getattr(downloads, name)(shared / "data", monkeypatch)
    follow(f"tutorial-{name}.md", run)


@pytest.mark.slow
def test_the_readmes_example(run, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    run("demo", "-o", "demo")
    names = {"expression.tsv": "expression.tsv.gz", "samples.tsv": "traits.tsv"}
    for old, new in (names | {"gene_sets.gmt": "sets.gmt"}).items():
        shutil.copy(f"demo/{old}", new)
    run_blocks("README.md", run)
    assert Path("modules.png").exists()
    assert "heat shock" in ic.Analysis.load("out").titles


def test_the_common_errors_are_headed_by_the_sources_own_words():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("gpu_infoclust/**/*.py"))
    source = re.sub(r'"\s+f?"', "", source)
    for heading in re.findall(r"^## (.*)", PAGES["errors.md"].read_text("utf-8"), re.MULTILINE):
        for words in heading.removeprefix("it holds several").split("\u2026"):
            assert words.strip() in source


@pytest.mark.parametrize("name", sorted(PAGES))
def test_links(name):
    page = PAGES[name]
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [each.lower().replace("`", "").replace(" ", "-") for each in headings]


def test_every_public_name_is_listed():
    for name in [*ic.__all__, "InfoClustering"]:
        assert f"`{name}`" in PAGES["api.md"].read_text("utf-8")
        assert f"{getattr(ic, name).__module__}.{name}\n" in PAGES["reference.md"].read_text(
            "utf-8"
        )


@pytest.mark.parametrize(("name", "item"), public_items().items(), ids=list(public_items()))
def test_every_public_name_has_a_full_docstring(name, item):
    text = inspect.getdoc(item)
    assert text
    if isinstance(item, property) or (inspect.isclass(item) and issubclass(item, Exception)):
        return
    parts = re.split(r"^(\w[\w ]+)\n-{4,}\n", text, flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    assert ">>>" in sections["Examples"]  # pytest runs them.
    if (signature := signature_of(name, item)) is None:
        return
    described = re.findall(r"^\**\w[\w, ]*", sections.get("Parameters", ""), re.MULTILINE)
    parameters = [parameter for parameter in signature.parameters if parameter != "self"]
    assert sorted(re.findall(r"\w+", " ".join(described))) == sorted(parameters)
    assert not re.search(r"\bAs in\b|^\{", sections.get("Parameters", ""), re.MULTILINE)
    assert "Raises" in sections or not parameters
    assert ("Returns" in sections) == (signature.return_annotation is not None)
