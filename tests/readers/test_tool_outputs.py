"""Tables as pipelines leave them, with more in them than the data."""

import bz2
import gzip
import io
import lzma
import zipfile
from functools import partial

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import mmwrite

import gpu_infoclust as ic
from gpu_infoclust.cli.inputs import read_graph
from gpu_infoclust.readers import delimited, text
from gpu_infoclust.readers.options import ReadOptions

from .. import noise
from .test_readers import read

RNG = np.random.default_rng(0)
GENES, SAMPLES = [f"gene{i}" for i in range(80)], [f"{g}_{i}" for g in ("wt", "ko") for i in "1234"]
COUNTS = pd.DataFrame(noise.counts(RNG, 8, 80).T, GENES, SAMPLES)
TABLES = {
    "counts": COUNTS,
    "logs": np.log2(COUNTS + 1.5).round(3),
    "ratios": pd.DataFrame(RNG.normal(size=(80, 8)).round(3), GENES, SAMPLES),
}
IDS, SHARES = RNG.permutation(900_000)[:80] + 1000, RNG.random(80).round(4)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="x.csv", **options):
        content = content.to_csv(**options) if hasattr(content, "to_csv") else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def same(found, expected):
    pd.testing.assert_frame_equal(found.T, expected.astype(float), check_names=False)


CLEAR = {
    "Gesamt": lambda X: X.sum(axis=1).round(3),
    "overall": lambda X: X.mean(axis=1).round(3),
    "mean_wt": lambda X: X.iloc[:, :4].mean(axis=1).round(3),
    "SD": lambda X: X.std(axis=1).round(3),
    "Max": lambda X: X.max(axis=1),
    "adj.P.Val": lambda X: SHARES,
    "logFC": lambda X: SHARES - 0.5,
    "NCBI id": lambda X: IDS,
    "Transcript length": lambda X: IDS // 100 + 200,
    "Zeile": lambda X: np.arange(80),
}


@pytest.mark.parametrize("place", [0, 8])
@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("heading", CLEAR)
def test_what_is_clearly_no_sample_is_left_out_with_a_notice(saved, heading, kind, place):
    table = TABLES[kind].copy()
    table.insert(place, heading, CLEAR[heading](table))
    found, said = read(saved(table))
    same(found, TABLES[kind])
    assert repr(heading) in said
    assert heading in read(saved(table), keep_columns="*")[0].index


@pytest.mark.parametrize(
    ("kind", "values", "clear"),
    [
        ("counts", SHARES, True),
        ("logs", IDS, True),
        ("counts", IDS, False),
        ("logs", SHARES, False),
    ],
)
def test_contents_tell_where_the_heading_does_not(saved, kind, values, clear):
    path = saved(TABLES[kind].assign(extra=values))
    if not clear:
        with pytest.raises(ic.InputError, match=r"'extra'.*ignore_columns"):
            read(path)
    same(read(path, ignore_columns=() if clear else "ex*")[0], TABLES[kind])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["counts", "logs"])
def test_real_samples_stay_whatever_they_are_called_and_however_they_fared(saved, kind):
    table = TABLES[kind].set_axis(["GC", "start", "a", "b", "c", "Total", "T", "end"], axis=1)
    same(ic.read_table(saved(table)), table)
    table = TABLES[kind].assign(failed=0, empty=np.nan, again=TABLES[kind].wt_1)
    if kind == "counts":
        table = table.assign(shallow=RNG.poisson(0.002 * COUNTS.wt_1), deep=COUNTS.ko_1 * 60)
    same(ic.read_table(saved(table)), table)


def test_several_measures_of_each_sample(saved):
    tpm = (1e6 * COUNTS / COUNTS.sum()).round(2)
    path = saved(pd.concat([COUNTS.add_suffix("_count"), tpm.add_suffix("_TPM")], axis=1))
    with pytest.raises(ic.InputError, match=r'keep_columns="\*_count"'):
        read(path)
    same(read(path, keep_columns="*_TPM")[0], tpm.add_suffix("_TPM"))
    signal = TABLES["logs"].add_prefix("AVG_Signal-")
    more = [COUNTS.add_prefix("Avg_NBEADS-"), tpm.add_prefix("BEAD_STDERR-")]
    same(read(saved(pd.concat([signal, *more], axis=1)))[0], signal)


@pytest.mark.parametrize(
    ("name", "values", "kind", "top"),
    [
        ("N_unmapped", 9000, "counts", True),
        ("no_feature", 9000, "counts", False),
        ("Summe", COUNTS.sum(), "counts", False),
        ("batch", [1, 1, 2, 2, 1, 1, 2, 2], "counts", True),
        ("Age", [31, 45, 52, 28, 60, 77, 39, 41], "logs", True),
        ("unit", "ng/ml", "logs", True),
        ("tissue", list("aabbccdd"), "counts", True),
    ],
)
def test_rows_that_are_no_variables(saved, name, values, kind, top):
    row = pd.DataFrame([pd.Series(values, SAMPLES, object)], [name])
    found, said = read(saved(pd.concat([row, TABLES[kind].astype(object)][:: 1 if top else -1])))
    same(found, TABLES[kind])
    assert said


def test_a_doubtful_row_needs_one_option(saved):
    row = pd.DataFrame([[0, 0, 0, 0, 1, 1, 1, 1]], ["Krank"], SAMPLES)
    path = saved(pd.concat([row, TABLES["logs"]]))
    with pytest.raises(ic.InputError, match='ignore_rows="Krank"'):
        read(path)
    same(read(path, ignore_rows="Krank")[0], TABLES["logs"])
    assert read(path, keep_rows="Krank")[0].shape == (8, 81)


@pytest.mark.parametrize("index_name", [None, "gene"])
def test_a_header_of_two_levels(saved, index_name):
    levels = pd.MultiIndex.from_product([["wt", "ko"], [1, 2, 3, 4]], names=["strain", "rep"])
    same(read(saved(COUNTS.set_axis(levels, axis=1).rename_axis(index_name)))[0], COUNTS)


def test_names_in_other_places(saved):
    by_id = COUNTS.set_axis(list(map(str, IDS)))
    same(read(saved(by_id, index_label="Kennung"))[0], by_id)
    numbers = COUNTS.set_axis(list(map(str, IDS[:8])), axis=1)
    same(read(saved(numbers, index_label="Merkmal"))[0], numbers)
    same(read(saved(COUNTS.rename_axis("symbol").reset_index()))[0], COUNTS)
    turned = COUNTS.T.rename_axis("name").reset_index()
    same(read(saved(turned), variables="columns")[0], COUNTS)
    same(read(saved(COUNTS.T, index_label="PatientID"))[0], COUNTS)
    assert "variables=" in read(saved(COUNTS.T, index_label="Sample"))[1]
    same(read(saved(by_id.assign(symbol=GENES)), name_column="symbol")[0], COUNTS)
    same(read(saved("1,2,3,4,5,6,7,8,9\n" * 2 + COUNTS.to_csv()), skip_rows=2)[0], COUNTS)
    stream = io.StringIO()
    np.savetxt(stream, COUNTS.T, "%d", header=" ".join(GENES))
    assert read(saved(stream.getvalue()), variables="columns")[0].columns.tolist() == GENES


@pytest.mark.parametrize("order", [["gene", "sample"], ["sample", "gene"]])
def test_long_form_is_named(saved, order):
    long = COUNTS.rename_axis("gene").reset_index().melt("gene", var_name="sample")
    with pytest.raises(ic.InputError, match="long form"):
        read(saved(long[[*order, "value"]].sort_values(order), index=False))


def test_more_words_for_a_gap(saved):
    table = COUNTS.astype(object)
    table.iloc[:70, 7], table.iloc[3, 0] = "Filtered", -999
    with pytest.raises(ic.InputError, match=r"line 2: 'Filtered' in column 9.*na_values"):
        read(saved(table))
    expected = table.mask(table.isin(["Filtered", -999]))
    same(read(saved(table), na_values=["Filtered", "-999"])[0], expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sep": "\t", "na_rep": "NA"},
        {"sep": " ", "na_rep": "NA", "quoting": 2},
        {"sep": ";", "decimal": ",", "na_rep": "n.d."},
        {"quoting": 1},
        {"lineterminator": "\r\n", "na_rep": "lost"},
    ],
)
def test_the_body_of_a_long_file_is_read_as_its_head_is(saved, monkeypatch, options):
    monkeypatch.setattr(delimited, "BULK_BYTES", 0)
    table = pd.DataFrame(RNG.lognormal(size=(5000, 4)).round(9), columns=list("abcd"))
    table = table.mask(RNG.random(table.shape) < 0.01).rename(index="g{}".format)
    table = table.rename(index={"g3000": 'x, "y"; z', "g3001": "#3", "g3002": "1.5"})
    lines = table.rename_axis("id").to_csv(**options).splitlines(keepends=True)
    lines[4000:4000] = ["# a remark\n", "\n", lines[0]]
    found = read(saved("".join(lines)), na_values="lost")[0]
    assert found.T.equals(table)
    lines[4500] = (
        lines[4500].rstrip().rstrip('"') + "x" + '"' * (options.get("quoting") == 1) + "\n"
    )
    with pytest.raises(ic.InputError, match=r"line 4501: .* in column 5"):
        read(saved("".join(lines)), na_values="lost")


@pytest.mark.filterwarnings("ignore")
def test_other_containers(saved, tmp_path, run):
    import polars as pl
    import pyarrow as pa

    COUNTS.assign(padj=SHARES, note="x").to_parquet(tmp_path / "x.parquet")
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        archive.writestr("__MACOSX/._x", "")
        archive.writestr("a/x.csv.gz", gzip.compress(COUNTS.to_csv().encode()))
    with h5py.File(tmp_path / "x.loom", "w") as file:
        file["matrix"], file["layers/spliced"] = COUNTS, 2 * COUNTS
        file["row_attrs/Gene"], file["col_attrs/CellID"] = GENES, SAMPLES
    mmwrite(tmp_path / "GSM1_matrix_A.mtx", sparse.coo_array(COUNTS))
    kinds = ["Gene Expression"] * 70 + ["Antibody Capture"] * 10
    saved("".join(map("id\t{}\t{}\n".format, GENES, kinds)), "GSM1_features_A.tsv")
    saved(gzip.compress("\n".join(SAMPLES).encode()), "GSM1_barcodes_A.tsv.gz")
    saved("other", "GSM1_barcodes_B.tsv")
    for name in ("x.parquet", "x.zip", "x.loom"):
        same(ic.read_table(tmp_path / name), COUNTS)
    same(
        ic.read_table(tmp_path / "x.loom", layer="spliced", keep_columns="ko*"),
        2 * COUNTS.iloc[:, 4:],
    )
    same(ic.read_table(tmp_path), COUNTS[:70])
    same(ic.read_table(tmp_path, feature_type="Antibody Capture"), COUNTS[70:])
    same(ic.read_table(tmp_path, feature_type="all", ignore_columns="wt_1"), COUNTS.iloc[:, 1:])
    mmwrite(tmp_path / "plain.mtx", COUNTS.to_numpy())
    assert (ic.read_table(tmp_path / "plain.mtx").to_numpy() == COUNTS.T.to_numpy()).all()
    assert (
        "80 variables" in run("inspect", "-", input=gzip.compress(COUNTS.to_csv().encode())).stdout
    )
    for frame in (pa.Table.from_pandas(COUNTS.T), pl.from_pandas(COUNTS.T).lazy()):
        assert ic.prepare(frame).names == tuple(GENES)


@pytest.mark.filterwarnings("ignore")
def test_layers_backed_files_and_the_advice_of_inspect(tmp_path, run):
    cells = COUNTS.astype(float)  # Here the rows are 80 cells.
    data = anndata.AnnData(cells, layers={"counts": sparse.csr_matrix(2 * cells)})
    data.raw = data.copy()
    data = data[:, :5].copy()
    data.X = sparse.csr_matrix(data.X)
    data.write_h5ad(path := tmp_path / "x.h5ad")
    assert ic.read_table(path, layer="counts").equals(2 * cells.iloc[:, :5])
    assert ic.read_table(path, layer="raw").equals(cells)
    assert (ic.prepare(anndata.read_h5ad(path, backed="r")).values == cells.iloc[:, :5]).all(
        axis=None
    )
    assert len(ic.analyze(data, layer="raw").labels) == 8
    assert "--variables" not in run("inspect", path).stdout
    assert "'counts', 'raw'" in run("inspect", path, "--layer", "x", status=2).stderr


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("x.csv", {"sheet": "a"}, "sheet cannot apply"),
        ("x.csv", {"layer": "raw"}, "layer cannot apply"),
        ("x.csv", {"keep_columns": "z*"}, "no column is called 'z"),
        ("x.csv", {"ignore_rows": "z"}, "no row is called 'z'"),
        ("x.csv", {"name_column": "z"}, "no column is called 'z'"),
        ("x.gct", {"ignore_columns": "WT_1"}, "no column is called 'WT_1'"),
        ("x.gct", {"header": False}, "header cannot apply"),
        ("x.npy", {"delimiter": ","}, "delimiter cannot apply"),
        ("x.npy", {"ignore_columns": "wt_1"}, "no column is called"),
    ],
)
def test_an_option_applies_or_is_an_error(saved, tmp_path, name, options, message):
    saved(COUNTS)
    saved("#1.3\n80\t8\t0\t0\n" + COUNTS.to_csv(sep="\t", index_label="id"), "x.gct")
    np.save(tmp_path / "x.npy", COUNTS)
    assert read(tmp_path / name)[0].shape == (8, 80)
    with pytest.raises(ic.InputError, match=message):
        read(tmp_path / name, **options)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (gzip.compress(b"X\n\0\0\0\x03\0\4", mtime=0), "RDS"),
        (b"\xd0\xcf\x11\xe0\xa1", "xls"),
        (b"<!DOCTYPE html><p>Not found", "web page"),
        (b'{"a": [1, 2]}', "JSON"),
        (b"@read1\nACGT\n+\nIIII\n", "FASTQ"),
    ],
)
def test_a_format_that_is_not_read_is_named(saved, content, name):
    with pytest.raises(ic.InputError, match=name):
        read(saved(content))


def test_many_gzip_members_are_refused_without_unpacking_them(saved, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 10**6)
    monkeypatch.setattr(text, "unpacked", None)
    with pytest.raises(ic.InputError, match="limit"):
        read(saved(gzip.compress(b"g,1,2\n" * 1000) * 170))


@pytest.mark.parametrize(
    ("name", "more"), [("x.sif", "a\tpd\tc\td\nlone\n"), ("x.txt", "a\tpp\tc\na\tpp\td\n")]
)
def test_sif(saved, name, more):
    header = "source\tkind\ttarget\n" * (name == "x.txt")
    graph = read_graph(saved(header + "a\tpp\tb\nb\tpp\tc\n" + more, name), ReadOptions())
    degrees = graph.entropies([[i] for i in range(len(graph.names))]).tolist()
    assert dict(zip(graph.names, degrees, strict=True)) == {"a": 3, "b": 2, "c": 2, "d": 1} | (
        {"lone": 0} if "lone" in more else {}
    )


SHAPES = {
    (60, 12): "stat-columns.csv illumina.txt",
    (60, 20): "annotation-number.tsv",
    (60, 16): "total-column.csv",
    (40, 12): "maxquant.txt maxquant-flags.txt",
    (60, 24): "summary-rows.tsv rows.csv archive.zip table.parquet",
    (40, 80): "tenx-antibody tenx-names plain.mtx table.loom",
    (30, 12): "multiindex.csv numeric-group-row.csv row-numbers.csv bed.bed entrez-names.tsv "
    "numeric-samples.tsv two-headers.txt",
    (8, 6): "units-row.csv",
    (30, 8): "sample-called-gc.csv sample-called-start.csv",
}


def test_the_shared_cases(shared):
    cases = shared / "cases"
    for shape, names in SHAPES.items():
        for name in names.split():
            assert read(cases / name)[0].T.shape == shape, name
    assert read(cases / "bed.bed")[0].equals(read(cases / "row-numbers.csv")[0])
    assert read(cases / "filtered-word.csv", na_values="Filtered")[0].T.shape == (30, 8)
    assert read(cases / "thousands-points.tsv", decimal=",")[0].G1.S7 == 1184
    assert len(read_graph(cases / "edges-sif.sif", ReadOptions()).names) == 8
    for name, message in {"thousands-points.tsv": "thousands", "long.tsv": "long form"}.items():
        with pytest.raises(ic.InputError, match=message):
            read(cases / name)


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, partial(bz2.compress, compresslevel=1), partial(lzma.compress, preset=0)],
)
def test_the_limit_is_on_the_true_size_whatever_comes_first(saved, monkeypatch, pack):
    counts = np.random.default_rng(0).integers(10**6, size=(12_000, 6))
    counts[:9000] = 0
    content = pd.DataFrame(counts).add_prefix("s").rename(index="g{}".format).to_csv().encode()
    monkeypatch.setattr(text, "_CHUNK", 2**12)
    monkeypatch.setattr(text, "MAX_BYTES", len(content))
    assert ic.read_table(saved(pack(content))).shape == (6, 12_000)
    monkeypatch.setattr(text, "unpacked", None)
    with pytest.raises(ic.InputError, match="limit"):
        ic.read_table(saved(pack(content * 3)))


def test_the_last_bytes_of_a_broken_download_are_not_taken_for_its_size(saved):
    counts = np.random.default_rng(0).integers(10**6, size=(3000, 6))
    whole = gzip.compress(pd.DataFrame(counts).add_prefix("s").to_csv().encode())
    for end in range(20_000, 20_012):
        with pytest.raises(ic.InputError, match="cut short"):
            ic.read_table(saved(whole[:end]))
