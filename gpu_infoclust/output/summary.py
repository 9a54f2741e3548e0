"""A run in plain words, for the terminal and for the report."""

from typing import Any

from ..errors import counted, listing
from ..hierarchy import Hierarchy
from .run import Run

_LISTED_MODULES = 10


def facts(run: Run) -> list[tuple[str, str]]:
    """Labelled sentences: what was clustered, what was chosen and why, and what came out."""
    tree, found = run.tree, run.modules
    settings, reasons = tree.settings, tree.settings["reasons"]
    lines = [("Data", _data(tree, settings)), ("Model", _model(settings))]
    lines += [(key.capitalize(), reasons[key]) for key in ("power", "shrinkage") if key in reasons]
    method = settings["method"]
    if method == "local":
        method += f", neighbourhoods of {settings['neighborhood']}"
        method += ", with the search for triples" * settings["triples"]
    lines.append(("Method", f"{method}: {reasons['method']}"))
    lines.append(("Back end", f"{settings['backend']}: {reasons['backend']}"))
    lines.append(("Hierarchy", _hierarchy(tree)))
    if tree.clusters:
        tightest = tree.clusters[0]
        members = listing([tree.names[i] for i in tightest.members], 14)
        lines.append(("Tightest", f"{members} at {tightest.level:.3g} bits"))
    held = (
        f"{counted(len(found.levels), 'module')} holding {counted(found.sizes.sum(), 'variable')}"
    )
    lines.append(("Modules", f"{held if len(found.levels) else 'none'}: {found._rule}"))
    if found.core.all() and len(found.levels) == 1 and len(tree.critical_values) > 2:
        lines.append(
            ("Advice", "the hierarchy is one onion; for its inner part, cut at a threshold")
        )
    if found.noise_floor is not None:
        lines.append(("Noise floor", f"{found.noise_floor:.3g} bits, from shuffled data"))
    for measure, spread in found.measures().items():
        if len(found.levels):
            text = ", ".join(f"{key} {value:.3g}" for key, value in spread.items())
            lines.append((measure.capitalize(), text + " (from lower bounds)" * (not tree.exact)))
    return lines


def summary_text(run: Run) -> str:
    """The facts, then the largest modules."""
    found = run.modules
    lines = [f"{label + ':':<13}{text}" for label, text in facts(run)]
    if len(found.levels):
        lines += [
            "",
            f"module   size  {'level':>9}  {'support  ' * (found.support is not None)}hubs",
        ]
    for k, size in enumerate(found.sizes[:_LISTED_MODULES]):
        level = f"{'' if run.tree.exact else '>= '}{found.levels[k]:.3g}"
        support = "" if found.support is None else f"{found.support[k]:7.2f}  "
        hubs = ", ".join(printable(found.names[hub]) for hub in found.hubs[k])
        lines.append(f"{k:6} {size:6}  {level:>9}  {support}{hubs}")
    if len(found.levels) > _LISTED_MODULES:
        lines.append(f"   and {len(found.levels) - _LISTED_MODULES:,} more")
    return "\n".join(lines)


def printable(name: str) -> str:
    """A name whose control characters cannot act on a terminal."""
    return name if name.isprintable() else repr(name)


def _data(tree: Hierarchy, settings: dict[str, Any]) -> str:
    if "edges" in settings:
        return f"{counted(len(tree.names), 'node')} and {counted(settings['edges'], 'edge')}"
    text = counted(len(tree.names), "variable")
    if "samples" in settings:
        text += f" x {counted(settings['samples'], 'sample')}"
    wording = {
        "log": "log2(x + 1)",
        "max_missing": "gappy variables dropped",
        "top": "the most variable kept",
        "covariates": "covariates regressed out",
        "decorrelate": "samples decorrelated",
    }
    return "; ".join([text, *(wording[step] for step in settings.get("preparation", {}))])


def _model(settings: dict[str, Any]) -> str:
    parts = [settings["model"]]
    if settings.get("power", 1) != 1:
        parts.append(f"power {settings['power']}")
    if settings.get("shrinkage"):
        parts.append(f"shrinkage {settings['shrinkage']:g}")
    if "bins" in settings:
        binned = f"{settings['bins']} {settings['strategy']} bins"
        parts.append(binned if settings["bins"] else "values taken as categories")
    return ", ".join(parts)


def _hierarchy(tree: Hierarchy) -> str:
    if not tree.clusters:
        return "no clusters, as there is only one variable"
    low, high = tree.critical_values[0], tree.critical_values[-1]
    span = f"{low:.3g}" if low == high else f"{low:.3g} to {high:.3g}"
    kind = "exact and certified" if tree.exact else "each level is a lower bound on the MMI"
    return f"{counted(len(tree.clusters), 'cluster')} at {span} bits; {kind}"
