"""The kernels' source code, and the signatures that it declares."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

_PACKAGE = Path(__file__).parents[2]
# Inside the package in a wheel, and beside it in a checkout.
FOLDER = _PACKAGE / "kernels" if (_PACKAGE / "kernels").is_dir() else _PACKAGE.parent / "kernels"
OPTIONS = ("--std=c++17",)

_TYPES = {
    "double": np.float64,
    "float": np.float32,
    "i64": np.int64,
    "u64": np.uint64,
    "int": np.int32,
}
_DECLARATION = re.compile(r'extern "C" __global__ void (\w+)\(([^)]*)\)')
_PARAMETER = re.compile(r"\s*(?:const )?(\w+)(\*?)(?: __restrict__)?\s+(\w+)\s*")


class Parameter(NamedTuple):
    """One parameter of a kernel."""

    name: str
    dtype: type
    is_array: bool


class Signature(NamedTuple):
    """A kernel's file and parameters."""

    file: str
    parameters: tuple[Parameter, ...]


def source_of(file: str) -> str:
    """With the header pasted in, since CuPy's cache does not notice changes to included files."""
    header = (FOLDER / "common.cuh").read_text(encoding="utf-8")
    return (FOLDER / file).read_text(encoding="utf-8").replace('#include "common.cuh"', header)


@cache
def signatures() -> dict[str, Signature]:
    """Every kernel, by name."""
    return {
        name: Signature(path.name, tuple(map(_parameter, parameters.split(","))))
        for path in sorted(FOLDER.glob("*.cu"))
        for name, parameters in _DECLARATION.findall(path.read_text(encoding="utf-8"))
    }


def _parameter(text: str) -> Parameter:
    match = _PARAMETER.fullmatch(text)
    assert match, f"unreadable kernel parameter: {text}"
    return Parameter(match[3], _TYPES[match[1]], bool(match[2]))
