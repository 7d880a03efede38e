"""A bad line between two endpoints: bytes are copied both ways, paced and disturbed.

Connections are passed through: a server is called when a client has arrived, and the end or the
failure of one side reaches the other. A pty or a device stays open from one to the next.
"""

import asyncio
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from typing import Protocol

from framing._link import LinkError
from framing._streams.token_bucket import TokenBucket
from framing._tools.endpoints.base import RETRY_SECONDS, STARTUP_SECONDS, ByteEndpoint, Report
from framing._tools.race import race

CHUNK_BYTES = 1 << 14


class Carrier(Protocol):
    """One direction of a line."""

    def pieces(self, reader: asyncio.StreamReader) -> AsyncIterator[bytes]:
        """What comes out at the far end, as it does, until the reader ends."""


@dataclass
class Direction:
    """A carrier that only disturbs the bytes and paces them, and counts how many it did."""

    disturb: Callable[[bytes], bytes]
    bucket: TokenBucket | None = None
    bytes_carried: int = 0

    async def pieces(self, reader: asyncio.StreamReader) -> AsyncIterator[bytes]:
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
    a: ByteEndpoint,
    b: ByteEndpoint,
    forward: Carrier,
    backward: Carrier,
    report: Report,
    *,
    overruns: bool = False,
) -> None:
    """Join two entered endpoints until cancelled, or until standard input and output have ended.

    With `overruns`, a pty or a device that is full loses what comes, and holds up no sender.
    Raises `LinkError` if those are cut, by the failure of a side or by the cancellation.
    """
    try:
        await _relay(a, b, forward, backward, report, overruns)
    except asyncio.CancelledError:
        if any(end.once and not (end.endless and end.watched) for end in (a, b)):
            raise LinkError("interrupted before both streams were complete") from None
        raise


async def _relay(
    a: ByteEndpoint,
    b: ByteEndpoint,
    forward: Carrier,
    backward: Carrier,
    report: Report,
    overruns: bool,
) -> None:
    for endpoint in a, b:
        if endpoint.endless:
            await endpoint.reach(report, STARTUP_SECONDS)
    while True:
        for endpoint in sorted((a, b), key=lambda endpoint: not endpoint.passive):
            await endpoint.reach(report)
        failure = await _Session(overruns).run(a, b, forward, backward)
        for endpoint in a, b:
            if endpoint.once or not (endpoint.endless and endpoint.connected):
                await endpoint.disconnect(broken=failure is not None)
        if a.once or b.once:
            if failure is not None:
                raise LinkError(f"the line broke off: {failure}")
            return
        if not (a.passive or b.passive):
            await asyncio.sleep(RETRY_SECONDS)


class _Session:
    """One connection of each endpoint, joined. A side that has gone ends both directions."""

    def __init__(self, overruns: bool) -> None:
        self._overruns = overruns
        self._one_way_ended = False
        self._write_error: OSError | None = None

    async def run(
        self, a: ByteEndpoint, b: ByteEndpoint, forward: Carrier, backward: Carrier
    ) -> OSError | None:
        """The failure of a side, if that is what ended it."""
        try:
            await race(self._carry(a, b, forward), self._carry(b, a, backward))
        except OSError as error:
            return error
        return self._write_error

    async def _carry(self, source: ByteEndpoint, sink: ByteEndpoint, direction: Carrier) -> None:
        """Copy one way. Returns or raises only when the other direction should stop too."""
        (reader, _), (_, writer) = await source.current(), await sink.current()
        async for piece in direction.pieces(reader):
            if self._overruns and sink.endless and not sink.once and sink.unsent:
                continue
            try:
                if not writer.is_closing():
                    writer.write(piece)
                await writer.drain()
            except OSError as error:
                if sink.once or self._one_way_ended:
                    raise
                # The other direction first passes on what the sink sent before it failed.
                self._one_way_ended, self._write_error = True, error
                await asyncio.Event().wait()
        if not (sink.endless or writer.is_closing()):
            writer.write_eof()
            if not self._one_way_ended:
                self._one_way_ended = True
                await source.wait_gone()
