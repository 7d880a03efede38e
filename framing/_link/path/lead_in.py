"""Learns whether a line loses the first bytes of each transmission, and how many.

A dozing device misses the bytes that wake it, and a slow driver those that it is enabled for. Every
retry would then fail in the same way. So each repeated silence makes transmissions begin with
more filler. Silence has other causes too, so the filler is taken back step by step.
"""

import math
from typing import Final

from framing._link.settings import LONGEST_LEAD_IN

_STEPS: Final = 0, 4, 16, LONGEST_LEAD_IN
_WAKING_SECONDS: Final = 0.07
_UNKNOWN_RATE_BYTES: Final = 4
_UNLIKELY: Final = 0.01
_FIRST_HOLD: Final = 4
_LONGEST_HOLD: Final = 256


class LeadIn:
    def __init__(self, rate: float) -> None:
        # On a slow line filler is dear, and a device wakes within a byte or two.
        most = _UNKNOWN_RATE_BYTES if rate == math.inf else max(_WAKING_SECONDS * rate, _STEPS[1])
        self._steps = [step for step in _STEPS if step <= most]
        self._silences = 0
        self._step = 0
        self._hold = _FIRST_HOLD  # how many transmissions keep a step before a shorter is tried
        self._since_change = 0
        self._on_trial = False

    def take(self) -> int:
        """How many bytes of filler go before a transmission on an idle line."""
        self._since_change += 1
        if self._since_change > self._hold:
            if not self._step:
                self._hold = _FIRST_HOLD
            self._on_trial = self._step > 0
            self._step, self._since_change = max(self._step - 1, 0), 1
        return self._steps[self._step]

    def on_answer(self) -> None:
        self._silences = 0

    def on_silence(self, chance: float) -> None:
        """`chance` is that of a silence from noise alone."""
        self._silences += 1
        if self._silences < 2 or chance**self._silences > _UNLIKELY:
            return
        if (
            self._on_trial and self._since_change <= self._silences + 1
        ):  # the filler was needed after all
            self._hold = min(2 * self._hold, _LONGEST_HOLD)
        self._step = min(self._step + 1, len(self._steps) - 1)
        self._since_change, self._on_trial = 0, False
