"""A simulated line that carries real traffic, by the event loop's clock.

Bytes are taken from their source only as the port is about to need them, so a sender that outruns
the line is held back as a real port would hold it.
"""

import asyncio
import math
from collections.abc import AsyncIterator
from dataclasses import replace

from framing._link.settings import BITS_PER_BYTE
from framing.sim._faults import Seeded
from framing.sim._line import Line, Port, starting_at

_LEAD_SECONDS = 0.05  # of line time is taken ahead, so that a late timer leaves no gap


class LiveDirection:
    """The bytes that enter at one port and leave at the other."""

    def __init__(self, line: Line, near: Port, far: Port) -> None:
        self.bytes_carried = 0
        self._near, self._far = near, far
        self._rate = line.baudrate / BITS_PER_BYTE
        self._loop = asyncio.get_running_loop()
        self._now = self._busy_until = -math.inf

    async def pieces(self, reader: asyncio.StreamReader) -> AsyncIterator[bytes]:
        """What comes out at the far end, as it does, until the reader ends."""
        async for _ in self._arrivals():
            pass  # what a broken connection left on the line must not reach the next one
        failure = None
        try:
            while not reader.at_eof():
                await self._take(reader)
                if data := self._far.read(self._clock()):
                    yield data
        except OSError as error:
            failure = error  # what was sent before it still arrives
        async for data in self._arrivals():
            yield data
        if failure is not None:
            raise failure

    def _clock(self, at_least: float = -math.inf) -> float:
        self._now = max(self._now, self._loop.time(), at_least)  # a timer may fire early
        return self._now

    async def _sleep_until(self, when: float) -> None:
        await asyncio.sleep(when - self._loop.time())
        self._clock(at_least=when)

    async def _take(self, reader: asyncio.StreamReader) -> None:
        """Put more on the line when it has room, unless something arrives before then."""
        arrival, room_at = self._far.deadline, self._busy_until - _LEAD_SECONDS
        if self._clock() < room_at:
            await self._sleep_until(room_at if arrival is None else min(room_at, arrival))
            return
        timer = asyncio.timeout_at(arrival)
        try:
            async with timer:
                data = await reader.read(math.ceil(self._rate * _LEAD_SECONDS))
        except TimeoutError:
            if arrival is None or not timer.expired():
                raise  # the connection's own
            self._clock(at_least=arrival)
            return
        now = self._clock()
        self._near.write(data, now)
        self._busy_until = max(now, self._busy_until) + len(data) / self._rate
        self.bytes_carried += len(data)

    async def _arrivals(self) -> AsyncIterator[bytes]:
        while (arrival := self._far.deadline) is not None:
            await self._sleep_until(arrival)
            if data := self._far.read(self._clock()):
                yield data


def live_directions(line: Line, seed: int) -> tuple[LiveDirection, LiveDirection]:
    """Both directions of a line that begins now. Its faults are seeded "SEED/a" and "SEED/b"."""
    a, b = starting_at(line, asyncio.get_running_loop().time()).ports(seed)
    for port, name in (a, f"{seed}/a"), (b, f"{seed}/b"):
        port.faults = [replace(f, seed=name) if isinstance(f, Seeded) else f for f in port.faults]
    return LiveDirection(line, a, b), LiveDirection(line, b, a)
