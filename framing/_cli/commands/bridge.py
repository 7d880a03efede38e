"""``framing bridge``: an unchanged program talks through a bad line."""

import math
import re
from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from framing._cli.flags import values as read
from framing._cli.flags.groups import Flag, Group, Values, with_flags
from framing._cli.flags.line import (
    LINK,
    PORT,
    LineArgument,
    LineEnd,
    link_options,
    parse_line,
    parse_local,
)
from framing._cli.output import say
from framing._cli.reports.bridge import counters, status
from framing._cli.running import run_until_stopped
from framing._cli.terminal import LEAVE_KEY_NAME, check_raw, counters_beside, raw_terminal
from framing._tools.bridge import BaseBridge, Bridge, ChannelBridge, Packets
from framing._tools.bridge.copiers import prepare_local
from framing._tools.bridge.offers import MAX_NAME_BYTES, MAX_NAMES
from framing._tools.endpoints.base import ByteEndpoint
from framing._tools.endpoints.names import check_distinct
from framing._tools.endpoints.stdio import Stdio

PACKETS = Group(
    "Protocols that frame by pauses",
    (
        Flag("gap", read.delay, "TIME", "The pause that ends a packet. Give it at both ends."),
        Flag("expire", read.delay, "TIME", "Drop a packet that would take longer than this."),
    ),
)

_CHANNEL = re.compile(r"([^=:/]+)=(.+)")


@with_flags(packets=PACKETS, port=PORT, link=LINK)
def command(
    line: LineArgument,
    local: Annotated[str, typer.Argument(metavar="LOCAL", help="Where plain bytes go.")] = "-",
    *,
    channel: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=ENDPOINT",
            help="In place of LOCAL: one of several endpoints. The peer gives the same names.",
        ),
    ] = None,
    raw: Annotated[
        bool,
        typer.Option("--raw", help=f"Send each key at once, Ctrl-C too. {LEAVE_KEY_NAME} leaves."),
    ] = False,
    packets: Values,
    port: Values,
    link: Values,
) -> None:
    """Carry a program's bytes across a bad line. Run one at each end."""
    far = parse_line(line, port)
    options = link_options(far, link)
    make: Callable[..., BaseBridge]
    if channel:
        if local != "-":
            raise ValueError(f"with --channel there is no LOCAL: give --channel NAME={local}")
        if any(value is not None for value in packets.values()):
            raise ValueError("--gap and --expire cannot be used with --channel")
        named = _parse_channels(channel, port, far)
        make = partial(ChannelBridge, far.endpoint, named, options)
    else:
        near = parse_local(local, port, far)
        named = {"plain bytes": near.endpoint}
        make = partial(
            Bridge, far.endpoint, near.endpoint, options, packets=_packets(packets, near)
        )
    for endpoint in named.values():
        prepare_local(endpoint, far.baudrate)
    if raw:
        check_raw(_stdio(*named.values()))
    run_until_stopped(_run(make, far.endpoint, named, link["capture"], raw))


def _parse_channels(texts: list[str], port: Values, line: LineEnd) -> dict[str, ByteEndpoint]:
    if len(texts) > MAX_NAMES:
        raise ValueError(f"--channel can be given {MAX_NAMES} times, not {len(texts)}")
    named: dict[str, ByteEndpoint] = {}
    for text in texts:
        if not (found := _CHANNEL.fullmatch(text)):
            raise ValueError(f"--channel takes NAME=ENDPOINT, as web=listen://:8080, not {text!r}")
        name, endpoint = found[1], parse_local(found[2], port, line).endpoint
        if not name.isprintable() or len(name.encode()) > MAX_NAME_BYTES:
            raise ValueError(f"a channel's name is up to {MAX_NAME_BYTES} bytes of text: {name!r}")
        if name in named:
            raise ValueError(f"--channel {name} is given twice")
        for other in named.values():
            check_distinct(other.name, endpoint.name)
        named[name] = endpoint
    return named


def _packets(flags: Values, local: LineEnd) -> Packets | None:
    gap, expire = flags["gap"], flags["expire"]
    if gap is None:
        if expire is not None:
            raise ValueError("--expire needs --gap, which says where a packet ends")
        return None
    if not gap:
        raise ValueError("--gap must be above 0: Modbus at 9600 baud takes 4ms")
    if expire is not None and expire <= gap:
        raise ValueError("--expire must be longer than --gap, which is part of a packet's time")
    return Packets(gap, expire or math.inf, local.baudrate)


def _stdio(*endpoints: ByteEndpoint) -> Stdio | None:
    return next((each for each in endpoints if isinstance(each, Stdio)), None)


async def _run(
    make: Callable[..., BaseBridge],
    line: ByteEndpoint,
    named: dict[str, ByteEndpoint],
    capture: Path | None,
    raw: bool,
) -> None:
    async with AsyncExitStack() as stack:
        for endpoint in line, *named.values():
            await stack.enter_async_context(endpoint)
        file = stack.enter_context(capture.open("wb", buffering=0)) if capture else None
        bridge, stdio = make(capture=file, report=say), _stdio(line, *named.values())
        places = {"frames": line}.items(), named.items()
        say(", ".join(f"{name} on {each.name}" for group in places for name, each in group))
        if raw and stdio is not None:
            stack.enter_context(raw_terminal(stdio))
            say(f"{LEAVE_KEY_NAME} leaves")
        stack.enter_context(counters_beside(stdio, lambda: status(bridge)))
        try:
            await bridge.run()
        finally:
            if bridge.totals()["frames_clean"] or bridge.totals()["frames_corrected"]:
                say("; ".join(counters(bridge)))
