"""Files as people and tools save them."""

import bz2
import datetime
import gzip
import sys
import warnings

import anndata
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import io, sparse

import gpu_infoclust as ic
from gpu_infoclust.cli.inputs import read_graph, read_hypergraph
from gpu_infoclust.readers import matrix_formats, text
from gpu_infoclust.readers.options import ReadOptions
from gpu_infoclust.sources.source import get_entropy_function
from gpu_infoclust.utils import memory

CLEAN = (
    "gene,s1,s2,s3,s4\nnan,1.5,-2,3.25,4\nNA,,0.5,1200.5,2\n007,3,1,-0.75,8\nM\xfcller,2,2.5,1,0\n"
)
VALUES = [[1.5, -2, 3.25, 4], [np.nan, 0.5, 1200.5, 2], [3, 1, -0.75, 8], [2, 2.5, 1, 0]]
EXPECTED = pd.DataFrame(VALUES, ["nan", "NA", "007", "M\xfcller"], ["s1", "s2", "s3", "s4"]).T
TABS = CLEAN.replace(",", "\t")


def each_line(change, content=CLEAN):
    return "".join(change(line) + "\n" for line in content.splitlines())


def annotated(heading, cell):
    header, rows = TABS.split("\n", 1)
    return (
        header.replace("gene", heading)
        + "\n"
        + each_line(lambda r: r.replace("\t", f"\t{cell}\t", 1), rows)
    )


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "file"

    return save


def read(path, **options):
    """The table, and all the notices as one text."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", ic.ReadWarning)
        return ic.read_table(path, **options), " ".join(str(each.message) for each in said)


SAME = {
    "clean": CLEAN,
    "tabs": TABS,
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "R": '"s1" "s2" "s3" "s4"\n'
    + each_line(
        lambda r: '"{}" {}'.format(*r.split(" ", 1)),
        CLEAN[17:].replace(",,", ",NA,").replace(",", " "),
    ),
    "no corner": CLEAN[4:],
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": TABS.encode("utf-16"),
    "UTF-16 unmarked": TABS.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "sep hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "quoted": each_line(lambda line: ",".join(f'"{cell}"' for cell in line.split(","))),
    "padded": CLEAN.replace(",", " , "),
    "title": "Table S1, all genes\n\n" + CLEAN,
    "padded title": "Table S1,,,,\n,,,,\n" + CLEAN + ",,,,\nSource: the lab,,,,\n",
    "comments": "# made by x, y\n" + CLEAN.replace("\n007", "\n# a note\n\n007"),
    "commented header": "#" + CLEAN,
    "trailing separators": each_line(lambda line: line + ",,"),
    "margin": each_line(lambda line: "," + line),
    "total": CLEAN + "Total,1,2,3,4\n",
    "annotation": annotated(
        "gene\tdescription\tposition\tlength\tweight", '5" end\t100200\t300\t1'
    ),
    "GCT": "#1.2\n4\t4\n" + annotated("Name\tDescription", "7"),
    "PCL": annotated("YORF\tNAME\tGWEIGHT", "x\t1").replace("\n", "\nEWEIGHT\t\t\t1\t1\t1\t1\n", 1),
    "PCL with a title, in lower case": "Heat shock\n"
    + annotated("yorf\tname\tgweight", "x\t1").replace("\n", "\nEWEIGHT\t\t\t1\t1\t1\t1\n", 1),
    "bzip2 -1": bz2.compress(CLEAN.encode(), 1),
    **{
        f"gap {gap}": CLEAN.replace("NA,,", f"NA,{gap},")
        for gap in ("NA", "n/a", "#N/A", "null", "-", "?", "NaN")
    },
}


@pytest.mark.parametrize("form", SAME)
def test_a_table_as_people_save_it(saved, form):
    pd.testing.assert_frame_equal(read(saved(SAME[form]))[0], EXPECTED)


@pytest.mark.parametrize(
    ("content", "names", "notice"),
    [
        ("A,B,C\n1,2,3\n4,5,7\n", ["1", "2"], "first column was read as data"),
        ("g,a,b\nX,1,2\nX,3,4\n", ["X", "X"], "more than once"),
        ("g,a,b\n1-Mar,1,2\n2-Sep,3,4\nACT1,5,6\n", ["1-Mar", "2-Sep", "ACT1"], "made dates"),
        ("a,b,gene\n1,2,X\n3,4,Y\n", ["X", "Y"], "from column 3"),
        ("X,1,2\nY,3,4\n", ["X", "Y"], "was read as data"),
        ("t,0,10,20\nX,.5,1,2\nY,.3,4,1\n", ["X", "Y"], "header of numbers"),
        ("k,a,b\n11,.5,.1\n12,.3,.4\n17,.1,.2\n", ["11", "12", "17"], "read as names"),
        (b"g,a\n\xc3\xa9\xc3\xa9\xc3\xa9,1\n\xfc,2\n", ["\xe9\xe9\xe9", "\xfc"], "Some bytes"),
        ("g,bp,a,b,c,d\n" + "X,1e7,1,2,3,4\n" * 4, ["X"] * 4, "'bp' are over 1,000 times"),
    ],
)
def test_guesses_leave_a_notice(saved, content, names, notice):
    table, said = read(saved(content))
    assert list(table.columns) == names
    assert notice in said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("-0.75", "oops"), r"line 4: 'oops' in column 4 \(s3\)"),
        (CLEAN + "G,1,2,3,4\n" * 3000 + "G,1,2,1_0,4\n", "line 3006: '1_0' in column 4"),
        ("g,a,b\nX,1 mg,2\nY,3 mg,4\n", "line 2: '1 mg' in column 2"),
        (CLEAN.replace(",8", ""), "line 4: there are 4 fields"),
        (CLEAN.replace(",8", ",8,9"), "fields where the table has"),
        ("g\ta\tb\nX\t1,234\t5\nY\t2,500\t6\n", "decimal="),
        ("g,a,b\n", "no rows"),
        ("", "empty"),
        (b"\x00\x01\x02\x00\x00\x00\xff" * 9, "binary"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        (SAME["GCT"].replace("4\t4\n", "5\t4\n"), "declares 5 rows"),
        ("!Series_title\tx\n!series_matrix_table_begin\nID_REF\tGSM1\na\t1\n", "ends before"),
        (b"PK\x03\x04 rubbish", "workbook"),
        (b"\x89HDF rubbish", "no readable"),
    ],
)
def test_errors_name_the_place_and_the_cause(saved, content, message):
    with pytest.raises(ic.InputError, match=message):
        read(saved(content))


def test_options_settle_doubts(saved):
    assert read(saved("g\ta\nX\t1,234\n"), decimal=",")[0].X.a == 1.234
    assert read(saved("g,a\n\u0416,1\n".encode("cp1251")), encoding="cp1251")[0].columns == [
        "\u0416"
    ]
    table = read(saved("A,B,C\n1,2,3\n4,5,7\n"), row_names=True, ignore_columns="C")[0]
    assert table.to_dict() == {"1": {"B": 2}, "4": {"B": 5}}
    assert read(saved("A,B,C\n1,2,3\n4,5,7\n"), variables="columns")[0].A.tolist() == [1, 4]
    assert read(saved("id,a,b\nrs1,AA,AG\n"), categories=True)[0].rs1.tolist() == ["AA", "AG"]


def test_gds_soft(saved):
    lines = ["^DATABASE = Geo", "!dataset_title = x", "#GSM1 = Value", "!dataset_table_begin"]
    lines += [
        "ID_REF\tIDENTIFIER\tGSM1\tGSM2\tGene ID",
        "1_at\tA\t1\tnull\t9",
        "!dataset_table_end",
    ]
    np.testing.assert_equal(read(saved("\n".join(lines)))[0]["1_at"].to_numpy(), [1, np.nan])


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("data")
    for row in (
        ["gene", "a", "b"],
        [datetime.date(2020, 3, 1), 1, 0.1],
        [7, None, 2],
        ["nan", 3, 4],
    ):
        sheet.append(row)
    sheet["A2"].number_format, sheet["A3"].number_format = "d-mmm", "000"
    book.save(tmp_path / "t.xlsx")
    table, said = read(tmp_path / "t.xlsx")
    assert list(table.columns) == ["1-Mar", "007", "nan"]
    np.testing.assert_equal(table.to_numpy(), [[1, np.nan, 3], [0.1, 2, 4]])
    assert "sheet=" in said


@pytest.mark.filterwarnings("ignore")
def test_matrix_formats(tmp_path):
    counts = np.random.default_rng(0).poisson(1, size=(5, 4))  # Genes x cells.
    genes, cells, matrix = list("abcde"), list("wxyz"), sparse.csc_array(counts)
    np.save(tmp_path / "x.npy", counts)
    io.mmwrite(tmp_path / "matrix.mtx", matrix)
    (tmp_path / "genes.tsv").write_text("".join(f"id\t{gene}\n" for gene in genes))
    (tmp_path / "barcodes.tsv").write_text("\n".join(cells))
    data = anndata.AnnData(matrix.T.tocsr(), pd.DataFrame(index=cells), pd.DataFrame(index=genes))
    data.write_h5ad(tmp_path / "x.h5ad")
    with h5py.File(tmp_path / "legacy.h5ad", "w") as file:
        file["X"] = counts.T
        file["obs"], file["var"] = (np.array(each, [("index", "S1")]) for each in (cells, genes))
    with h5py.File(tmp_path / "v2.h5", "w") as file:
        for name in ("data", "indices", "indptr", "shape"):
            file[f"hg19/{name}"] = getattr(matrix, name)
        file["hg19/gene_names"], file["hg19/barcodes"] = np.array(genes, "S"), np.array(cells, "S")
    np.testing.assert_equal(ic.read_table(tmp_path / "x.npy").to_numpy(), counts.T)
    for name in (".", "matrix.mtx", "x.h5ad", "legacy.h5ad", "v2.h5"):
        assert ic.read_table(tmp_path / name).equals(pd.DataFrame(counts.T * 1.0, cells, genes))


def test_sparse_input_is_filtered_before_it_is_made_dense(run, tmp_path, monkeypatch):
    matrix = sparse.random_array((2000, 30_000), density=1e-3, format="csr", rng=0)
    anndata.AnnData(matrix).write_h5ad(tmp_path / "x.h5ad")
    monkeypatch.setattr(memory, "available", lambda: 10**8)
    assert ic.read_table(tmp_path / "x.h5ad", top=50).shape == (2000, 50)
    assert "30,000 variables" in run("inspect", tmp_path / "x.h5ad").stdout
    assert "--top" in run("cluster", tmp_path / "x.h5ad", "-o", tmp_path, status=2).stderr


def test_a_missing_reader_names_its_extra(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ic.InputError, match=r"\[excel\]"):
        read(saved(b"PK\x03\x04"))


def test_the_size_limit_holds_for_compressed_files_too(saved, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 10**5)
    monkeypatch.setattr(matrix_formats, "MAX_ENTRIES", 10)
    large = (CLEAN * 2000).encode()
    np.save(tmp_path / "x.npy", np.eye(4))
    for content in (
        large,
        gzip.compress(large),
        bz2.compress(large),
        (tmp_path / "x.npy").read_bytes(),
    ):
        with pytest.raises(ic.InputError, match="limit"):
            read(saved(content))


@pytest.mark.parametrize(
    ("name", "variables", "samples", "options"),
    [
        ("GSE19161_series_matrix.txt.gz", 658, 61, {}),
        ("all_aml_train.gct", 7129, 38, {}),
        ("gct13_p100.gct", 96, 96, {}),
        ("Dunham2002.pcl", 6694, 16, {}),
        ("spellman.cdt", 97, 60, {}),
        ("featurecounts_merged.out", 198, 6, {}),
        ("R_write_table_counts_raw.csv", 3674, 9, {}),
        ("R_write_table_default.txt", 200, 20, {}),
        ("LiverMale3600.csv.gz", 3600, 124, {"ignore_columns": ["ProteomeID", "cytogeneticLoc"]}),
        ("colon_samples_by_genes.csv", 2000, 62, {"variables": "columns"}),
        ("10x_v3", 507, 1107, {}),
        ("10x_v3.h5", 507, 1107, {}),
        ("pbmc68k_reduced_modern.h5ad", 765, 700, {}),
    ],
)
def test_real_formats_are_read_and_clustered(shared, name, variables, samples, options):
    table = read(shared / "data/formats" / name, **options)[0]
    assert table.shape == (samples, variables)
    assert len(ic.modules(ic.cluster(table), table).labels) == variables


def test_real_files_that_need_a_message(shared):
    with pytest.raises(ic.InputError, match=r"table is empty.*RNA-seq.*supplementary"):
        read(shared / "data/formats/GSE99709_series_matrix.txt.gz")
    with pytest.raises(ic.InputError, match=r"'ProteomeID', 'cytogeneticLoc'.*ignore_columns="):
        read(shared / "data/formats/LiverMale3600.csv.gz")


EDGES = "NA,007,2.5\n007,\xe9,1\n\xe9,NA,3\n"


@pytest.mark.parametrize(
    "content",
    [
        EDGES,
        "source,target,weight\n" + EDGES,
        "# u v w\n" + EDGES.replace(",", " "),
        ("Synapses;;\nfrom;to;n\n" + EDGES.replace(",", ";").replace(".", ",")).encode("utf-16"),
        "kind,pre,post,count\n" + each_line(lambda line: "gap," + line, EDGES),
        EDGES.replace("\n\xe9", "\ne\u0301"),
        ",NA,007,\xe9\nNA,0,2.5,3\n007,2.5,0,1\n\xe9,3,1,0\n",
        "NA,007,\xe9\nNA,0,2.5,0\n007,0,0,1\n\xe9,3,0,0\n",
    ],
)
def test_a_graph_as_people_save_it(saved, content):
    graph = read_graph(saved(content), ReadOptions())
    assert graph.names == ("NA", "007", "\xe9")
    assert graph.entropies([[0], [1], [2]]).tolist() == [5.5, 3.5, 4]


@pytest.mark.parametrize("header", ["", "source\ttarget\n", "node1\tnode2\n"])
def test_edges_without_weights(saved, header):
    graph = read_graph(saved(header + "New York\tBoston\nBoston\tboston\n"), ReadOptions())
    assert graph.entropies([[0], [1], [2]]).tolist() == [1, 2, 1]
    assert "'Boston', 'boston'" in "".join(get_entropy_function(graph).notices)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,1\nb,c,-2\n", "line 2.*negative"),
        ("a,b,1\nb,c,x\n", "line 2"),
        ("a,b,1,2\nb,c,1,2\n", "could be the weight"),
    ],
)
def test_bad_edge_lists(saved, content, message):
    with pytest.raises(ic.InputError, match=message):
        read_graph(saved(content), ReadOptions())


@pytest.mark.parametrize(
    "content", ["1,2,3\n3,4\n", "# x\n1 2 3\n\n3 4", "nodes\n1\t2\t3\n3\t4\t\n"]
)
def test_hyperedges(saved, content):
    source = read_hypergraph(saved(content), ReadOptions())
    assert (source.names, source.entropies([[2]])[0]) == (("1", "2", "3", "4"), 2)


def test_inspect(run, saved):
    said = run("inspect", saved(CLEAN)).stdout
    assert "4 variables ('nan', 'NA', '007', ...) x 4 samples ('s1', 's2', 's3', ...)" in said
    assert "1 value (6.2%)" in said
    assert "graph of 3 nodes" in run("inspect", saved(EDGES), "--model", "graph").stdout
