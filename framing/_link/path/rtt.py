"""The round-trip time, smoothed as in Jacobson's "Congestion Avoidance and Control".

A sample runs from the last byte of a frame leaving to its acknowledgement arriving.
"""

from typing import Final

from framing._link.settings import Settings

_GUESS_KNOWN_RATE: Final = 0.25
_GUESS_UNKNOWN_RATE: Final = 1.0
# Hosts and USB adapters add about this much now and then, however steady the samples have been.
_JITTER: Final = 0.02
# Cap each sample, because a host that was frozen reads old answers late.
_OUTLIER: Final = 4


class RttEstimator:
    def __init__(self, settings: Settings, frame_time: float, *, steady: bool = False) -> None:
        """`steady` says that answers never wait behind other frames, and so vary little."""
        self.smoothed: float | None = None
        self.minimum: float | None = None
        self._deviation = 0.0
        # An answer may have to wait for a frame that the peer has begun.
        self._slack = 0.0 if steady else 1.5 * frame_time
        self._first_deviation = 0.25 if steady else 0.5
        guess = _GUESS_KNOWN_RATE if settings.rate_known else _GUESS_UNKNOWN_RATE
        self.reply_timeout = guess + 2.5 * frame_time + 2 * settings.turnaround
        """How long after a frame has left its answer is overdue."""

    def add(self, sample: float) -> None:
        sample = max(sample, 0.0)
        if self.smoothed is None or self.minimum is None:
            self.smoothed = self.minimum = sample
            self._deviation = sample * self._first_deviation
        else:
            sample = min(sample, _OUTLIER * self.reply_timeout)
            self._deviation += (abs(sample - self.smoothed) - self._deviation) / 4
            self.smoothed += (sample - self.smoothed) / 8
            self.minimum = min(self.minimum, sample)
        self.reply_timeout = self.smoothed + max(4 * self._deviation, _JITTER) + self._slack
