"""Weight and distance distributions, and the minimum distance.

There are three ways to the weights of a linear code, and the cheapest is taken: run through the
code, run through its dual and transform, or search for the light words alone. These are
weights in bits; `_symbols` has those in larger symbols.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from framing._checks import check_int, check_number
from framing.analysis._alphabets import Words, read_words
from framing.analysis._limits import OutOfReach
from framing.analysis._methods.subsets import MAX_WORK, count_codewords, has_subset, work
from framing.analysis._methods.transforms import (
    MAX_DIMENSION,
    affordable_degree,
    check_alphabet,
    krawtchouk_sums,
    subspace_weights,
)
from framing.analysis._symbols import (
    check_symbol_bits,
    symbol_distance,
    symbol_reach,
    symbol_weights,
)
from framing.codes import Code
from framing.codes._internal import (
    MAX_EFFORT,
    PolynomialHash,
    ReedSolomonHash,
    designed_distance,
    generator_columns,
    read_rows,
)

_MAX_COMPARISONS = 1 << 30


def weight_distribution(code: Code, *, up_to: int | None = None, symbol_bits: int = 1) -> list[int]:
    """The exact number of codewords of each weight, from 0 to ``up_to`` or the whole length.

    The weight of a word is its number of nonzero symbols, each of ``symbol_bits`` positions.
    """
    symbol_bits = check_symbol_bits(code, symbol_bits)
    length = code.length // symbol_bits
    top = length if up_to is None else min(check_int("up_to", up_to, 0), length)
    if symbol_bits > 1:
        if top <= (reach := symbol_reach(code, symbol_bits, 1)):
            return symbol_weights(code, symbol_bits, top, 1)
    else:
        if top <= _search_reach(code, min(_listing_work(code), MAX_WORK)):
            return _light_weights(code, top)
        if top <= (listed := _listing_reach(code, 1 << MAX_DIMENSION)):
            return _listed_weights(code, top)
        if top <= (reach := max(listed, _search_reach(code, MAX_WORK))):
            return _light_weights(code, top, quick_distance(code))
    raise OutOfReach(
        f"the weights up to {top} of a code with {code.data_bits} data bits and {code.check_bits} "
        f"check bits take too long to count; up_to={reach} would work"
    )


def quick_weights(code: Code, partial: int, symbol_bits: int) -> list[int]:
    """The whole distribution if a few seconds give it, or else at most up to weight ``partial``."""
    effort = 0.25
    if symbol_bits > 1:
        reach = symbol_reach(code, symbol_bits, effort)
        top = reach if reach * symbol_bits == code.length else min(reach, partial)
        return symbol_weights(code, symbol_bits, top, effort)
    if reach := _listing_reach(code, effort * (1 << MAX_DIMENSION)):
        return _listed_weights(code, reach if reach == code.length else min(reach, partial))
    distance = quick_distance(code)
    return _light_weights(code, _search_reach(code, effort * MAX_WORK, distance), distance)


def minimum_distance(code: Code, *, effort: float = 1.0, symbol_bits: int = 1) -> int:
    """The least weight of a nonzero codeword, in symbols of ``symbol_bits`` positions.

    An ``effort`` of 1 allows up to twenty seconds for each weight. Past that, `OutOfReach`
    carries the distance proved so far.
    """
    symbol_bits = check_symbol_bits(code, symbol_bits)
    effort = check_number("effort", effort, 0, MAX_EFFORT)
    if symbol_bits > 1:
        return symbol_distance(code, symbol_bits, effort)
    weight = _proved_distance(code)
    can_list = _listing_work(code) <= min(effort, 16) * (1 << MAX_DIMENSION)
    step = _weight_step(code)
    weight += weight % step
    # Any word of a polynomial code can be shifted to start at the first position.
    fixed = 0 if code.polynomial is None else 1
    columns, target = code.columns[fixed:], code.columns[0] * fixed
    while not (can_list and _listing_work(code) < 2 * work(columns, weight - fixed)):
        try:
            if has_subset(columns, weight - fixed, target, effort * MAX_WORK):
                return weight
        except OutOfReach as limit:
            if can_list:
                break
            message = f"the minimum distance is at least {weight}, but {limit}"
            raise OutOfReach(message, weight) from None
        weight += step
    counts = _listed_weights(code, min(code.check_bits + 1, code.length))
    return next(weight for weight, count in enumerate(counts) if weight and count)


def distance_distribution(words: Words, *, q: int = 2) -> list[Fraction]:
    """For each distance, how many of the listed words lie that far from one of them, on average.

    The words need not form a linear code. Each is a sequence of symbols from 0 to ``q - 1``, or a
    string of them as digits.
    """
    q = check_alphabet(q)
    if q == 2:
        table, length = _packed_bits(words)
    else:
        table = read_words(words, q)
        length = table.shape[1]
    size, width = table.shape
    if len({word.tobytes() for word in table}) < size:
        raise ValueError("words holds the same word twice")
    if size**2 * width > _MAX_COMPARISONS:
        most = math.isqrt(_MAX_COMPARISONS // width)
        raise OutOfReach(f"words holds {size} words; at this length the limit is {most}")
    pairs = np.zeros(length + 1, np.int64)
    for index, word in enumerate(table):
        differing = np.bitwise_count(table[:index] ^ word) if q == 2 else table[:index] != word
        pairs += np.bincount(differing.sum(axis=1, dtype=np.intp), minlength=length + 1)
    return [Fraction(1), *(Fraction(2 * int(count), size) for count in pairs[1:])]


def _packed_bits(words: Words) -> tuple[NDArray[Any], int]:
    """Binary words with 64 bits to an entry, and their length."""
    values, length = read_rows("words", words)
    lanes = -(-length // 64)
    packed = b"".join(value.to_bytes(8 * lanes) for value in values)
    return np.frombuffer(packed, np.uint64).reshape(-1, lanes), length


def _proved_distance(code: Code) -> int:
    """A distance that the code's own proof, or its roots, already establish."""
    corrected, detected = (
        max(errors.bit_errors, errors.byte_errors, min(errors.window, 1))
        for errors in (code.correct, code.detect)
    )
    distance = corrected + max(corrected, detected) + 1
    if isinstance(code.form, PolynomialHash):
        return max(distance, 2, designed_distance(code.form))
    if isinstance(code.form, ReedSolomonHash):
        return max(distance, code.form.distance)
    return distance


def quick_distance(code: Code, symbol_bits: int = 1) -> int:
    """A distance proved in a second or so. Showing a weight absent is cheaper than counting it."""
    try:
        return minimum_distance(code, effort=1 / 16, symbol_bits=symbol_bits)
    except OutOfReach as limit:
        return limit.at_least


def _weight_step(code: Code) -> int:
    """2 if no codeword has odd weight, which shows as an odd weight in every column."""
    return 2 if all(column.bit_count() % 2 for column in code.columns) else 1


def _search_reach(code: Code, budget: float, distance: int = 0) -> int:
    """The greatest weight up to which light words can be counted within the budget."""
    weight, step = max(distance, _proved_distance(code)), _weight_step(code)
    while weight <= code.length:
        if weight % step == 0:
            budget -= work(code.columns, weight)
            if budget < 0:
                break
        weight += 1
    return weight - 1


def _light_weights(code: Code, top: int, distance: int = 0) -> list[int]:
    distance, step = max(distance, _proved_distance(code)), _weight_step(code)
    counts = [1]
    for weight in range(1, top + 1):
        absent = weight < distance or weight % step
        counts.append(0 if absent else count_codewords(code.columns, counts))
    return counts


def _listing_work(code: Code) -> int:
    return 1 << min(code.data_bits, code.check_bits)


def _listing_reach(code: Code, budget: float) -> int:
    """The greatest weight that running through the code or its dual gives within the budget."""
    if _listing_work(code) > budget:
        return 0
    if code.data_bits <= code.check_bits:
        return code.length
    return affordable_degree(_smaller_side(code))


def _listed_weights(code: Code, top: int) -> list[int]:
    counts = _smaller_side(code)
    if code.data_bits <= code.check_bits:
        return counts[: top + 1]
    return [total >> code.check_bits for total in krawtchouk_sums(counts, top)]


@lru_cache(maxsize=4)
def _smaller_side(code: Code) -> list[int]:
    """The weight distribution of the code or of its dual, whichever has fewer words."""
    if code.data_bits <= code.check_bits:
        return subspace_weights(generator_columns(code), code.data_bits)
    return subspace_weights(code.columns, code.check_bits)
