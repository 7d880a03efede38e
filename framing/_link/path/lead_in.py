"""Learns whether a line loses the first bytes of each transmission, and how many.

A dozing device misses the bytes that wake it, and a slow driver those that it is enabled for. Every
retry would then fail in the same way. So each silence makes the next transmission begin with more
filler. Silence has other causes too, so the filler is taken back step by step.
"""

from typing import Final

from framing._link.settings import LONGEST_LEAD_IN

_STEPS: Final = 0, 4, 16, LONGEST_LEAD_IN
_FIRST_HOLD: Final = 4
_LONGEST_HOLD: Final = 256


class LeadIn:
    def __init__(self) -> None:
        self._step = 0
        self._hold = _FIRST_HOLD  # how many transmissions keep a step before a shorter is tried
        self._since_change = 0
        self._on_trial = False

    def take(self) -> int:
        """How many bytes of filler go before a transmission on an idle line."""
        self._since_change += 1
        if self._since_change > self._hold:
            if self._on_trial:
                self._hold = _FIRST_HOLD
            self._on_trial = self._step > 0
            self._step, self._since_change = max(self._step - 1, 0), 1
        return _STEPS[self._step]

    def on_silence(self) -> None:
        if self._on_trial:  # the filler was needed after all
            self._hold = min(4 * self._hold, _LONGEST_HOLD)
        self._step = min(self._step + 1, len(_STEPS) - 1)
        self._since_change, self._on_trial = 0, False
