"""Asyncio streams over a simulated line, in memory, timed by the event loop's clock.

On an ordinary loop the line runs in real time. On a loop with a virtual clock, such as looptime's,
it runs as fast as the CPU allows.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from framing._streams import wrap
from framing._streams.streams import Streams
from framing.sim._line import Line, Port, starting_at
from framing.sim._transfer import link_options

_HIGH_WATER = 4096  # bytes of backlog at which drain() waits, until half of them have left


class _PortTransport(asyncio.Transport):
    """A port as a transport. Once it is closed, the peer reads what was on its way, then EOF."""

    def __init__(self, port: Port, line: Line, protocol: asyncio.Protocol) -> None:
        super().__init__()
        self._peer = self
        self._port, self._line, self._protocol = port, line, protocol
        self._loop = asyncio.get_running_loop()
        self._arrival: asyncio.TimerHandle | None = None
        self._writing = self._reading = True
        self._closing = self._eof = False

    def connect(self, peer: "_PortTransport") -> None:
        self._peer = peer

    def write(self, data: bytes | bytearray | memoryview) -> None:
        if self._closing:
            return
        self._port.write(bytes(data), self._loop.time())
        self.schedule_delivery()  # the line may echo
        self._peer.schedule_delivery()
        if self._writing and self.get_write_buffer_size() > _HIGH_WATER:
            self._writing = False
            self._protocol.pause_writing()
            self._resume_when_drained()

    def get_write_buffer_size(self) -> int:
        return self._port.backlog(self._loop.time())

    def can_write_eof(self) -> bool:
        return False

    def is_reading(self) -> bool:
        return self._reading and not self._closing

    def pause_reading(self) -> None:
        self._reading = False

    def resume_reading(self) -> None:
        self._reading = True
        self.schedule_delivery()

    def get_protocol(self) -> asyncio.BaseProtocol:
        return self._protocol

    def set_protocol(self, protocol: asyncio.BaseProtocol) -> None:
        if not isinstance(protocol, asyncio.Protocol):
            raise TypeError("a simulated line delivers to an asyncio.Protocol only")
        self._protocol = protocol

    def is_closing(self) -> bool:
        return self._closing

    def close(self) -> None:
        if not self._closing:
            self._closing = True
            self.schedule_delivery()
            self._peer.schedule_delivery()
            self._loop.call_soon(lambda: self._protocol.connection_lost(None))

    abort = close

    def _resume_when_drained(self) -> None:
        if self._closing:
            return
        excess = self.get_write_buffer_size() - _HIGH_WATER // 2
        if excess > 0:
            self._loop.call_later(excess / self._line.bytes_per_second, self._resume_when_drained)
        else:
            self._writing = True
            self._protocol.resume_writing()

    def schedule_delivery(self) -> None:
        """Set the timer for the next arrival. Either end calls this when it changes the line."""
        when = self._port.deadline
        if when is None and self._peer.is_closing() and not self._eof:
            when = self._loop.time()
        if self._arrival is not None:
            self._arrival.cancel()
            self._arrival = None
        if when is not None and self.is_reading():
            self._arrival = self._loop.call_at(when, self._deliver, when)

    def _deliver(self, when: float) -> None:
        if not self._reading:
            return
        if data := self._port.read(max(when, self._loop.time())):  # a timer may fire early
            self._protocol.data_received(data)
        elif self._port.deadline is None and self._peer.is_closing() and not self._eof:
            self._eof = True
            if not self._protocol.eof_received():
                self.close()
        self.schedule_delivery()


def _open(port: Port, line: Line) -> tuple[_PortTransport, Streams]:
    reader = asyncio.StreamReader()
    protocol = asyncio.StreamReaderProtocol(reader)
    transport = _PortTransport(port, line, protocol)
    protocol.connection_made(transport)
    writer = asyncio.StreamWriter(transport, protocol, reader, asyncio.get_running_loop())
    return transport, (reader, writer)


@asynccontextmanager
async def raw_streams(
    line: Line | None = None, *, seed: int = 0
) -> AsyncIterator[tuple[Streams, Streams]]:
    """A `(reader, writer)` for each end of a line, with nothing to protect the bytes.

    The line's outages and phases count from this call.
    """
    line = starting_at(line or Line(), asyncio.get_running_loop().time())
    (a, a_streams), (b, b_streams) = (_open(port, line) for port in line.ports(seed))
    a.connect(b)
    b.connect(a)
    try:
        yield a_streams, b_streams
    finally:
        a.close()
        b.close()
        await asyncio.sleep(0)  # for connection_lost


@asynccontextmanager
async def linked_streams(
    line: Line | None = None, *, seed: int = 0, **options: Any
) -> AsyncIterator[tuple[Streams, Streams]]:
    """A `(reader, writer)` for each end of an open link over a line.

    `options` go to both links, as in `transfer`. Leaving the block aborts what is still open.
    """
    line = line or Line()
    async with raw_streams(line, seed=seed) as ends:
        opening = [
            asyncio.create_task(wrap(*streams, **each))
            for streams, each in zip(ends, link_options(line, seed, options), strict=True)
        ]
        try:
            a, b = await asyncio.gather(*opening)
            yield a, b
        finally:
            for task in opening:
                task.cancel()
            for opened in await asyncio.gather(*opening, return_exceptions=True):
                if not isinstance(opened, BaseException):
                    opened[1].transport.abort()
                    with suppress(OSError):  # an aborted link never closes cleanly
                        await opened[1].wait_closed()
