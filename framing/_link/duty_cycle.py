"""Keeps an end's transmissions within a share of every hour.

It is a token bucket of seconds on the air. What a full bucket holds, and what flows in over an
hour, add up to the hour's allowance. So no hour can exceed that, wherever it begins.
"""

import math
from typing import Final

from framing._checks import as_float

_HOUR: Final = 3600.0
_BURST_SHARE: Final = 0.15


class DutyCycle:
    """Links that follow one another on a line can share one, if they share a clock."""

    def __init__(self, share: float) -> None:
        if not 0 < as_float("duty_cycle", share) <= 1:
            raise ValueError(f"duty_cycle must be above 0 and at most 1 (1% is 0.01), not {share}")
        self.share = float(share)
        self.capacity = _BURST_SHARE * self.share * _HOUR
        # A transmission is paid for when it is handed over, up to a bucketful before it is sent.
        self.refill = (self.share * _HOUR - self.capacity) / (_HOUR + self.capacity)
        self._full_at = -math.inf

    def available(self, now: float) -> float:
        return self.capacity - max(self._full_at - now, 0.0) * self.refill

    def available_at(self, seconds: float) -> float:
        """When the bucket will hold this much."""
        return self._full_at - (self.capacity - seconds) / self.refill

    def spend(self, seconds: float, now: float) -> None:
        self._full_at = max(self._full_at, now) + seconds / self.refill
