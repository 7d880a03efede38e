"""Estimates the conditions of a line from the counts that its receiver reports.

Each rate is a moving average. A count far above what the average predicts replaces it at once. A
count far below only halves its weight, so the link strengthens quickly and relaxes slowly.
"""

import math
from typing import Final

from framing._link.adaptive.choice import Conditions
from framing._wire.adaptive.status import Tally

_ERROR_MEMORY: Final = 16_000  # bytes
_EVENT_MEMORY: Final = 32_000
_EVENT_PRIOR: Final = 2_000  # bytes with no event, so that one early event does not look common
_WEIGHT_AFTER_SURPRISE: Final = 100
_NEGLIGIBLE: Final = 1e-5
WORST_ERROR_RATE: Final = 0.3


class _Rate:
    def __init__(self, memory: int, prior_bytes: int) -> None:
        self.events, self._bytes, self._memory = 0.0, float(prior_bytes), memory

    @property
    def value(self) -> float:
        return self.events / self._bytes

    def add(self, events: float, size: int) -> None:
        expected = self.value * size
        surprise = 4 * math.sqrt(2 * expected)
        keep = math.exp(-min(size / self._memory, 10))
        if events > expected + surprise + 3:
            keep = min(keep, _WEIGHT_AFTER_SURPRISE / self._bytes)
        elif events < expected - surprise / 1.5:
            keep /= 2
        self.events = self.events * keep + events
        self._bytes = self._bytes * keep + size


class Estimator:
    def __init__(self) -> None:
        self.conditions = Conditions()
        """Rounded, so that the choice of a shape can be cached."""
        self.bytes_examined = 0
        self._errors = _Rate(_ERROR_MEMORY, _WEIGHT_AFTER_SURPRISE)
        self._slips = _Rate(_EVENT_MEMORY, _EVENT_PRIOR)
        self._slipped = _Rate(_EVENT_MEMORY, _EVENT_PRIOR)
        self._losses = _Rate(_EVENT_MEMORY, _EVENT_PRIOR)
        self._reported = Tally()
        self._failures = 0  # in reports that followed one another

    def on_report(self, tally: Tally, losses: int = 0) -> None:
        """`losses` is how many times frames have gone missing since the last report."""
        news, self._reported = tally.since(self._reported), tally
        if news.examined:
            # A lane that fails is counted with the fewest errors that it could have. When frames
            # keep failing, the truth is likely to be well above that.
            self._failures = self._failures + news.failed if news.failed else 0
            self._errors.add(news.wrong * (1.5 if self._failures >= 3 else 1), news.examined)
            self.bytes_examined += news.examined
        size = max(news.heard, news.examined)
        self._slips.add(news.slips, size)
        self._slipped.add(news.slipped, size)
        self._losses.add(losses, size)
        slips = self._slips.value
        self.conditions = Conditions(
            _rounded(min(self._errors.value, WORST_ERROR_RATE), 6),
            _rounded(slips, 3),
            min(max(round(self._slipped.value / slips), 1), 8) if slips > _NEGLIGIBLE else 1,
            _rounded(self._losses.value, 2),
        )


def _rounded(rate: float, steps_in_octave: int) -> float:
    if rate < _NEGLIGIBLE:
        return 0.0
    return float(2 ** (round(math.log2(min(rate, 1)) * steps_in_octave) / steps_in_octave))
