"""Pacing for bytes that no engine paces: a token bucket, one slice of line time deep."""

import asyncio
import math
from collections.abc import AsyncIterator

from framing._link.settings import BITS_PER_BYTE

SLICE_SECONDS = 0.01
"""Long enough to make up for a late timer, short enough to fit any modem's buffer."""


class TokenBucket:
    def __init__(self, baudrate: float) -> None:
        self._bytes_per_second = baudrate / BITS_PER_BYTE
        self._slice_bytes = math.ceil(self._bytes_per_second * SLICE_SECONDS)
        self._busy_until = -math.inf

    async def slices(self, data: bytes) -> AsyncIterator[bytes]:
        """`data` in pieces, each when the line has had the time for it."""
        clock = asyncio.get_running_loop().time
        for offset in range(0, len(data), self._slice_bytes):
            piece = data[offset : offset + self._slice_bytes]
            start = max(self._busy_until, clock() - SLICE_SECONDS)
            self._busy_until = start + len(piece) / self._bytes_per_second
            await asyncio.sleep(self._busy_until - clock())
            yield piece
