"""The round trip, smoothed as in Jacobson's "Congestion Avoidance and Control".

A sample runs from the last byte of a frame leaving to its acknowledgement arriving.
"""

from typing import Final

from framing._link.settings import Settings

_GUESS_KNOWN_RATE: Final = 0.25
_GUESS_UNKNOWN_RATE: Final = 1.0
# What hosts and USB adapters add now and then, however steady the samples have been.
_JITTER: Final = 0.02
# A host that froze reads old answers late. That says nothing about the line.
_OUTLIER: Final = 4


class RoundTrip:
    def __init__(self, settings: Settings) -> None:
        self.smoothed: float | None = None
        self.least: float | None = None
        self._deviation = 0.0
        # An answer may have to wait for a frame that the peer has begun.
        self._slack = 1.5 * settings.frame_time
        guess = _GUESS_KNOWN_RATE if settings.frame_time else _GUESS_UNKNOWN_RATE
        self.patience = guess + settings.frame_time + self._slack + 2 * settings.turnaround
        """How long after a frame has left its answer is overdue."""

    def add(self, sample: float) -> None:
        sample = max(sample, 0.0)
        if self.smoothed is None or self.least is None:
            self.smoothed = self.least = sample
            self._deviation = sample / 2
        else:
            sample = min(sample, _OUTLIER * self.patience)
            self._deviation += (abs(sample - self.smoothed) - self._deviation) / 4
            self.smoothed += (sample - self.smoothed) / 8
            self.least = min(self.least, sample)
        self.patience = self.smoothed + max(4 * self._deviation, _JITTER) + self._slack
