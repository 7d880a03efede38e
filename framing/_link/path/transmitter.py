"""The way out: escapes what is sent, counts it, and keeps the time that the line is busy for."""

from typing import Final

from framing._link.path.pacer import Pacer
from framing._link.settings import Settings
from framing._link.stats import Stats
from framing._wire.escaping import Escaper

_LEAD_FRAMES: Final = 0.4


class Transmitter:
    def __init__(self, settings: Settings, escaper: Escaper, stats: Stats) -> None:
        frame_bytes = round(settings.profile.frame_bytes * escaper.expansion)
        self.pacer = Pacer(settings.port_rate, _LEAD_FRAMES * frame_bytes)
        self._escaper = escaper
        self._stats = stats
        self._output: list[bytes] = []

    def allowance(self, now: float) -> float:
        """How many bytes to send now, counted before escaping."""
        return self.pacer.allowance(now) / self._escaper.expansion

    def send(self, data: bytes, now: float, *, more: bool = False) -> float:
        """Returns the time at which the last byte will have left."""
        wire = self._escaper.escape(data)
        self._output.append(wire)
        self._stats.bytes_sent += len(wire)
        self.pacer.spend(len(wire), now, more)
        return self.pacer.free_at

    def flush(self) -> bytes:
        wire = b"".join(self._output)
        self._output.clear()
        return wire
