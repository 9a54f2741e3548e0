"""The report's figures in Matplotlib, and the condensed tree behind them."""

import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import gpu_infoclust as ic
from gpu_infoclust.clustering.hierarchy import get_tree
from gpu_infoclust.output.condensed import condense_tree, width_of

from .. import oracles


@pytest.mark.parametrize("seed", range(4))
def test_branches_are_clusters_and_never_overlap(seed):
    X = oracles.planted(400, 60, seed=seed)[0]
    tree = ic.cluster(X, method="local")
    found = ic.modules(tree, X)
    branches = condense_tree(get_tree(tree), found, np.arange(len(found.levels)))
    assert {branch.module for branch in branches} - {-1} == set(found.labels) - {-1}
    for _, _, levels, sizes, module, core in branches:
        for level, size in list(zip(levels, sizes, strict=False))[1::9]:
            assert level == branches[0].levels[0] or size in map(len, tree.partition(level))
        assert module < 0 or sizes[core] == found.core[found.labels == module].sum()
    for level in np.linspace(branches[0].levels[0], tree.critical_values[-1], 50):
        there = [b for b in branches if b.levels[0] <= level < b.levels[-1]]
        halves = [
            width_of(b.sizes[b.levels.searchsorted(level, "right") - 1], 400) / 2 for b in there
        ]
        for (a, own), (b, other) in combinations(zip(there, halves, strict=True), 2):
            assert abs(a.x - b.x) > own + other


def test_the_figures_show_the_result_and_take_no_text_for_mathematics():
    X = pd.DataFrame(oracles.with_modules([20, 15, 10], 80, 60, 0, 0)[0]).add_prefix(r"$\no$")
    plain = ic.analyze(X.add_prefix(r"$\no$", axis=0))
    dose = plain.scores.module_1.to_numpy()
    traits = {r"$\no$": dose, "side": np.where(dose > 0, r"$\hi$", r"$\lo$")}
    result = plain.interpret(traits=traits, gene_sets={r"$\set$": X.columns[plain.labels == 1]})
    figure = Figure()
    axes = figure.subplots(4)
    ic.plot_modules(result, modules=[1, 0], ax=axes[0])
    assert [len(image.get_array()) for image in axes[0].images] == [15, 20, 1, 1]
    assert r"$\set$  1" in [label.get_text() for label in axes[0].get_yticklabels()]
    drawn = ic.plot_eigengene(result, 1, ax=axes[1]).patches[0].get_data().values
    np.testing.assert_allclose(drawn, np.sort(dose))
    assert {"side", r"$\no$"} <= {text.get_text() for text in axes[1].texts}
    assert ic.plot_traits(result, modules=[1], ax=axes[2]).images[0].get_array()[0, 0] > 0.999
    assert len(ic.plot_condensed_tree(result, ax=axes[3]).texts) == 3
    figure.savefig(io.BytesIO(), format="pdf")
    for call, message in [
        (lambda: ic.plot_traits(plain), "no traits"),
        (lambda: ic.plot_eigengene(plain, 3), "are 3 modules"),
        (lambda: ic.plot_modules(plain.tree), "Expected an Analysis"),
    ]:
        with pytest.raises(ic.InputError, match=message):
            call()
