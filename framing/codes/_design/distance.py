"""Codes of a given distance, by the methods of Ryabko, "Linear hash-functions and their
applications to error detection and correction", section III.

A code has distance ``d`` when no column is a sum of ``d - 2`` others or fewer. The first method
takes any such column, within the check bits of the Varshamov-Gilbert bound. The improved one takes
a sum of exactly ``d - 1``, and may save a bit. The third draws every column at random.

The smallest free value is always a sum of exactly ``d - 1``, since clearing one of its bits makes
it a sum of fewer. So first fit serves both of the first two, and needs fewer bits than either.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from framing.codes._algebra.hashes import ColumnHash
from framing.codes._design.request import Request
from framing.codes._limits import TooLargeError

#: First fit keeps a byte for every value of a column.
_MAX_WIDTH = 24


def first_fit(request: Request, distance: int, widths: range, budget: int) -> ColumnHash | None:
    """The code of the first of ``widths`` that first fit can fill to the requested length.

    Check bits that it does not need are drawn at random, which can only add to the distance.
    """
    columns: list[int] = []
    free = _free_columns(distance, budget)
    for width in widths:
        while len(columns) < request.length - width and max(columns[-1:], default=0) >> width == 0:
            request.report("first fit", width, len(columns) / (request.length - width))
            columns.append(next(free))
        data = columns[: request.length - width]
        if (needed := data[-1].bit_length()) <= width:
            bits = request.random_bits(width)
            return _systematic([c | bits(width - needed) << needed for c in reversed(data)], width)
    return None


def random_columns(length: int, check_bits: int, bits: Callable[[int], int]) -> ColumnHash:
    return _systematic([bits(check_bits) for _ in range(length - check_bits)], check_bits)


def _systematic(data_columns: list[int], check_bits: int) -> ColumnHash:
    return ColumnHash((*data_columns, *(1 << bit for bit in range(check_bits))), check_bits)


def _free_columns(distance: int, budget: int) -> Iterator[int]:
    """The data columns of first fit, in rising order, given as many unit columns as it needs."""
    while distance == 2:
        yield 1
    # The fewest columns that add up to each value, and the values first reached with each number.
    far = distance - 1
    fewest = bytearray(1)
    reached: list[NDArray[np.int32]] = [np.zeros(int(not n), np.int32) for n in range(far - 1)]
    column = 0
    while budget > 0 and far <= _MAX_WIDTH and len(fewest) <= 1 << _MAX_WIDTH:
        column = fewest.find(far, column)
        if column < 0:
            column = len(fewest)
            fewest = fewest + bytes([far]) * column
        else:
            yield column
        table = np.frombuffer(fewest, np.uint8)
        for count in reversed(range(1, far)):
            sums = reached[count - 1] ^ column
            budget -= 10_000 + 20 * len(sums)
            sums = sums[table[sums] > count]
            table[sums] = count
            if count < len(reached):
                reached[count] = np.append(reached[count], sums)
    raise TooLargeError(
        f"first fit for a distance of {distance} would take too long at this length"
    )
