"""``framing noise``: a seeded bad line between two endpoints."""

from typing import Annotated

import typer

from framing._cli._running import live_status, run_until_stopped
from framing._cli._shared import baud_option, say
from framing._streams.token_bucket import TokenBucket
from framing._tools.endpoints import Endpoint, parse_two
from framing._tools.relay import Direction, relay


def command(
    a: Annotated[str, typer.Argument(metavar="A", help="One end of the line.")],
    b: Annotated[str, typer.Argument(metavar="B", help="The other end.")],
    bursts: Annotated[
        float, typer.Option(metavar="P", help="The chance that a byte starts a burst of errors.")
    ] = 0.0,
    slips: Annotated[
        float, typer.Option(metavar="P", help="The chance that a byte is lost, or one is added.")
    ] = 0.0,
    baud: Annotated[int | None, baud_option("The line's rate; no limit if left out.")] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The same seed damages the same bytes.")
    ] = 0,
) -> None:
    """Be a bad line between two endpoints, to try links with no hardware.

    An endpoint is a device, tcp://HOST:PORT, listen://HOST:PORT (loopback if
    HOST is left out), pty:PATH, or - for standard input and output.
    """
    from framing._checks import check_probability

    check_probability("--bursts", bursts)
    check_probability("--slips", slips)
    directions = [noisy_direction(bursts, slips, baud, f"{seed}/{end}") for end in "ab"]
    run_until_stopped(_run(*parse_two(a, b, baudrate=baud), *directions))


def noisy_direction(bursts: float, slips: float, baud: int | None, seed: str) -> Direction:
    from framing.sim import Bursts, Slips

    flip, slip = Bursts(bursts, seed=seed), Slips(slips, seed=seed)
    return Direction(lambda data: slip(flip(data)), TokenBucket(baud) if baud else None)


async def _run(a: Endpoint, b: Endpoint, forward: Direction, backward: Direction) -> None:
    def traffic() -> str:
        return f"bytes: {forward.bytes_carried:,} from A, {backward.bytes_carried:,} from B"

    async with a, b:
        say(f"a line between {a.name} and {b.name}")
        with live_status(traffic, stdout_in_use=a.once or b.once):
            await relay(a, b, forward, backward, say)
