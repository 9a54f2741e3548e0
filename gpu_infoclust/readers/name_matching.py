"""Matching names from two sources: samples to a sheet, and genes to sets or to another table.

Names must be equal, unless a looser rule matches clearly more of them. A notice then gives the rule
and an example.
"""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..data.table import Aliases, are_labels
from ..utils.arrays import Ints
from ..utils.errors import InputError

# Other identifiers end in a number too, and mean another gene by it.
_VERSIONED = re.compile(r"^(ens[a-z]*[gtp]\d{6,}|[nx][mr]_\d+)\.\d+$")
_JOINED = re.compile(r"[|;,()\s]+|/{2,}|::|_{2,}|(?i:(?<=\d{6})[_:-]|[_:-](?=ens[a-z]*[gtp]\d))")
_CLEARLY_MORE = 1.1
_MAX_WORDS = 60

Forms = Callable[[str], Iterable[Iterable[Hashable]]]
"""The keys of a name, in tiers. Only the first tier that finds anything counts."""


class Rule(NamedTuple):
    """A name matches those of the others with which it shares a key."""

    how: str
    own: Forms
    other: Forms


class Match(NamedTuple):
    """For each name, the others that it matches."""

    hits: list[list[str]]
    how: str = ""
    """Empty if they are equal."""
    example: str = ""

    @property
    def count(self) -> int:  # type: ignore[override]
        """Of the names that have a match."""
        return sum(map(bool, self.hits))

    def notice(self, what: str) -> str:
        """Empty if the names are equal."""
        return f"{what} were matched {self.how}, such as {self.example}." if self.how else ""


def match_names(
    names: Sequence[str], others: Iterable[str], rules: Iterable[Rule],
    is_sound: Callable[[Match], bool] = lambda match: True,
) -> Match:  # fmt: skip
    """By equality, or else by the first of the rules that no later one clearly beats."""
    distinct = dict.fromkeys(others)
    best = Match([[name] if name in distinct else [] for name in names])
    for rule in rules:
        if best.count == len(names) or len({h for own in best.hits for h in own}) == len(distinct):
            break
        index: dict[Hashable, list[str]] = {}
        for other in distinct:
            for key in {key for tier in rule.other(other) for key in tier}:
                index.setdefault(key, []).append(other)
        hits = [_look_up(rule.own(name), index) for name in names]
        pairs = ((name, own[0]) for name, own in zip(names, hits, strict=True) if own)
        example = next((f"{a!r} to {b!r}" for a, b in pairs if a != b), "")
        found = Match(hits, rule.how, example)
        if found.count > _CLEARLY_MORE * best.count and is_sound(found):
            best = found
    return best


def _look_up(tiers: Iterable[Iterable[Hashable]], index: dict[Hashable, list[str]]) -> list[str]:
    for tier in tiers:
        if found := [other for key in tier for other in index.get(key, ())]:
            return list(dict.fromkeys(found))
    return []


def _plain(name: str) -> str:
    return _VERSIONED.sub(r"\1", name.strip().casefold())


def _whole(name: str) -> list[list[str]]:
    return [[_plain(name)]]


def _parts(name: str) -> list[list[str]]:
    """Such as the identifier and the symbol of ENSG00000141510|TP53, or of TP53_7157."""
    joined = [_plain(part) for part in _JOINED.split(name) if part]
    return [[_plain(name)], joined, [part for part in _plain(name).split("_", 1) if part]]


def _alias_parts(column: dict[str, str], name: str) -> list[list[str]]:
    return _parts(column[name])[:2] if column.get(name) else []


LOOSELY = Rule("without regard to case or version", _whole, _whole)


def gene_rules(aliases: Aliases | None = None) -> list[Rule]:
    """For a table's genes against a list of genes. `aliases` are the table's other identifiers."""
    rules = [LOOSELY, Rule("by a part of the table's names", _parts, _whole)]
    for heading, column in (aliases or {}).items():
        rules.append(Rule(f"through the column {heading!r}", partial(_alias_parts, column), _whole))
    return rules


def recogniser(names: Sequence[str], rules: Iterable[Rule]) -> Callable[[str], bool]:
    """Whether a text could be one of these genes, by any of the rules."""
    keys = {key for rule in rules for name in names for tier in rule.own(name) for key in tier}
    return lambda text: _plain(text) in keys


def match_genes(first: tuple[str, ...], second: tuple[str, ...]) -> tuple[Ints, str]:
    """Where each of the second names is among the first, or -1. Repeats are matched in order."""
    if not (are_labels(first) or are_labels(second)) and len(first) != len(second):
        raise InputError(
            f"Neither table names its genes, and one has {len(first):,} and the other "
            f"{len(second):,}. Give both with names."
        )
    found, places = match_names(second, first, [LOOSELY]), dict[str, list[int]]()
    for i in reversed(range(len(first))):
        places.setdefault(first[i], []).append(i)
    free = (next((places[h] for h in own if places[h]), [-1]) for own in found.hits)
    return np.array([each.pop() for each in free]), found.notice("Names")


def _words(name: str) -> tuple[str, ...]:
    """Its runs of letters and of digits. R puts an X before a name that starts with a digit."""
    runs = re.findall(r"[^\W\d_]+|\d+", re.sub(r"^X(?=[\d.])", "", name).casefold())
    return tuple(run.lstrip("0") or "0" for run in runs[:_MAX_WORDS])


def _all_words(name: str) -> list[list[Hashable]]:
    return [[_words(name)]] if _words(name) else []


def _runs_of_words(name: str) -> Iterable[list[Hashable]]:
    """The longest first."""
    words = _words(name)
    for length in range(len(words), 0, -1):
        yield [words[at : at + length] for at in range(len(words) - length + 1)]


def _pattern_part(pattern: re.Pattern[str], name: str) -> list[list[str]]:
    found = pattern.search(name)
    return [[found[min(pattern.groups, 1)] if found else name]]


def match_samples(samples: Sequence[str], keys: Iterable[str], pattern: str | None = None) -> Match:
    """To the names in a sheet. A rule counts only if it is nowhere ambiguous."""
    if pattern is not None:
        part = partial(_pattern_part, re.compile(pattern))
        rule = Rule(f"by the pattern {pattern!r}", part, part)
        return match_names(samples, keys, [rule], lambda found: max(map(len, found.hits)) < 2)
    rules = (
        Rule("without regard to case or punctuation", _all_words, _all_words),
        Rule("to the sheet's names that they contain", _runs_of_words, _all_words),
        Rule("to the sheet's names that contain them", _all_words, _runs_of_words),
    )

    def is_sound(found: Match) -> bool:
        uses = Counter(key for own in found.hits for key in own)
        pairs = [(name, own[0]) for name, own in zip(samples, found.hits, strict=True) if own]
        shared = [(_words(name), _words(key)) for name, key in pairs if uses[key] > 1]
        # Several samples may be of one patient, if their names start with that patient's.
        return (
            max(map(len, found.hits)) < 2
            and 2 * len(pairs) > len(samples)
            and all(len(own) > len(key) > 1 and own[: len(key)] == key for own, key in shared)
        )

    return match_names(samples, keys, rules, is_sound)
