"""Folders of samples, proteomics and Cuffdiff tables, and the files of 10x, R and MuData."""

import gzip
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

import gpu_infoclust as ic
from gpu_infoclust.readers.options import ReadOptions
from gpu_infoclust.readers.tables import load_table
from gpu_infoclust.workflow.inputs import open_input

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
RNG = np.random.default_rng(0)
GENES, SAMPLES = [f"ENST{i:011}.2" for i in range(20)], ["ko_1", "ko_2", "wt_1", "wt_2"]
COUNTS = pd.DataFrame(RNG.poisson(RNG.lognormal(5, 1, 20), (4, 20)), SAMPLES, GENES)
STAR = "".join(f"N_{kind}\t9\t9000\t9\n" for kind in ("unmapped", "multimapping", "noFeature"))
TOOLS = {
    "{}/quant.sf": ("Name\tLength\tEffectiveLength\tTPM\tNumReads\n", "{}\t900\t7.5\t1.5\t{}", ""),
    "{}/out/abundance.tsv": (
        "target_id\tlength\teff_length\test_counts\ttpm\n", "{}\t9\t8\t{}\t1", ""),
    "{}.genes.results": (
        "gene_id\ttranscript_id(s)\tlength\texpected_count\tTPM\n", "{}\ta,b\t9\t{}\t1", ""),
    "{}ReadsPerGene.out.tab": (STAR, "{}\t7\t1\t{}", ""),
    "{}.counts.txt.gz": ("", "{}\t{}", "__no_feature\t5\n__ambiguous\t1\n"),
}  # fmt: skip


def write_samples(folder, pattern):
    top, line, bottom = TOOLS[pattern]
    for sample, row in COUNTS.iterrows():
        (path := folder / pattern.format(sample)).parent.mkdir(parents=True, exist_ok=True)
        rows = [line.format(*each) + "\n" for each in row.items()]
        content = "".join([top, *(rows[::-1] if sample == "wt_1" else rows), bottom]).encode()
        path.write_bytes(gzip.compress(content) if path.suffix == ".gz" else content)
    (folder / "samples.csv").write_text("sample,age\n" + "".join(f"{s},40\n" for s in SAMPLES))
    return path


@pytest.mark.parametrize("pattern", TOOLS)
def test_a_folder_with_a_file_for_each_sample(tmp_path, pattern):
    write_samples(tmp_path, pattern)
    with pytest.warns(ic.ReadWarning, match="Read 4 files of .* used the column"):
        pd.testing.assert_frame_equal(ic.read_table(tmp_path), COUNTS.astype(float))


def test_files_of_other_genes_and_a_table_of_transcripts(tmp_path):
    last = write_samples(tmp_path / "quant", "{}/quant.sf")
    genes = [f"gene{i // 2}" for i in range(20)]
    table = pd.DataFrame({"gene": genes, "tx": [name[:-2] for name in GENES]})
    table[:-2].to_csv(tmp_path / "map.csv", index=False)
    with pytest.warns(ic.ReadWarning, match="18 transcripts into 9 genes, and left out 2"):
        found = ic.read_table(tmp_path / "quant", tx2gene=tmp_path / "map.csv")
    pd.testing.assert_frame_equal(found, COUNTS.T.groupby(genes).sum().T.iloc[:, :9].astype(float))
    last.write_text(last.read_text().replace(GENES[3], "other"))
    with pytest.raises(ic.InputError, match=r"wt_2.*other genes than.*'other'"):
        ic.read_table(tmp_path / "quant")


@pytest.mark.parametrize("tool", ["MaxQuant", "MaxQuant with several measures", "Cuffdiff"])
def test_tables_with_other_columns_for_each_sample(tmp_path, tool):
    lists = [str(i) if i % 7 else f"{i};{i + 1}" for i in range(20)]
    columns = {"class_code": "-", "symbol": [f"G{i}" for i in range(20)], "length": "-"}
    for sample, row in COUNTS.iterrows():
        if tool == "Cuffdiff":
            own = {"FPKM": row, "conf_lo": row / 2, "conf_hi": row * 2, "status": "OK"}
            columns |= {f"{sample}_{key}": value for key, value in own.items()}
        else:
            columns |= {f"Intensity {sample}": 3 * row} if "several" in tool else {}
            columns[f"LFQ intensity {sample}"] = row
    columns |= {"id": range(20), "Best MS/MS": lists, "Peptide IDs": lists} if "Max" in tool else {}
    pd.DataFrame(columns, GENES).to_csv(tmp_path / "x.txt", sep="\t", index_label="tracking_id")
    np.testing.assert_array_equal(ic.read_table(tmp_path / "x.txt"), COUNTS)


def test_10x_samples_that_share_their_features(tmp_path):
    (tmp_path / "GSE1_features.tsv").write_text("".join(f"E{g}\t{g}\n" for g in GENES))
    for k, name in enumerate(["GSM1_a", "GSM2_b"]):
        io.mmwrite(tmp_path / f"{name}_matrix.mtx", sparse.coo_array(COUNTS.T.to_numpy() + k))
        (tmp_path / f"{name}_barcodes.tsv").write_text("\n".join(SAMPLES))
    pd.testing.assert_frame_equal(ic.read_table(tmp_path / "GSM2_b_matrix.mtx"), COUNTS + 1.0)
    both = load_table(tmp_path, ReadOptions())
    np.testing.assert_array_equal(both.X.toarray(), np.vstack((COUNTS, COUNTS + 1)))
    assert both.obs["sample"].tolist() == ["GSM1_a"] * 4 + ["GSM2_b"] * 4


def test_the_rna_of_an_h5mu_file(tmp_path):
    import mudata

    parts = {
        "prot": anndata.AnnData(COUNTS.iloc[:, :3].add_prefix("p")),
        "rna": anndata.AnnData(COUNTS),
    }
    data = mudata.MuData(parts)
    data.obs["donor"] = list("aabb")
    data.write(path := tmp_path / "x.h5mu")
    pd.testing.assert_frame_equal(ic.read_table(path), COUNTS.astype(float))
    assert ic.read_table(path, feature_type="prot").shape == (4, 3)
    streamed = open_input(path, ReadOptions(), "auto")
    np.testing.assert_array_equal(streamed.X[:], COUNTS)
    assert streamed.obs["donor"].tolist() == list("aabb")


# R wrote these, from matrix(c(1:11, NA), 4) with the rows g1 to g4 and the columns s1 to s3.
R_FILES = Path(__file__).parents[1] / "samples/r"
IN_R = np.append(np.arange(1, 12), np.nan).reshape(3, 4)


@pytest.mark.parametrize(
    ("name", "layer"),
    [("matrix.rds", None), ("frame.rds", None), ("sparse.rds", None), ("several.RData", "d")],
)
def test_r_matrices_and_data_frames(name, layer):
    table = ic.read_table(R_FILES / name, layer=layer)
    np.testing.assert_array_equal(table, IN_R)
    assert (list(table), list(table.index)) == (["g1", "g2", "g3", "g4"], ["s1", "s2", "s3"])


def test_other_r_objects_are_explained():
    np.testing.assert_array_equal(ic.read_table(R_FILES / "ascii.rds"), IN_R + 0.5)
    for name, message in {
        "several.RData": r"'m \(matrix\)', 'd \(data.frame\)'.*Pick one with layer",
        "Seurat.rds": r"x <- readRDS.*saveRDS\(SeuratObject::GetAssayData",
        "DGEList.rds": r"saveRDS\(x\$counts",
    }.items():
        with pytest.raises(ic.InputError, match=message):
            ic.read_table(R_FILES / name)
