"""The manual's examples run, its links resolve, and it lists the public names."""

import doctest
import inspect
import re
import shlex
from pathlib import Path

import matplotlib
import pytest

import gpu_infoclust as ic

from .surface import public_items, signature_of

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["walkthrough.md", "paper.md", "certificates.md"])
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
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [each.lower().replace("`", "").replace(" ", "-") for each in headings]


def test_every_public_name_is_listed():
    for name in [*ic.__all__, "InfoClustering"]:
        assert f"`{name}`" in PAGES["api.md"].read_text("utf-8")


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
