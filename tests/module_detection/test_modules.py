import itertools

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score

import gpu_infoclust as ic
from gpu_infoclust.data.standardise import standardise
from gpu_infoclust.data.synthetic import expression_table
from gpu_infoclust.datasets.permutation import Permutations
from gpu_infoclust.module_detection.eigengenes import compute_eigengenes
from gpu_infoclust.module_detection.merging import merge_modules
from gpu_infoclust.readers.options import ReadOptions
from gpu_infoclust.readers.tables import load_table
from gpu_infoclust.utils.arrays import groups_of

from .. import oracles


@pytest.fixture(scope="module")
def planted():
    X, truth = oracles.planted(300, 150)
    tree = ic.cluster(X)
    return X, truth, tree, ic.modules(tree, X)


def test_planted_modules_come_back(planted):
    _, truth, _, found = planted
    assert adjusted_rand_score(truth, found.labels) > 0.95
    assert (np.diff(found.sizes) <= 0).all()
    assert (found.levels > found.noise_floor).all()


@pytest.mark.parametrize("seed", range(3))
def test_with_fewer_samples_adoption_brings_in_what_the_cores_lack(seed):
    X, truth = oracles.planted(300, 60)
    found = ic.modules(ic.cluster(X), X, seed=seed)
    cores = np.where(found.core, found.labels, -1)
    assert adjusted_rand_score(truth, found.labels) > adjusted_rand_score(truth, cores)


def test_every_order_of_the_samples_is_as_likely():
    table = ic.prepare(np.tile(np.arange(4.0)[:, None], 24_000))
    picks = Permutations(table, np.arange(24_000), 0).drawn()
    orders, counts = np.unique(picks, axis=0, return_counts=True)
    assert orders.tolist() == list(map(list, itertools.permutations(range(4))))
    assert stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize(("size", "loading"), [(30, 1.0), (30, 0.0), (250, 1.0), (2, 0.0)])
def test_an_eigengene_is_the_first_singular_vector_however_small_its_lead(size, loading):
    rng = np.random.default_rng(0)
    profiles = standardise(rng.normal(size=(3000, size)) + loading * rng.normal(size=(3000, 1)))
    (found,) = compute_eigengenes(profiles, np.zeros(size, int))
    wanted = np.linalg.svd(profiles, full_matrices=False)[2][0]
    np.testing.assert_allclose(found * np.sign(found @ wanted), wanted, atol=1e-12)


def test_cores_are_clusters_and_eigengenes_are_principal_components(planted):
    X, _, tree, found = planted
    levels, Z = dict(oracles.listed(tree)), (X - X.mean(axis=0)) / X.std(axis=0)
    for k, eigengene in enumerate(found.eigengenes.T):
        inside = np.flatnonzero(found.labels == k)
        assert levels[tuple(inside[found.core[inside]])] == found.levels[k]
        component = PCA(1).fit_transform(Z[:, inside])[:, 0]
        assert abs(np.corrcoef(component, eigengene)[0, 1]) == pytest.approx(1)
        assert eigengene @ Z[:, inside].mean(axis=1) > 0
        assert eigengene.std(ddof=1) == pytest.approx(1)
        membership = np.corrcoef(eigengene, X[:, inside].T)[0, 1:]
        np.testing.assert_allclose(found.membership[inside], membership)
        assert found.hubs[k] == tuple(inside[np.argsort(-abs(membership))[:5]])
    assert np.isnan(found.membership[found.labels < 0]).all()


def test_modules_do_not_depend_on_the_order_of_variables(planted):
    X, _, _, found = planted
    other = ic.modules(ic.cluster(X[:, ::-1]), X[:, ::-1])
    assert other.noise_floor == pytest.approx(found.noise_floor)
    assert adjusted_rand_score(found.labels, other.labels[::-1]) == 1


def test_one_large_module_is_not_split_by_chance():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 400))
    X[:, :150] += 1.5 * rng.normal(size=(60, 1))
    assert ic.modules(ic.cluster(X), X).labels[:150].tolist() == [0] * 150


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("draw", "shape", "options"),
    [
        ("standard_normal", (40, 1000), {}),
        ("standard_normal", (300, 20), {}),
        ("standard_normal", (20, 60), {"method": "exact"}),
        ("standard_normal", (80, 300), {"model": "discrete"}),
        ("lognormal", (30, 500), {"method": "tree"}),
        ("poisson", (40, 500), {"model": "copula"}),
    ],
)
def test_pure_noise_gives_no_module(draw, shape, options, seed):
    X = getattr(np.random.default_rng(seed), draw)(size=shape)
    found = ic.modules(ic.cluster(X, **options), X)
    assert (found.labels == -1).all()
    assert found.eigengenes.shape == (shape[0], 0)


@pytest.mark.parametrize("method", ["local", "exact"])
def test_chance_copies_among_sparse_counts_are_no_module(method):
    X = np.random.default_rng(0).poisson(0.03, size=(60, 300))
    tree = ic.cluster(X, method=method)
    seen_once = np.count_nonzero(X, axis=0) == 1
    copies = [c.members for c in tree.clusters if c.size > 2 and c.level == np.inf]
    assert sum(seen_once[list(members)].all() for members in copies) > 5
    assert (ic.modules(tree, X).labels[seen_once] == -1).all()


def test_outliers_in_some_variables_do_not_hide_ordinary_modules():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 800))
    X[:, :8] += 1.3 * rng.normal(size=(80, 1))
    X[rng.integers(80, size=100), np.arange(700, 800)] += 60
    labels = ic.modules(ic.cluster(X), X).labels
    assert np.flatnonzero(labels >= 0).tolist() == list(range(8))


def test_cuts():
    edges = [
        (u + o, v + o, w) for o, w in [(0, 6), (3, 4), (6, 4)] for u, v in [(0, 1), (1, 2), (0, 2)]
    ]
    tree = ic.cluster(ic.Graph.from_edges([*edges, (0, 3, 1), (3, 6, 1), (8, 9, 2)]))
    assert ic.modules(tree).labels.tolist() == [1, 1, 1, 2, 2, 2, 0, 0, 0, 0]
    assert ic.modules(tree, threshold=2).labels.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2, -1]
    assert ic.modules(tree, threshold=1.5, min_size=4).sizes.tolist() == [4]
    assert ic.modules(tree, n_modules=4, min_size=1).sizes.tolist() == [3, 3, 3, 1]
    assert ic.modules(tree).eigengenes is None
    with pytest.raises(ValueError, match=r"Attainable numbers: 0 to 1, 3\."):
        ic.modules(tree, n_modules=2)


def test_the_table_must_be_the_clustered_one(planted):
    X, _, tree, _ = planted
    with pytest.raises(ValueError, match="150 samples x 300 variables"):
        ic.modules(tree, X.T)
    with pytest.raises(ValueError, match="not prepared as"):
        ic.modules(tree, ic.prepare(X, decorrelate=True))


@pytest.mark.slow
def test_support_tells_firm_from_frail_whatever_runs_it(run, tmp_path):
    from distributed import Client, LocalCluster

    rng = np.random.default_rng(3)
    X = rng.normal(size=(50, 150))
    X[:, :20] += 2 * rng.normal(size=(50, 1))
    X[0, 20:24] += 12  # A module that rests on one sample.
    X[:, 20:24] += 0.3 * rng.normal(size=(50, 1))
    tree = ic.cluster(X)
    alone = ic.modules(tree, X, stability=12, seed=0)
    assert alone.support[0] > 0.95 > alone.support[1]
    assert (
        ic.modules(tree, X, stability=12, seed=0, n_jobs=2).support.tolist()
        == alone.support.tolist()
    )

    pd.DataFrame(X.T).rename(index="g{}".format).to_csv(tmp_path / "x.csv")
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            spread = ic.modules(tree, X, stability=12, seed=0)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
        run("cluster", tmp_path / "x.csv", "-o", tmp_path, "--stability", 12, "--seed", 0,
            "--scheduler", cluster.scheduler_address)  # fmt: skip
    assert spread.support.tolist() == alone.support.tolist()
    written = pd.read_csv(tmp_path / "module_summary.tsv", sep="\t")
    np.testing.assert_allclose(written.support, alone.support)


def test_yeast_gives_ribosome_proteasome_and_histones(shared):
    table = load_table(shared / "data/yeast/eisen1998.tsv", ReadOptions())
    found = ic.modules(ic.cluster(table), table)
    lines = (shared / "data/yeast/gene_sets.gmt").read_text().splitlines()
    best = {}
    for name, _, *genes in (line.split("\t") for line in lines):
        inside = np.isin(table.names, genes)
        hits = np.bincount(found.labels[inside] + 1, minlength=len(found.sizes) + 1)[1:]
        best[name] = (hits.max() / found.sizes[hits.argmax()], hits.max())
    assert best["cytosolic_ribosome"][0] > 0.9
    assert best["cytosolic_ribosome"][1] >= 55
    assert min(best["proteasome"][0], best["histones"][0]) > 0.6
    assert best["proteasome"][1] >= 25
    assert best["histones"][1] == 8


def test_log_filters_and_advice():
    counts = pd.DataFrame(np.random.default_rng(0).lognormal(3, 2, size=(30, 8)).round())
    assert "raw counts" in ic.cluster(counts).notices[0]
    logged = ic.prepare(counts, log=True, top=3)
    expected = np.log2(counts + 1)
    expected = expected[sorted(expected.var().nlargest(3).index)]
    np.testing.assert_allclose(logged.values, expected)
    np.testing.assert_allclose(
        ic.prepare(sparse.csr_array(counts), log=True, top=3).values, expected
    )
    tree = ic.cluster(logged)
    assert tree.settings["preparation"] == {"log": True, "top": 3}
    assert "raw counts" not in "".join(tree.notices)
    counts.iloc[:10, 2] = np.nan
    assert ic.prepare(counts, max_missing=0.3).names == tuple("0134567")
    with pytest.raises(ValueError, match="negative"):
        ic.prepare(-counts, log=True)


def test_decorrelating_takes_the_roots_of_the_singular_values():
    X = expression_table()[0].values
    Z = (X - X.mean(axis=0)) / np.linalg.norm(X - X.mean(axis=0), axis=0)
    after = np.linalg.svd(ic.prepare(X, decorrelate=True).values, compute_uv=False)
    np.testing.assert_allclose(after[:-1] ** 2, np.linalg.svd(Z, compute_uv=False)[:-1])


def test_conditioning_gives_partial_correlation_and_removes_a_batch():
    rng = np.random.default_rng(0)
    batch = np.arange(60) % 12
    X = rng.normal(size=(60, 300)) + 3 * rng.normal(size=(12, 1))[batch]
    X[rng.random(X.shape) < 0.02 * (np.arange(300) > 1)] = np.nan
    assert ic.modules(ic.cluster(X), X).sizes.sum() > 250
    frame = pd.DataFrame(X, index=[f"s{i}" for i in range(60)])
    covariates = pd.DataFrame({"batch": pd.Categorical(batch), "age": rng.random(60)}, frame.index)
    table = ic.prepare(frame, covariates=covariates.iloc[::-1])
    assert not len(ic.modules(ic.cluster(table), table).sizes)
    design = np.column_stack((np.eye(12)[batch], covariates.age))
    left = X[:, :2] - design @ np.linalg.lstsq(design, X[:, :2])[0]
    assert ic.mmi(ic.Gaussian(table), [0, 1]) == pytest.approx(
        -np.log2(1 - np.corrcoef(left.T)[0, 1] ** 2) / 2
    )
    with pytest.raises(ValueError, match="no row for 's0'"):
        ic.prepare(frame, covariates=covariates.iloc[1:])


def test_variables_go_by_name_where_both_sides_have_names():
    X = oracles.planted(30, 40)[0]
    frame = pd.DataFrame(X).rename(columns="g{}".format)
    tree = ic.cluster(frame)
    for other in (frame.rename(columns=str.upper), frame.rename(columns={"g7": "x"})):
        for use in (ic.modules, ic.plot_heatmap):
            with pytest.raises(ic.InputError, match="other variables than the tree"):
                use(tree, other)
    assert ic.modules(tree, X).labels.tolist() == ic.modules(ic.cluster(X), frame).labels.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("steps", [{}, {"decorrelate": True}, {"adjust": True}])
@pytest.mark.parametrize("model", ["gaussian", "copula"])
def test_gaps_in_the_same_samples_make_no_module(model, steps):
    for seed in range(3):
        X = np.random.default_rng(seed).normal(size=(60, 150))
        X[:40, :40] = np.nan
        table = ic.prepare(X, **steps)
        assert not len(ic.modules(ic.cluster(table, model=model), table).sizes)


def related(correlation, samples=400):
    """Two groups of 5 whose factors correlate so much, a third apart, and 5 of noise."""
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(samples, 3))
    factors[:, 1] = correlation * factors[:, 0] + (1 - correlation**2) ** 0.5 * factors[:, 1]
    X = rng.normal(size=(samples, 20))
    X[:, :15] += 2 * factors.repeat(5, axis=1)
    return X


@pytest.mark.parametrize("method", ["exact", "local"])
def test_merged_modules_keep_their_cores_and_a_level_under_their_mmi(method):
    X = related(-0.8)
    tree = ic.cluster(X, method=method)
    assert ic.modules(tree, X, merge=0.85).sizes.tolist() == [5, 5, 5]
    found = ic.modules(tree, X, merge=0.75)
    assert found.labels.tolist() == [0] * 10 + [1] * 5 + [-1] * 5
    cores = {tree.clusters[k].members for k in found.clusters[:10]}
    assert cores == {(0, 1, 2, 3, 4), (5, 6, 7, 8, 9)}
    true = ic.mmi(ic.Gaussian(X), range(10))
    assert 0.6 * true < found.levels[0] <= true
    assert not found.exact
    assert found.levels[1] == tree.clusters[found.clusters[10]].level


def test_merging_agrees_with_a_search_of_all_pairs():
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(300, 6)) @ rng.normal(size=(6, 40))
    X = (factors / factors.std(axis=0)).repeat(4, axis=1) + 0.6 * rng.normal(size=(300, 160))
    R, groups, signs = np.corrcoef(X.T), np.arange(160).reshape(40, 4).tolist(), np.ones(160)

    def likeness(a, b):
        S = R * np.outer(signs, signs)
        within = [(S[np.ix_(g, g)].sum() - len(g)) / (len(g) ** 2 - len(g)) for g in (a, b)]
        return S[np.ix_(a, b)].mean() / np.prod(within) ** 0.5

    while True:
        a, b = max(itertools.combinations(groups, 2), key=lambda pair: abs(likeness(*pair)))
        if abs(likeness(a, b)) <= 0.65:
            break
        signs[b] *= np.sign(likeness(a, b))
        groups = [a + b, *(g for g in groups if g not in (a, b))]
    labels = merge_modules(standardise(X), np.arange(160) // 4, 0.65)
    assert 1 < len(groups) < 30
    assert sorted(map(sorted, groups)) == sorted(g.tolist() for g in groups_of(labels))


def test_signed_modules_part_opposites_and_keep_honest_levels():
    X = related(0.0)
    X = np.hstack((X, 3 * np.random.default_rng(1).normal(size=(400, 3)) - X[:, 10:13]))
    X[:, 3:5] *= -1
    tree = ic.cluster(X, method="local")
    assert ic.modules(tree, X, adopt=0.25).sizes.tolist() == [8, 5, 5]
    found = ic.modules(tree, X, adopt=0.25, signed=True)
    members = [np.flatnonzero(found.labels == k).tolist() for k in range(len(found.sizes))]
    assert sorted(members) == [[0, 1, 2], [5, 6, 7, 8, 9], [10, 11, 12, 13, 14], [20, 21, 22]]
    assert np.nanmin(found.membership) > 0
    for k, level in enumerate(found.levels):
        core = np.flatnonzero((found.labels == k) & found.core)
        assert 0 < level <= ic.mmi(ic.Gaussian(X), core) + 1e-9


def test_followers_find_modules_that_few_samples_hide():
    X, truth = oracles.with_modules([30] * 10, 1000, 22)
    tree = ic.cluster(X)
    plain, adaptive = (ic.modules(tree, X, floor=f, adopt=0.25) for f in ("plain", "adaptive"))
    assert oracles.best_f1(adaptive.labels, truth) > oracles.best_f1(plain.labels, truth) + 0.1
    assert min(ic.modules(tree, X, floor="adaptive", merge=0.65, stability=2).support) >= 0


def test_refinements_need_samples_and_no_cut(planted):
    X, _, tree, _ = planted
    with pytest.raises(ic.InputError, match="merge cannot apply"):
        ic.modules(tree, X, merge=0.6, threshold=1)
    with pytest.raises(ic.InputError, match="signed cannot apply"):
        ic.modules(tree, signed=True)
