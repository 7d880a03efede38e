"""The way out: escapes what is sent, counts it, and keeps the time that the line is busy for."""

import math
from collections import deque
from typing import Final

from framing._link.path.pacer import Pacer
from framing._link.settings import Settings
from framing._link.stats import Stats
from framing._wire.escaping import Escaper

_LEAD_FRAMES: Final = 0.4


class Transmitter:
    def __init__(self, settings: Settings, escaper: Escaper, stats: Stats) -> None:
        self._piece_bytes = round(settings.profile.frame_bytes * escaper.expansion)
        self.pacer = Pacer(settings.port_rate, _LEAD_FRAMES * self._piece_bytes)
        self._escaper = escaper
        self._stats = stats
        self._output: deque[tuple[float, bytes]] = deque()  # each with the time to release it
        self._whole_frames = False

    @property
    def release_at(self) -> float:
        """When `flush` next has something to return."""
        return self._output[0][0] if self._output else math.inf

    def allowance(self, now: float) -> float:
        """How many bytes to send now, counted before escaping."""
        return self.pacer.allowance(now) / self._escaper.expansion

    def on_echo(self) -> None:
        """Stops sending frames in pieces, since the echo of each could land in the peer's frame."""
        self._whole_frames = True

    def send(self, data: bytes, now: float, *, more: bool = False) -> float:
        """Returns the time at which the last byte will have left."""
        self._output.append((now, self._spend(data, now, more)))
        return self.pacer.free_at

    def send_gradually(self, data: bytes, now: float, slower: Pacer, *, more: bool) -> float:
        """The same in pieces, since a long frame may not fit the buffer of a modem.

        `slower` is the pacer of the line's real rate. It must have been told of `data` already.
        """
        room = min(self.pacer.burst_bytes, slower.burst_bytes)
        wire = self._spend(data, now, more)
        size = (
            len(wire) if self._whole_frames else int(min(max(room, self._piece_bytes), len(wire)))
        )
        self._output.append((now, wire[:size]))
        for start in range(size, len(wire), size):
            rest = len(wire) - start
            release_at = max(
                self.pacer.ready_at - rest / self.pacer.rate,
                slower.ready_at - rest / self._escaper.expansion / slower.rate,
            )
            self._output.append((release_at, wire[start : start + size]))
        return max(self.pacer.free_at, self._output[-1][0])

    def flush(self, now: float) -> bytes:
        parts = []
        while self._output and self._output[0][0] <= now:
            parts.append(self._output.popleft()[1])
        self._stats.bytes_sent += len(wire := b"".join(parts))
        return wire

    def on_line_lost(self) -> None:
        self._output.clear()

    def _spend(self, data: bytes, now: float, more: bool) -> bytes:
        wire = self._escaper.escape(data)
        self.pacer.spend(len(wire), now, more)
        return wire
