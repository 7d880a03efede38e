"""Flags that are declared once, in groups, and taken by several commands.

    @with_flags(port=PORT, link=LINK.with_defaults(profile="auto"))
    def command(line: LineArgument, *, port: Values, link: Values) -> None: ...

Each group's parameter is replaced by its flags, and gets their values as a dict.
"""

import functools
import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self, TypeAlias

import typer

from framing._cli.flags.values import Reader

Values: TypeAlias = dict[str, Any]
Command: TypeAlias = Callable[..., None]


def option(read: Reader, metavar: str, text: str, *names: str, **more: Any) -> Any:
    """A typer option whose text goes through one of the readers in `values`."""

    def parse(value: object) -> Any:
        return read(value) if isinstance(value, str) else value  # a default has been read already

    return typer.Option(*names, parser=parse, metavar=metavar, help=text, **more)


def several(read: Reader) -> Reader:
    """A reader of values that are joined by commas. The name of a file may have commas too."""
    return lambda text: [
        read(part.strip()) for part in ([text] if os.path.exists(text) else text.split(","))
    ]


@dataclass(frozen=True)
class Flag:
    name: str
    read: Reader | None
    """None for a switch, which takes no value."""
    metavar: str
    help: str
    default: Any = None
    sweeps: bool = True
    """Whether it makes sense to try several values in turn."""

    @property
    def spelling(self) -> str:
        return f"--{self.name.replace('_', '-')}"


@dataclass(frozen=True)
class Group:
    title: str
    flags: tuple[Flag, ...]
    swept: bool = False
    """Each flag that `sweeps` takes several values, as a list that is empty if it is not given."""

    def only(self, *names: str) -> Self:
        return replace(self, flags=tuple(flag for flag in self.flags if flag.name in names))

    def without(self, *names: str) -> Self:
        return replace(self, flags=tuple(flag for flag in self.flags if flag.name not in names))

    def with_defaults(self, **defaults: Any) -> Self:
        flags = (replace(f, default=defaults.get(f.name, f.default)) for f in self.flags)
        return replace(self, flags=tuple(flags))

    def sweeping(self) -> Self:
        return replace(self, swept=True)

    def parameter(self, flag: Flag) -> inspect.Parameter:
        kind: Any
        panel, default = {"rich_help_panel": self.title}, flag.default
        if flag.read is None:
            kind, default = bool, False
            info = typer.Option(flag.spelling, help=flag.help, rich_help_panel=self.title)
        elif self.swept and flag.sweeps:
            kind, default, shown = list[str] | None, None, str(default) if default else False
            read, metavar = several(flag.read), f"{flag.metavar},..."
            info = option(read, metavar, flag.help, flag.spelling, show_default=shown, **panel)
        else:
            kind, read, shown = str | None, flag.read, bool(default)
            info = option(read, flag.metavar, flag.help, flag.spelling, show_default=shown, **panel)
        keyword = inspect.Parameter.KEYWORD_ONLY
        return inspect.Parameter(
            flag.name, keyword, default=default, annotation=Annotated[kind, info]
        )

    def take(self, arguments: Values) -> Values:
        """Move this group's values out of `arguments`."""
        values = {flag.name: arguments.pop(flag.name) for flag in self.flags}
        for flag in self.flags:
            if self.swept and flag.sweeps and flag.read is not None:
                values[flag.name] = [each for given in values[flag.name] or () for each in given]
        return values


def with_flags(**groups: Group) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            grouped = {name: group.take(arguments) for name, group in groups.items()}
            command(**arguments, **grouped)

        own = inspect.signature(command).parameters.values()
        parameters = [parameter for parameter in own if parameter.name not in groups]
        parameters += [group.parameter(flag) for group in groups.values() for flag in group.flags]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
