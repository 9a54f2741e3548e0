"""The public surface as plain data. ``python -m tests.surface`` prints it, to pin a release."""

import inspect
import json
import sys

import gpu_infoclust as ic
from gpu_infoclust import reference
from gpu_infoclust.cli import main

# Users receive these, and never make one.
RECEIVED = {"Analysis", "Cluster", "Comparison", "Hierarchy", "Modules", "Source", "Table"}


def public_items():
    """Every function, class, method and property that the package defines for users."""
    items = {name: getattr(ic, name) for name in [*ic.__all__, "InfoClustering"]}
    items |= {f"reference.{name}": getattr(reference, name) for name in reference.__all__}
    for name, owner in list(items.items()):
        for key, member in inspect.getmembers(owner) if inspect.isclass(owner) else ():
            home = getattr(getattr(member, "fget", member), "__module__", None) or ""
            if not key.startswith("_") and home.startswith("gpu_infoclust"):
                items[f"{name}.{key}"] = member
    return items


def signature_of(name, item):
    is_error = inspect.isclass(item) and issubclass(item, Exception)
    return None if name in RECEIVED or is_error or not callable(item) else inspect.signature(item)


def surface():
    """For each name and command, its parameters or flags in order, with their defaults."""
    found = {}
    for name, item in public_items().items():
        signature = signature_of(name, item)
        parameters = signature.parameters.values() if signature else ()
        found[name] = [
            f"{'*' * (p.kind == p.KEYWORD_ONLY)}{p.replace(annotation=p.empty)}" for p in parameters
        ]
        if inspect.isclass(item):
            found[name] += [
                f"is {base.__name__}" for base in item.__mro__ if issubclass(base, Exception)
            ]
            found[name] += [
                f"has {key}" for key in getattr(item, "__dataclass_fields__", ()) if key[0] != "_"
            ]
    for name, command in main.commands.items():
        found[f"gpu-infoclust {name}"] = [
            f"{flag} {kind}{' ...' * p.multiple}{'' if p.required else '?'}"
            for p in command.params
            for flag in p.opts + p.secondary_opts
            for kind in getattr(p.type, "choices", [p.type.name])
        ]
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(parts)}" for name, parts in surface().items()]
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
