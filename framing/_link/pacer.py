"""Hands bytes to the line no faster than it takes them.

A port accepts tens of kilobytes at once, and whatever waits there delays every acknowledgement and
resend behind it. The pacer keeps just enough waiting to cover a late wake-up: at most two frames,
or five milliseconds if that is more. Only a caller whose timers are coarser than that gets more.
"""

import math
from typing import Final

_LEAD: Final = 0.0025
_LATEST: Final = 0.02


class Pacer:
    def __init__(self, rate: float, frame_bytes: int, lead_frames: float) -> None:
        self.free_at = -math.inf
        """When the last byte handed over will have left."""
        self.ready_at = -math.inf
        """When to hand over more."""
        self._frame_bytes = frame_bytes
        self._lead_frames = lead_frames
        self._lateness = 0.0
        self._was_cut_short = False
        self.set_rate(rate)

    def set_rate(self, rate: float) -> None:
        self.rate = rate
        self._frame_time = self._frame_bytes / rate
        self._lead = max(_LEAD, self._lead_frames * self._frame_time, self._lateness)

    def allowance(self, now: float, most: int) -> int:
        """How many frames, up to `most`, to hand over once `ready_at` has come."""
        if not self._frame_time:
            return most
        waiting = max(self.free_at - now, 0.0)
        return min(max(int((2 * self._lead - waiting) / self._frame_time), 1), most)

    def spend(self, size: float, now: float, more: bool = False) -> None:
        """`more` says that something is waiting to follow at `ready_at`."""
        if self._was_cut_short:
            self._lateness += (min(now - self.ready_at, _LATEST) - self._lateness) / 8
            self.set_rate(self.rate)
        self.free_at = max(self.free_at, now) + size / self.rate
        self.ready_at = self.free_at - self._lead
        self._was_cut_short = more and self.ready_at > now
