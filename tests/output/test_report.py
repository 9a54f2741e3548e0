"""report.html in headless Chromium."""

import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import gpu_infoclust as ic

from .. import oracles
from ..networks import assemblies, planted_graph


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def show(browser):
    """Open a folder's report offline. No script may fail, and nothing else may be fetched."""
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog.dismiss()))
    page.on("request", lambda r: r.url.endswith("report.html") or faults.append(r.url))

    def open_report(folder):
        page.goto((folder / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert not faults


def column(page, number):
    return page.locator(f"#modules tbody td:nth-child({number})").all_inner_texts()


def colours(page, figure):
    return page.locator(figure).evaluate("""(canvas) => {
        const image = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return new Set(new Uint32Array(image.data.buffer)).size;
    }""")


@pytest.fixture(scope="module")
def demo(run, tmp_path_factory):
    run("demo", "-o", folder := tmp_path_factory.mktemp("demo"))
    return folder


@pytest.mark.slow
def test_the_demo_opens_on_its_modules(show, demo):
    page = show(demo)
    assert page.locator("#overview").bounding_box()["y"] < 200
    assert not page.is_visible("#figure")
    assert min(colours(page, "#overview"), 2 * colours(page, "#condensed")) > 200
    assert page.input_value("#order") == "by condition and hours"
    assert "divided each sample by its size factor" in page.inner_text("dl")
    assert ".92" in page.inner_text("#traits tr:has-text('ribosome biogenesis')")

    block = page.evaluate("figures.overview.box.blocks.find((b) => b.module.id === 1).top")
    page.click(
        "#overview", position={"x": 500, "y": block + page.evaluate("figures.overview.box.top") + 9}
    )
    panel, result = page.inner_text("#panel"), ic.Analysis.load(demo)
    like = np.sqrt(1 - 4 ** -result.modules.levels[1])
    for words in ("1: heat shock", "Hubs: heatshock", "highest in heat", f"r = {like:.2f}"):
        assert words in panel
    assert colours(page, "#panel canvas") > 5
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.click("#copy")
    page.wait_for_selector("#copy:text('Copied 70')")
    copied = page.evaluate("navigator.clipboard.readText()").splitlines()
    assert sorted(copied) == sorted(result.labels.index[result.labels == 1])
    page.keyboard.press("Escape")
    assert not page.is_visible("#panel")
    page.select_option("#order", "by growth rate")
    rates = page.evaluate("view.columns.map((c) => data.tracks[1].values[c])")
    assert rates == [*sorted(rates[:-4]), *[None] * 4]
    with page.expect_download() as download:
        page.click("#save-overview")
    assert download.value.path().read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_demo_can_be_sorted_searched_and_recut(show, demo):
    page, tree = show(demo), ic.Hierarchy.load(demo / "tree.json")
    page.click("th:text('Size')")
    assert column(page, 2) == ["20", "35", "45", "60", "70", "110"]
    page.click("#modules tbody tr")
    assert page.inner_text("#members").count("scavenge") == 20
    page.fill("#search", "DAWN12")
    assert page.inner_text("#matches") == "dawn12: in module 2"
    assert page.inner_text("#members .marked").startswith("dawn12")
    page.click("#close")
    page.click("#full")
    assert page.evaluate("view.to - view.from") == 41
    assert colours(page, "#figure") > 200

    for threshold in (0.1, tree.critical_values[400]):
        page.fill("#threshold", repr(threshold))
        sizes = sorted(len(block) for block in tree.partition(threshold) if len(block) >= 3)
        assert list(map(int, column(page, 2))) == sizes
    with page.expect_download() as download:
        page.click("#save-table")
    saved = pd.read_csv(download.value.path(), sep="\t")
    assert sorted(saved.module[saved.module >= 0].value_counts()) == sizes
    page.click("#modules tbody tr")
    assert "approximately" in page.inner_text("#panel")
    page.locator("#slider").fill("1000")
    assert "0 modules at a threshold" in page.inner_text("#headline")
    page.click("#uncut")
    assert len(column(page, 2)) == 6


@pytest.mark.filterwarnings("ignore::gpu_infoclust.DataWarning")
def test_users_text_stays_text(show, tmp_path):
    names = [
        "</script><script>alert(1)</script>",
        "<img src=x onerror=alert(2)>",
        "<!-- $data &lt;",
    ]
    X = np.random.default_rng(0).normal(size=(30, 30))
    X[:, :3] = X[:, :1] * [1, 2, 3]
    frame = pd.DataFrame(X, [*names, *range(27)], [*names, *range(27)])
    traits = {names[0]: np.where(X[:, 0] > 0, names[1], names[2])}
    result = ic.analyze(frame, drop_samples=names, traits=traits, gene_sets={names[1]: names})
    result.save(tmp_path)
    page = show(tmp_path)
    page.fill("#search", "<")
    page.hover("#overview", position={"x": 500, "y": 60})
    for name in names:
        for part in ("#dropped", "#modules", "#members"):
            assert name in page.inner_text(part)
    assert f"{names[0]}, highest in {names[1]}" in page.inner_text("#panel")
    assert names[0] in page.inner_text("#traits")
    assert names[1] in page.inner_text("#tip")
    assert column(page, 4) == ["\u2265 \u221e"]
    assert not page.locator("img").count()


def test_many_samples_are_ordered_before_they_are_pooled(show, tmp_path):
    rng = np.random.default_rng(0)
    sides = rng.integers(2, size=2500)
    X = rng.normal(size=(2500, 12)) + 4 * np.outer(sides, np.arange(12) < 4)
    ic.analyze(X, traits={"side": np.array(["a", "b"])[sides]}).save(tmp_path)
    profile, track = show(tmp_path).evaluate("[data.profiles[0], data.tracks[0].values]")
    assert len(track) == 800
    assert np.corrcoef(profile, track)[0, 1] > 0.95


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "options", "headline"),
    [
        ("g,a,b,c\nx,1,2,4\n", [], "0 modules, holding 0 of 1 variable."),
        ("g,a,b,c\nx,1,2,4\ny,1,1,1\nz,,,\n", [], "0 modules, holding 0 of 3 variables."),
        ("g,a,b\nx,A,B\ny,A,B\n", ["--model", "discrete", "--bins", "none"], "0 modules"),
        ("a b\nb c\nc a\n", ["--model", "graph"], "1 module, holding 3 of 3 variables."),
        ("a,b,c\nc,d\n", ["--model", "hypergraph"], "1 module"),
        (",a,b\na,1,.5\nb,.5,1\n", ["--model", "covariance"], "0 modules"),
    ],
)
def test_small_results_have_a_report_before_and_after_a_cut(
    run, show, tmp_path, content, options, headline
):
    (tmp_path / "in.txt").write_text(content)
    run("cluster", tmp_path / "in.txt", "-o", tmp_path, "--export", "all", *options)
    before = (tmp_path / "report.html").read_bytes()
    run("cut", tmp_path)
    assert (tmp_path / "report.html").read_bytes() == before
    page = show(tmp_path)
    assert page.inner_text("#headline").startswith(headline)
    assert colours(page, "#overview") > 20
    page.click("#full")
    page.locator("#slider").fill("500")
    assert colours(page, "#figure") > 50


def test_submodules_are_nested_in_their_module_and_can_be_found(show, tmp_path):
    frame = pd.DataFrame(oracles.with_submodules()[0]).add_prefix("g")
    ic.analyze(frame, gene_sets={"<b>dozen": frame.columns[20:32]}).save(tmp_path)
    page = show(tmp_path)
    page.click("#modules button:text('Show')")
    assert [text.strip() for text in column(page, 1)] == ["0", "M0.1", "M0.2", "1"]
    for wanted in "m0.2", "dozen", "g25":
        page.fill("#search", wanted)
        assert "M0.2" in page.inner_text("#matches")
    page.click("#submodules .marked")
    assert "Submodule M0.2: <b>dozen" in page.inner_text("#panel h2")
    page.click("#panel .up")
    assert "Module 0" in page.inner_text("#panel h2")


@pytest.mark.parametrize("kind", ["network", "signals"])
def test_a_network_is_shown_as_communities_of_nodes(show, tmp_path, kind):
    X, truth = (
        assemblies([12, 8], 0, 300, 1.0) if kind == "signals" else planted_graph(40, 20, 9, 1)
    )
    ic.analyze(X, kind=kind, gene_sets={"visual": np.flatnonzero(truth == 0)}).save(tmp_path)
    page = show(tmp_path)
    assert f"2 communities, holding {len(truth)} of {len(truth)} nodes" in page.inner_text("body")
    assert colours(page, "#overview") > 20
    page.click("#full")
    page.click("#modules tbody tr:has-text('visual')")
    text = page.inner_text("body").lower()
    assert all(word in text for word in ("integration", "segregation", "hubs", "reweighted graph"))
    assert not re.search(r"gene\b|genes|module|variable |depth", text)
