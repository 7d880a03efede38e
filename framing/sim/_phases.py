"""Noise that changes with time: one list of faults after another."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate

from framing._checks import check_number, check_positive
from framing.sim._faults import Fault, Seeded, check_faults, forked


@dataclass(frozen=True)
class Phases(Seeded):
    """Each `(seconds, faults)` in turn from the time `start`, and then the same again.

    To go through them only once, make the last one `math.inf` seconds long.
    """

    phases: Sequence[tuple[float, Sequence[Fault]]]
    start: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        check_number("start", self.start, -math.inf)
        if not isinstance(self.phases, Sequence) or not all(
            isinstance(phase, Sequence) and len(phase) == 2 for phase in self.phases
        ):
            raise TypeError("phases must be a list of (seconds, faults)")
        if not self.phases:
            raise ValueError("phases must not be empty")
        for seconds, faults in self.phases:
            check_positive("the seconds of a phase", seconds, finite=False)
            check_faults("the faults of a phase", faults)

    def __call__(self, data: bytes, now: float = 0.0) -> bytes:
        elapsed = max(0.0, now - self.start)
        for fault in self._faults[bisect_right(self._ends, elapsed % self._ends[-1])]:
            data = fault(data, elapsed)
        return bytes(data)

    @cached_property
    def _ends(self) -> list[float]:
        return list(accumulate(seconds for seconds, _ in self.phases))

    @cached_property
    def _faults(self) -> list[list[Fault]]:
        return [
            forked(faults, f"{self.seed}/{index}") for index, (_, faults) in enumerate(self.phases)
        ]
