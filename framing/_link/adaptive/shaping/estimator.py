"""Estimates the conditions of a line from the counts that its receiver reports.

Each rate is a slow moving average, watched by a fast one. When the fast one is far above it, the
slow one is replaced at once. When it is far below, the slow one only loses half of its weight. So
the link strengthens quickly and relaxes slowly.
"""

import math
from dataclasses import dataclass
from typing import Final

from framing._link.adaptive.shaping.choice import Conditions
from framing._wire.adaptive.status import Tally

# How many bytes each average remembers, fast and slow.
_ERROR_MEMORY: Final = 1_000, 16_000
_EVENT_MEMORY: Final = 3_000, 32_000
# Clean bytes assumed at the start, so that one early event does not look common.
_ERROR_PRIOR: Final = 100
_EVENT_PRIOR: Final = 2_000
_FORGOTTEN: Final = 400_000  # clean bytes, after which more of them change no average
_REMEMBERED_RUNS: Final = 16
_NEGLIGIBLE: Final = 1e-5
WORST_ERROR_RATE: Final = 0.3


@dataclass(slots=True)
class _Average:
    memory: int
    size: float
    events: float = 0.0

    def add(self, events: float, size: int, weight: float = 1.0) -> None:
        weight *= math.exp(-size / self.memory)
        self.events = self.events * weight + events
        self.size = self.size * weight + size


class _Rate:
    def __init__(self, memories: tuple[int, int], prior: int) -> None:
        self._fast, self._slow = (_Average(memory, prior) for memory in memories)

    @property
    def value(self) -> float:
        return self._slow.events / self._slow.size

    def add(self, events: float, size: int) -> None:
        fast, slow = self._fast, self._slow
        fast.add(events, size)
        expected = self.value * fast.size
        deviation = math.sqrt(2 * expected)  # errors come in pairs, which doubles the variance
        if fast.events > expected + 3 * deviation + 2.5:
            slow.events, slow.size = fast.events, fast.size
        else:
            # A report of no bytes shows no fall, and a run of them would halve the size to nothing.
            fell = size > 0 and fast.events < expected - 2.5 * deviation
            slow.add(events, size, 0.5 if fell else 1.0)


class _Runs:
    """Events that each take a run of bytes."""

    def __init__(self) -> None:
        self._rate = _Rate(_EVENT_MEMORY, _EVENT_PRIOR)
        self._lengths = _Average(_REMEMBERED_RUNS, 0)

    @property
    def rate(self) -> float:
        return self._rate.value

    @property
    def mean_bytes(self) -> float:
        lengths = self._lengths
        return max(lengths.events / lengths.size, 1) if lengths.size else 1

    def add(self, runs: int, run_bytes: int, size: int) -> None:
        self._rate.add(runs, size)
        self._lengths.add(run_bytes, runs)


class Estimator:
    def __init__(self) -> None:
        self.conditions = Conditions()
        """Rounded, so that the choice of a shape can be cached."""
        self.bytes_examined = 0
        self._errors = _Rate(_ERROR_MEMORY, _ERROR_PRIOR)
        self._slips, self._bursts = _Runs(), _Runs()
        self._losses = _Rate(_EVENT_MEMORY, _EVENT_PRIOR)
        self._new_losses = self._clean_bytes = 0
        self._reported = Tally()
        self._failures = 0  # in reports that followed one another

    def on_loss(self) -> None:
        """Notes a frame, or several in a row, that had to be sent again."""
        self._new_losses += 1

    def forget_losses(self) -> None:
        """For when they were the sender's own doing, and it has slowed down."""
        self._losses, self._new_losses = _Rate(_EVENT_MEMORY, _EVENT_PRIOR), 0

    def on_report(self, tally: Tally) -> None:
        news, self._reported = tally.since(self._reported), tally
        self.bytes_examined += news.examined
        size = max(news.heard, news.examined)
        if news.wrong or news.slips or news.bursts or self._new_losses:
            self._clean_bytes = 0
        elif self._clean_bytes > _FORGOTTEN:
            return
        else:
            self._clean_bytes += size
        if news.examined:
            # A lane that fails is counted with the fewest errors that it could have. When frames
            # keep failing, the truth is likely to be well above that.
            self._failures = self._failures + news.failed if news.failed else 0
            self._errors.add(news.wrong * (1.5 if self._failures >= 3 else 1), news.examined)
        self._slips.add(news.slips, news.slipped, size)
        self._bursts.add(news.bursts, news.burst_bytes, size)
        self._losses.add(self._new_losses, size)
        self._new_losses = 0
        self.conditions = Conditions(
            _rounded(min(self._errors.value, WORST_ERROR_RATE), 6),
            _rounded(self._slips.rate, 3),
            round(self._slips.mean_bytes),
            _rounded(self._bursts.rate, 2),
            _rounded(self._bursts.mean_bytes, 3),
            _rounded(self._losses.value, 2),
        )


def _rounded(rate: float, steps_in_octave: int) -> float:
    if rate < _NEGLIGIBLE:
        return 0.0
    return float(2 ** (round(math.log2(rate) * steps_in_octave) / steps_in_octave))
