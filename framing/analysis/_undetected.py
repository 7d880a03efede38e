"""The probability of an undetected error on the q-ary symmetric channel, as a curve.

Each symbol, with the same probability, becomes any of the other ``q - 1``. At a rate of
``1 - 1/q``, which is 1/2 for bits, what arrives is pure garbage. The curve is a polynomial in the
rate, with a term for each wrongly accepted pattern. A code is *good* if the curve stays at or below
its value for garbage, and *proper* if it never falls on the way there. Both are decided in
integers: a long code's curve is flat to far below a float's precision.

Each function takes a `Code`, which corrects what it is set to correct, with its ``symbol_bits``;
or the weight or distance distribution of a code that only detects, with its ``q``.
"""

import math
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from framing._checks import check_number
from framing.analysis._census import census_by_weight
from framing.analysis._frames import under_symbol_errors
from framing.analysis._limits import OutOfReach
from framing.analysis._methods.transforms import as_fractions, check_alphabet, words_by_weight
from framing.analysis._probability import Probability, log_binomials, logarithms, weigh
from framing.analysis._symbols import check_symbol_bits
from framing.codes import Code
from framing.codes._internal import check_code

CodeOrDistribution = Code | Sequence[int | Fraction]

#: Floats that differ by less than this share are not told apart.
_TOLERANCE = 1e-9
_MAX_PEAKS = 8
#: The work allowed for deciding a sign, in additions times their bits. It takes some seconds.
_MAX_SIGN_WORK = 2 * 10**11


class WorstCase(NamedTuple):
    bit_error_rate: float  #: The rate of symbol errors, where symbols are larger than bits.
    probability: Probability


class _Curve(NamedTuple):
    wrong: Sequence[int | Fraction]  #: Wrongly accepted patterns by weight, as far as known.
    length: int
    q: int
    margin: float = 0  #: It stands in for the weights that are not known.

    @property
    def is_whole(self) -> bool:
        return len(self.wrong) > self.length


def undetected_probability(
    code: CodeOrDistribution, bit_error_rate: float, *, symbol_bits: int = 1, q: int = 2
) -> Probability:
    """The probability that a word is accepted with wrong data, under independent errors.

    With ``symbol_bits`` or ``q``, the rate is that of symbol errors.
    """
    rate = check_number("bit_error_rate", bit_error_rate, 0, 1)
    wrong, length, q, _ = _curve(code, symbol_bits, q)
    if isinstance(code, Code):
        return under_symbol_errors(code, rate, q.bit_length() - 1).wrongly_accepted
    return Probability(weigh(logarithms(wrong), length, rate, q))


def worst_case(code: CodeOrDistribution, *, symbol_bits: int = 1, q: int = 2) -> WorstCase:
    """The error rate, from 0 to that of pure garbage, at which an undetected error is likeliest."""
    curve = _curve(code, symbol_bits, q)
    logs = logarithms(curve.wrong)
    if not curve.is_whole:
        every = log_binomials(curve.length) + np.arange(curve.length + 1) * math.log(curve.q - 1)
        logs = np.concatenate([logs, every[len(logs) :] - curve.margin * math.log(2)])
    rate = _peak(partial(weigh, logs, curve.length, q=curve.q), curve.length, curve.q)
    highest = undetected_probability(code, rate, symbol_bits=symbol_bits, q=q)
    return WorstCase(rate, highest if curve.is_whole else Probability(highest, "estimate", 1))


def is_good(code: CodeOrDistribution, *, symbol_bits: int = 1, q: int = 2) -> bool:
    """Whether no lower error rate makes an undetected error likelier than pure garbage does."""
    if _visibly_bad(curve := _curve(code, symbol_bits, q)):
        return False
    wrong, every = _whole_counts(curve), words_by_weight(curve.length, curve.q)
    total, words = sum(wrong), curve.q**curve.length
    return _never_negative([total * n - words * w for n, w in zip(every, wrong, strict=True)])


def is_proper(code: CodeOrDistribution, *, symbol_bits: int = 1, q: int = 2) -> bool:
    """Whether an undetected error never gets less likely as the error rate rises to garbage."""
    if _visibly_bad(curve := _curve(code, symbol_bits, q)):
        return False
    wrong, length, others = _whole_counts(curve), curve.length, curve.q - 1
    slope = [(at + 1) * wrong[at + 1] - others * (length - at) * wrong[at] for at in range(length)]
    return _never_negative(slope)


def _curve(code: CodeOrDistribution, symbol_bits: int, q: int) -> _Curve:
    q = check_alphabet(q)
    if isinstance(code, Sequence | np.ndarray) and not isinstance(code, str):
        if symbol_bits != 1:
            raise ValueError("symbol_bits is for a Code: give a distribution its q, such as q=256")
        return _Curve([0, *as_fractions(code, q)[1:]], len(code) - 1, q)
    code = check_code("code", code)
    symbol_bits = check_symbol_bits(code, symbol_bits)
    if q not in (2, 1 << symbol_bits):
        raise ValueError("q is for a distribution: give a Code its symbol_bits, such as 8")
    wrong = census_by_weight(code, symbol_bits).wrong
    return _Curve(wrong, code.length // symbol_bits, 1 << symbol_bits, code.margin)


def _whole_counts(curve: _Curve) -> list[int]:
    """The wrongly accepted patterns of every weight, scaled to whole numbers."""
    if not curve.is_whole:
        raise OutOfReach(
            f"this needs the undetected errors of every weight, and only those up to weight "
            f"{len(curve.wrong) - 1} can be counted for this code; worst_case gives an estimate"
        )
    scale = math.lcm(*(count.denominator for count in curve.wrong))
    return [int(count * scale) for count in curve.wrong]


def _visibly_bad(curve: _Curve) -> bool:
    """Whether the patterns that were counted already lift the curve above its value for garbage."""
    height = partial(weigh, logarithms(curve.wrong), curve.length, q=curve.q)
    # In garbage all patterns are equally likely, so no count is needed to bound the curve there.
    end = height(1 - 1 / curve.q) if curve.is_whole else 2**-curve.margin
    highest = height(_peak(height, curve.length, curve.q))
    return highest > max(end * (1 + 1e3 * _TOLERANCE), sys.float_info.min)


def _peak(curve: Callable[[float], float], length: int, q: int) -> float:
    """Where the curve is highest.

    The search is spaced evenly in arcsin(sqrt(rate)), on which scale the peak of every term is
    about 1/sqrt(length) wide.
    """
    best = 1 - 1 / q
    steps = (64 + 8 * math.isqrt(length)) * (1 if q == 2 else 2)
    rates = np.sin(np.linspace(0, math.asin(math.sqrt(best)), steps)) ** 2
    heights = np.array([curve(rate) for rate in rates] + [0.0])
    peaks = np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:])) + 1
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

    Only the ratio of the two factors matters to the sign, and it runs from 0 to 1. So does that
    of ``p / (q - 1)`` to ``1 - p`` on the way to garbage, and the same test serves every alphabet.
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
