"""The ``framing`` command.

The modules in `commands` load numpy, the analysis and the simulator only when they run, so that
every command starts quickly. A user's mistake is a ``ValueError`` or an ``OSError``: one line and
exit status 2. A failed link exits 1.
"""

import os
import sys
from collections.abc import Sequence
from typing import Annotated, Any, NoReturn

import typer

from framing._cli.commands import (
    analyze,
    bridge,
    demo,
    design,
    dump,
    generate,
    noise,
    probe,
    receive,
    send,
    simulate,
)
from framing._cli.flags.line import ENDPOINTS_HELP
from framing._cli.flags.usage import HELP_FLAGS, complaint, name_values
from framing._cli.output import out, say
from framing._link import LinkError

# Click's class, which typer does not name, and takes from its own copy of click in some versions.
_UsageError: Any = typer.BadParameter.__base__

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
    app = typer.Typer(
        context_settings={"help_option_names": HELP_FLAGS},
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    # In the order of the help: try it, use it, fit it to a line, take it elsewhere.
    app.command("demo")(demo.command)
    app.command("send", epilog=ENDPOINTS_HELP)(send.command)
    app.command("receive", epilog=ENDPOINTS_HELP)(receive.command)
    app.command("bridge", epilog=ENDPOINTS_HELP)(bridge.command)
    app.command("noise", epilog=ENDPOINTS_HELP)(noise.command)
    app.command("dump")(dump.command)
    app.command("probe", epilog=ENDPOINTS_HELP)(probe.command)
    app.command("simulate")(simulate.command)
    app.command("design")(design.command)
    app.command("analyze")(analyze.command)
    app.add_typer(generate.command, name="generate")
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
    program = typer.main.get_command(build_app())
    name_values(program)
    try:
        status = program.main(args=arguments, prog_name="framing", standalone_mode=False)
    except _UsageError as error:
        if cause := complaint(error):  # there is none where the help was shown instead
            command = error.ctx.command_path if error.ctx else "framing"
            say(f"framing: {cause} (see {command} --help)")
        sys.exit(USER_MISTAKE)
    except (ValueError, OSError) as error:
        say(f"framing: {_cause(error)}")
        sys.exit(LINK_FAILED if isinstance(error, LinkError) else USER_MISTAKE)
    sys.exit(status or 0)
