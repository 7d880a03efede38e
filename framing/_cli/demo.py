"""``framing demo``: one file through a noisy TCP line, first unprotected and then over a link."""

import asyncio
import hashlib
from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table
from rich.text import Text

from framing._cli._demo_run import BURSTS, Outcome, send_twice
from framing._cli._shared import out, printable, progress
from framing._link import LinkError

MAX_FILE_BYTES = 256 << 20


def command(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="What to send; by default this package's source."),
    ] = None,
) -> None:
    """Send a file through a noisy loopback line, with and without a link."""
    name, data = _own_source() if file is None else (printable(file), _read(file))
    out.print(f"Sending {name} ({len(data):,} bytes) through loopback TCP.", soft_wrap=True)
    out.print(f"One byte in {1 / BURSTS:,.0f} starts a burst of errors, in both directions.\n")
    with progress() as bar:
        task = bar.add_task("Sending", total=len(data))
        outcome = asyncio.run(send_twice(data, lambda count: bar.advance(task, count)))
    _show(outcome, data)


def _own_source() -> tuple[str, bytes]:
    sources = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return "the source of this package", b"".join(path.read_bytes() for path in sources)


def _read(file: Path) -> bytes:
    with file.open("rb") as source:
        data = source.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"{file}: the demo sends at most {MAX_FILE_BYTES >> 20} MiB")
    return data


def _show(outcome: Outcome, data: bytes) -> None:
    table = Table(box=None, pad_edge=False)
    table.add_column("")
    table.add_column("Unprotected", justify="right")
    table.add_column("Over a link", justify="right")
    wrong = [_wrong_bytes(data, copy) for copy in (outcome.unprotected, outcome.protected)]
    table.add_row("Wrong bytes", *(Text(f"{n:,}", "red" if n else "green") for n in wrong))
    table.add_row("Frames clean", "", f"{outcome.receiver.frames_clean:,}")
    table.add_row("Frames corrected", "", f"{outcome.receiver.frames_corrected:,}")
    table.add_row("Frames resent", "", f"{outcome.sender.frames_resent:,}")
    out.print(table)
    sent, received = (hashlib.sha256(copy).hexdigest() for copy in (data, outcome.protected))
    out.print(f"\nSHA-256 sent      {sent}\nSHA-256 received  {received}", soft_wrap=True)
    if sent != received:
        raise LinkError("the sums differ: the link delivered a wrong byte")
    out.print(Text("The sums match.", "bold green"))


def _wrong_bytes(original: bytes, copy: bytes) -> int:
    import numpy as np

    shared = min(len(original), len(copy))
    differing = np.frombuffer(original, "u1", shared) != np.frombuffer(copy, "u1", shared)
    return int(np.count_nonzero(differing)) + abs(len(original) - len(copy))
