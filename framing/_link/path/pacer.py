"""Hands bytes to the line no faster than it takes them.

A port accepts tens of kilobytes at once, and whatever waits there delays every acknowledgement and
resend behind it. The pacer stays ahead of the line by a *lead* that is just enough to cover a late
wake-up. It measures how late its caller wakes, and lengthens the lead if the timers are coarse.
"""

import math
from typing import Final

_SHORTEST_LEAD: Final = 0.0025
_LONGEST_LATENESS: Final = 0.02


class Pacer:
    def __init__(self, rate: float, lead_bytes: float = 0) -> None:
        self.free_at = -math.inf
        """When the last byte handed over will have left."""
        self.ready_at = -math.inf
        """When to hand over more."""
        self._lead_bytes = lead_bytes
        self._lateness = 0.0
        self._wake_up_expected = False
        self.set_rate(rate)

    def set_rate(self, rate: float) -> None:
        self.rate = rate
        self._lead = max(_SHORTEST_LEAD, self._lead_bytes / rate, self._lateness)

    @property
    def burst_bytes(self) -> float:
        """The most that `allowance` can be."""
        return 2 * self._lead * self.rate

    def allowance(self, now: float) -> float:
        """How many bytes to hand over once `ready_at` has come. Infinity if there is no rate."""
        if self.rate == math.inf:
            return math.inf
        return (2 * self._lead - max(self.free_at - now, 0.0)) * self.rate

    def spend(self, size: float, now: float, more: bool = False) -> None:
        """`more` says that something is waiting to follow at `ready_at`."""
        if self._wake_up_expected:
            self._lateness += (min(now - self.ready_at, _LONGEST_LATENESS) - self._lateness) / 8
            self.set_rate(self.rate)
        self.free_at = (self.free_at if self.free_at > now else now) + size / self.rate
        self.ready_at = self.free_at - self._lead
        self._wake_up_expected = more and self.ready_at > now
