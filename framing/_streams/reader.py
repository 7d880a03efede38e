"""asyncio's reader, changed where it would lose data or report a false end.

- What arrived before a failure can be read before the error is raised, because the peer may have
  been told that it arrived. A read that fails or is cancelled consumes nothing.
- After `close` the stream ends cleanly only if nothing was discarded.
- Until the reader is first used its data stays in the link, which alone knows where messages end.
  So the pair can be given to `Messages`, however early the peer spoke. The reader says so through
  `wants_data`, and leaves `pause_reading` to flow control.
"""

import asyncio
import sys
from enum import Enum, auto
from typing import Any

from framing._link import LinkError
from framing._streams.transport import ByteStream, LinkStream, LinkTransport, PullProtocol
from framing._streams.transport.byte_stream import DISCARDED


class _Use(Enum):
    UNDECIDED = auto()
    BYTES = auto()
    MESSAGES = auto()


class LosslessReader(asyncio.StreamReader):
    """The first of those changes, which a channel's reader needs too."""

    # asyncio has no public hook for a read that must wait, so these and `_wait_for_data` are used.
    _buffer: bytearray
    _exception: BaseException | None
    _paused: bool

    _failure: BaseException | None = None

    async def read(self, n: int = -1) -> bytes:
        if n >= 0:
            return await super().read(n)
        # asyncio's own collects blocks outside the buffer, and loses them if it is interrupted.
        try:
            return await self.readexactly(sys.maxsize)
        except asyncio.IncompleteReadError as end:
            return end.partial

    def exception(self) -> Any:
        return self._failure

    def set_exception(self, exc: Any) -> None:
        super().set_exception(exc)  # wakes a read that needs more than is buffered
        self._failure, self._exception = exc, None

    async def _wait_for_data(self, func_name: str) -> None:
        if self._failure is not None:
            raise self._failure
        await super()._wait_for_data(func_name)  # type: ignore[misc]


class Reader(LosslessReader):
    def __init__(self, limit: int, transport: LinkTransport) -> None:
        super().__init__(limit)
        self.set_transport(transport)
        self.link_transport = transport
        self._use = _Use.UNDECIDED
        self._rest: ByteStream | None = None  # of a lost connection, until it is read

    @property
    def wants_data(self) -> bool:
        return self._use is _Use.BYTES and not self._paused

    def use_bytes(self) -> None:
        """Let data flow from the link into this reader, unless the link carries messages."""
        if self._use is _Use.UNDECIDED:
            self._use = _Use.BYTES
            self._read_rest()
            self.link_transport.driver.wake()

    def use_messages(self) -> LinkStream:
        """Leave the link's data, untouched, to the caller."""
        stream, receiver = self.link_transport.stream, self.link_transport.receiver
        fresh = self._use is _Use.UNDECIDED and isinstance(receiver, PullProtocol)
        if not (fresh and isinstance(stream, LinkStream)):
            raise RuntimeError("the reader is already in use: take messages from a fresh pair")
        self._use = _Use.MESSAGES
        stream.use_messages()
        return stream

    @property
    def buffered(self) -> int:
        return len(self._buffer)

    def connection_lost(self, error: Exception | None, rest: ByteStream) -> None:
        self._failure, self._rest = error, rest
        if self._use is _Use.BYTES:
            self._read_rest()

    def _read_rest(self) -> None:
        rest, self._rest = self._rest, None
        if rest is None:
            return
        if data := rest.read():
            self.feed_data(data)
        if rest.at_eof or (rest.closed and not (self._failure or rest.discarded)):
            self.feed_eof()
        else:
            self.set_exception(self._failure or LinkError(DISCARDED))

    def at_eof(self) -> bool:
        self.use_bytes()
        return super().at_eof()

    async def _wait_for_data(self, func_name: str) -> None:
        if self._use is _Use.MESSAGES:
            raise RuntimeError("this link carries messages: receive them from its Messages")
        if self._use is _Use.UNDECIDED:
            self.use_bytes()
            if self._buffer or self.at_eof():
                return
        await super()._wait_for_data(func_name)
