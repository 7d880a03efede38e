"""The public surface as data: every name, parameter and flag that a program may rely on.

After adding to it, record the addition with ``python -m tests.compatibility.surface``.
"""

import dataclasses
import enum
import inspect
import json
import sys
import typing
from pathlib import Path

import typer

import framing
from framing import analysis, codes, sim
from framing._cli import build_app

RECORD = Path(__file__).with_name("surface.json")
ATTRIBUTE = "attribute"
# What the package's own layers need of one another. docs/reference/api.md tells users so.
INTERNAL = {
    "framing.codes.Code": {"form"},
    "framing.codes.Distortions": {
        *("extent", "flips", "max_bits", "max_bytes", "parts", "patterns", "period", "reach"),
        *("support_count", "supports", "window", "words"),
    },
}
NOT_CONSTRUCTED = {"framing.codes.Distortions", "framing.sim.Port"}


def parameters(function):
    """As written in a signature, with the keywords of a typed ``**options`` spelled out."""
    found, positional = [], True
    for parameter in inspect.signature(function).parameters.values():
        name, kind, default = parameter.name, parameter.kind, parameter.default
        if positional and kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD):
            found.append("*")
        positional = kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
        if kind is parameter.VAR_KEYWORD:
            typed = typing.get_origin(parameter.annotation) is typing.Unpack
            keys = typing.get_args(parameter.annotation)[0].__annotations__ if typed else ["**"]
            found += [f"{key}=..." for key in keys]
        elif kind is parameter.VAR_POSITIONAL:
            found.append(f"*{name}")
        elif default is parameter.empty:
            found.append(name)
        else:
            plain = default is None or isinstance(default, int | float | str | bytes)
            found.append(f"{name}={default!r}" if plain else f"{name}=...")
    return ["async"] * inspect.iscoroutinefunction(function) + [p for p in found if p != "self"]


def members(name, kind):
    if issubclass(kind, enum.Enum):
        return {f"{name}.{member.name}": repr(member.value) for member in kind}
    if issubclass(kind, BaseException):
        return {f"{name} is a {base.__name__}": ATTRIBUTE for base in kind.__mro__[1:-2]}
    found = {name: ATTRIBUTE if name in NOT_CONSTRUCTED else parameters(kind)}
    for base in (base for base in kind.__mro__ if base.__module__.startswith("framing")):
        fields = dataclasses.fields(base) if dataclasses.is_dataclass(base) else ()
        for member in [*vars(base), *(field.name for field in fields)]:
            if not member.startswith("_") and member not in INTERNAL.get(name, ()):
                value = getattr(kind, member, None)
                is_method = inspect.isfunction(value) or inspect.ismethod(value)
                found[f"{name}.{member}"] = parameters(value) if is_method else ATTRIBUTE
    return found


def flags(name, command):
    found = {name: ATTRIBUTE}
    for child_name, child in getattr(command, "commands", {}).items():
        found |= flags(f"{name} {child_name}", child)
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for parameter in command.params:
        spellings = [f"#{arguments.index(parameter)}"] if parameter in arguments else parameter.opts
        default = "required" if parameter.required else f"default {parameter.default}"
        found |= {f"{name} {spelling}": default for spelling in spellings}
    return found


def surface():
    found = flags("framing", typer.main.get_command(build_app()))
    for module in framing, codes, analysis, sim:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                found |= members(path, value)
            else:
                found[path] = parameters(value) if inspect.isfunction(value) else ATTRIBUTE
    return found


def still_works(old, new):
    """Whether every call that `old` allowed is allowed by `new`, with the same meaning."""
    if not isinstance(old, list) or not isinstance(new, list):
        return old == new
    positional = old[: old.index("*")] if "*" in old else old
    added = set(new) - set(old) - {"*"}
    kept = new[: len(positional)] == positional and set(old) - {"*"} <= set(new)
    return kept and all("=" in parameter for parameter in added)


def breaks(recorded, current):
    return [name for name, old in recorded.items() if not still_works(old, current.get(name))]


if __name__ == "__main__":
    current = surface()
    if broken := breaks(json.loads(RECORD.read_text()), current):
        sys.exit(f"not recorded, as this would break: {', '.join(broken)}")
    lines = (f" {json.dumps(name)}: {json.dumps(current[name])}" for name in sorted(current))
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
