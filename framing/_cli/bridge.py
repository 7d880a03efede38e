"""``framing bridge``: an unchanged program talks through a bad line."""

from contextlib import AsyncExitStack
from pathlib import Path
from typing import Annotated

import typer

from framing._cli._flags import Values, with_flags
from framing._cli._line_flags import LINK, PORT, LineArgument, link_options, parse_line, parse_local
from framing._cli._running import live_status, run_until_stopped
from framing._cli._shared import say
from framing._streams.options import LinkOptions
from framing._tools.bridge import Bridge, Phase
from framing._tools.endpoints import Endpoint

_PHASES = {
    Phase.STARTING: "starting",
    Phase.AWAITING_LINE: "waiting for the line",
    Phase.AWAITING_CLIENT: "waiting for a client",
    Phase.AWAITING_PEER: "waiting for the peer",
    Phase.CONNECTED: "connected",
}


@with_flags(port=PORT, link=LINK)
def command(
    line: LineArgument,
    local: Annotated[str, typer.Argument(metavar="LOCAL", help="Where plain bytes go.")] = "-",
    *,
    port: Values,
    link: Values,
) -> None:
    """Carry a program's bytes across a bad line. Run one at each end."""
    far = parse_line(line, port)
    near = parse_local(local, port, far)
    run_until_stopped(_run(far.endpoint, near.endpoint, link_options(far, link), link["capture"]))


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
