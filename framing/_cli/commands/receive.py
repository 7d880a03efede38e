"""``framing receive``: store what a ``framing send`` sends."""

from typing import Annotated

import typer

from framing._cli.copying import COPY_LINK, run_copy
from framing._cli.flags.groups import Values, with_flags
from framing._cli.flags.line import PORT, LineArgument, parse_line
from framing._tools.files.peer import Role
from framing._tools.files.receiver import receive
from framing._tools.files.target import Target


@with_flags(port=PORT, link=COPY_LINK)
def command(
    line: LineArgument,
    directory: Annotated[
        str,
        typer.Argument(metavar="DIRECTORY", help="Where the files go. It is made if missing."),
    ] = ".",
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files that have other content.")
    ] = False,
    *,
    port: Values,
    link: Values,
) -> None:
    """Receive files and folders from framing send."""
    far, target = parse_line(line, port), Target(directory, overwrite=overwrite)
    run_copy(far, link, Role.RECEIVER, lambda peer, progress: receive(peer, target, progress))
