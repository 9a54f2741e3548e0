"""Simulated data with known modules, for the demo and for `doctor`."""

import numpy as np

from ..utils.arrays import Floats, Ints, Matrix
from ..utils.threads import slices
from .table import Table

_HOURS = np.arange(0, 48, 2)
_CONDITIONS = ("control", "heat", "starved")
_TITLES = ("ribosome biogenesis", "heat shock", "morning clock", "photosynthesis", "cell cycle")


def expression_table(seed: int = 0) -> tuple[Table, Ints]:
    """Read counts of 600 genes in three time courses, and each gene's true module (-1 for none)."""
    rng = np.random.default_rng(seed)
    hours = np.tile(_HOURS, len(_CONDITIONS))
    heat, starved = (np.repeat(_CONDITIONS, len(_HOURS)) == name for name in _CONDITIONS[1:])
    programmes = {
        "growth": (110, -(starved * (1 - np.exp(-hours / 10)) + 0.4 * heat * np.exp(-hours / 12))),
        "heatshock": (70, heat * np.exp(-(((hours - 8) / 9) ** 2))),
        "dawn": (60, np.cos(hours * np.pi / 12)),
        "noon": (45, np.sin(hours * np.pi / 12)),
        "cycle": (35, np.sin(hours * np.pi / 4.5) * ~starved),
        "scavenge": (20, starved * np.exp(-(((hours - 14) / 7) ** 2))),
    }
    values, labels = rng.normal(size=(len(hours), 600)), np.full(600, -1)
    names, start = [f"other{i + 1}" for i in range(600)], 0
    for label, (name, (size, shape)) in enumerate(programmes.items()):
        factor = (shape - shape.mean()) / shape.std() + 0.3 * rng.normal(size=len(hours))
        loadings, genes = rng.uniform(0.7, 0.95, size), slice(start, start + size)
        values[:, genes] *= np.sqrt(1 - loadings**2)
        values[:, genes] += np.outer(factor / factor.std(), loadings)
        names[genes], labels[genes] = [f"{name}{i + 1}" for i in range(size)], label
        start += size
    order = rng.permutation(600)
    samples = tuple(f"{condition}_{hour}h" for condition in _CONDITIONS for hour in _HOURS)
    logs = 0.5 * values[:, order] + rng.normal(5.5, 1, 600) + rng.normal(0, 0.4, (len(hours), 1))
    return Table(rng.poisson(np.exp(logs)), tuple(names[i] for i in order), samples), labels[order]


def simulated_traits() -> dict[str, list[float] | list[str]]:
    """Of the same samples: their design, an incomplete measurement, and one that means nothing."""
    rng, hours = np.random.default_rng(1), np.tile(_HOURS, len(_CONDITIONS))
    conditions = np.repeat(_CONDITIONS, len(_HOURS))
    rates = 0.4 - 0.3 * (conditions == "starved") * (1 - np.exp(-hours / 10))
    rates += rng.normal(0, 0.04, len(hours)) - 0.12 * (conditions == "heat") * np.exp(-hours / 12)
    rates[rng.permutation(len(hours))[:4]] = np.nan
    return {
        "condition": conditions.tolist(),
        "hours": hours.tolist(),
        "light": np.where((hours + 2) % 24 < 12, "day", "night").tolist(),
        "growth rate": rates.round(3).tolist(),
        "incubator": rng.choice(["left", "right"], len(hours)).tolist(),
    }


def simulated_sets(names: tuple[str, ...], labels: Ints) -> dict[str, list[str]]:
    """A set for all modules but the last, with some members and some strangers; and decoys."""
    rng, sets = np.random.default_rng(2), {}
    for label, title in enumerate([*_TITLES, *(f"decoy {k + 1}" for k in range(15))]):
        chances = np.where((labels == label) & (label < len(_TITLES)), 0.6, 0.03)
        sets[title] = [names[i] for i in np.flatnonzero(rng.random(len(names)) < chances)]
    return sets


def planted_table(samples: int, variables: int, first: int = 0) -> Floats:
    """Modules of 30 variables, some tighter than others. `first` picks other samples of them."""
    loadings = np.random.default_rng(0).uniform(0.4, 0.9, variables)
    rng = np.random.default_rng([1, first])
    factors = rng.normal(size=(samples, 1 + variables // 30))[:, np.arange(variables) // 30]
    table: Floats = factors * loadings + rng.normal(size=factors.shape) * np.sqrt(1 - loadings**2)
    return table


def planted_cells(cells: int, genes: int) -> Matrix:
    """The same modules in sparse counts of unequal library size."""
    from scipy import sparse

    rng, blocks = np.random.default_rng(2), []
    for part in slices(cells, 2000):
        logs = planted_table(part.stop - part.start, genes, part.start)
        logs += rng.normal(-1.5, 0.45, (len(logs), 1))
        blocks.append(sparse.csr_array(rng.poisson(np.exp(logs)).astype(np.float32)))
    return sparse.vstack(blocks, "csr")
