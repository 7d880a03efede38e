"""The probability that bursts leave an accepted syndrome, for a code with few check bits.

Bursts add up independently, so the Fourier transform of the syndrome's distribution is a product
with one factor a byte. At the frequency `u`, a burst contributes nothing if any of its random bits
has odd parity with `u`, and otherwise the sign of its first bit. The result is an alternating sum
of floats: its error is small, but absolute.
"""

from collections.abc import Sequence

import numpy as np

from framing.analysis._channels import BURST_BITS
from framing.analysis._methods.transforms import sign_sums
from framing.codes import Code

#: The least probability that rounding leaves with several good digits.
RESOLUTION = 1e-7
#: A bound adds this for rounding, which leaves errors of 1e-12 or less.
ROUNDING = 1e-10

_MAX_CHECK_BITS = 18
_MAX_CELLS = 1 << 28


def has_spectrum(code: Code) -> bool:
    return code.check_bits <= _MAX_CHECK_BITS and code.length << code.check_bits <= _MAX_CELLS


class Spectrum:
    def __init__(self, code: Code, accepted: Sequence[int]) -> None:
        frequencies = np.arange(1 << code.check_bits, dtype=np.uint32)
        self._accepted = np.concatenate(list(sign_sums(accepted, code.check_bits)))
        #: Entry [8 + s, u] counts the bytes whose eight bursts' signs sum to s at frequency u.
        self._bytes = np.zeros((17, len(frequencies)), np.int16)
        # Bits outside the word have no effect, but the byte before it can spill in.
        columns = [0] * 8 + list(code.columns) + [0] * (-code.length % 8)
        following = np.zeros(len(frequencies), np.uint8)
        for start in reversed(range(0, len(columns), 8)):
            total = np.full(len(frequencies), 8, np.int8)
            for column in reversed(columns[start : start + 8]):
                odd = np.bitwise_count(frequencies & column) & 1
                total += (following == 0) * (1 - 2 * odd.view(np.int8))
                following = (following << 1 | odd) & (1 << BURST_BITS - 1) - 1
            self._bytes[total, frequencies] += 1

    def accepted(self, rate: float) -> float:
        """The probability that a word passes, rightly or wrongly."""
        factors = 1 - rate * (1 - np.arange(-8, 9) / 8)
        transform = np.prod(factors[:, np.newaxis] ** self._bytes, axis=0)
        return float(np.mean(self._accepted * transform))
