"""How one direction of a splice moves its data. These treat it as plain bytes."""

import asyncio
from typing import Protocol

from framing._streams.streams import READ_BYTES, Streams
from framing._streams.throughput import Throughput
from framing._tools.endpoints.base import ByteEndpoint
from framing._tools.endpoints.tcp import Dialler

# A keystroke waits behind all that a bridge holds of its connection. That is a second of the line
# in the link, and a few times this in the socket and its reader.
_READ_AHEAD_SECONDS = 0.25
_LEAST_READ_AHEAD = 1 << 10
_LEAST_QUEUE_BYTES = 1 << 12


class Copier(Protocol):
    """Either wait may be cancelled, and loses nothing."""

    async def take(self) -> bool:
        """Wait for the next piece. False at the end of the stream."""

    async def put(self, *, drain: bool) -> None:
        """Hand that piece on, and if `drain` wait until there is room for another."""

    def end(self) -> None:
        """Pass on the end of the stream."""


class ByteCopier:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer
        self._piece_bytes = READ_BYTES

    async def take(self) -> bool:
        self._piece = await self._reader.read(self._piece_bytes)
        return bool(self._piece)

    async def put(self, *, drain: bool) -> None:
        self._writer.write(self._piece)
        if drain:
            await self._writer.drain()

    def end(self) -> None:
        self._writer.write_eof()


class _PacedCopier(ByteCopier):
    """Towards the line. It holds only what the link has lately carried in a moment."""

    def __init__(
        self, local: Streams, link: Streams, endpoint: ByteEndpoint, throughput: Throughput
    ) -> None:
        super().__init__(local[0], link[1])
        self._endpoint, self._throughput = endpoint, throughput

    async def take(self) -> bool:
        queue = max(self._throughput.bytes_in(1), min(_LEAST_QUEUE_BYTES, self._throughput.most))
        self._writer.transport.set_write_buffer_limits(queue, queue // 2)
        self._piece_bytes = max(int(queue * _READ_AHEAD_SECONDS), 1)
        self._endpoint.widen(self._piece_bytes)
        return await super().take()


def byte_copiers(
    local: Streams, link: Streams, endpoint: ByteEndpoint, throughput: Throughput
) -> tuple[Copier, Copier]:
    """The outgoing and the incoming direction."""
    return _PacedCopier(local, link, endpoint, throughput), ByteCopier(link[0], local[1])


def prepare_local(endpoint: ByteEndpoint, baudrate: float | None) -> None:
    """Call this before entering a bridge's local endpoint."""
    if isinstance(endpoint, Dialler):  # a port keeps all its room, as its sender may not wait
        endpoint.fails_safe = True
        size = baudrate / 10 * _READ_AHEAD_SECONDS if baudrate else _LEAST_QUEUE_BYTES
        endpoint.read_ahead = int(min(max(size, _LEAST_READ_AHEAD), READ_BYTES))
