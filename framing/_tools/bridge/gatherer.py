"""Cuts local input into packets at its pauses.

It reads all the time, with or without a link, because input that waits in the system's buffers
loses both its pauses and its age.
"""

import asyncio
import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from framing._tools.bridge.packet_format import MAX_PACKET_BYTES

# Packets that expire may be dropped, so there is room for a burst and reading never stops.
_MOST_EXPIRING_BYTES = 1 << 20
_MOST_PACKETS = 4096


class Packet(NamedTuple):
    data: bytes
    expires_at: float


class Gatherer:
    """`on_drop` is called for each packet that expires here, or is pushed out by newer ones."""

    def __init__(
        self, reader: asyncio.StreamReader, gap: float, expire: float, on_drop: Callable[[], None]
    ) -> None:
        self.reader = reader
        self._gap, self._expire, self._on_drop = gap, expire, on_drop
        self._clock = asyncio.get_running_loop().time
        self._queue: deque[Packet] = deque()
        self._queued_bytes = 0
        self._error: OSError | None = None
        self._ended = False
        self._changed = asyncio.Event()
        self._task = asyncio.create_task(self._run())

    async def wait(self) -> bool:
        """Wait for a packet. False at the end of the input. Raises the input's error."""
        await self._wait_for(lambda: self._queue or self._ended)
        if not self._queue and self._error is not None:
            raise self._error
        return bool(self._queue)

    def pop(self) -> Packet | None:
        """The oldest packet that has not expired."""
        self._drop_expired()
        return self._pop() if self._queue else None

    def clear(self) -> int:
        """Drop what has not expired either, and return the number of its bytes."""
        return sum(len(packet.data) for packet in iter(self.pop, None))

    async def stop(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])

    async def _run(self) -> None:
        try:
            while data := await self.reader.read(MAX_PACKET_BYTES):
                self._add(await self._gather(data))
                if self._expire == math.inf:
                    await self._wait_for(lambda: self._queued_bytes < MAX_PACKET_BYTES)
        except OSError as error:  # a packet that it cut short is not sent
            self._error = error
        self._ended = True
        self._changed.set()

    async def _gather(self, data: bytes) -> Packet:
        read_at = self._clock()
        while len(data) < MAX_PACKET_BYTES:
            if not (more := await self._read_before_pause(MAX_PACKET_BYTES - len(data))):
                break
            data, read_at = data + more, self._clock()
        return Packet(data, read_at + self._expire)

    async def _read_before_pause(self, size: int) -> bytes:
        # If the loop wakes late, to both the timer and more input, a timeout would cancel the read
        # and see a pause where there was none. Here the input wins.
        reading = asyncio.create_task(self.reader.read(size))
        try:
            await asyncio.wait([reading], timeout=self._gap)
        finally:
            reading.cancel()
            await asyncio.wait([reading])
        return b"" if reading.cancelled() else reading.result()

    def _add(self, packet: Packet) -> None:
        self._queue.append(packet)
        self._queued_bytes += len(packet.data)
        self._drop_expired()
        self._changed.set()

    def _drop_expired(self) -> None:
        while self._queue and (
            self._queue[0].expires_at < self._clock()
            or self._queued_bytes > _MOST_EXPIRING_BYTES
            or len(self._queue) > _MOST_PACKETS
        ):
            self._pop()
            self._on_drop()

    def _pop(self) -> Packet:
        packet = self._queue.popleft()
        self._queued_bytes -= len(packet.data)
        self._changed.set()
        return packet

    async def _wait_for(self, condition: Callable[[], object]) -> None:
        while not condition():
            self._changed.clear()
            await self._changed.wait()
