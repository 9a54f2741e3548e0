"""Stand-ins for the files that each tutorial downloads: the shared data, laid out as published."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd


def rnaseq(data, monkeypatch):
    folder = data / "modules/mammary"
    counts = pd.read_table(folder / "expression.tsv.gz", index_col=0)
    counts.loc["Silent"] = 0
    genes = pd.DataFrame({"#tax_id": 10090, "GeneID": 100 + np.arange(len(counts))})
    genes.assign(Symbol=counts.index).to_csv("Mus_musculus.gene_info.gz", sep="\t", index=False)
    counts.index = pd.Index(genes["GeneID"], name="EntrezGeneID")
    counts.columns = counts.columns.str.replace(".", "-") + "_BC2CTUACXX_ACTTGA_L002_R1"
    counts.insert(0, "Length", 1000)
    counts.to_csv("GSE60450_Lactation-GenewiseCounts.txt.gz", sep="\t")
    sets = (folder / "sets.gmt").read_text().splitlines(keepends=True)
    Path("sets.gmt").write_text("".join(line for line in sets if line.startswith("Reactome")))


def cells(data, monkeypatch):
    """Only R can write a sparse matrix to an RData file, so this stands in for its reader."""
    import anndata

    adata = anndata.read_h5ad(data / "pbmc/counts.h5ad")
    X = adata.X.T.tocsc()
    pbmc = {
        "counts": SimpleNamespace(
            x=X.data.astype(float), i=X.indices, p=X.indptr, Dim=np.array(X.shape)
        ),
        "samples": adata.obs,
        "genes": pd.DataFrame({"symbol": adata.var["original_symbol"]}),
    }
    Path("pbmc_facs.RData").touch()
    monkeypatch.setattr("rdata.read_rda", {"pbmc_facs.RData": {"pbmc_facs": pbmc}}.get)


def brain(data, monkeypatch):
    matrix = pd.read_table(data / "networks/functional_200/matrix.tsv.gz", index_col=0)
    matrix.to_csv("schaefer_200_mean_connectivity_matrix.csv", header=False, index=False)
    Path("Schaefer2018_200Parcels_7Networks_order.txt").write_text(
        "".join(f"{k}\t{name}\t120\t18\t131\t0\n" for k, name in enumerate(matrix.index, 1))
    )
