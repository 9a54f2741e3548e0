"""A run replaces or removes only what an earlier run wrote."""

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def cluster(run, tmp_path):
    X = np.random.default_rng(0).normal(size=(12, 30))
    X[:4] += 3 * X[0]
    pd.DataFrame(X).rename(index="g{}".format, columns="s{}".format).to_csv(tmp_path / "x.csv")
    (tmp_path / "out").mkdir()
    return lambda *more, **how: run(
        "cluster", tmp_path / "x.csv", "-o", tmp_path / "out", *more, **how
    )


@pytest.mark.parametrize("name", ["clusters.tsv", "tree.json", "report.html", "certificate.npz"])
def test_a_file_in_the_way_is_an_error_before_the_work(cluster, tmp_path, name):
    (mine := tmp_path / "out" / name).write_text("mine")
    said = cluster(status=2).stderr
    assert name in said
    assert "Read" not in said
    assert [(path, path.read_text()) for path in mine.parent.iterdir()] == [(mine, "mine")]


@pytest.mark.parametrize("ledger", [True, False])
def test_only_a_runs_own_exports_are_made_anew(cluster, run, tmp_path, ledger):
    out = tmp_path / "out"
    cluster("--export", "all", "--method", "local")
    for name in ("tree.nwk", "modules.gmt"):
        (out / name).write_text("mine")
    if not ledger:  # As the first release left its folders.
        (out / ".gpu-infoclust.json").unlink()
    cluster("--top", 6, "--method", "exact")
    run("cut", out)
    assert (out / "tree.nwk").read_text() == (out / "modules.gmt").read_text() == "mine"
    assert len((out / "linkage.tsv").read_text().splitlines()) == 5
    assert len((out / "treeview.cdt").read_text().splitlines()) == 8
    assert not (out / "spanning_tree.tsv").exists()
    assert "tree.nwk" in cluster("--export", "newick", status=2).stderr


def test_a_table_that_the_user_has_edited_is_theirs(cluster, tmp_path):
    cluster()
    with (tmp_path / "out/modules.tsv").open("a") as table:
        table.write("my notes")
    assert "modules.tsv" in cluster(status=2).stderr
