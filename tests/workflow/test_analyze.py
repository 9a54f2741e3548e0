import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.decomposition import PCA

import gpu_infoclust as ic

from .. import noise, oracles

SAMPLES = Path(__file__).parents[1] / "samples"


def planted(samples=60, variables=300, hidden=0, seed=0):
    return oracles.with_modules([20, 15, 10], variables, samples, hidden, seed)


def named(X):
    return pd.DataFrame(X).rename(index="s{}".format, columns="g{}".format)


def told(result, step):
    return " ".join(f"{s['outcome']}: {s['reason']}" for s in result.steps if s["step"] == step)


def raw(form):
    (X, truth), rng = planted(), np.random.default_rng(1)
    logs = X + rng.normal(6, 1.5, 300) + rng.normal(0, 0.8, (60, 1))
    counts, linear = rng.poisson(np.exp(logs)), np.exp(logs)
    return truth, {
        "counts": counts,
        "sparse counts": sparse.csr_array(counts),
        "estimated counts": counts + (rng.random(X.shape) < 0.4) * rng.random(X.shape).round(2),
        "TPM": 1e6 * linear / linear.sum(axis=1, keepdims=True),
        "proportions": linear / linear.sum(axis=1, keepdims=True),
        "less background": linear - 20 + rng.normal(0, 5, X.shape),
        "zeros for gaps": (1e4 * linear).round() * (rng.random(X.shape) > 0.1),
        "logs of counts": np.log2(counts + 1),
        "logs with depth": np.log2(counts + 1.5),
        "logs with zeros for gaps": (logs + 15) * (rng.random(X.shape) > 0.1),
        "ratios": X,
        "large ratios": 500 * X,
    }[form]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "kind", "steps"),
    [
        ("counts", "counts", {"normalise", "log"}),
        ("sparse counts", "counts", {"normalise", "log"}),
        ("estimated counts", "counts", {"normalise", "log"}),
        ("TPM", "linear", {"normalise", "log"}),
        ("proportions", "linear", {"normalise", "log"}),
        ("less background", "linear", {"normalise", "log"}),
        ("zeros for gaps", "linear", {"zeros_missing", "normalise", "log"}),
        ("logs of counts", "counts", {"normalise", "log"}),
        ("logs with depth", "log", {"centre"}),
        ("logs with zeros for gaps", "log", {"zeros_missing", "centre"}),
        ("ratios", "log", set()),
        ("large ratios", "log", set()),
    ],
)
def test_each_kind_of_table_gives_the_planted_modules(form, kind, steps):
    truth, X = raw(form)
    result = ic.analyze(X)
    assert kind in next(each["outcome"] for each in result.steps if each["step"] == "Kind")
    assert result.table.steps.keys() & {"zeros_missing", "normalise", "log", "centre"} == steps
    assert len(result.modules.sizes) == 3
    assert oracles.best_f1(result.labels.to_numpy(), truth) > 0.85
    again = ic.prepare(X, **result.table.steps)
    np.testing.assert_allclose(again.values, result.table.values)
    found = ic.modules(ic.cluster(again), again, **result.tree.settings["analysis"]["modules"])
    assert found.labels.tolist() == result.modules.labels.tolist()


def test_intensities_may_be_negative_in_a_third_of_the_cells():
    X, rng = raw("less background")[1], np.random.default_rng(0)
    X = np.hstack((X, rng.normal(-5, 10, (60, 250))))
    assert ic.analyze(X).table.steps.keys() >= {"normalise", "log"}


def test_real_zeros_stay_zeros():
    rng = np.random.default_rng(0)
    counts = noise.counts(rng, 30, 2000, level=1)
    tpm = counts / rng.uniform(0.5, 5, 2000)
    for X in (counts, 1e6 * tpm / tpm.sum(axis=1, keepdims=True), tpm / 20, np.log2(1 + tpm)):
        assert "zeros_missing" not in ic.analyze(X, top=50).table.steps


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", noise.KINDS)
def test_noise_gives_no_module(kind):
    for seed, shape in enumerate([(12, 400), (45, 300)]):
        X = noise.KINDS[kind](np.random.default_rng(seed), *shape)
        assert (ic.analyze(X).labels == -1).all()


def test_bad_samples_are_left_out_by_name_and_the_covariates_follow():
    (X, truth), rng = planted(), np.random.default_rng(1)
    batch = np.arange(60) % 3
    X[7] *= 6
    X += rng.normal(10, 2, 300) + rng.normal(size=(3, 300))[batch]
    X[3], X[4], X[21] = 0, np.nan, X[18].round(2)
    X[[30, 31]] = rng.normal(4, 0.3, (2, 300))  # Two failed arrays resemble each other.
    result = ic.analyze(named(X), covariates=batch.astype(str), drop_samples="s0")
    gone = {f"s{i}" for i in (0, 3, 4, 7, 21, 30, 31)}
    assert set(named(X).index) - set(result.table.samples) == gone
    assert all(repr(name) in told(result, "Samples") for name in gone)
    assert "adjust" not in result.table.steps
    assert oracles.best_f1(result.labels.to_numpy(), truth) > 0.9
    with warnings.catch_warnings(action="ignore"):
        assert len(ic.analyze(named(X), screen=False).table.samples) == 60


@pytest.mark.filterwarnings("ignore::gpu_infoclust.DataWarning")
@pytest.mark.parametrize(("samples", "genes"), [(1, 20), (3, 60), (2, 300), (3, 300)])
def test_a_rare_condition_is_no_outlier(samples, genes):
    X, rng = planted()[0], np.random.default_rng(1)
    X[:samples, -genes:] += rng.normal(0, 8, genes)
    assert len(ic.analyze(X + rng.normal(10, 2, 300)).table.samples) == 60


def test_warnings_of_replicates_few_samples_and_a_module_of_one_sample():
    rng = np.random.default_rng(0)
    with pytest.warns(ic.DataWarning, match="about 8 independent"):
        ic.analyze(noise.lanes(rng, 24, 200))
    with pytest.warns(ic.SampleSizeWarning, match="effective sample size of 6"):
        ic.analyze(rng.normal(size=(6, 200)))
    X = rng.normal(size=(200, 200))
    X[9, :30] += 60
    X[:, :30] += rng.normal(size=(200, 1))
    with pytest.warns(ic.DataWarning, match="each driven by one sample"):
        ic.analyze(named(X))


@pytest.mark.parametrize("gaps", [0, 0.15])
def test_hidden_factors_are_adjusted_for_and_large_modules_spared(gaps):
    X, truth = oracles.with_modules([250, 60, 20, 10], 1000, 100, hidden=3)
    clean = oracles.with_modules([250, 60, 20, 10], 1000, 100)[0]
    holes = np.random.default_rng(0).random(X.shape) < gaps
    X[holes] = clean[holes] = np.nan
    best = oracles.best_f1(ic.analyze(clean).labels.to_numpy(), truth)
    result = ic.analyze(X)
    assert len(result.modules.sizes) == 4
    assert oracles.best_f1(result.labels.to_numpy(), truth) > 0.95 * best
    assert oracles.best_f1(ic.analyze(X, adjust=False).labels.to_numpy(), truth) < 0.7
    inside = pd.DataFrame(X[:, result.labels == 1])
    scores = ((inside - inside.mean()).fillna(0)).apply(lambda gene: gene / gene.std())
    plain = ic.modules(result.tree, result.table, **result.tree.settings["analysis"]["modules"])
    membership = scores.corrwith(pd.Series(plain.eigengenes[:, 1]))
    np.testing.assert_allclose(result.modules.membership[result.labels == 1], membership)
    # It is the first principal component, unless that describes the core's weakest genes worse.
    component = scores.corrwith(pd.Series(PCA(1).fit_transform(scores)[:, 0])).abs()
    assert np.allclose(membership, component) or membership.min() > component.min()


@pytest.mark.parametrize("sizes", [[100, 100], [40] * 5, [6, 6], [8]])
def test_a_table_of_nothing_but_modules_keeps_them(sizes):
    X, truth = oracles.with_modules(sizes, sum(sizes), 80)
    assert oracles.best_f1(ic.analyze(X).labels.to_numpy(), truth) > 0.95


def test_the_floor_of_an_adjusted_table_is_as_high_as_with_the_shuffle_first():
    X, rng = planted(50, 600, hidden=3)[0], np.random.default_rng(0)
    floor = ic.analyze(X).modules.noise_floor
    for _ in range(20):
        tree = ic.cluster(ic.prepare(rng.permuted(X, axis=0), adjust=True))
        assert max(each.level for each in tree.clusters if each.size >= 3) < floor


def test_the_folder_lists_every_variable_and_cut_repeats_the_rule(run, tmp_path):
    counts = named(raw("counts")[1]).astype(float)
    counts.iloc[:, 100:103], counts.iloc[:40, 103] = 0, np.nan
    counts = counts.rename(columns={"g100": "g0"})
    counts.T.to_csv(tmp_path / "x.csv")
    text = run("analyze", tmp_path / "x.csv", "-o", tmp_path / "a", "--top", 290, "--signed").stdout
    rows = pd.read_csv(tmp_path / "a/modules.tsv", sep="\t")
    assert rows.variable.tolist() == counts.columns.tolist()
    assert rows.role[100:104].tolist() == ["unexpressed"] * 3 + ["too many gaps"]
    assert (rows.role == "low variance").sum() == 6
    assert (rows.module[rows["index"].isna()] == -1).all()
    result = ic.analyze(tmp_path / "x.csv", top=290, signed=True)
    assert result.labels.tolist() == rows.module.tolist()
    assert result.labels.index.tolist() == counts.columns.tolist()
    saved = json.loads((tmp_path / "a/tree.json").read_text())["settings"]["analysis"]["steps"]
    assert saved == result.steps
    for step in saved:
        assert step["reason"] in text
        assert step["reason"] in (tmp_path / "a/report.html").read_text("utf-8")
    result.save(tmp_path / "b")
    run("cut", tmp_path / "a", "-o", tmp_path / "c")
    for path in (tmp_path / "a").glob("*.tsv"):
        assert {(tmp_path / f / path.name).read_bytes() for f in "bc"} == {path.read_bytes()}
    assert "kept apart" not in run("cut", tmp_path / "c", "--no-signed").stdout
    run("cut", tmp_path / "c", "--threshold", 0.3)
    assert len(pd.read_csv(tmp_path / "c/modules.tsv", sep="\t")) == 300


def test_each_step_can_be_forced_or_skipped(run, tmp_path):
    named(raw("counts")[1]).T.to_csv(tmp_path / "x.csv")

    def steps(command, flags):
        run(command, tmp_path / "x.csv", "-o", tmp_path / "out", *flags.split())
        return ic.Hierarchy.load(tmp_path / "out/tree.json").settings.get("preparation", {})

    skipped = "--no-screen --no-zeros-missing --min-expression 0 --no-normalise --no-log"
    assert steps("analyze", f"{skipped} --no-adjust") == {}
    forced = "--drop-sample s1 --screen --zeros-missing --min-expression 9 --normalise --log "
    forced += "--pseudocount 2 --max-missing 0.4 --adjust"
    assert len(chosen := steps("analyze", forced)) == 9
    assert steps("cluster", forced) == chosen
    assert "log" not in steps("analyze", "--kind log")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "tpm"}, "kind must be one of"),
        ({"kind": "counts"}, "cannot be negative"),
        ({"log": True}, "is negative"),
        ({"drop_samples": ["x"]}, "no sample 'x'"),
        ({"merge": 2}, "merge must be"),
        ({"min_expression": 99}, "Lower min_expression"),
        ({"log": False, "pseudocount": 2}, "needs log"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ic.InputError, match=message):
        ic.analyze(planted()[0], **options)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("shape", [(3, 1), (3, 60), (4, 200), (200, 2)])
@pytest.mark.parametrize("draw", ["zeros", "ones", "normal", "poisson"])
def test_degenerate_tables_give_nothing_or_a_clear_error(shape, draw):
    rng = np.random.default_rng(0)
    X = getattr(rng, draw)(size=shape) if hasattr(rng, draw) else getattr(np, draw)(shape)
    try:
        assert (ic.analyze(X).labels == -1).all()
    except ic.InputError:
        assert draw in ("zeros", "ones")


def test_a_saved_analysis_can_be_cut(run, tmp_path):
    assert "adjusted for broad" in run("cut", SAMPLES / "v2-analysis", "-o", tmp_path).stdout
    rows = pd.read_csv(tmp_path / "modules.tsv", sep="\t")
    assert rows.module.tolist() == [0] * 6 + [-1] * 14
    assert rows.role.iloc[-1] == "unexpressed"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "modules", "says"),
    [
        ("depth.tsv", 3, "size factor"),
        ("depth-fractional.tsv", 3, "estimated counts"),
        ("outlier-sample.csv", 0, "'S8'"),
        ("failed-sample.csv", 3, "'S5'"),
        ("duplicate-samples.csv", 0, "10 duplicate samples"),
        ("lanes.tsv", 0, "about 8 independent"),
        ("shared-gaps.csv", 0, "missing values"),
        ("zeros-missing.csv", 3, "not measured"),
    ],
)
def test_the_shared_cases(shared, name, modules, says):
    result = ic.analyze(shared / "cases" / name)
    assert says in str(result)
    assert len(result.modules.sizes) == modules
    if modules:
        truth = np.append(np.arange(30) // 10, [-1] * (len(result.labels) - 30))
        assert oracles.best_f1(result.labels.to_numpy(), truth) >= (1 if "depth" in name else 0.9)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_sporulation_is_a_condition_and_its_samples_stay(shared):
    result = ic.analyze(shared / "data/modules/bsubtilis/expression.tsv.gz", top=200)
    assert len(result.table.samples) == 265


def test_a_table_that_would_not_fit_is_refused_before_the_work(monkeypatch):
    monkeypatch.setattr("gpu_infoclust.utils.memory.available", lambda: 10**7)
    with pytest.raises(ic.InputError, match="Analysing 4,000 variables of 100 samples needs"):
        ic.analyze(np.random.default_rng(0).normal(size=(100, 4000)))
