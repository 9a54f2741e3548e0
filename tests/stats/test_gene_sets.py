"""Modules against gene sets."""

import gzip

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gpu_infoclust as ic

from .test_traits import X


@pytest.fixture(scope="module")
def result():
    return ic.analyze(X.assign(flat=np.nan))


def genes_of(result, module):
    return result.labels.index[result.labels == module].tolist()


def test_chances_equal_fishers_against_the_clustered_genes(result):
    rng = np.random.default_rng(0)
    sets = {f"random {k}": [*rng.choice(X.columns, 9), "flat", "stranger"] for k in range(20)}
    sets["real_one"] = genes_of(result, 1)[:8] + genes_of(result, -1)[:3]
    found, chances = result.interpret(gene_sets=sets), {}
    for module in range(3):
        for name, genes in sets.items():
            table = pd.crosstab(X.columns.isin(genes_of(result, module)), X.columns.isin(genes))
            chances[module, name] = stats.fisher_exact(table, "greater").pvalue, table.iloc[1, 1]
    wanted = pd.DataFrame(chances, ["p", "overlap"]).T
    wanted["fdr"] = stats.false_discovery_control(np.minimum(wanted.p, 1))
    rows = found.enrichment.set_index(["module", "gene_set"])
    assert len(rows) == (wanted.overlap > 0).sum()
    np.testing.assert_allclose(rows[wanted.columns], wanted.loc[rows.index], rtol=1e-9)
    assert found.titles == ("", "real one", "")
    assert set(rows.genes[1, "real_one"]) == set(sets["real_one"][:8])


def test_probes_of_one_gene_count_once_and_opposites_are_marked(result):
    first = genes_of(result, 0)
    table = X.rename(columns=dict.fromkeys(first[:6], "twin"))
    assert ic.analyze(table, gene_sets={"a": ["twin", "g119"]}).enrichment.overlap.max() == 1
    signs = np.where(X.columns.isin(first[:6]), -1, 1) * np.sign(X.corrwith(result.scores.module_0))
    assert (
        ic.analyze(X * signs, gene_sets={"down": first[:6]}, signed=False).titles[0]
        == "down (opposed)"
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.encode(),
        lambda text: gzip.compress(text.encode()),
        lambda text: ("# sets\n\n" + text).replace("\n", "\t\t\r\n").encode("utf-16"),
        lambda text: text.replace("\t", ";").encode("cp1252"),
        lambda text: text.replace("\tg", "\tG").encode(),
        lambda text: (
            text.replace("\tg", ",1.0\tg").replace("\n", ",1.0\n").replace("e,1.0", "e").encode()
        ),
    ],
)
def test_files(result, run, tmp_path, change):
    lines = [("GO:0005840", "=é ribosome"), ("HALLMARK_E2F_TARGETS", "http://x.org/e")]
    text = "".join("\t".join((*line, *genes_of(result, k))) + "\n" for k, line in enumerate(lines))
    (tmp_path / "a.gmt").write_bytes(change(text))
    (tmp_path / "b.gmt").write_text("\t".join(("third", "", *genes_of(result, 2))))
    result.save(tmp_path)
    run("cut", tmp_path, "--gene-sets", tmp_path / "a.gmt", "--gene-sets", tmp_path / "b.gmt")
    titles = pd.read_csv(tmp_path / "module_summary.tsv", sep="\t").title.tolist()
    assert titles == ["'=é ribosome", "HALLMARK E2F TARGETS", "third"]
    overlaps = pd.read_csv(tmp_path / "enrichment.tsv", sep="\t").overlap
    assert overlaps.tolist() == result.modules.sizes.tolist()


def test_other_names_and_other_files_are_explained(result, tmp_path):
    with pytest.warns(ic.DataWarning, match="Only 0 of the 2 genes.*'TP53'.*the table 'g0'"):
        found = result.interpret(gene_sets={"a": ["TP53", "MYC"]})
    assert found.enrichment.empty
    (tmp_path / "list.txt").write_text("g1\ng2\n")
    with pytest.raises(ic.InputError, match="line 1: this is no gene set"):
        result.interpret(gene_sets=tmp_path / "list.txt")


@pytest.mark.filterwarnings("ignore::gpu_infoclust.DataWarning")
def test_yeast_modules_get_their_names(shared):
    yeast = shared / "data/yeast"
    titles = ic.analyze(yeast / "eisen1998.tsv", gene_sets=yeast / "gene_sets.gmt").titles
    assert {"cytosolic ribosome", "proteasome", "histones"} <= set(titles)
