"""A bad line between two endpoints: bytes are copied both ways, paced and disturbed.

Connections are passed through: a server is called when a client has arrived, and the end or the
failure of one side reaches the other. A pty or a device stays open from one to the next.
"""

import asyncio
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass

from framing._link import LinkError
from framing._streams.token_bucket import TokenBucket
from framing._tools.endpoints import RETRY_SECONDS, STARTUP_SECONDS, Endpoint, Report

CHUNK_BYTES = 1 << 14


@dataclass
class Direction:
    """What the line does to the bytes that go one way, and how many did."""

    disturb: Callable[[bytes], bytes]
    bucket: TokenBucket | None = None
    bytes_carried: int = 0

    async def pieces(self, reader: asyncio.StreamReader) -> AsyncIterator[bytes]:
        """What comes out at the far end, as it does, until the reader ends."""
        while data := await reader.read(CHUNK_BYTES):
            if self.bucket is None:
                yield self._cross(data)
            else:
                async for piece in self.bucket.slices(data):
                    yield self._cross(piece)

    def _cross(self, data: bytes) -> bytes:
        self.bytes_carried += len(data)
        return self.disturb(data)


async def relay(
    a: Endpoint, b: Endpoint, forward: Direction, backward: Direction, report: Report
) -> None:
    """Join two entered endpoints until cancelled, or until standard input and output have ended.

    If those end because a side failed, it raises `LinkError`.
    """
    for endpoint in a, b:
        if endpoint.endless:
            await endpoint.reach(report, STARTUP_SECONDS)
    while True:
        for endpoint in sorted((a, b), key=lambda endpoint: not endpoint.passive):
            await endpoint.reach(report)
        failure = await _carry_both_ways(a, b, forward, backward)
        for endpoint in a, b:
            if endpoint.once or not (endpoint.endless and endpoint.connected):
                await endpoint.disconnect(broken=failure is not None)
        if a.once or b.once:
            if failure is not None:
                raise LinkError(f"the line broke off: {failure}")
            return
        if not (a.passive or b.passive):
            await asyncio.sleep(RETRY_SECONDS)


async def _carry_both_ways(
    a: Endpoint, b: Endpoint, forward: Direction, backward: Direction
) -> OSError | None:
    """The failure of a side, if that is what ended it."""
    tasks = [
        asyncio.create_task(_carry(a, b, forward)),
        asyncio.create_task(_carry(b, a, backward)),
    ]
    try:
        for finished in asyncio.as_completed(tasks):
            if not await finished:
                break
    except OSError as error:
        return error
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    return None


async def _carry(source: Endpoint, sink: Endpoint, direction: Direction) -> bool:
    """True if the end of the source was passed on, so that the other direction will end too."""
    (reader, _), (_, writer) = await source.current(), await sink.current()
    async for piece in direction.pieces(reader):
        try:
            if not writer.is_closing():
                writer.write(piece)
            await writer.drain()
        except OSError:
            # Any other sink's reader meets the failure too, after that side's last words.
            if sink.once:
                raise
    if sink.endless or writer.is_closing():
        return False
    writer.write_eof()
    return True
