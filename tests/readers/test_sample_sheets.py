"""Sample sheets, however they come."""

import anndata
import numpy as np
import pandas as pd
import pytest

import gpu_infoclust as ic

RNG = np.random.default_rng(0)
BATCH, MIXED = np.array(list("abc"))[np.arange(24) % 3], RNG.permutation(24)
X = pd.DataFrame(RNG.normal(size=(24, 6))).rename(index="s{}".format, columns="g{}".format)
SHEET = pd.DataFrame({"batch": BATCH}, X.index)
EXPECTED = (X - X.groupby(BATCH).transform("mean")).to_numpy()
DAYS = pd.to_datetime(SHEET.batch.map({"a": "2024-01-05", "b": "2024-03-01", "c": "2024-03-02"}))


@pytest.mark.parametrize(
    ("table", "sheet"),
    [
        (X, SHEET.iloc[MIXED]),
        (X, SHEET.iloc[MIXED].reset_index()),
        (X, SHEET.reset_index(drop=True)),
        (X, SHEET.batch.iloc[MIXED].to_dict()),
        (X, SHEET.iloc[MIXED].to_dict()),
        (X, {"batch": BATCH}),
        (X, pd.Categorical(np.arange(24) % 3)),
        (X, DAYS.iloc[MIXED]),
        (X, DAYS.to_numpy()),
        (X, pd.concat([SHEET, pd.DataFrame({"batch": None}, ["unused"])])),
        (X.reset_index(drop=True), SHEET.reset_index(drop=True).iloc[MIXED]),
        (X.reset_index(drop=True), SHEET),
        (X.to_numpy(), SHEET.set_axis(MIXED)),
        (anndata.AnnData(X, SHEET.assign(other=RNG.random(24))), "batch"),
    ],
)
def test_sheets_in_memory(table, sheet):
    np.testing.assert_allclose(ic.prepare(table, covariates=sheet).values, EXPECTED, atol=1e-12)


def test_dates_that_do_not_repeat_are_a_trend():
    days = pd.Series(pd.Timestamp("2024-01-01") + pd.to_timedelta(MIXED, "D"), X.index)
    found, expected = (ic.prepare(X, covariates=each).values for each in (days, MIXED))
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize(
    ("change", "flags"),
    [
        (lambda s: s.to_csv(), ""),
        (lambda s: s.reset_index(names="sample").to_csv(), ""),
        (lambda s: s.to_csv(sep="\t", index_label=False), ""),
        (lambda s: s.replace({"a": "none", "b": "ND", "c": "-"}).to_csv(), ""),
        (lambda s: s.replace({"a": "1", "b": "2", "c": "7"}).to_csv(), "--batch batch"),
        (lambda s: s.assign(fastq=list(map("{}.fq".format, MIXED))).to_csv(), "--use-covariate b*"),
    ],
)
def test_sheets_in_files(run, tmp_path, change, flags, numbered):
    table, sheet = (each.reset_index(drop=True) if numbered else each for each in (X, SHEET))
    table.T.to_csv(tmp_path / "x.csv", index_label="gene")
    (tmp_path / "s.csv").write_text(change(sheet.iloc[MIXED]))
    run(
        "cluster",
        tmp_path / "x.csv",
        "-o",
        tmp_path,
        "--covariates",
        tmp_path / "s.csv",
        *flags.split(),
    )
    np.testing.assert_allclose(np.load(tmp_path / "data.npz")["values"], EXPECTED, atol=1e-12)


def test_a_column_of_obs_on_the_command_line(run, tmp_path):
    anndata.AnnData(X, SHEET).write_h5ad(tmp_path / "x.h5ad")
    for flag in ("--covariates", "--use-covariate", "--batch"):
        run("cluster", tmp_path / "x.h5ad", "-o", tmp_path, flag, "batch")
        np.testing.assert_allclose(np.load(tmp_path / "data.npz")["values"], EXPECTED, atol=1e-12)


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        (SHEET.assign(RIN=[*RNG.uniform(6, 9, 23).round(1), ">9"]), "'>9' in sample 's23'"),
        (SHEET.assign(fastq=list(map("{}.fq".format, MIXED))), "'fastq'.*use_covariates"),
        (SHEET.assign(age=[*range(23), np.nan]), "missing in 's23'"),
        (SHEET.rename(index="t{}".format), "no row for 's0'"),
        (pd.concat([SHEET, SHEET[:1]]).assign(age=range(25)), "twice, with rows that conflict"),
    ],
)
def test_faults_are_named(tmp_path, sheet, message):
    sheet.to_csv(tmp_path / "s.csv")
    for given in (sheet, tmp_path / "s.csv"):
        with pytest.raises(ic.InputError, match=message):
            ic.prepare(X, covariates=given)


def test_the_shared_cases(shared):
    def prepared(table, sheet):
        return ic.prepare(
            ic.read_table(shared / "cases" / table), covariates=shared / "cases" / sheet
        )

    expected = prepared("cov-zero-ids-expr.csv", "cov-zero-ids.csv")
    assert (ic.modules(ic.cluster(expected), expected).labels[30:] == -1).all()
    for name in ("cov-r-one-column.tsv", "cov-rownumber.csv"):
        np.testing.assert_allclose(
            prepared("cov-expr.csv", name).values, expected.values, atol=1e-9
        )
    assert prepared("cov-expr.csv", "cov-none-level.csv").design.shape == (24, 3)
    for name, message in {"cov-sheet.csv": "fastq_1", "cov-typo-number.csv": "'>9'"}.items():
        with pytest.raises(ic.InputError, match=message):
            prepared("cov-expr.csv", name)
