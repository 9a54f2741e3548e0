"""Studies as people have them: transformed values, clinical sheets, and other names for genes."""

import re

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import gpu_infoclust as ic

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RNG = np.random.default_rng(0)
FACTORS, TRUTH = RNG.normal(size=(30, 2)), np.repeat([0, 1, -1], [15, 10, 55])
SYMBOLS = [f"{'ABCDEFGH'[j % 8]}RX{j}" for j in range(80)]
IDS, SAMPLES = [f"ENSG{7 * j + 1000:011}" for j in range(80)], [f"S{i + 1:02}" for i in range(30)]
LOGS = RNG.uniform(4, 7, 80) + 0.2 * RNG.normal(size=(30, 80)) + 0.3 * RNG.normal(size=(30, 1))
LOGS[:, :25] += 0.6 * FACTORS[:, TRUTH[:25]]
COUNTS = pd.DataFrame(RNG.poisson(np.exp(LOGS)), SAMPLES, SYMBOLS)
AGE = (60 + 8 * FACTORS[:, 0]).round().astype(int)
SETS = {"SET_A": SYMBOLS[:15], "SET_B": SYMBOLS[15:25], "SET_C": SYMBOLS[40:60]}


@pytest.fixture
def analyze(run, tmp_path, monkeypatch):
    """Writes the files, runs the command line, and gives what it printed and what it saved."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, table=COUNTS, command="analyze", status=0, **files):
        table.T.to_csv("x.tsv", sep="\t") if hasattr(table, "T") else None
        for name, text in files.items():
            (tmp_path / name.replace("_", ".")).write_text(text)
        output = run(command, "x.tsv", "-o", "out", *arguments, status=status).output
        return output, ic.Analysis.load("out") if command == "analyze" and not status else None

    return call


def sheet(*columns, header="id\tage"):
    return "\n".join([header, *("\t".join(map(str, row)) for row in zip(*columns, strict=True))])


def assert_age(result, samples=30):
    best = result.traits.query("trait == 'age'").iloc[0]
    assert (best.measure, best.samples, abs(best.effect) > 0.9) == ("r", samples, True)


@pytest.mark.parametrize("log", [np.log2, np.log, np.log10])
def test_logarithms_of_raw_counts_are_analysed_as_the_counts(log):
    rng = np.random.default_rng(1)
    counts = rng.poisson(rng.lognormal(1.5, 1.5, 120) * rng.lognormal(0, 0.6, (40, 1)))
    result = ic.analyze(log(counts + 1).round(4))
    np.testing.assert_allclose(result.table.values, ic.analyze(counts).table.values, atol=1e-3)
    assert (result.labels.max(), "logarithms of raw counts" in str(result)) == (-1, True)
    again = ic.prepare(log(counts + 1).round(4), **result.table.steps)
    np.testing.assert_allclose(again.values, result.table.values)
    assert "undo_log" not in ic.analyze(log(counts + 1), kind="log").table.steps


def cells():
    rng, deep = np.random.default_rng(2), np.arange(600) % 2
    counts = rng.poisson(rng.lognormal(-1.5, 1, 80) * (0.5 + deep[:, None]))
    counts[:, 0] += 1
    logs = np.log1p(1e4 * counts / counts.sum(axis=1, keepdims=True)).astype(np.float32)
    return counts, anndata.AnnData(sparse.csr_matrix(logs), pd.DataFrame({"deep": deep}))


@pytest.mark.parametrize("where", ["layer", "raw", "nowhere", "scaled"])
def test_log_normalised_cells_go_back_to_their_counts(where, tmp_path):
    counts, data = cells()
    if where == "layer":
        data.layers["counts"] = counts
    elif where != "nowhere":
        data.raw = anndata.AnnData(counts) if where == "raw" else data.copy()
    if where == "scaled":
        data.X = data.X.toarray() - 1
    data.write_h5ad(tmp_path / "x.h5ad")
    for given in data, tmp_path / "x.h5ad":
        result = ic.analyze(given)
        wanted = ic.analyze(counts).table.values
        np.testing.assert_allclose(result.table.values, wanted, atol=1e-4)
        assert re.search("counts in .* were used|turned back into counts", str(result))
    assert "as they are" in str(ic.analyze(data, layer="X", kind="cells", normalise=False))


def test_heavy_tailed_z_scores_are_left_as_they_are():
    scores = np.random.default_rng(3).lognormal(0, 2, (30, 80)) - 1
    assert "log" not in ic.analyze(scores).table.steps


@pytest.mark.parametrize("total", [1, 100])
def test_relative_abundances_are_linear(total):
    result = ic.analyze(total * COUNTS.div(COUNTS.sum(axis=1), axis=0))
    assert f"sums to {total}" in str(result)
    assert result.labels.tolist() == TRUTH.tolist()


@pytest.mark.parametrize("traits", [None, {"group": ["a"] * 12 + ["b"] * 12}])
def test_a_table_of_changed_genes_is_warned_of(traits):
    rng, group = np.random.default_rng(4), np.arange(24) // 12
    logs = rng.uniform(4, 7, 100) + 0.2 * rng.normal(size=(24, 100))
    changes = np.where(np.arange(100) < 70, 1.0, -1.0)
    counts = rng.poisson(np.exp(logs + np.outer(group, changes)))
    with pytest.warns(ic.DataWarning, match="differentially expressed.*normalise=False"):
        ic.analyze(counts, traits=traits)
    assert (ic.analyze(counts, traits=traits, normalise=False).labels[:70] >= 0).all()
    assert "differentially" not in str(ic.analyze(COUNTS, traits={"age": AGE}))


@pytest.mark.parametrize("names", ["repeated", "made unique", "in a column"])
def test_the_probes_of_one_gene_are_no_module(analyze, names):
    logs, rng = np.log2(COUNTS + 1), np.random.default_rng(5)
    copies = [logs.iloc[:, 70:] - k + rng.normal(0, 0.02, (30, 10)) for k in (1, 2, 3)]
    if names == "made unique":
        copies = [each.add_suffix(f".{k + 1}") for k, each in enumerate(copies)]
    table = pd.concat([logs, *copies], axis=1)
    if names == "in a column":
        table = table.T.reset_index(names="Gene Symbol").rename(lambda i: f"{i}_at").T
    output, result = analyze(table=table)
    assert result.labels.tolist() == [*TRUTH, *[-1] * 30]
    assert "collapsed 10 genes" in output
    assert analyze("--no-collapse", table=table)[1].labels.max() > 5


def test_samples_that_only_share_zeros_are_no_duplicates():
    counts = np.hstack((COUNTS, np.zeros((30, 20), int)))
    counts[-2:], counts[-2, 80:90], counts[-1, 90:] = 0, 900 + np.arange(10), 900 + np.arange(10)
    assert "duplicate sample" not in str(ic.analyze(counts, zeros_missing=False))
    counts[-1] = counts[0]
    assert "1 duplicate sample" in str(ic.analyze(counts, zeros_missing=False))


@pytest.mark.parametrize("word", ["'--", "[Not Available]", "not reported", "Unknown", "#REF!"])
@pytest.mark.parametrize("count", [3, 18])
def test_clinical_words_for_a_missing_value(analyze, word, count):
    ages = [word] * count + [*map(str, AGE[count:])]
    assert_age(analyze("--traits", "s.tsv", s_tsv=sheet(SAMPLES, ages))[1], 30 - count)
    assert_age(ic.analyze(COUNTS, traits=pd.DataFrame({"age": ages}, SAMPLES)), 30 - count)


@pytest.mark.parametrize("code", ["-999", "999", "-1", "lost"])
def test_other_codes_are_named_and_can_be_given(analyze, code):
    text = sheet(SAMPLES, [code] * 3 + [*AGE[3:]])
    output = analyze("--traits", "s.tsv", s_tsv=text, status=2 * (code == "lost"))[0]
    assert f"--na={code}" in output
    assert_age(analyze("--traits", "s.tsv", f"--na={code}")[1], 27)


def test_spellings_of_a_category_types_and_comments(analyze):
    stages = ["Stage I", "stage  i", "STAGE I", "Stage II", "stageII"] * 6
    header = "#SampleID\tage\tstage\tsnp\n#q2:types\tnumeric\tcategorical\tcategorical\n# by hand"
    text = sheet(SAMPLES, AGE, stages, ["AA", "Aa", "aa"] * 10, header=header)
    assert_age(analyze("--traits", "s.tsv", s_tsv=text)[1])
    shown = analyze("--traits", "s.tsv", command="inspect")[0]
    assert "stage: categorical, with 'Stage I', 'Stage II'; 0 missing" in shown
    assert "snp: categorical, with 'AA', 'Aa', 'aa'" in shown
    plain = sheet(SAMPLES, AGE, header="id\tage\nstring\tnumber")
    assert "30 of 30 samples" in analyze("--traits", "s.tsv", command="inspect", s_tsv=plain)[0]


def test_repeated_rows_are_merged_and_conflicts_named(analyze):
    ages = [*AGE, 1, "NA", *(f"{age}.0" for age in AGE[2:])]
    output, result = analyze("--traits", "s.tsv", s_tsv=sheet(SAMPLES * 2, ages))
    assert_age(result, 29)
    assert "conflict in 'age': 'S01'." in output


@pytest.mark.parametrize(
    ("in_table", "in_sheet"),
    [
        ("TCGA-AB-{:04}-01A-11R-A115-07", "TCGA-AB-{:04}"),
        ("TCGA.AB.{:04}.01A", "TCGA-AB-{:04}-01"),
        ("/data/run2/star/S{}_Aligned.sortedByCoord.out.bam", "S{}"),
        ("X.data.liver.{}.bam", "liver {}"),
        ("X{}.ko", "{}-KO"),
        ("S{}", "reads/S{}_R1.fastq.gz"),
    ],
)
def test_samples_as_people_name_them(analyze, in_table, in_sheet):
    table = COUNTS.set_axis([in_table.format(i + 1) for i in range(30)])
    text = sheet([in_sheet.format(i + 1) for i in range(30)][::-1], AGE[::-1])
    output, result = analyze("--traits", "s.tsv", table=table, s_tsv=text)
    assert_age(result)
    assert f"{in_table.format(1)!r} to {in_sheet.format(1)!r}" in output


def test_an_ambiguous_match_is_an_error_whose_options_work(analyze):
    table = COUNTS.set_axis([f"plate1_{i + 1}" for i in range(30)])
    text = sheet([f"m{i + 1}" for i in range(30)], AGE)
    output = analyze("--traits", "s.tsv", table=table, s_tsv=text, status=2)[0]
    assert re.search("'plate1_1'.*'m1'.*--match-samples order", output)
    for how in "order", r"(\d+)$":
        assert_age(analyze("--traits", "s.tsv", "--match-samples", how, table=table)[1])
    analyze("--traits", "s.tsv", table=table, s_tsv=sheet(range(1, 31), AGE), status=2)


def test_traits_from_a_geo_series_matrix(analyze):
    def line(name, cells):
        return "\t".join([name, *(f'"{cell}"' for cell in cells)])

    first = [f"age: {age}" if i else "sex: m" for i, age in enumerate(AGE)]
    lines = [
        '!Series_title\t"x"',
        line("!Sample_title", SAMPLES),
        line("!Sample_geo_accession", (f"GSM{i}" for i in range(30))),
        line("!Sample_characteristics_ch1", first),
        line("!Sample_characteristics_ch1", ["", *["sex: f"] * 14, *["sex: m"] * 15]),
    ]
    result = analyze("--traits", "geo.txt", geo_txt="\n".join(lines))[1]
    assert_age(result, 29)
    assert set(result.traits.query("trait == 'sex'").samples) == {30}


def gmt(description="na\t"):
    return "\n".join(f"{name}\t{description}" + "\t".join(own) for name, own in SETS.items())


def long_form(mark, flip=False):
    pairs = [(name, gene) for name, own in SETS.items() for gene in own]
    return "\n".join(mark.join(pair[::-1] if flip else pair) for pair in pairs)


GMX = pd.DataFrame({name: pd.Series(["na", *own]) for name, own in SETS.items()})
SET_FILES = {
    "no descriptions": ("s_gmt", gmt("")),
    "gmx": ("s_gmx", GMX.to_csv(sep="\t", index=False)),
    "columns": ("s_csv", GMX[1:].to_csv(index=False)),
    "long": ("s_tsv", "term\tgene\n" + long_form("\t")),
    "long, flipped": ("s_csv", long_form(";", flip=True)),
    "long, spaces": ("s_txt", long_form(" ")),
    "long, more columns": (
        "s_csv",
        "gs_cat,gs_name,gene\n" + re.sub("(?m)^", "H,", long_form(",")),
    ),
    "joined": ("s_tsv", "\n".join(f"{name}\t{','.join(own)}" for name, own in SETS.items())),
}


@pytest.mark.parametrize("layout", SET_FILES)
def test_layouts_of_gene_sets(analyze, layout):
    name, text = SET_FILES[layout]
    result = analyze("--gene-sets", name.replace("_", "."), **{name: text})[1]
    assert result.titles == ("SET A", "SET B")
    assert result.enrichment.groupby("gene_set").set_size.max().tolist()[:2] == [15, 10]


NAMED = {
    "joined": lambda frame: frame.set_axis(
        [f"{i}.3|{s}" for i, s in zip(IDS, SYMBOLS, strict=True)]
    ),
    "underscore": lambda frame: frame.set_axis(
        [f"{s}_{i}" for i, s in zip(IDS, SYMBOLS, strict=True)]
    ),
    "second column": lambda frame: frame.reset_index(names="gene_name").set_axis(IDS),
    "last column": lambda frame: frame.assign(hgnc=SYMBOLS).set_axis(IDS),
    "biotype first": lambda frame: frame.reset_index(names="name").set_axis(
        pd.Index(["protein_coding", "lncRNA"] * 40, name="biotype")
    ),
}


@pytest.mark.parametrize("form", NAMED)
def test_sets_match_whichever_identifier_the_table_has(analyze, run, form):
    table = NAMED[form](COUNTS.T).T
    assert analyze(table=table, s_gmt=gmt())[1].labels.index.is_unique
    run("cut", "out", "--gene-sets", "s.gmt")
    assert ic.Analysis.load("out").titles == ("SET A", "SET B")
    shown = analyze("--gene-sets", "s.gmt", table=table, command="inspect")[0]
    assert "45 of the table's 80 genes (56%)" in shown


def test_symbols_in_var(run, tmp_path):
    data = anndata.AnnData(COUNTS.to_numpy(), var=pd.DataFrame({"feature_name": SYMBOLS}, IDS))
    assert ic.analyze(data, gene_sets=SETS).titles == ("SET A", "SET B")
    data.write_h5ad(path := tmp_path / "x.h5ad")
    run("analyze", path, "-o", tmp_path / "out", "--name-column", "feature_name")
    assert list(ic.Analysis.load(tmp_path / "out").labels.index) == SYMBOLS
    assert list(ic.read_table(path, name_column="feature_name")) == SYMBOLS
    assert "has 'feature_name'" in run("inspect", path, "--name-column", "x", status=2).output


def titled(result, output):
    return sorted(result.titles) == ["SET A", "SET B", "SET C"]


def aged(samples, notice=""):
    def check(result, output):
        rows = result.traits.query("trait == 'age' and measure == 'r'")
        return set(rows.samples) == {samples} and rows.effect.abs().max() > 0.8 and notice in output

    return check


CASES = {
    "logcounts.tsv": lambda r, _: r.labels.max() == -1,
    "lognorm.h5ad --use-trait condition": lambda r, o: (
        "counts in" in o and (r.traits.fdr > 0.01).all()
    ),
    "deg_only.tsv --traits deg_groups.tsv": lambda _, o: "give --no-normalise" in o,
    "probes.tsv": lambda r, _: len(r.titles) == 3,
    "z_scores.tsv": lambda r, _: len(r.titles) == 3 and "log" not in r.table.steps,
    "sparse_samples.tsv": lambda r, _: {"S59", "S60"} <= set(r.table.samples),
    "counts_patients.tsv --traits gaps_mostly.tsv": lambda r, _: r.traits.effect.abs().max() > 0.97,
    "counts_patients.tsv --traits gaps_few.tsv": aged(27),
    "counts.tsv --traits sentinel.tsv": lambda _, o: "-999" in o,
    "counts.tsv --traits letter_case.tsv": lambda r, _: set(r.traits.measure) == {"r"},
    "counts.tsv --traits qiime.tsv": aged(30),
    "barcodes.tsv --traits clinical.tsv": aged(30, "were matched"),
    "bam_names.tsv --traits samples.tsv": aged(30, "were matched"),
    "counts_patients.tsv --traits twice.tsv --use-trait age": aged(30),
    "GSE0_series_matrix.txt --traits GSE0_series_matrix.txt": aged(30),
    "ensembl.h5ad --gene-sets sets.gmt --name-column feature_name": titled,
    "joined_names.tsv --gene-sets sets.gmt": titled,
    "second_column.tsv --gene-sets sets.gmt": titled,
    "counts.tsv --gene-sets sets.gmx": titled,
    "counts.tsv --gene-sets no_description.gmt": lambda r, _: set(r.enrichment.set_size) == {20},
    "counts.tsv --gene-sets sets_long.tsv": titled,
    "quant": lambda r, _: len(r.table.samples) == 16,
    "maxquant.tsv": lambda r, _: len(r.titles) == 3 and len(r.table.samples) == 30,
    "cuffdiff.tsv": lambda r, _: len(r.table.samples) == 14,
    "seuratdisk.h5ad --layer raw --gene-sets sets.gmt": titled,
    "seuratdisk.h5ad --gene-sets sets.gmt --ignore-row GENAA1": titled,
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_the_shared_studies(shared, run, tmp_path, monkeypatch, case):
    monkeypatch.chdir(shared / "cases/studies")
    run("inspect", *case.split())
    output = run("analyze", *case.split(), "-o", tmp_path).output
    assert CASES[case](ic.Analysis.load(tmp_path), output), output
