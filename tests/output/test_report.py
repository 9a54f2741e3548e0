"""report.html in headless Chromium."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import gpu_infoclust as ic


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


def colours(page):
    return page.evaluate("""() => {
        const canvas = document.getElementById("figure");
        const image = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return new Set(new Uint32Array(image.data.buffer)).size;
    }""")


def test_the_demo_can_be_sorted_searched_and_recut(run, show, tmp_path):
    run("demo", "-o", tmp_path)
    page, tree = show(tmp_path), ic.Hierarchy.load(tmp_path / "tree.json")
    assert "divided each sample by its size factor" in page.inner_text("dl")
    assert colours(page) > 200
    assert page.locator("#profiles svg").count() == 6
    page.click("th:text('Size')")
    assert column(page, 2) == ["20", "36", "45", "60", "70", "110"]

    page.fill("#search", "DAWN12")
    assert page.inner_text("#matches") == "dawn12: in module 2"
    assert page.evaluate("view.to - view.from") == 41
    page.check("#grouped")
    assert page.evaluate("view.to - view.from") == 341
    page.click("#modules tbody tr")
    assert page.inner_text("#members").count("scavenge") == 20

    for threshold in (0.1, tree.critical_values[400]):
        page.fill("#threshold", repr(threshold))
        sizes = sorted(len(block) for block in tree.partition(threshold) if len(block) >= 3)
        assert list(map(int, column(page, 2))) == sizes
    with page.expect_download() as download:
        page.click("#save-table")
    saved = pd.read_csv(download.value.path(), sep="\t")
    assert sorted(saved.module[saved.module >= 0].value_counts()) == sizes
    page.locator("#slider").fill("1000")
    assert "0 modules at a threshold" in page.inner_text("#headline")
    page.click("#uncut")
    assert len(column(page, 2)) == 6


def test_names_stay_text(show, tmp_path):
    names = [
        "</script><script>alert(1)</script>",
        "<img src=x onerror=alert(2)>",
        "<!-- $data &lt;",
    ]
    X = np.random.default_rng(0).normal(size=(30, 1)) * [1, 2, 3]
    frame = pd.DataFrame(X, columns=names, index=names * 10)
    tree = ic.cluster(frame)
    ic.write_report(tmp_path / "report.html", tree, ic.modules(tree, frame), frame)
    page = show(tmp_path)
    page.fill("#search", "<")
    page.click("#modules tbody tr")
    page.hover("#figure", position={"x": 500, "y": 60})
    for name in names:
        assert name in page.inner_text("#notices")
        assert name in page.inner_text("#modules")
    assert column(page, 4) == ["\u221e"]
    assert not page.locator("img").count()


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
    page.locator("#slider").fill("500")
    assert colours(page) > 50
