"""``framing send``: copy files and folders to a ``framing receive``."""

from typing import Annotated

import typer

from framing._cli.copying import COPY_LINK, FAILED, run_copy
from framing._cli.flags.groups import Values, with_flags
from framing._cli.flags.line import PORT, LineArgument, parse_line
from framing._cli.output import say
from framing._tools.files.peer import Role
from framing._tools.files.sender import send
from framing._tools.files.source import Source


@with_flags(port=PORT, link=COPY_LINK)
def command(
    line: LineArgument,
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files and folders.")],
    *,
    port: Values,
    link: Values,
) -> None:
    """Send files and folders to framing receive. Run it again to resume."""
    far, source = parse_line(line, port), Source(files)
    for reason in source.left_out:
        say(f"leaving out {reason}")
    run_copy(far, link, Role.SENDER, lambda peer, progress: send(peer, source, progress))
    if source.left_out:
        say(f"framing: {len(source.left_out):,} left out, as listed above")
        raise typer.Exit(FAILED)
