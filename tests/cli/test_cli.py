import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_infoclust as ic
from gpu_infoclust.cli import main
from gpu_infoclust.data import table as table_module

from .. import oracles

COMMAND = [sys.executable, "-m", "gpu_infoclust"]


def read(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def table(tmp_path):
    frame = pd.DataFrame(oracles.planted(80, 40)[0].T).rename(
        index="g{}".format, columns="s{}".format
    )
    frame.to_csv(tmp_path / "table.csv")
    return tmp_path / "table.csv"


def test_demo(run, tmp_path):
    result = run("demo", "-o", tmp_path / "a")
    assert "6 modules" in result.stdout
    assert "lower bound" in result.stdout
    found = read(tmp_path / "a/modules.tsv")
    assert list(found.columns[:2]) == ["variable", "module"]
    assert found[found.variable.str.startswith("dawn")].module.nunique() == 1
    run("analyze", tmp_path / "a/expression.tsv", "-o", tmp_path / "b")
    assert read(tmp_path / "b/modules.tsv").module.equals(found.module)


def test_cut_recuts_and_comes_back(run, table, tmp_path):
    out = tmp_path / "out"
    run("cluster", table, "-o", out, "--decorrelate", "--top", 70)
    before = contents(out)
    run("cut", out, "--threshold", 0.3, "--min-size", 2)
    blocks = [b for b in ic.Hierarchy.load(out / "tree.json").partition(0.3) if len(b) > 1]
    assert (
        read(out / "modules.tsv").module.max() + 1
        == len(blocks)
        == read(out / "eigengenes.tsv").shape[1] - 1
    )
    assert "Attainable" in run("cut", out, "--n-modules", 70, status=2).stderr
    assert "decorrelated" in run("cut", out).stdout
    assert contents(out)["modules.tsv"] == before["modules.tsv"]
    assert contents(out)["tree.json"] == before["tree.json"]


def test_an_unattainable_number_of_modules_does_not_lose_the_tree(run, table, tmp_path):
    assert "Attainable" in run("cluster", table, "-o", tmp_path / "out", "--n-modules", 70).stderr
    assert (tmp_path / "out/tree.json").exists()


def test_a_new_run_leaves_nothing_stale(run, table, tmp_path):
    (tmp_path / "edges.txt").write_text("a b\nb c\na c\n")
    run("cluster", table, "-o", tmp_path)
    run("cluster", tmp_path / "edges.txt", "--model", "graph", "-o", tmp_path)
    assert not {"eigengenes.tsv", "spanning_tree.tsv"} & set(contents(tmp_path))
    assert table.exists()


def test_covariance_and_covariates(run, table, tmp_path):
    frame = pd.read_csv(table, index_col=0).T
    frame.iloc[:, :8].cov().to_csv(tmp_path / "cov.csv")
    run("cluster", tmp_path / "cov.csv", "--model", "covariance", "-o", tmp_path)
    expected = ic.cluster(ic.Gaussian(frame.iloc[:, :8]), method="exact")
    oracles.assert_same_hierarchy(ic.Hierarchy.load(tmp_path / "tree.json"), expected)

    samples = pd.DataFrame({"run": np.arange(40) % 4, "sex": ["f"] * 20 + ["m"] * 20}, frame.index)
    samples.to_csv(tmp_path / "samples.csv")
    run(
        "cluster", table, "--covariates", tmp_path / "samples.csv", "--batch", "run", "-o", tmp_path
    )
    expected = ic.cluster(ic.prepare(frame, covariates=samples.astype(str)))
    oracles.assert_same_hierarchy(ic.Hierarchy.load(tmp_path / "tree.json"), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--bins", "3"], "takes no '--bins'"),
        (["--bins", "x"], "--bins must be"),
        (["--model", "graph", "--log"], "--log does not apply"),
        (["--model", "covariance"], "square"),
        (["--threshold", "1", "--n-modules", "2"], "only one"),
        (["--method", "exact", "--power", "1"], "Set --power 8 and --shrinkage 0.01"),
        (["--log"], "leave out --log."),
        (["--min-size", "0"], "--min-size must be"),
        (["--jobs", "0"], "--jobs cannot be"),
        (["--max-missing", "2"], "--max-missing must be"),
        (["--encoding", "klingon"], "Unknown encoding"),
        (["--method", "best"], "--method"),
    ],
)
def test_bad_options_give_one_message_and_no_output(run, table, tmp_path, arguments, message):
    result = run("cluster", table, "-o", tmp_path / "out", *arguments, status=2)
    assert message in result.stderr
    assert not result.stdout
    assert not (tmp_path / "out").exists()


def test_bad_paths(run, table, tmp_path):
    assert "no such file" in run("cluster", tmp_path / "none", "-o", tmp_path, status=2).stderr
    assert "is a directory" in run("cluster", tmp_path, "-o", tmp_path, status=2).stderr.replace(
        "it is", "is"
    )
    assert "not a folder" in run("cluster", table, "-o", table / "x", status=2).stderr
    assert "Cannot read" in run("cut", tmp_path, status=2).stderr
    own = table.rename(tmp_path / "modules.tsv")
    assert "replace the input" in run("cluster", own, "-o", tmp_path, status=2).stderr


def test_ctrl_c_stops_a_long_run_and_keeps_earlier_output(run, table, tmp_path):
    out = tmp_path / "out"
    run("cluster", table, "-o", out)
    before = contents(out)
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(5000, 10))).rename(
        index="g{}".format
    )
    noise.to_csv(tmp_path / "slow.csv")
    slow = ["cluster", tmp_path / "slow.csv", "-o", out, "--method", "exact", "--shrinkage", "0.5"]
    with subprocess.Popen(
        COMMAND + slow, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)
    ) as process:
        seen = b""
        while b"Merging" not in seen:
            seen += process.stderr.read1() or pytest.fail(seen.decode())
        process.send_signal(signal.SIGINT)
        said = process.stderr.read().decode()
    assert process.returncode == 130
    assert "Interrupted" in said
    assert "Traceback" not in said
    assert contents(out) == before


def test_help_imports_nothing_heavy():
    code = "import sys, gpu_infoclust.cli; print({'numpy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.slow
@pytest.mark.parametrize("temporary", ["writable", "hostile"])
def test_a_read_only_install_and_home_still_work(tmp_path, temporary):
    # Permissions do not bind root, so plain files stand where the caches would go.
    package = shutil.copytree(
        Path(ic.__file__).parent,
        tmp_path / "gpu_infoclust",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    cache = tmp_path / f"gpu-infoclust-{os.getuid()}"
    if temporary == "hostile":
        cache.mkdir()
        cache.chmod(0o777)
    environment = {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    code = (
        "import gpu_infoclust as ic; print(ic.mmi(ic.Graph.from_edges([(0, 1, 2)])), ic.__file__)"
    )
    said = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True
    )
    assert said.split() == ["2.0", str(package / "__init__.py")]
    assert any(cache.rglob("*.nbi")) == (temporary == "writable")


def test_a_log_gets_one_line_a_stage(run, table, tmp_path):
    said = run("cluster", table, "-o", tmp_path / "out").stderr
    stages = [line[:15].strip() for line in said.split("\n")[1:-1]]
    assert stages == ["Pairs", "Spanning tree", "Neighbourhoods", "Noise floor"]
    assert "\r" not in said


def test_a_table_is_checked_once_on_its_way_to_the_report(run, table, tmp_path, monkeypatch):
    checked = []
    monkeypatch.setattr(table_module, "reject_infinite", lambda *given: checked.append(given))
    run("cluster", table, "-o", tmp_path, "--top", 70, "--max-missing", 0.5, "--decorrelate")
    assert len(checked) == 1


@pytest.mark.slow
def test_after_compile_no_run_compiles(table, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def said(*arguments):
        done = subprocess.run(
            [*COMMAND, *arguments], env=environment, capture_output=True, text=True, check=True
        )
        return done.stderr

    assert "compiling" in said("compile")
    cached = set((tmp_path / "cache").rglob("*.nbc"))
    for options in (
        ["--stability", "2"],
        ["--method", "exact", "--certificate"],
        ["--model", "discrete"],
    ):
        assert "compiling" not in said("cluster", table, "-o", tmp_path / "out", *options)
    script = "from tests.proof.test_hard_sources import *\n"
    script += "for kind in KINDS: test_the_result_is_proven(kind, 0)"
    subprocess.run(
        [sys.executable, "-c", script], env=environment, cwd=Path(__file__).parents[2], check=True
    )
    assert set((tmp_path / "cache").rglob("*.nbc")) == cached


def test_help_is_whole_and_starts_with_the_main_options(run):
    listed = " ".join(run("--help").output.split())
    assert all(command.short_help in listed for command in main.commands.values())
    text = run("analyze", "--help").output
    places = ["analyze counts.tsv", "Main options:", "--traits FILE", "Preprocessing:", "--floor"]
    assert sorted(places, key=text.index) == places


def test_the_summary_starts_with_the_result_and_the_report(run, tmp_path):
    (tmp_path / "x.csv").write_text("a,b\nb,c\nc,a\nd,e\ne,f\nf,d\n")
    lines = run("analyze", tmp_path / "x.csv", "--kind", "network", "-o", tmp_path).stdout.split(
        "\n"
    )
    report = f"Report: {tmp_path / 'report.html'}"
    assert lines[:2] == ["Found 2 communities, holding 6 of 6 nodes.", report]
