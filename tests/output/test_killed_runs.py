"""A folder is never a mixture of two runs."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_infoclust as ic
from gpu_infoclust.utils import folders

from .. import oracles


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def results():
    return [
        ic.analyze(oracles.with_modules([6], 20, 40, seed=s)[0], submodules=not s) for s in (0, 1)
    ]


@pytest.mark.slow
def test_after_a_kill_at_any_step_the_folder_is_one_run_and_recovers(
    results, tmp_path, monkeypatch
):
    """A copy of the folder before each removal or renaming is what a kill there would leave."""
    folder, numbers = tmp_path / "out", itertools.count()
    results[0].save(folder)
    old = contents(folder)
    with monkeypatch.context() as patch:
        for name in "unlink", "replace":

            def step(*arguments, call=getattr(Path, name), **more):  # noqa: B008
                shutil.copytree(folder, tmp_path / f"killed{next(numbers)}")
                return call(*arguments, **more)

            patch.setattr(Path, name, step)
        results[1].save(folder)
    new, killed = contents(folder), list(tmp_path.glob("killed*"))
    assert len(killed) > 2 * len(new)
    for each in killed:
        shown = {name: text for name, text in contents(each).items() if name[0] != "."}
        assert shown.items() <= old.items() or shown.items() <= new.items()
        loaded = ic.Analysis.load(each)
        assert loaded.tree.critical_values in [result.tree.critical_values for result in results]
        results[1].save(each)
        assert contents(each) == new


def test_a_folder_in_use_is_refused_before_any_work(results, run, tmp_path):
    pd.DataFrame(np.eye(5)).to_csv(tmp_path / "x.csv")
    with folders.reserved(tmp_path / "new/out"):
        said = run("cluster", tmp_path / "x.csv", "-o", tmp_path / "new/out", status=2).stderr
        assert "in use by another run" in said
        assert "Read" not in said
        with pytest.raises(ic.InputError, match="in use"):
            results[0].save(tmp_path / "new/out")
    assert not (tmp_path / "new").exists()


def test_a_damaged_journal_touches_nothing(results, tmp_path):
    (tmp_path / "mine").write_text("mine")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / folders.JOURNAL).write_text('{"tree.json": "../mine"}')
    with pytest.raises(ic.InputError, match="damaged"):
        results[0].save(tmp_path / "out")
    assert (tmp_path / "mine").read_text() == "mine"
