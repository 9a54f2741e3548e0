"""A run in plain words, for the terminal and for the report."""

from ..base.errors import counted, listing
from ..clustering.hierarchy import Hierarchy, record_of
from ..sources.model import Model
from .findings import Findings

_LISTED_MODULES = 10
_STEPS = {
    "drop_samples": "some samples left out",
    "screen": "samples screened",
    "zeros_missing": "zeros taken as gaps",
    "min_expression": "unexpressed variables dropped",
    "normalise": "depth normalised",
    "log": "log2(x + 1)",
    "pseudocount": "with another pseudocount",
    "residuals": "Pearson residuals",
    "centre": "samples centred",
    "max_missing": "gappy variables dropped",
    "top": "the most variable kept",
    "covariates": "covariates regressed out",
    "adjust": "adjusted for broad variation",
    "decorrelate": "samples decorrelated",
}


def facts(run: Findings) -> list[tuple[str, str]]:
    """Labelled sentences: what was clustered, what was chosen and why, and what came out."""
    tree, found = run.tree, run.modules
    settings = record_of(tree).settings
    model, method, reasons = settings.model, settings.method, settings.reasons
    decisions = settings.workflow.decisions if settings.workflow else ()
    lines = [(step, f"{outcome}. Why: {reason}") for step, outcome, reason in decisions]
    steps = [] if decisions else [_STEPS[step] for step in model.preparation if step in _STEPS]
    lines += [
        ("Data", "; ".join([_data(len(tree.names), model), *steps])),
        ("Model", _model(model)),
    ]
    chosen = ("Power", reasons.power), ("Shrinkage", reasons.shrinkage)
    lines += [(label, reason) for label, reason in chosen if reason]
    options = f", neighbourhoods of {method.neighborhood}" * (method.name == "local")
    options += ", with the search for triples" * method.triples
    lines.append(("Method", f"{method.name}{options}: {reasons.method}"))
    lines.append(("Back end", f"{settings.backend}: {reasons.backend}"))
    lines.append(("Hierarchy", _hierarchy(tree)))
    if tree.clusters:
        tightest = tree.clusters[0]
        members = listing([tree.names[i] for i in tightest.members], 14)
        lines.append(("Tightest", f"{members} at {tightest.level:.3g} bits"))
    held = (
        f"{counted(len(found.levels), 'module')} holding {counted(found.sizes.sum(), 'variable')}"
    )
    lines.append(("Modules", f"{held if len(found.levels) else 'none'}: {found.rule}"))
    if found.core.all() and len(found.levels) == 1 and len(tree.critical_values) > 2:
        lines.append(
            ("Advice", "the hierarchy is one onion; for its inner part, cut at a threshold")
        )
    if "adjust" in model.preparation and not len(found.levels):
        advice = "only broad variation is shared; to group by that, skip the adjustment"
        lines.append(("Advice", advice))
    if run.table and run.table.moments and not run.cells:
        lines.append(
            ("Scores", f"of the {len(run.table.samples):,} saved cells; analyze gives all")
        )
    if found.noise_floor is not None:
        lines.append(("Noise floor", f"{found.noise_floor:.3g} bits, from shuffled data"))
    for measure, spread in found.measures().items():
        if len(found.levels):
            text = ", ".join(f"{key} {value:.3g}" for key, value in spread.items())
            lines.append((measure.capitalize(), text + " (from lower bounds)" * (not found.exact)))
    return lines


def summary_text(run: Findings) -> str:
    """The facts, then the largest modules."""
    found = run.modules
    lines = [f"{label + ':':<13}{text}" for label, text in facts(run)]
    if len(found.levels):
        lines += [
            "",
            f"module   size  {'level':>9}  {'support  ' * (found.support is not None)}hubs",
        ]
    for k, size in enumerate(found.sizes[:_LISTED_MODULES]):
        level = f"{'' if found.exact else '>= '}{found.levels[k]:.3g}"
        support = "" if found.support is None else f"{found.support[k]:7.2f}  "
        hubs = ", ".join(printable(found.names[hub]) for hub in found.hubs[k])
        lines.append(f"{k:6} {size:6}  {level:>9}  {support}{hubs}")
    if len(found.levels) > _LISTED_MODULES:
        lines.append(f"   and {len(found.levels) - _LISTED_MODULES:,} more")
    return "\n".join(lines)


def printable(name: str) -> str:
    """A name whose control characters cannot act on a terminal."""
    return name if name.isprintable() else repr(name)


def _data(variables: int, model: Model) -> str:
    if model.edges is not None:
        return f"{counted(variables, 'node')} and {counted(model.edges, 'edge')}"
    text = counted(variables, "variable")
    if model.samples is not None:
        text += f" x {counted(model.samples, 'sample')}"
    return text


def _model(model: Model) -> str:
    parts: list[str] = [model.name]
    if model.power != 1:
        parts.append(f"power {model.power}")
    if model.attenuation and model.attenuation.shrinkage:
        parts.append(f"shrinkage {model.attenuation.shrinkage:g}")
    if binning := model.binning:
        binned = f"{binning.bins} {binning.strategy} bins"
        parts.append(binned if binning.bins else "values taken as categories")
    return ", ".join(parts)


def _hierarchy(tree: Hierarchy) -> str:
    if not tree.clusters:
        return "no clusters, as there is only one variable"
    low, high = tree.critical_values[0], tree.critical_values[-1]
    span = f"{low:.3g}" if low == high else f"{low:.3g} to {high:.3g}"
    kind = "exact and certified" if tree.exact else "each level is a lower bound on the MMI"
    return f"{counted(len(tree.clusters), 'cluster')} at {span} bits; {kind}"
