"""A bad line between two endpoints: bytes are copied both ways, paced and disturbed.

Connections are passed through: a server is called when a client has arrived, and the end or the
failure of one side reaches the other. A pty or a device stays open from one to the next.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from framing._streams.endpoints import RETRY_SECONDS, STARTUP_SECONDS, Endpoint, Report
from framing._streams.pacer import Pacer

CHUNK_BYTES = 1 << 14


@dataclass
class Direction:
    """What the line does to the bytes that go one way, and how many did."""

    disturb: Callable[[bytes], bytes]
    pacer: Pacer | None = None
    bytes_carried: int = 0

    async def carry(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Copy until the reader ends. Only the reader's failure raises."""
        while data := await reader.read(CHUNK_BYTES):
            if self.pacer is None:
                await self._put(data, writer)
            else:
                async for piece in self.pacer.slices(data):
                    await self._put(piece, writer)

    async def _put(self, data: bytes, writer: asyncio.StreamWriter) -> None:
        self.bytes_carried += len(data)
        if not writer.is_closing():
            with suppress(OSError):  # that side's last words may still be going the other way
                writer.write(self.disturb(data))
                await writer.drain()


async def relay(
    a: Endpoint, b: Endpoint, forward: Direction, backward: Direction, report: Report
) -> None:
    """Join two entered endpoints until cancelled, or until standard input and output have ended."""
    for endpoint in a, b:
        if endpoint.endless:
            await endpoint.reach(report, STARTUP_SECONDS)
    while True:
        for endpoint in sorted((a, b), key=lambda endpoint: not endpoint.passive):
            await endpoint.reach(report)
        broken = await _carry_both_ways(a, b, forward, backward)
        for endpoint in a, b:
            if endpoint.once or not (endpoint.endless and endpoint.connected):
                await endpoint.disconnect(broken=broken)
        if a.once or b.once:
            return
        if not (a.passive or b.passive):
            await asyncio.sleep(RETRY_SECONDS)


async def _carry_both_ways(
    a: Endpoint, b: Endpoint, forward: Direction, backward: Direction
) -> bool:
    """True if a side failed."""
    tasks = [
        asyncio.create_task(_carry(a, b, forward)),
        asyncio.create_task(_carry(b, a, backward)),
    ]
    try:
        for finished in asyncio.as_completed(tasks):
            if not await finished:
                break
    except OSError:
        return True
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    return False


async def _carry(source: Endpoint, sink: Endpoint, direction: Direction) -> bool:
    """True if the end of the source was passed on, so that the other direction will end too."""
    (reader, _), (_, writer) = await source.current(), await sink.current()
    await direction.carry(reader, writer)
    if sink.endless or writer.is_closing():
        return False
    writer.write_eof()
    return True
