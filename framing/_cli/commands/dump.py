"""``framing dump``: lists the frames in a capture or in a raw log of a line."""

import os
import stat
import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated, BinaryIO

import typer

from framing._capture.playback import play
from framing._cli.output import out, say
from framing._cli.reports.listing import Listing
from framing._wire.profile import Profile


def command(
    capture: Annotated[
        str,
        typer.Argument(
            metavar="CAPTURE",
            help="A pcap or pcapng file, a raw log (binary, hex or CSV), or - for standard input.",
        ),
    ],
    profile: Annotated[
        str | None,
        typer.Option(
            "--profile", metavar="PROFILE", help="The profile of a raw log, if it is not shipped."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")] = False,
) -> None:
    """List the frames in a capture, or in a raw log of one direction of a line."""
    given = None if profile is None else Profile.load(profile)
    listing = Listing(as_json=as_json)
    name = "standard input" if capture == "-" else capture
    width = out.width if sys.stdout.isatty() and not as_json else None
    try:
        with _open(capture) as file:
            live = not file.seekable()
            for record, fields in play(file, given):
                for line in listing.lines(record, fields):
                    print(_fit(line, width), flush=live)
    except EOFError as error:  # usual in a capture that is still being written
        sys.stdout.flush()
        say(f"{name}: {error}")
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    finally:
        sys.stdout.flush()
    say(listing.totals())


def _open(path: str) -> AbstractContextManager[BinaryIO]:
    # A device never ends, and a serial port that is opened as a file echoes what it hears.
    if sys.stdin.isatty() if path == "-" else stat.S_ISCHR(os.stat(path).st_mode):
        raise ValueError("this is a device: record its bytes in a file, and list that")
    return nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb")


def _fit(line: str, width: int | None) -> str:
    """On a terminal, only quoted data is cut to keep a row on one line."""
    if width is None or len(line) <= width or '"' not in line:
        return line
    return line[: max(width - 3, line.index('"') + 1)] + "..."
