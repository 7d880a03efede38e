"""``framing bridge``: an unchanged program talks through a bad line."""

import re
from contextlib import AsyncExitStack
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from framing._cli._running import live_status, run_until_stopped
from framing._cli._shared import ProfileOption, baud_option, say
from framing._streams.options import LinkOptions, checked_options
from framing._tools.bridge import Bridge, Phase
from framing._tools.endpoints import Endpoint, parse_two

_PHASES = {
    Phase.STARTING: "starting",
    Phase.AWAITING_LINE: "waiting for the line",
    Phase.AWAITING_CLIENT: "waiting for a client",
    Phase.AWAITING_PEER: "waiting for the peer",
    Phase.CONNECTED: "connected",
}


class Duplex(StrEnum):
    full = "full"
    half = "half"


def command(
    line: Annotated[str, typer.Argument(metavar="LINE", help="Where the frames go.")],
    local: Annotated[str, typer.Argument(metavar="LOCAL", help="Where plain bytes go.")] = "-",
    baud: Annotated[
        int | None, baud_option("A device's speed (115200), or the rate of any other line.")
    ] = None,
    line_baud: Annotated[
        int | None, baud_option("The real rate of a modem slower than its port.")
    ] = None,
    profile: ProfileOption = "serial",
    duplex: Annotated[Duplex, typer.Option(help="On a half line the ends take turns.")] = (
        Duplex.full
    ),
    turnaround: Annotated[
        float, typer.Option(metavar="SECONDS", help="The wait before a turn.")
    ] = 0.0,
    escape: Annotated[
        str, typer.Option(metavar="HEX", help="Bytes to keep off the line: 11,13 or 80-ff.")
    ] = "",
    timeout: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Silence that fails a link (60), or inf."),
    ] = None,
    capture: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Record the frames received, as a pcap.")
    ] = None,
) -> None:
    """Carry a program's bytes across a bad line. Run one at each end.

    An endpoint is a device, tcp://HOST:PORT, listen://HOST:PORT (loopback if
    HOST is left out), pty:PATH, or - for standard input and output.
    """
    endpoints = parse_two(line, local, baudrate=baud)
    rates = [rate for rate in (baud, line_baud, endpoints[0].baudrate) if rate]
    options: LinkOptions = {
        "profile": profile,
        "baudrate": min(rates, default=None),
        "duplex": "half" if duplex is Duplex.half else "full",
        "turnaround": turnaround,
        "escape": _byte_values(escape),
        "timeout": timeout,
    }
    run_until_stopped(_run(*endpoints, checked_options(options), capture))


async def _run(line: Endpoint, local: Endpoint, options: LinkOptions, capture: Path | None) -> None:
    async with line, local, AsyncExitStack() as files:
        file = files.enter_context(capture.open("wb", buffering=0)) if capture else None
        bridge = Bridge(line, local, options, capture=file, report=say)
        say(f"frames on {line.name}, plain bytes on {local.name}")
        with live_status(
            lambda: f"{_PHASES[bridge.phase]}\n{_counters(bridge)}",
            stdout_in_use=line.once or local.once,
        ):
            try:
                await bridge.run()
            finally:
                if bridge.totals()["frames_clean"] or bridge.totals()["frames_corrected"]:
                    say(_counters(bridge).replace("\n", "; "))


def _counters(bridge: Bridge) -> str:
    totals, stats = bridge.totals(), bridge.stats
    round_trip = stats and stats.round_trip
    return (
        f"bytes: {totals['bytes_acknowledged']:,} sent, {totals['bytes_delivered']:,} received"
        + (f"; round trip {round_trip * 1000:.1f} ms" if round_trip else "")
        + f"\nframes: {totals['frames_clean']:,} clean, {totals['frames_corrected']:,} corrected,"
        f" {totals['frames_rejected']:,} rejected, {totals['frames_resent']:,} resent"
        + (f"\nauto: {_adaptive_counters(bridge)}" if bridge.adaptive else "")
    )


def _adaptive_counters(bridge: Bridge) -> str:
    totals, stats = bridge.totals(), bridge.stats
    text = f"{totals['top_ups']:,} top-ups sent, {totals['slips_repaired']:,} slips repaired"
    if stats is None or not stats.frame_bytes:  # no link is open
        return text
    if stats.error_rate is None:  # only wire format 2 estimates it
        return f"{text}; the peer has only serial"
    return f"{text}; sending {stats.frame_bytes:,}-byte frames of strength {stats.strength}"


def _byte_values(text: str) -> bytes:
    values: set[int] = set()
    for item in text.split(",") if text else ():
        found = re.fullmatch(
            r"(?:0x)?([0-9a-f]{1,2})(?:-(?:0x)?([0-9a-f]{1,2}))?", item.strip().lower()
        )
        span = found and range(int(found[1], 16), int(found[2] or found[1], 16) + 1)
        if not span:
            raise ValueError(f"--escape takes hex bytes and ranges, as 11,13,80-ff; not {item!r}")
        values.update(span)
    return bytes(sorted(values))
