"""The search for two patterns with one hash, in any linear hash.

Bursts and byte errors are unions of subspaces, and are never listed. To compare one such subspace
with a whole set, project it out of every column: a pattern of the set collides with the subspace
exactly when its projected hash is zero. Bit errors and given patterns are listed and sorted.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest
from math import comb, inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from framing.codes._algebra.counting import ball
from framing.codes._algebra.gf2 import Basis, combine, first_position, from_positions, positions
from framing.codes._algebra.hashes import Collision, LinearHash, PolynomialHash
from framing.codes._design.effort import Effort
from framing.codes._design.listing import (
    ZERO,
    Block,
    Hashes,
    Table,
    as_array,
    fold,
    joined,
    pattern_blocks,
    weight_blocks,
)
from framing.codes._limits import TooLargeError
from framing.codes._sets import Distortions

#: The most values in one array.
_MAX_ARRAY = 1 << 24
_SUPPORTS_AT_ONCE = 2048
# Costs of one numpy call, and of one value when it is sorted, looked up, or eliminated.
_CALL, _SORT, _LOOK_UP, _ELIMINATE = 2000, 40, 10, 4


class _Supports(NamedTuple):
    each: Iterable[Sequence[int]]
    number: int
    width: int


def search(
    code: LinearHash, left: Distortions, right: Distortions, effort: Effort
) -> Collision | None:
    """Two different patterns with one hash, one from each set or zero. Each set is of one kind."""
    effort.spent += 100 * _CALL + 300 * code.length
    # Project the set with the fewer subspaces, if either has any.
    left, right = sorted((left, right), key=lambda part: part.support_count(code.length) or inf)
    if not left.support_count(code.length):
        return next(_listed_collisions(code, left, right, effort), None)
    if not right:
        return next(_projected_collisions(code, _Supports([()], 1, 0), left, effort), None)
    if isinstance(code, PolynomialHash) and left.window and all(p.step for p in right.patterns):
        settled, collision = _search_by_shifting(code, left, right, effort)
        if settled:
            return collision
    supports = _Supports(left.supports(code.length), left.support_count(code.length), left.max_bits)
    return next(_projected_collisions(code, supports, right, effort), None)


def _search_by_shifting(
    code: PolynomialHash, left: Distortions, right: Distortions, effort: Effort
) -> tuple[bool, Collision | None]:
    """In a polynomial code only the distance between two patterns matters.

    So one window in the middle of a word twice as long stands for all of them. A collision there
    may be too wide for the real word; if the first few all are, this settles nothing.
    """
    step = (left | right).period
    middle = -(-code.length // 8) * 8
    starts = range(middle, middle + (right.period if left.bursts else 1))
    windows = _Supports([range(s, s + left.window) for s in starts], len(starts), left.window)
    doubled = PolynomialHash(code.generator, 2 * middle + left.window + 8)
    found = list(islice(_projected_collisions(doubled, windows, right, effort), 32))
    for first, second in found:
        shift = first_position(first | second) // step * step
        if (first | second).bit_length() - shift <= code.length:
            return True, (first >> shift, second >> shift)
    return not found, None


def _listed_collisions(
    code: LinearHash, left: Distortions, right: Distortions, effort: Effort
) -> Iterator[Collision]:
    length, columns = code.length, fold(as_array(code.columns, code.check_bits))
    if not left.patterns and not right.patterns:
        weight = left.bit_errors + right.bit_errors
        _spend(effort, _light_cost(length, weight))
        for word in _light_words(columns, range(length), weight):
            if not combine(code.columns, word):
                part = from_positions(islice(positions(word), left.bit_errors))
                yield part, word ^ part
        return
    kept, other = (left, right) if left.patterns else (right, left)
    cost = _pattern_cost(kept, length, _SORT) + _pattern_cost(other, length, _LOOK_UP)
    cost += _weight_cost(length, other.bit_errors)
    _spend(effort, cost)
    table = Table([ZERO, *pattern_blocks(columns, kept)])
    blocks = chain([ZERO], pattern_blocks(columns, other), _ball(columns, range(length), other))
    for first, second in table.repeats() if kept == other else table.matches(blocks):
        if first != second and not combine(code.columns, first ^ second):
            yield first, second


def _projected_collisions(
    code: LinearHash, supports: _Supports, other: Distortions, effort: Effort
) -> Iterator[Collision]:
    """Collisions between the patterns within any of the supports and those of the other set."""
    setup, cost = _projection_costs(code, supports.width, other)
    _check_cost(effort, setup + supports.number * cost)
    effort.spent += setup
    suspects = _suspects(as_array(code.columns, code.check_bits), other)
    for support in supports.each:
        effort.spent += cost
        basis = Basis()
        for position in support:
            if codeword := basis.add(code.columns[position], 1 << position):
                yield codeword, 0
        for suspect in suspects(support):
            inside = basis.solve(combine(code.columns, suspect))
            if inside is not None and inside != suspect:
                yield inside, suspect


def _suspects(
    columns: NDArray[Any], errors: Distortions
) -> Callable[[Sequence[int]], Iterable[int]]:
    """From a support to the patterns of the set whose hash vanishes when it is projected out."""
    if errors.patterns:
        hashes, pattern = joined(pattern_blocks(columns, errors))

        def among_patterns(support: Sequence[int]) -> Iterable[int]:
            vectors = _project(
                np.concatenate([columns[list(support)], hashes]), range(len(support))
            )
            return map(pattern, np.flatnonzero(vectors[len(support) :] == 0).tolist())

        return among_patterns
    matrices = list(_matrices(errors.supports(len(columns)), len(columns)))

    def among_columns(support: Sequence[int]) -> Iterable[int]:
        # These sets hold every part of a pattern too, so the support itself can be left out.
        projected, outside = _project(columns, support), np.ones(len(columns) + 1, bool)
        outside[[*support, len(columns)]] = False
        if errors.bit_errors:
            places = np.flatnonzero(outside).tolist()
            return _light_words(fold(projected), places, errors.bit_errors)
        return chain.from_iterable(_dependent(projected, outside, matrix) for matrix in matrices)

    return among_columns


def _project(columns: NDArray[Any], support: Sequence[int]) -> NDArray[Any]:
    """The columns modulo the span of those in the support."""
    projected = columns.copy()
    for position in support:
        pivot = int(projected[position])
        projected ^= (projected & (pivot & -pivot)).astype(bool) * projected[position, None]
    return projected


def _matrices(supports: Iterator[Sequence[int]], padding: int) -> Iterator[NDArray[np.intp]]:
    """The supports as the columns of matrices that are small enough for the cache."""
    while batch := list(islice(supports, _SUPPORTS_AT_ONCE)):
        yield np.array(list(zip_longest(*batch, fillvalue=padding)))


def _dependent(
    columns: NDArray[Any], counted: NDArray[np.bool_], supports: NDArray[np.intp]
) -> Iterator[int]:
    """For each support whose counted columns are dependent, a pattern with a hash of zero.

    Gaussian elimination runs on all supports at once.
    """
    vectors = np.concatenate([columns, np.zeros(1, columns.dtype)])[supports]
    for row, pivots in enumerate(vectors[:-1]):
        rest = vectors[row + 1 :]
        rest ^= (rest & (pivots & (~pivots + 1))).astype(bool) * pivots
    for index in np.flatnonzero(((vectors == 0) & counted[supports]).any(axis=0)):
        basis = Basis()
        for position in supports[:, index].tolist():
            if counted[position] and (word := basis.add(int(columns[position]), 1 << position)):
                yield word


def _ball(columns: Hashes, places: Sequence[int], errors: Distortions) -> Iterator[Block]:
    for weight in range(1, errors.bit_errors + 1):
        yield from weight_blocks(columns, places, weight)


def _light_words(columns: Hashes, places: Sequence[int], weight: int) -> Iterator[int]:
    """The nonzero words up to this weight whose hash is zero, by meeting in the middle."""
    table = Table([ZERO, *_ball(columns, places, Distortions(bit_errors=weight // 2))])
    pairs = table.repeats()
    if weight % 2:
        pairs = chain(pairs, table.matches(weight_blocks(columns, places, weight // 2 + 1)))
    return (first ^ second for first, second in pairs)


def _spend(effort: Effort, cost: int) -> None:
    _check_cost(effort, cost)
    effort.spent += cost


def _check_cost(effort: Effort, cost: int) -> None:
    if cost > effort.max_step:
        raise TooLargeError("these sets are too large to prove at this length")


def _array_cost(size: int, each: int) -> int:
    return size * each if size <= _MAX_ARRAY else 1 << 64


def _weight_cost(length: int, weight: int) -> int:
    """The cost of looking up all patterns up to this weight."""
    if not weight:
        return 0
    calls = 10 * length * (weight - 1)
    lighter = _array_cost(ball(length, weight - 1), _LOOK_UP)
    return lighter + comb(length, weight) * _LOOK_UP + calls * _CALL


def _light_cost(length: int, weight: int) -> int:
    table = _array_cost(ball(length, weight // 2), _SORT) + length * (weight // 4) * _CALL
    return table + weight % 2 * _weight_cost(length, weight // 2 + 1)


def _pattern_cost(listed: Distortions, length: int, each: int) -> int:
    sizes = [(len(p.starts(length)), p.shape.bit_count()) for p in listed.patterns]
    hashing = sum((weight + 4) * (size + _CALL) for size, weight in sizes)
    return hashing + _array_cost(sum(size for size, _ in sizes), each)


def _projection_costs(code: LinearHash, width: int, other: Distortions) -> tuple[int, int]:
    """The costs of preparing a set, and of comparing it with one subspace of this dimension."""
    # Past 64 bits, the arrays hold Python ints.
    slowdown = 1 if code.check_bits <= 64 else 25
    each, calls = _ELIMINATE * slowdown, (4 * width + 10) * _CALL
    if other.patterns:
        size = other.count(code.length)
        return _pattern_cost(other, code.length, 1) * slowdown, calls + width * size * each
    projection = calls + width * code.length * each // 2
    if other.bit_errors:
        return 0, projection + _light_cost(code.length, other.bit_errors) + 100 * code.length
    rank = min(other.max_bits, code.length)
    values = other.support_count(code.length) * rank
    return _array_cost(values, 100), projection + values * rank * each // 2 + 5 * rank * _CALL
