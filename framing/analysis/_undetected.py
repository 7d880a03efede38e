"""The probability of an undetected error on the binary symmetric channel, as a curve.

It is a polynomial in the bit error rate, with a term for each wrongly accepted pattern. A code is
*good* if the curve stays at or below its value at 1/2, and *proper* if it never falls on the way
there. Both are decided in integers: a long code's curve is flat to far below a float's precision.

Each function takes a `Code`, which corrects what it is set to correct, or the weight or distance
distribution of a code that only detects.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from framing._checks import check_number
from framing.analysis._census import census_by_weight
from framing.analysis._frames import frame_probabilities
from framing.analysis._limits import OutOfReach
from framing.analysis._methods.transforms import as_fractions
from framing.analysis._probability import Probability, logarithms, weigh
from framing.codes import Code
from framing.codes._internal import binomials, check_code

CodeOrDistribution = Code | Sequence[int | Fraction]

#: Floats that differ by less than this share are not told apart.
_TOLERANCE = 1e-9
_MAX_PEAKS = 8
#: The work allowed for deciding a sign, in additions times their bits. It takes some seconds.
_MAX_SIGN_WORK = 2 * 10**11


class WorstCase(NamedTuple):
    bit_error_rate: float
    probability: Probability


def undetected_probability(code: CodeOrDistribution, bit_error_rate: float) -> Probability:
    """The probability that a word is accepted with wrong data, when bits flip independently."""
    if isinstance(code, Code):
        return frame_probabilities(code, bit_error_rate=bit_error_rate).wrongly_accepted
    wrong, length = _wrong_counts(code)
    rate = check_number("bit_error_rate", bit_error_rate, 0, 1)
    return Probability(weigh(logarithms(wrong), length, rate))


def worst_case(code: CodeOrDistribution) -> WorstCase:
    """The bit error rate, from 0 to 1/2, at which an undetected error is likeliest."""
    wrong, length = _wrong_counts(code)
    logs = logarithms(wrong)
    if len(wrong) <= length:
        assert isinstance(code, Code)
        rest = np.arange(1, length + 1)
        average = np.log((length + 1 - rest) / rest).cumsum() - code.margin * math.log(2)
        logs = np.concatenate([logs, average[len(wrong) - 1 :]])
    rate = _peak(partial(weigh, logs, length), length)
    highest = undetected_probability(code, rate)
    return WorstCase(rate, highest if len(wrong) > length else Probability(highest, "estimate", 1))


def is_good(code: CodeOrDistribution) -> bool:
    """Whether no bit error rate below 1/2 makes an undetected error likelier than 1/2 does."""
    if _visibly_bad(code):
        return False
    wrong, length = _all_wrong_counts(code)
    total = sum(wrong)
    every = binomials(length)
    return _never_negative([total * n - (w << length) for n, w in zip(every, wrong, strict=True)])


def is_proper(code: CodeOrDistribution) -> bool:
    """Whether an undetected error never gets less likely as the bit error rate rises to 1/2."""
    if _visibly_bad(code):
        return False
    wrong, length = _all_wrong_counts(code)
    slope = [(at + 1) * wrong[at + 1] - (length - at) * wrong[at] for at in range(length)]
    return _never_negative(slope)


def _wrong_counts(code: CodeOrDistribution) -> tuple[Sequence[int | Fraction], int]:
    """The wrongly accepted patterns by weight, as far as they are known, and the length."""
    if isinstance(code, Sequence | np.ndarray) and not isinstance(code, str):
        return [0, *as_fractions(code)[1:]], len(code) - 1
    return census_by_weight(check_code("code", code)).wrong, code.length


def _all_wrong_counts(code: CodeOrDistribution) -> tuple[list[int], int]:
    """The same for every weight, scaled to whole numbers."""
    wrong, length = _wrong_counts(code)
    if len(wrong) <= length:
        raise OutOfReach(
            f"this needs the undetected errors of every weight, and only those up to weight "
            f"{len(wrong) - 1} can be counted for this code; worst_case gives an estimate"
        )
    scale = math.lcm(*(count.denominator for count in wrong))
    return [int(count * scale) for count in wrong], length


def _visibly_bad(code: CodeOrDistribution) -> bool:
    """Whether the patterns that were counted already lift the curve above its value at 1/2."""
    wrong, length = _wrong_counts(code)
    curve = partial(weigh, logarithms(wrong), length)
    # At 1/2 all patterns are equally likely, so no count is needed to bound the curve there.
    end = curve(0.5) if len(wrong) > length or not isinstance(code, Code) else 2**-code.margin
    return curve(_peak(curve, length)) > end * (1 + 1e3 * _TOLERANCE)


def _peak(curve: Callable[[float], float], length: int) -> float:
    """Where the curve is highest.

    The search is spaced evenly in arcsin(sqrt(rate)), on which scale the peak of every term is
    about 1/sqrt(length) wide.
    """
    rates = np.sin(np.linspace(0, math.pi / 4, 64 + 8 * math.isqrt(length))) ** 2
    heights = np.array([curve(rate) for rate in rates] + [0.0])
    peaks = np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:])) + 1
    best = 0.5
    for index in peaks[np.argsort(-heights[peaks], kind="stable")][:_MAX_PEAKS]:
        low, high = float(rates[index - 1]), float(rates[min(index + 1, len(rates) - 1)])
        while high - low > _TOLERANCE * high:
            third = (high - low) / 3
            if curve(low + third) <= curve(high - third):
                low += third
            else:
                high -= third
        if curve(low) > curve(best) * (1 + _TOLERANCE):
            best = low
    return best


def _never_negative(terms: Sequence[int]) -> bool:
    """Whether sum(terms[i] * p**i * (1 - p)**(n - i)) is nowhere negative from 0 to 1/2.

    A polynomial in this form is positive on its interval if all its terms are, and its first and
    last terms are its values at the ends. Intervals that settle neither way are halved.
    """
    degree = len(terms) - 1
    # Its signs at p = 1/4, 1/8, ... cost little, and settle most long codes.
    for halvings in range(2, degree.bit_length() + 1):
        value = 0
        for term in terms:
            value = (value << halvings) - value + term
        if value < 0:
            return False
    pending, work = [_left_half(terms)] if degree**3 < _MAX_SIGN_WORK else [], degree**3
    while pending and work < _MAX_SIGN_WORK:
        piece = pending.pop()
        if piece[0] < 0 or piece[-1] < 0:
            return False
        if min(piece) < 0:
            pending += [_left_half(piece[::-1]), _left_half(piece)]
            work += (degree + 200) ** 2 * (1000 + max(map(abs, piece)).bit_length())
    if work >= _MAX_SIGN_WORK:
        raise OutOfReach("the exact shape of this code's curve would take too long to decide")
    return True


def _left_half(terms: Sequence[int]) -> list[int]:
    """The terms, times a power of two, over the left half of the interval: a Taylor shift."""
    shifted = np.array(terms, object)
    for stop in range(len(terms), 1, -1):
        shifted[:stop] = shifted[:stop].cumsum()
    return [term << len(terms) - 1 - power for power, term in enumerate(shifted)]
