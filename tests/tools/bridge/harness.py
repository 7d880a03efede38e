"""Bridges on simulated lines, in virtual time."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager

from framing._tools.bridge import Bridge, Packets
from framing._tools.endpoints.base import ByteEndpoint
from framing.sim import Line, raw_streams

WIRE = Line(baudrate=1e9, delay=0)


class Wired(ByteEndpoint):
    """One end of a simulated line, which behaves as a device."""

    endless = True

    def __init__(self, pair):
        super().__init__("wire")
        self._pair = pair

    async def _open(self):
        return self._pair


class OnlyConnection(Wired):
    """The same, behaving as standard input and output."""

    endless, once = False, True


@asynccontextmanager
async def running(bridge):
    task = asyncio.create_task(bridge.run())
    try:
        yield task
    finally:
        task.cancel()
        await asyncio.wait([task])
        assert task.cancelled(), task.exception()


@asynccontextmanager
async def packet_bridge(line_end, packets, local_kind=Wired, **options):
    """The pair of the program behind a bridge, and the bridge, which has `news`."""
    async with raw_streams(WIRE) as (local, program):
        news = []
        endpoints = Wired(line_end), local_kind(local)
        bridge = Bridge(*endpoints, options, packets=packets, report=news.append)
        bridge.news = news
        async with running(bridge):
            yield program, bridge


@asynccontextmanager
async def packet_bridges(line, *settings, seed=0, **options):
    """Two of those. `settings` are the arguments of each one's `Packets`."""
    options = {"baudrate": line.baudrate, "duplex": line.duplex, **options}
    async with raw_streams(line, seed=seed) as ends, AsyncExitStack() as stack:
        yield [
            await stack.enter_async_context(
                packet_bridge(end, Packets(*settings[index]), seed=2 * seed + index, **options)
            )
            for index, end in enumerate(ends)
        ]
