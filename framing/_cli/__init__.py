"""The ``framing`` command.

Every module here without a leading underscore is a subcommand of that name, and its ``command``
is the function that runs it (or a ``typer.Typer``, for a group). A user's mistake is a
``ValueError`` or an ``OSError``: one line and exit status 2. A failed link exits 1.
"""

import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from framing._cli._shared import out, say
from framing._link import LinkError

LINK_FAILED = 1
USER_MISTAKE = 2


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        from framing._native import chosen_path

        out.print(f"framing {version('linear-framing')} (kernel: {chosen_path()})")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A reliable stream over a noisy byte line: corrects what it can, resends the rest."""


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_options)
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            command = importlib.import_module(f"{__name__}.{module.name}").command
            if isinstance(command, typer.Typer):
                app.add_typer(command, name=module.name)
            else:
                app.command(module.name)(command)
    return app


def _cause(error: Exception) -> str:
    """The message of `error`, less the errno that means nothing to a user."""
    if not isinstance(error, OSError) or not error.strerror:
        return str(error) or type(error).__name__
    if error.filename is None:
        return error.strerror
    return f"{os.fsdecode(error.filename)}: {error.strerror}"


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command line (by default this process's) and exit with its status."""
    try:
        build_app()(args=arguments, prog_name="framing")
    except (ValueError, OSError) as error:
        say(f"framing: {_cause(error)}")
        sys.exit(LINK_FAILED if isinstance(error, LinkError) else USER_MISTAKE)
    sys.exit(0)
