"""The fewest check bits that any linear code could spend on a pair of distortion sets."""

import math

from framing.codes._algebra.counting import ball
from framing.codes._limits import MAX_CHECK_BITS
from framing.codes._sets import Distortions


def lower_bound(length: int, correct: Distortions, detect: Distortions, margin: float = 0) -> int:
    """The best of three arguments. A code with this many check bits need not exist."""
    # Reiger and Singleton: the positions of two errors together have independent columns.
    by_rank = min(_dimension(correct) + _dimension(correct | detect), length)
    if by_rank > MAX_CHECK_BITS:
        return by_rank  # Hopeless already, and such sets are slow to count.
    # Each correctable pattern needs a syndrome of its own, and the margin multiplies them.
    count = correct.count(length)
    by_count = count.bit_length()
    by_count += max(math.ceil(margin - by_count + math.log2(1 + count)), 0)
    # Hamming, with one more bit for an even distance.
    radius, even = divmod(min(needed_distance(correct, detect) - 1, length), 2)
    by_distance = (ball(length - even, radius) - 1).bit_length() + even
    return max(by_count, by_rank, by_distance, 1)


def needed_distance(correct: Distortions, detect: Distortions) -> int:
    """The minimum distance that the bit errors of the two sets call for."""
    return correct.bit_errors + max(correct.bit_errors, detect.bit_errors) + 1


def _dimension(errors: Distortions) -> int:
    return max(errors.window, errors.bit_errors, 8 * errors.byte_errors)
