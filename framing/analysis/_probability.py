"""Probabilities that say how far they can be trusted, and sums of them over error weights."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

Accuracy = Literal["exact", "estimate"]


class Probability(float):
    """A float whose `accuracy` is ``"exact"``, up to rounding, or ``"estimate"``.

    Either way `at_most` is a proved upper bound.
    """

    accuracy: Accuracy
    at_most: float

    def __new__(cls, value: float, accuracy: Accuracy = "exact", at_most: float = 0.0) -> Self:
        self = super().__new__(cls, min(value, 1.0))
        self.accuracy = accuracy
        self.at_most = min(max(value, at_most), 1.0)
        return self


def logarithms(counts: Sequence[int | Fraction]) -> NDArray[np.float64]:
    """Counts of patterns overflow a float long before their probabilities underflow."""
    return np.array(
        [math.log(n.numerator) - math.log(n.denominator) if n else -math.inf for n in counts]
    )


def weigh(log_counts: NDArray[np.float64], length: int, rate: float, q: int = 2) -> float:
    """The probability of patterns counted by weight, on the q-ary symmetric channel."""
    weights = np.arange(len(log_counts))
    # A damaged symbol takes each of its other values equally often.
    logs = log_counts - weights * math.log(q - 1)
    if rate in (0, 1):
        return float(np.exp(logs[weights == length * rate]).sum())
    each = weights * math.log(rate) + (length - weights) * math.log1p(-rate)
    return float(np.exp(logs + each).sum())


def log_binomials(length: int) -> NDArray[np.float64]:
    weights = np.arange(1, length + 1)
    return np.concatenate([[0.0], np.log((length + 1 - weights) / weights).cumsum()])


def tail(length: int, rate: float, least: int) -> float:
    """The probability that ``least`` or more of ``length`` symbols are damaged."""
    logs = log_binomials(length)
    logs[:least] = -math.inf
    return weigh(logs, length, rate)
