"""certificate.npz, the saved form of a proof. docs/formats.md describes it.

Every version that was ever released must stay readable: tests/samples keeps one file of each.
"""

import io
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..proof.forms import Certificate, Columns, Correlations, Cover, Flow, Mixture, Split
from ..utils.arrays import AnyArray, Floats, Ints, Json
from ..utils.errors import InputError

NAME, VERSION = "certificate.npz", 1
_NONE = np.empty(0, np.int64)


def beside(tree: Path) -> Path:
    """Where the certificate of a saved tree goes."""
    return tree.with_name(NAME if tree.name == "tree.json" else f"{tree.name}.{NAME}")


def dumps(proofs: Certificate, source: Columns | None) -> bytes:
    """With the source if it is a network or a matrix, as a run's folder has no other copy."""
    rows, mixtures, flows = [], [], []
    for key, splits in proofs.items():
        for given, base in splits:
            is_flow = isinstance(base, Flow)
            rows.append((*key, len(given), 0 if is_flow else len(base[0]), len(base[0]) * is_flow))
            flows.append(base) if isinstance(base, Flow) else mixtures.append(base)
    orders = [order for mixture in mixtures for order in mixture.orders]
    arrays: Json = {
        "splits": np.array(rows, np.int64).reshape(-1, 5),
        "given": _small([split.given for splits in proofs.values() for split in splits]),
        "lengths": np.array([len(order) for order in orders], np.int64),
        "orders": _small(orders),
        "weights": np.concatenate([np.empty(0), *(mixture.weights for mixture in mixtures)]),
        "units": _small([flow.units for flow in flows]),
        "edges": _small([flow.edges for flow in flows]),
        "shares": np.concatenate([np.empty(0), *(flow.shares for flow in flows)]),
    }
    if isinstance(source, Cover | Correlations):
        arrays |= {f"source_{name}": array for name, array in source._asdict().items()}
    stream = io.BytesIO()
    np.savez_compressed(stream, version=VERSION, **arrays)
    return stream.getvalue()


def loads(content: bytes) -> tuple[Certificate, Cover | Correlations | None]:
    """Only the form is checked here. Whether it proves anything is for the checker to say."""
    try:
        if not zipfile.is_zipfile(io.BytesIO(content)):
            raise ValueError("it is no whole npz file")
        with np.load(io.BytesIO(content), allow_pickle=False) as saved:
            if (version := saved["version"].item()) != VERSION:
                raise InputError(
                    f"The certificate has format version {version!r}, and this release reads up "
                    f"to version {VERSION}. Upgrade gpu-infoclust."
                )
            return _proofs(saved), _source(saved)
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        KeyError,
        TypeError,
        IndexError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise InputError(
            f"The certificate, {NAME}, is damaged. Run the clustering again."
        ) from None


def _small(lists: Sequence[Ints]) -> AnyArray:
    flat = np.concatenate([_NONE, *lists])
    return flat.astype(np.min_scalar_type(flat.max(initial=0)))


def _ints(array: AnyArray) -> Ints:
    return array.astype(np.int64, casting="safe")


def _floats(array: AnyArray) -> Floats:
    if not np.isfinite(floats := array.astype(np.float64, casting="safe")).all():
        raise ValueError("a number is not finite")
    return floats


def _cut(flat: Any, sizes: Ints) -> list[Any]:
    if (sizes < 0).any() or sum(sizes.tolist()) != len(flat) or getattr(flat, "ndim", 1) != 1:
        raise ValueError("its arrays do not fit together")
    return [flat[stop - size : stop] for size, stop in zip(sizes, sizes.cumsum(), strict=True)]


def _proofs(saved: Mapping[str, AnyArray]) -> Certificate:
    firsts, sizes, given, chains, slots = _ints(saved["splits"]).T
    orders = _cut(_cut(_ints(saved["orders"]), _ints(saved["lengths"])), chains)
    mixtures = map(Mixture, orders, _cut(_floats(saved["weights"]), chains))
    columns = _ints(saved["units"]), _ints(saved["edges"]), _floats(saved["shares"])
    flows = map(Flow, *(_cut(column, slots) for column in columns))
    proofs: Certificate = {}
    for first, size, units, mixture, flow in zip(
        firsts.tolist(),
        sizes.tolist(),
        _cut(_ints(saved["given"]), given),
        mixtures,
        flows,
        strict=True,
    ):
        proofs.setdefault((first, size), []).append(
            Split(units, mixture if mixture.orders else flow)
        )
    return proofs


def _source(saved: Mapping[str, AnyArray]) -> Cover | Correlations | None:
    if "source_matrix" in saved:
        matrix = _floats(saved["source_matrix"])
        if matrix.ndim != 2 or not np.array_equal(matrix, matrix.T):
            raise ValueError("its matrix is not symmetric")
        return Correlations(matrix)
    if "source_edges" not in saved:
        return None
    edges, bounds = _ints(saved["source_edges"]), _ints(saved["source_bounds"])
    weights = _floats(saved["source_weights"])
    _cut(edges, np.diff(bounds))
    if (
        bounds[0]
        or weights.ndim != 1
        or (weights < 0).any()
        or ((edges < 0) | (edges >= len(weights))).any()
    ):
        raise ValueError("its network has a bad edge")
    return Cover(edges, bounds, weights)
