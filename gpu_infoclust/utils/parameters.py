"""Defining each option once: in one record, and in the docstring of one public function."""

import dataclasses
import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

Record = TypeVar("Record")
Documented = TypeVar("Documented")


def from_arguments(record: type[Record], arguments: Mapping[str, object]) -> Record:
    """An options record, from those of a function's arguments that have its fields' names."""
    kind: Any = record
    names = arguments.keys() & {field.name for field in dataclasses.fields(kind)}
    return record(**{name: arguments[name] for name in names})


def copy_parameters(*sources: object) -> Callable[[Documented], Documented]:
    """Replace each ``{name, name}`` line of a docstring by those parameters' text in `sources`."""

    def decorate(target: Documented) -> Documented:
        text = "\n".join(inspect.getdoc(source) or "" for source in reversed(sources))
        entries = {m[1]: m[0] for m in re.finditer(r"^(\w+) : .*(\n    .*)*", text, re.MULTILINE)}
        target.__doc__ = re.sub(
            r"^\{(.*)\}$",
            lambda line: "\n".join(entries[name] for name in line[1].split(", ")),
            inspect.cleandoc(target.__doc__ or ""),
            flags=re.MULTILINE,
        )
        return target

    return decorate
