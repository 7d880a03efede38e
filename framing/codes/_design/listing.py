"""The hashes of every pattern of a set, in arrays, and the search for equal ones among them.

Hashes wider than 64 bits are first folded by a linear map. Equal hashes stay equal, so nothing is
missed, but what is found here is only a candidate: the caller checks it with the whole hash.
"""

import random
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import accumulate, combinations
from math import comb
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from framing.codes._algebra.gf2 import positions, span
from framing.codes._limits import MAX_CHECK_BITS
from framing.codes._sets import Distortions

Hashes = NDArray[np.uint64]

#: Odd, and near 2**64 over the golden ratio: it mixes every bit of a hash into the highest ones.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Block(NamedTuple):
    hashes: Hashes
    pattern: Callable[[int], int]  #: From an index in `hashes` to the pattern.


ZERO = Block(np.zeros(1, np.uint64), lambda index: 0)


def as_array(columns: Sequence[int], check_bits: int) -> NDArray[Any]:
    return np.array(columns, np.uint64 if check_bits <= 64 else object)


def fold(columns: NDArray[Any]) -> Hashes:
    if columns.dtype == np.uint64:
        return columns
    size = MAX_CHECK_BITS // 8
    packed = b"".join([column.to_bytes(size) for column in columns])
    values = np.frombuffer(packed, np.uint8).reshape(-1, size)
    folded: Hashes = np.bitwise_xor.reduce(_fold_tables()[np.arange(size), values], axis=1)
    return folded


@cache
def _fold_tables() -> Hashes:
    bits = random.Random(0).getrandbits
    return np.array([span(bits(64) for _ in range(8)) for _ in range(MAX_CHECK_BITS // 8)], "u8")


def slots(hashes: Hashes, bits: int) -> NDArray[np.int64]:
    """Indices of this many bits. A hash alone in its slot equals no other, and needs no sorting."""
    return (hashes * _MIXER >> np.uint64(64 - bits)).view(np.int64)


def joined(blocks: Iterable[Block]) -> Block:
    parts = list(blocks)
    offsets = [0, *accumulate(len(part.hashes) for part in parts)]

    def pattern(index: int) -> int:
        part = bisect_right(offsets, index) - 1
        return parts[part].pattern(index - offsets[part])

    return Block(np.concatenate([part.hashes for part in parts]), pattern)


def pattern_blocks(columns: NDArray[Any], listed: Distortions) -> Iterator[Block]:
    for pattern in sorted(listed.patterns):
        starts = pattern.starts(len(columns))
        hashes = np.zeros(len(starts), columns.dtype)
        for offset in positions(pattern.shape):
            hashes ^= columns[starts.start + offset : starts.stop + offset : starts.step]
        yield Block(hashes, partial(_placed, pattern.shape, starts))


def _placed(shape: int, starts: range, index: int) -> int:
    return shape << starts[index]


def weight_blocks(columns: Hashes, places: Sequence[int], weight: int) -> Iterator[Block]:
    """The patterns of exactly this weight on ``places``, a block for each last position.

    They come in colexicographic order, in which those before any position are a prefix.
    """
    if weight == 1:
        yield Block(columns[list(places)], partial(_unrank, places, 1, 0))
        return
    lighter = [block.hashes for block in weight_blocks(columns, places, weight - 1)]
    prefixes = np.concatenate(lighter or [ZERO.hashes])
    for last in range(weight - 1, len(places)):
        hashes = prefixes[: comb(last, weight - 1)] ^ columns[places[last]]
        yield Block(hashes, partial(_unrank, places, weight, comb(last, weight)))


def _unrank(places: Sequence[int], weight: int, first_rank: int, index: int) -> int:
    pattern, rank = 0, first_rank + index
    while weight:
        last = bisect_right(range(len(places)), rank, key=lambda n: comb(n, weight)) - 1
        pattern |= 1 << places[last]
        rank -= comb(last, weight)
        weight -= 1
    return pattern


class Table:
    """Patterns sorted by hash."""

    def __init__(self, blocks: Iterable[Block]) -> None:
        self._unsorted = joined(blocks)
        self._hashes = np.sort(self._unsorted.hashes)
        self._order: NDArray[np.intp] | None = None

    def repeats(self) -> Iterator[tuple[int, int]]:
        """The pairs of patterns in the table that have equal hashes."""
        for value in np.unique(self._hashes[1:][self._hashes[1:] == self._hashes[:-1]]):
            for first, second in combinations(self._ranks(value), 2):
                yield self._pattern(first), self._pattern(second)

    def matches(self, blocks: Iterable[Block]) -> Iterator[tuple[int, int]]:
        """The pairs of a pattern in the table and one in the blocks that have equal hashes."""
        # A sparse bitmap turns most hashes away with one read, where bisection takes twenty.
        bits = min(len(self._hashes).bit_length() + 6, 26)
        occupied = np.zeros(1 << bits, bool)
        occupied[slots(self._hashes, bits)] = True
        for hashes, pattern in blocks:
            suspects = np.flatnonzero(occupied[slots(hashes, bits)])
            nearest = self._hashes.take(self._hashes.searchsorted(hashes[suspects]), mode="clip")
            for index in suspects[nearest == hashes[suspects]]:
                for rank in self._ranks(hashes[index]):
                    yield self._pattern(rank), pattern(int(index))

    def _ranks(self, value: np.uint64) -> range:
        return range(self._hashes.searchsorted(value), self._hashes.searchsorted(value, "right"))

    def _pattern(self, rank: int) -> int:
        if self._order is None:
            # Stable, so that every machine reports the same collision.
            self._order = np.argsort(self._unsorted.hashes, kind="stable")
        return self._unsorted.pattern(int(self._order[rank]))
