"""A run in plain words, for the terminal and for the report."""

import numpy as np

from ..clustering.hierarchy import Hierarchy, get_hierarchy_data, get_tree
from ..module_detection.submodules import Submodules
from ..preprocessing.pipeline import step_labels
from ..sources.model import Attenuation, Model
from ..stats.annotation import AnnotationResults
from ..stats.thresholds import SIGNIFICANT
from ..utils.arrays import Floats
from ..utils.errors import counted, listing
from .run_result import RunResult, Words

_LISTED_MODULES = 10


def facts(run: RunResult) -> list[tuple[str, str]]:
    """Labelled sentences: what was clustered, what was chosen and why, and what came out."""
    tree, found, words = run.tree, run.modules, run.words
    settings = get_hierarchy_data(tree).settings
    model, method, reasons = settings.model, settings.method, settings.reasons
    decisions = settings.workflow.decisions if settings.workflow else ()
    lines = [
        (step, outcome + f". Why: {reason}" * bool(reason)) for step, outcome, reason in decisions
    ]
    steps = [] if decisions else step_labels(model.preparation)
    size = "; ".join([model.describe_data(len(tree.names)), *steps])
    if settings.is_of_communities:
        lines.append(("Clustered", f"the reweighted graph, of {size}"))
    else:
        lines += [("Data", size), ("Model", model.describe())]
    chosen = ("Power", reasons.power), ("Shrinkage", reasons.shrinkage)
    lines += [(label, reason) for label, reason in chosen if reason]
    options = f", neighbourhoods of {method.neighborhood}" * (method.name == "local")
    options += ", with the search for triples" * method.triples
    lines.append(("Method", f"{method.name}{options}: {reasons.method}"))
    lines.append(("Back end", f"{settings.backend}: {reasons.backend}"))
    lines.append(("Hierarchy", _hierarchy(tree)))
    if len((shape := get_tree(tree)).levels):
        members = listing([tree.names[i] for i in shape.members(shape.leaves)], 14)
        lines.append(("Tightest", f"{members} at {shape.levels[0]:.3g} bits"))
    count, assigned = len(found.levels), int(found.sizes.sum())
    held = f"{counted(count, words.module)} holding {counted(assigned, words.variable)}"
    lines.append((words.modules.capitalize(), f"{held if count else 'none'}: {found.rule}"))
    is_raw_graph = model.name == "graph" and not settings.is_of_communities
    if count == 1 and is_raw_graph and not (run.options and run.options.is_cut):
        advice = (
            "the clusters are all nested in one another, as is usual in a raw graph. For "
            "communities, use analyze; for the inner clusters, cut at a threshold"
        )
        lines.append(("Advice", advice))
    elif found.core.all() and count == 1 and len(tree.critical_values) > 2:
        advice = (
            "the clusters are all nested in one another; for the inner ones, cut at a threshold"
        )
        lines.append(("Advice", advice))
    if "adjust" in model.preparation and not len(found.levels):
        advice = "only hidden factors are shared; to group by those, skip the adjustment"
        lines.append(("Advice", advice))
    if method.name == "exact" and found.noise_floor and not len(found.levels):
        lines.append(
            ("Advice", "the local method has a lower noise floor, and finds weaker modules")
        )
    if run.dataset and (scored := len(run.dataset.scored.samples)) < run.dataset.n_samples:
        lines.append(("Scores", f"of the {scored:,} saved cells; analyze gives all"))
    if run.submodules and len(found.levels):
        lines.append(("Submodules", _submodules(run.submodules, run.submodule_annotation)))
    if flagged := [f"{k}: {flag}" for k, flag in enumerate(run.annotation.flags) if flag]:
        more = f"; and {len(flagged) - _LISTED_MODULES} more" * (len(flagged) > _LISTED_MODULES)
        lines.append(("Flagged", "module " + "; module ".join(flagged[:_LISTED_MODULES]) + more))
    if found.noise_floor == np.inf:
        why = "even near copies arise by chance here, so a tight cluster alone is no evidence"
        lines.append(("Noise floor", f"out of reach: {why}"))
    elif found.noise_floor is not None:
        like = as_correlations(np.array([found.noise_floor]), model)
        reading = "" if like is None else f", as a pair at r = {like[0]:.2f} shares"
        lines.append(("Noise floor", f"{found.noise_floor:.3g} bits, from permuted data{reading}"))
    for measure, spread in found.measures().items():
        if len(found.levels):
            text = ", ".join(f"{key} {value:.3g}" for key, value in spread.items())
            lines.append((measure.capitalize(), text + " (from lower bounds)" * (not found.exact)))
    return lines + annotation_facts(
        run.annotation, words, cells=bool(run.dataset and run.dataset.is_single_cell)
    )


def _submodules(found: Submodules, annotation: AnnotationResults) -> str:
    if not found.paths:
        return "none: given its eigengene, no module has significant structure"
    split = counted(len({path.partition(".")[0] for path in found.paths}), "module")
    text = f"{len(found.paths):,} in {split}, by what their genes share given the eigengene"
    return text + f"; {sum(map(bool, annotation.titles)):,} with a title" * bool(annotation.titles)


def annotation_facts(
    annotation: AnnotationResults, words: Words, *, cells: bool
) -> list[tuple[str, str]]:
    """What the traits and the gene sets gave."""
    lines, (traits, sets, subjects) = [], annotation.matched
    rate = f"at a false discovery rate of {SIGNIFICANT:.0%}"
    if traits:
        rows = [row for row in annotation.associations or () if row.fdr < SIGNIFICANT]
        text = f"{len(traits.names):,} given, and {counted(len(rows), 'association')} {rate}"
        if sound := [row for row in rows if not row.rests_on]:
            best = min(sound, key=lambda row: (row.p, -abs(row.effect)))
            effect = f"{best.measure} = {best.effect:.2f}"
            text += f". The strongest: {words.module} {best.module} with {best.trait!r}, {effect}"
        if driven := len(rows) - len(sound):
            text += f". Resting on one sample: {driven:,}"
        lines.append(("Traits", text))
    if traits and subjects:
        count = len(np.unique(subjects.codes[subjects.codes >= 0]))
        text = f"{count:,} in {subjects.column!r}, each with a random intercept in the trait tests"
        lines.append(("Subjects", text + "; cells are averaged within each first" * cells))
    if sets:
        named = counted(sum(map(bool, annotation.titles)), words.module)
        lines.append(
            (words.sets.capitalize(), f"{len(sets.names):,} tested, which name {named} {rate}")
        )
    return lines


def as_correlations(levels: Floats, model: Model) -> Floats | None:
    """The correlation at which a Gaussian pair would share so much. None if bits are weights."""
    if (form := pair_model(model)) is None:
        return None
    shared = np.sqrt(-np.expm1(-np.log(4) * np.maximum(levels, 0.0)))
    like: Floats = np.minimum(shared / max(1 - form.shrinkage, 1e-12), 1.0) ** (1 / form.power)
    return like


def pair_model(model: Model) -> Attenuation | None:
    """What turns a pair's correlation into the model's, where variables have correlations."""
    of_pairs = model.name in ("gaussian", "copula", "discrete", "covariance") and not model.grouped
    return (model.attenuation or Attenuation()) if of_pairs else None


def summary_text(run: RunResult) -> str:
    """What was found, the largest modules, and then the facts."""
    found, words = run.modules, run.words
    held = f"{found.sizes.sum():,} of {counted(len(found.names), words.variable)}"
    lines = [f"Found {counted(len(found.levels), words.module)}, holding {held}."]
    if not len(found.levels):
        lines = [f"Found no {words.modules} among {counted(len(found.names), words.variable)}."]
    like = as_correlations(found.levels, get_hierarchy_data(run.tree).settings.model)
    shares = run.communities.shares if run.communities else None
    module, level, wide = words.module, words.level, max(9, len(words.level))
    if len(found.levels):
        more = "like r  " * (like is not None) + "support  " * (found.support is not None)
        more += "within  " * (shares is not None)
        lines += ["", f"{module}   size  {level:>{wide}}  {more}hubs"]
    for k, size in enumerate(found.sizes[:_LISTED_MODULES]):
        bits = f"{'' if found.exact else '>= '}{found.levels[k]:.3g}"
        support = "" if found.support is None else f"{found.support[k]:7.2f}  "
        hubs = ", ".join(printable(found.names[hub]) for hub in found.hubs[k])
        reading = "" if like is None else f"{like[k]:6.2f}  "
        share = "" if shares is None else f"{shares[k]:6.0%}  "
        title = f" ({printable(name)})" if (name := run.annotation.title(k)) else ""
        title += f" [{printable(flag)}]" if (flag := run.annotation.flag(k)) else ""
        lines.append(
            f"{k:{len(module)}} {size:6}  {bits:>{wide}}  {reading}{support}{share}{hubs}{title}"
        )
    if len(found.levels) > _LISTED_MODULES:
        lines.append(f"   and {len(found.levels) - _LISTED_MODULES:,} more")
    done = [f"{label + ':':<12} {printable(text)}" for label, text in facts(run)]
    return "\n".join([*lines, "", *done])


def printable(name: str) -> str:
    """A name whose control characters cannot act on a terminal."""
    return name if name.isprintable() else repr(name)


def _hierarchy(tree: Hierarchy) -> str:
    if not (count := len(get_tree(tree).levels)):
        return "no clusters, as there is only one variable"
    low, high = tree.critical_values[0], tree.critical_values[-1]
    span = f"{low:.3g}" if low == high else f"{low:.3g} to {high:.3g}"
    kind = "exact and certified" if tree.exact else "each level is a lower bound on the MMI"
    return f"{counted(count, 'cluster')} at {span} bits; {kind}"
