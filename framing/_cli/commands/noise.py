"""``framing noise``: a seeded bad line between two endpoints."""

from typing import TYPE_CHECKING, Annotated

import typer

from framing._cli.flags import values as read
from framing._cli.flags.faults import FAULTS
from framing._cli.flags.groups import Values, option, with_flags
from framing._cli.flags.line import PORT, parse_line
from framing._cli.output import say
from framing._cli.running import live_status, run_until_stopped
from framing._link.settings import BITS_PER_BYTE
from framing._streams.serial_port import DEFAULT_BAUDRATE
from framing._tools.endpoints.base import ByteEndpoint
from framing._tools.endpoints.names import check_distinct, is_device
from framing._tools.relay import relay

if TYPE_CHECKING:
    from framing.sim import Line, Trace

_PORT_BYTES = 2048  # taken in ahead of the line, or 20 ms of it if that is more
_PORT_SECONDS = 0.02
_UNPACED_BAUDRATE = 10**10
_MAX_DELAYED_BYTES = 64 << 20  # on their way along a line that has a delay and no rate


@with_flags(faults=FAULTS, port=PORT)
def command(
    a: Annotated[str, typer.Argument(metavar="A", help="One end of the line.")],
    b: Annotated[str, typer.Argument(metavar="B", help="The other end.")],
    seed: Annotated[int, option(read.integer, "N", "The same seed damages the same bytes.")] = 0,
    *,
    faults: Values,
    port: Values,
) -> None:
    """Be a bad line between two endpoints, to try links with no hardware.

    With no --baud the line has no limit on its rate.
    """
    from framing.sim import Trace

    # What only a device can do is for whichever end is one.
    plain = {name: port[name] for name in ("baud", "line_baud")}
    ends = [
        parse_line(x, plain if is_device(y) > is_device(x) else port) for x, y in ((a, b), (b, a))
    ]
    check_distinct(ends[0].endpoint.name, ends[1].endpoint.name)
    trace = faults["trace"] and Trace.load(faults["trace"])
    rate = min(end.baudrate for end in ends if end.baudrate) if any(plain.values()) else None
    line, paced = _line(faults, rate, trace)
    if paced:
        for end in ends:
            port_rate = line.baudrate / BITS_PER_BYTE
            end.endpoint.read_ahead = max(_PORT_BYTES, int(port_rate * _PORT_SECONDS))
    run_until_stopped(_run(ends[0].endpoint, ends[1].endpoint, line, seed, paced))


def _line(faults: Values, rate: float | None, trace: "Trace | None") -> tuple["Line", bool]:
    """The line, and whether it has a rate."""
    from framing.sim._settings import make_line

    delay = faults["delay"]
    if trace:
        rate, delay = rate or trace.baudrate, trace.delay if delay is None else delay
    if faults["radio"] or faults["duplex"] == "half":  # nothing can collide unless it takes time
        rate = rate or DEFAULT_BAUDRATE
    unpaced = _MAX_DELAYED_BYTES * BITS_PER_BYTE / delay if delay else _UNPACED_BAUDRATE
    settings = faults | {"baud": rate or min(unpaced, _UNPACED_BAUDRATE), "delay": delay or 0.0}
    return make_line(settings, trace), rate is not None


async def _run(a: ByteEndpoint, b: ByteEndpoint, line: "Line", seed: int, paced: bool) -> None:
    from framing.sim._live import live_directions

    def traffic() -> str:
        return f"bytes: {forward.bytes_carried:,} from A, {backward.bytes_carried:,} from B"

    async with a, b:
        forward, backward = live_directions(line, seed)
        say(f"a line between {a.name} and {b.name}")
        with live_status(traffic, stdout_in_use=a.once or b.once):
            await relay(a, b, forward, backward, say, overruns=paced)
