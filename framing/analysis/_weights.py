"""Weight and distance distributions, and the minimum distance.

There are three ways to the weights of a linear code, and the cheapest is taken: run through the
code, run through its dual and transform, or search for the light words alone.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from framing._checks import check_int, check_number
from framing.analysis._limits import OutOfReach
from framing.analysis._methods.subsets import MAX_WORK, count_codewords, has_subset, work
from framing.analysis._methods.transforms import (
    MAX_DIMENSION,
    affordable_degree,
    krawtchouk_sums,
    subspace_weights,
)
from framing.codes import Code
from framing.codes._internal import (
    MAX_EFFORT,
    Matrix,
    PolynomialHash,
    ReedSolomonHash,
    check_code,
    designed_distance,
    generator_columns,
    read_rows,
)

_MAX_COMPARISONS = 1 << 30


def weight_distribution(code: Code, *, up_to: int | None = None) -> list[int]:
    """The exact number of codewords of each weight, from 0 to ``up_to`` or the whole length."""
    length = check_code("code", code).length
    top = length if up_to is None else min(check_int("up_to", up_to, 0), length)
    if top <= _search_reach(code, min(_listing_work(code), MAX_WORK)):
        return _light_weights(code, top)
    if top <= (listed := _listing_reach(code, 1 << MAX_DIMENSION)):
        return _listed_weights(code, top)
    if top <= (searched := _search_reach(code, MAX_WORK)):
        return _light_weights(code, top, _quick_distance(code))
    raise OutOfReach(
        f"the weights up to {top} of a code with {code.data_bits} data bits and {code.check_bits} "
        f"check bits take too long to count; up_to={max(listed, searched)} would work"
    )


def quick_weights(code: Code, partial: int) -> list[int]:
    """The whole distribution if a few seconds give it, or else at most up to weight ``partial``."""
    effort = 0.25
    if reach := _listing_reach(code, effort * (1 << MAX_DIMENSION)):
        return _listed_weights(code, reach if reach == code.length else min(reach, partial))
    distance = _quick_distance(code)
    return _light_weights(code, _search_reach(code, effort * MAX_WORK, distance), distance)


def minimum_distance(code: Code, *, effort: float = 1.0) -> int:
    """The least weight of a nonzero codeword.

    An ``effort`` of 1 allows up to twenty seconds for each weight. Past that, `OutOfReach`
    carries the distance proved so far.
    """
    weight = _proved_distance(check_code("code", code))
    effort = check_number("effort", effort, 0, MAX_EFFORT)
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


def distance_distribution(words: Matrix) -> list[Fraction]:
    """For each distance, how many of the listed words lie that far from one of them, on average.

    The words need not form a linear code. Each is a string of 0 and 1, or a sequence of them.
    """
    values, length = read_rows("words", words)
    if len(set(values)) < len(values):
        raise ValueError("words holds the same word twice")
    lanes = -(-length // 64)
    if len(values) ** 2 * lanes > _MAX_COMPARISONS:
        most = math.isqrt(_MAX_COMPARISONS // lanes)
        raise OutOfReach(f"words holds {len(values)} words; at this length the limit is {most}")
    packed = b"".join(value.to_bytes(8 * lanes) for value in values)
    table = np.frombuffer(packed, np.uint64).reshape(-1, lanes)
    pairs = np.zeros(length + 1, np.int64)
    for index, word in enumerate(table):
        distances = np.bitwise_count(table[:index] ^ word).sum(axis=1, dtype=np.intp)
        pairs += np.bincount(distances, minlength=length + 1)
    return [Fraction(1), *(Fraction(2 * int(count), len(values)) for count in pairs[1:])]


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


def _quick_distance(code: Code) -> int:
    """A distance proved in a second or so. Showing a weight absent is cheaper than counting it."""
    try:
        return minimum_distance(code, effort=1 / 16)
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
