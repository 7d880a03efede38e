"""When a hello may go: how often a SEEK is repeated, and how hellos share a half-duplex line."""

import math
import random
from typing import Final

from framing._link.settings import Settings
from framing._wire.hello import HELLO_BYTES, HELLO_CHECK_BYTES

SHORTEST_GAP: Final = 0.025

_FIRST_INTERVAL: Final = 0.05
_LONGEST_INTERVAL: Final = 1.5
_BACK_OFF: Final = 1.25
_FAST_BACK_OFF: Final = 1.6  # where hellos are dear, or may be queueing on a very slow line
_LONGEST_DEFERRAL_FRAMES: Final = 20
_QUICK_HELLOS: Final = 4  # that a handshake may take on a line with nothing wrong
_SLOTS: Final = 4


class HelloTimer:
    def __init__(self, settings: Settings, generator: random.Random) -> None:
        self.seek_at = -math.inf
        self.frame_time = settings.longest_frame(settings.rate) / settings.rate
        self._settings, self._random = settings, generator
        size = HELLO_BYTES + HELLO_CHECK_BYTES * settings.adaptive
        self._hello_time = size / settings.port_rate
        self._interval = _FIRST_INTERVAL + 3 * self._hello_time + 2 * settings.turnaround
        self._longest_interval = max(_LONGEST_INTERVAL, 2 * self._interval)
        self._back_off = _BACK_OFF if settings.rate_known else _FAST_BACK_OFF
        if (duty := settings.duty_cycle) is not None:
            # Calling an absent peer must leave the air time to answer it with.
            self._longest_interval = max(self._longest_interval, 2 * self._hello_time / duty.refill)
            self._back_off = _FAST_BACK_OFF
        # A radio's delay defeats listening, so `auto` also picks a slot that a hello fits in.
        self._slotted = settings.adaptive and settings.half_duplex and settings.rate_known
        self._spread = 1.0
        self._carrier_at = self._sent_at = -math.inf
        self._seeks = self._unheard = 0

    @property
    def unheard(self) -> bool:
        """Whether there is someone on the line, and several hellos have not got through to them."""
        return self._unheard >= _QUICK_HELLOS

    def start(self, now: float) -> None:
        self.seek_at = now + self._slot()

    def deferred(self, due: float) -> float:
        """`due`, or later if a half-duplex line is in use then."""
        if not self._settings.half_duplex:
            return due
        gap = max(self._hello_time or self._interval / 8, SHORTEST_GAP) * self._spread
        # Cap the wait for a quiet line, or continuous noise would block the hello for ever.
        latest = due + self._longest_interval + _LONGEST_DEFERRAL_FRAMES * self.frame_time
        return max(due, min(self._carrier_at + gap + self._settings.turnaround, latest))

    def on_carrier(self, now: float) -> None:
        self._carrier_at = now

    def on_peer_open(self) -> None:
        self._unheard = 0

    def on_sent(self, now: float, *, connecting: bool) -> None:
        self._unheard += self._carrier_at > self._sent_at
        self._sent_at = now
        if self._settings.half_duplex:
            # Two hellos that collided once would otherwise collide every time.
            self._spread = 1 + self._random.random()
        if not connecting:
            return
        self._seeks += 1
        if self._slotted and self._seeks <= _QUICK_HELLOS:
            self.seek_at = now + self._interval + self._slot()
        else:
            self.seek_at = now + self._interval * self._spread
            self._interval = min(self._interval * self._back_off, self._longest_interval)

    def _slot(self) -> float:
        return 2 * self._hello_time * self._random.randrange(_SLOTS) if self._slotted else 0.0
