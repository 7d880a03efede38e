"""``framing demo``: one file through three noisy TCP lines at once: bare, `serial` and `auto`."""

import asyncio
import hashlib
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table
from rich.text import Text

from framing._cli.demo_run import BURSTS, SPELL_SECONDS, Outcome, send
from framing._cli.output import out, printable, progress
from framing._link import LinkError
from framing._link.settings import BITS_PER_BYTE

MAX_FILE_BYTES = 256 << 20

_SAMPLE_BYTES = 200_000
_SLOWEST_BAUDRATE = 1_000_000
_BARE_SECONDS = 2  # a longer file gets a faster line
_PROFILES = {"bare": None, "serial": "serial", "auto": "auto"}


def command(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="What to send; by default some of our own source."),
    ] = None,
) -> None:
    """Send a file through noise that comes and goes: bare, over `serial` and over `auto`."""
    name, data = _own_source() if file is None else (printable(file), _read(file))
    baudrate = max(_SLOWEST_BAUDRATE, len(data) * BITS_PER_BYTE // _BARE_SECONDS)
    out.print(f"Sending {name} ({len(data):,} bytes) through loopback TCP.", soft_wrap=True)
    out.print(
        f"Each line runs at {baudrate:,} baud, noisy and clean in turn for {SPELL_SECONDS} s."
    )
    out.print(f"While it is noisy, one byte in {1 / BURSTS:,.0f} starts a burst of errors.\n")
    outcomes = asyncio.run(_send_all(data, baudrate))
    _show(outcomes, data)
    _compare_sums(outcomes, data)


async def _send_all(data: bytes, baudrate: int) -> dict[str, Outcome]:
    with progress() as bars:
        transfers = [
            send(
                data, profile, baudrate, partial(bars.advance, bars.add_task(name, total=len(data)))
            )
            for name, profile in _PROFILES.items()
        ]
        return dict(zip(_PROFILES, await asyncio.gather(*transfers), strict=True))


def _own_source() -> tuple[str, bytes]:
    sources = sorted(Path(__file__).parent.parent.rglob("*.py"))
    text = b"".join(path.read_bytes() for path in sources)
    return "some of this package's source", text[:_SAMPLE_BYTES]


def _read(file: Path) -> bytes:
    with file.open("rb") as source:
        data = source.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"{file}: the demo sends at most {MAX_FILE_BYTES >> 20} MiB")
    return data


def _show(outcomes: dict[str, Outcome], data: bytes) -> None:
    table = Table("", box=None, pad_edge=False)
    for name in outcomes:
        table.add_column(name, justify="right", min_width=9)
    wrong = [_wrong_bytes(data, each.copy) for each in outcomes.values()]
    table.add_row("Wrong bytes", *(Text(f"{n:,}", "red" if n else "green") for n in wrong))
    table.add_row("Seconds", *(f"{each.seconds:.1f}" for each in outcomes.values()))
    table.add_row("Bytes on the line", *(f"{each.line_bytes:,}" for each in outcomes.values()))
    for label, end, counter in (
        ("Frames corrected", "receiver", "frames_corrected"),
        ("Frames topped up", "receiver", "frames_topped_up"),
        ("Frames resent", "sender", "frames_resent"),
    ):
        stats = (getattr(each, end) for each in outcomes.values())
        table.add_row(label, *(f"{getattr(each, counter):,}" if each else "" for each in stats))
    out.print(table)


def _compare_sums(outcomes: dict[str, Outcome], data: bytes) -> None:
    copies = {"sent": data} | {name: each.copy for name, each in outcomes.items() if each.sender}
    sums = {name: hashlib.sha256(copy).hexdigest() for name, copy in copies.items()}
    out.print()
    for name, digest in sums.items():
        out.print(f"SHA-256 {name:7}{digest}", soft_wrap=True)
    if len(set(sums.values())) > 1:
        raise LinkError("the sums differ: a link delivered a wrong byte")
    out.print(Text("The sums match.", "bold green"))


def _wrong_bytes(original: bytes, copy: bytes) -> int:
    import numpy as np

    shared = min(len(original), len(copy))
    differing = np.frombuffer(original, "u1", shared) != np.frombuffer(copy, "u1", shared)
    return int(np.count_nonzero(differing)) + abs(len(original) - len(copy))
