"""The weights of a binary code whose words are read as symbols of several bits.

Such a code is closed under addition, which is all that the MacWilliams transform asks. So the ways
to its weights are those of `_weights`, and one more: a code of maximum distance, such as a
Reed-Solomon code in bytes, has a distribution that follows from its size alone.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce
from math import comb

from framing._checks import check_int
from framing.analysis._limits import OutOfReach
from framing.analysis._methods import ranks
from framing.analysis._methods.transforms import (
    MAX_DIMENSION,
    MAX_SYMBOL_BITS,
    affordable_degree,
    krawtchouk_sums,
    subspace_weights,
    subspace_work,
)
from framing.codes import Code
from framing.codes._internal import ReedSolomonHash, check_code, generator_columns


def check_symbol_bits(code: Code, symbol_bits: int) -> int:
    length = check_code("code", code).length
    symbol_bits = check_int("symbol_bits", symbol_bits, 1, MAX_SYMBOL_BITS)
    if length % symbol_bits:
        raise ValueError(f"a word of {length} bits is not whole symbols of {symbol_bits} bits")
    return symbol_bits


def symbol_reach(code: Code, symbol_bits: int, effort: float) -> int:
    """The greatest weight up to which `symbol_weights` can count with this effort."""
    listed = _listing_reach(code, symbol_bits, effort)
    return max(listed, _search_reach(code, symbol_bits, effort))


def symbol_weights(code: Code, symbol_bits: int, top: int, effort: float) -> list[int]:
    """The codewords of each weight up to ``top``, which is within `symbol_reach`."""
    if top <= _listing_reach(code, symbol_bits, effort):
        counts, is_dual = _listed(code, symbol_bits)
        if not is_dual:
            return counts[: top + 1]
        return [n >> code.check_bits for n in krawtchouk_sums(counts, top, 1 << symbol_bits)]
    length, distance = code.length // symbol_bits, _proved_distance(code, symbol_bits)
    counts = [1] + [0] * min(distance - 1, top)
    for size in range(distance, top + 1):
        fitting = sum(batch.codewords for batch in ranks.batches(code, symbol_bits, size))
        # A lighter word was counted once for each set of this size that it fits in.
        lighter = sum(counts[at] * comb(length - at, size - at) for at in range(1, size))
        counts.append(fitting - lighter)
    return counts


@lru_cache(maxsize=8)
def symbol_distance(code: Code, symbol_bits: int, effort: float) -> int:
    if parts := _maximum_distance_parts(code, symbol_bits):
        return 1 + min(checks for _, checks in parts)
    # More columns than check bits are always dependent: the Singleton bound.
    ceiling = code.check_bits // symbol_bits + 1
    if _listing_reach(code, symbol_bits, effort) >= ceiling:
        counts = symbol_weights(code, symbol_bits, ceiling, effort)
        return next(weight for weight, count in enumerate(counts) if weight and count)
    for size in range(_proved_distance(code, symbol_bits), ceiling):
        budget = effort * ranks.MAX_WORK
        for batch in ranks.batches(code, symbol_bits, size):
            if batch.codewords:
                return size
            if (budget := budget - batch.work) < 0:
                raise OutOfReach(
                    f"the minimum distance is from {size} to {ceiling} symbols; "
                    "to settle which would take too long",
                    size,
                )
    return ceiling


def _proved_distance(code: Code, symbol_bits: int) -> int:
    """A distance that the code's own proof already establishes."""
    if symbol_bits != 8:
        return 1
    corrected, detected = (
        max(errors.byte_errors, min(errors.window // 8, 1))
        for errors in (code.correct, code.detect)
    )
    return corrected + max(corrected, detected) + 1


def _maximum_distance_parts(code: Code, symbol_bits: int) -> list[tuple[int, int]]:
    """The symbols and check symbols of each lane, if each is known to have maximum distance."""
    if isinstance(form := code.form, ReedSolomonHash) and symbol_bits == 8:
        return [(len(places), checks) for places, checks in map(form.lane, range(form.lanes))]
    checks = _proved_distance(code, symbol_bits) - 1
    return [(code.length // symbol_bits, checks)] if checks * symbol_bits == code.check_bits else []


def _maximum_distance_weights(length: int, dimension: int, q: int) -> list[int]:
    """Any ``dimension`` symbols determine a word, so inclusion and exclusion count them all."""
    distance = length - dimension + 1
    counts = [1] + [0] * (distance - 1)
    for weight in range(distance, length + 1):
        free = weight - distance + 1
        full = sum((-1) ** j * comb(weight, j) * (q ** (free - j) - 1) for j in range(free))
        counts.append(comb(length, weight) * full)
    return counts


def _side_by_side(left: Sequence[int], right: Sequence[int]) -> list[int]:
    """The distribution of the words that have one part from each of two codes."""
    counts = [0] * (len(left) + len(right) - 1)
    for shift, factor in enumerate(right):
        for weight, count in enumerate(left if factor else (), shift):
            counts[weight] += factor * count
    return counts


def _search_reach(code: Code, symbol_bits: int, effort: float) -> int:
    size, budget = _proved_distance(code, symbol_bits), effort * ranks.MAX_WORK
    while size <= code.length // symbol_bits:
        if (budget := budget - ranks.work(code, symbol_bits, size)) < 0:
            break
        size += 1
    return size - 1


def _listing_reach(code: Code, symbol_bits: int, effort: float) -> int:
    work = subspace_work(code.length, min(code.data_bits, code.check_bits), symbol_bits)
    affordable = work <= min(effort, 16) * (1 << MAX_DIMENSION)
    if not (affordable or _maximum_distance_parts(code, symbol_bits)):
        return 0
    counts, is_dual = _listed(code, symbol_bits)
    return affordable_degree(counts, 1 << symbol_bits) if is_dual else len(counts) - 1


@lru_cache(maxsize=4)
def _listed(code: Code, symbol_bits: int) -> tuple[list[int], bool]:
    """The distribution of the code or of its dual, and whether it is the dual's."""
    if parts := _maximum_distance_parts(code, symbol_bits):
        # The dual has maximum distance too, and few weights, which makes lanes cheap to join.
        duals = (_maximum_distance_weights(*part, 1 << symbol_bits) for part in parts)
        return reduce(_side_by_side, duals), True
    if code.data_bits <= code.check_bits:
        return subspace_weights(generator_columns(code), code.data_bits, symbol_bits), False
    return subspace_weights(code.columns, code.check_bits, symbol_bits), True
