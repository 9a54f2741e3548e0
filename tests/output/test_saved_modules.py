"""`cut` keeps the saved modules unless it is asked for others."""

import json

import numpy as np
import pandas as pd
import pytest

import gpu_infoclust as ic


@pytest.fixture
def folder(run, tmp_path):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(60, 40))
    values[:, :18] += (rng.normal(size=(60, 3)) * [3, 1.5, 1]).repeat(6, axis=1)
    table = pd.DataFrame(values).add_prefix("g").T.add_prefix("s")
    table.to_csv(tmp_path / "x.csv")
    table.T[["g0"]].to_csv(tmp_path / "traits.csv")
    run("analyze", tmp_path / "x.csv", "-o", tmp_path / "out")
    return tmp_path / "out"


def contents(folder):
    return [(folder / name).read_text() for name in ("modules.tsv", "eigengenes.tsv")]


def forget_options(folder, **changes):
    """As the release that did not save them wrote it."""
    arrays = dict(np.load(folder / "data.npz"))
    about = json.loads(str(arrays.pop("about")))
    del about["module_options"]
    about["modules"] |= changes
    np.savez(folder / "data.npz", about=json.dumps(about), **arrays)


@pytest.mark.slow
@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize(
    "cut", [("--threshold", 1), ("--n-modules", 2), ("--min-size", 7)], ids=str
)
def test_additions_keep_the_modules_and_their_scores(folder, run, cut, old):
    default = contents(folder)
    run("cut", folder, *cut)
    if old:
        forget_options(folder)
    saved = contents(folder)
    assert saved != default
    traits = "--traits", folder.parent / "traits.csv"
    for addition in ("--export", "gmt"), traits, ("--stability", 3, "--seed", 5):
        run("cut", folder, *addition)
        assert contents(folder) == saved
    assert (ic.Analysis.load(folder).modules.support > 0).all()
    run("cut", folder)
    assert contents(folder) == default


def test_stability_added_later_is_that_of_the_first_run(folder, run):
    run("cut", folder, "--stability", 3)
    expected = ic.analyze(folder.parent / "x.csv", stability=3).modules.support
    np.testing.assert_array_equal(ic.Analysis.load(folder).modules.support, expected)


def test_modules_whose_options_are_unknown_are_not_resampled_by_others(folder, run):
    forget_options(folder, rule="blocks of 3 or more at a threshold of 1 bits")
    saved = contents(folder)
    assert "Give those options again" in run("cut", folder, "--stability", 2, status=2).stderr
    assert contents(folder) == saved
