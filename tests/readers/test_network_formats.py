"""Graph files, files of arrays, and matrices of text, as their tools write them."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

import gpu_infoclust as ic
from gpu_infoclust.cli.inputs import read_graph
from gpu_infoclust.readers.options import ReadOptions
from gpu_infoclust.workflow.inputs import open_any
from gpu_infoclust.workflow.network_inputs import as_network, detect_network

pytestmark = pytest.mark.filterwarnings("ignore::gpu_infoclust.ReadWarning")
KARATE = nx.relabel_nodes(nx.karate_club_graph(), lambda node: f"Zoë {node}")
MATRIX, NAMES = nx.to_numpy_array(KARATE), list(KARATE)
FRAME = pd.DataFrame(MATRIX, NAMES, NAMES)


def in_igraph():
    graph = igraph.Graph.Weighted_Adjacency(MATRIX, mode="undirected")
    graph.vs["name"] = NAMES
    return graph


def hdf5(path):
    import h5py

    with h5py.File(path, "w") as root:
        root["brain/sc"], root["brain/labels"], root["tr"] = MATRIX, NAMES, 0.72


def matlab_73(path, matrix=MATRIX, names=NAMES):
    import h5py

    def text(root, name):
        own = root.create_dataset(f"#refs#/{name}", data=np.array([[ord(c)] for c in name], "u2"))
        own.attrs["MATLAB_class"] = np.bytes_("char")
        return own.ref

    with h5py.File(path, "w", userblock_size=512) as root:
        if sparse.issparse(matrix):
            root["W/data"], root["W/ir"], root["W/jc"] = matrix.data, matrix.indices, matrix.indptr
            root["W"].attrs["MATLAB_sparse"] = matrix.shape[0]
        else:
            root["W"] = matrix.T
        root["names"] = np.array([[text(root, name) for name in names]], h5py.ref_dtype)
        root["names"].attrs["MATLAB_class"] = np.bytes_("cell")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


WITH_NAMES = {
    "x.gml": lambda path: nx.write_gml(KARATE, path),
    "x.graphml.gz": lambda path: nx.write_graphml(KARATE, path),
    "x.net": lambda path: nx.write_pajek(nx.from_pandas_adjacency(FRAME), path),
    "igraph.graphml": lambda path: in_igraph().write_graphml(str(path)),
    "x.npz": lambda path: np.savez(path, sc=MATRIX, labels=NAMES, tr=0.72),
    "x.mat": lambda path: io.savemat(path, {"data": {"W": MATRIX, "roi": np.array(NAMES, object)}}),
    "x.h5": hdf5,
    "73.mat": matlab_73,
    "sparse73.mat": lambda path: matlab_73(path, sparse.csc_array(MATRIX)),
    "both.csv": FRAME.to_csv,
    "top.csv": lambda path: FRAME.to_csv(path, index=False),
    "side.csv": lambda path: FRAME.to_csv(path, header=False),
    "edges.tsv": lambda path: nx.write_weighted_edgelist(KARATE, path, delimiter="\t"),
}
NUMBERED = {
    "x.npy": lambda path: np.save(path, MATRIX),
    "sparse.npz": lambda path: sparse.save_npz(path, sparse.csr_array(MATRIX)),
    "sparse.mat": lambda path: io.savemat(path, {"A": sparse.csc_array(MATRIX)}),
    "4.mat": lambda path: io.savemat(path, {"A": MATRIX}, format="4"),
    "text.mat": lambda path: np.savetxt(path, MATRIX),
    "general.mtx": lambda path: io.mmwrite(path, sparse.coo_array(MATRIX), symmetry="general"),
    "symmetric.mtx": lambda path: io.mmwrite(path, sparse.coo_array(MATRIX), symmetry="symmetric"),
    "igraph.net": lambda path: in_igraph().write_pajek(str(path)),
    "edges.txt": lambda path: nx.write_weighted_edgelist(
        nx.convert_node_labels_to_integers(KARATE, 1), path
    ),
}


@pytest.mark.parametrize("name", [*WITH_NAMES, *NUMBERED])
def test_each_format_gives_the_graph_to_analyze_and_to_cluster(name, tmp_path):
    (WITH_NAMES | NUMBERED)[name](path := tmp_path / name)
    names = NAMES if name in WITH_NAMES or name == "igraph.net" else list(map(str, range(1, 35)))
    data = open_any(path, ReadOptions(), "auto")
    assert detect_network(data)[0] == "network"
    found = as_network(data)
    matrix = pd.DataFrame(found.matrix.toarray(), found.names, found.names)
    np.testing.assert_array_equal(matrix.loc[names, names], MATRIX)
    graph = read_graph(path, ReadOptions())
    degrees = graph.entropies([[graph.names.index(each)] for each in names])
    np.testing.assert_array_equal(degrees, MATRIX.sum(axis=1))


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 4\n*Edges\n1 2 2\n2 3 0.001\n",
        '% old\r\n*Network x\r\n*Vertices 4\r\n3 "3"\r\n*Arcs\r\n1 2 c Red\r\n'
        '*Edges\r\n2 1\r\n2 3 1e-3',
        "*Vertices 4\n*Arcslist\n1 2\n2 1\n*Edges\n3 2 .001\n*Partition p\n*Vertices 4\n1\n1\n2\n2",
        "*vertices 4\n*matrix\n0 2 0 0\n2 0 0.001 0\n0 0.001 0 0\n0 0 0 0\n",
        'Creator "x"\ngraph\n[\n node [ id 1 ] node [ id 2 ] node [ id 3 ] node [ id 4 ]\n'
        "edge [ source 1 target 2 ] edge [ source 2 target 1 ]"
        " edge [ source 2 target 3 value 1e-03 ] ]",
    ],
)  # fmt: skip
def test_dialects_of_pajek_and_gml(text, tmp_path):
    (tmp_path / "x").write_bytes(text.encode())
    graph = read_graph(tmp_path / "x", ReadOptions())
    assert graph.names == ("1", "2", "3", "4")
    np.testing.assert_allclose(graph.entropies([[0], [1], [2], [3]]), [2, 2.001, 0.001, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: this is no line of Pajek"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "no readable GML"),
        ("<?xml version='1.0'?><graphml><graph>", "no readable GraphML"),
    ],
)
def test_damaged_graph_files(text, message, tmp_path):
    (tmp_path / "x").write_text(text)
    with pytest.raises(ic.InputError, match=message):
        ic.analyze(tmp_path / "x")


@pytest.mark.parametrize("name", ["x.npz", "x.mat"])
def test_several_arrays_are_listed_and_one_can_be_picked(name, tmp_path):
    arrays = {"sc": MATRIX, "bold": MATRIX[:3], "scans": np.ones((2, 3, 4))}
    path = tmp_path / name
    np.savez(path, **arrays) if name == "x.npz" else io.savemat(path, arrays)
    with pytest.raises(ic.InputError, match=r"'sc \(34 x 34\)', 'bold \(3 x 34\)'.*with layer"):
        ic.analyze(path)
    with pytest.raises(ic.InputError, match="3 dimensions"):
        ic.analyze(path, layer="scans")
    np.testing.assert_array_equal(ic.read_table(path, layer="bold"), MATRIX[:3].T)


def test_matlab_73_is_transposed_back(tmp_path):
    matlab_73(tmp_path / "x.mat", MATRIX[:3], NAMES[:3])
    table = ic.read_table(tmp_path / "x.mat")
    assert list(table) == NAMES[:3]
    np.testing.assert_array_equal(table, MATRIX[:3].T)


@pytest.mark.parametrize("header", ["gene,pre,post,late", "pre,post,late", ""])
def test_three_samples_of_counts_are_no_list_of_edges(header, tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.poisson(rng.lognormal(3, 2, (500, 1)), (500, 3))).add_prefix("g", 0)
    text = frame.to_csv(header=False, index=bool(header))
    (tmp_path / "x.csv").write_text(f"{header}\n{text}")
    assert detect_network(open_any(tmp_path / "x.csv", ReadOptions(), "auto")) is None


@pytest.mark.parametrize("suffix", ["gml", "graphml", "mtx", "net"])
def test_football(shared, suffix):
    graph = read_graph(shared / f"cases/networks/football.{suffix}", ReadOptions())
    assert ic.cluster(graph).critical_values == pytest.approx([613 / 114])


def test_real_matrices(shared, run, tmp_path):
    cases = shared / "cases/networks"
    for name, kind in ("zebrafish.npy", "network"), ("fisher_z.csv", "connectivity"):
        result = ic.analyze(cases / name)
        assert (result.steps[0]["outcome"], result.labels.nunique() > 2) == (kind, True)
    command = "cluster", cases / "fisher_z.csv", "--model", "covariance", "-o", tmp_path
    assert "zero diagonal" in run(*command, status=2).output
