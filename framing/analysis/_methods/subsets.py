"""Light codewords of a long code, by meeting in the middle.

A codeword of weight `a + b` is a set of `a` columns and a set of `b` columns with the same sum.
There are too many sums to hold, so a linear function of the sum deals them into buckets: equal
sums share a bucket, and linearity lets one bucket be produced without producing the others.
"""

import random
from collections.abc import Iterator, Sequence
from math import comb, inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from framing.analysis._limits import OutOfReach
from framing.codes._internal import as_array, slots, weight_blocks

MAX_WORK = 400_000_000  # sums produced and compared: ten to twenty seconds
_MAX_HELD = 1 << 24
_BUCKET_SIZE = 1 << 15  # stays in the cache
_MAX_BUCKET_SIZE = 1 << 20
_SUMS_PER_COLUMN = 128  # in a bucket, so that the look-up for a column is worth its cost
_WIDE_PENALTY = 50  # sums of over 64 bits are Python objects


def subset_sums(columns: NDArray[Any], size: int) -> NDArray[Any]:
    """The XOR of every `size` columns. Those among the first `n` columns come first, for any n."""
    if size == 0:
        return np.zeros(1, columns.dtype)
    blocks = weight_blocks(columns, range(len(columns)), size)
    return np.concatenate([columns[:0], *(block.hashes for block in blocks)])


class _BucketedSums:
    """The sums of every `size` columns, each made from a stored shorter sum and one more column."""

    def __init__(self, columns: NDArray[Any], labels: NDArray[np.int64], size: int) -> None:
        fewer = max(size - 1, 0)
        held_labels = subset_sums(labels, fewer)
        order = np.argsort(held_labels, kind="stable")
        self._held = subset_sums(columns, fewer)[order]
        self._keys = held_labels[order] * _MAX_HELD + order
        if size == 0:
            columns, labels = self._held, held_labels
        self._columns, self._labels = columns, labels
        self._before = np.array([comb(last, fewer) for last in range(len(columns))])

    def bucket(self, label: int) -> NDArray[Any]:
        wanted = (self._labels ^ label) * _MAX_HELD
        starts = self._keys.searchsorted(wanted)
        sizes = self._keys.searchsorted(wanted + self._before) - starts
        ends = sizes.cumsum()
        if ends[-1] > _MAX_HELD:
            raise OutOfReach("too many sets of columns have the same sum")
        places = np.arange(ends[-1]) + np.repeat(starts - ends + sizes, sizes)
        sums: NDArray[Any] = self._held[places] ^ np.repeat(self._columns, sizes)
        return sums


def work(columns: Sequence[int], weight: int) -> float:
    """What it costs to run `meetings` to its end: infinite, if its tables would not fit."""
    length = len(columns)
    penalty = _WIDE_PENALTY if max(columns).bit_length() > 64 else 1
    held = penalty * comb(length, max(min((weight - 1) // 2, length // 2), 0))
    if held > _MAX_HELD:
        return inf
    return 8 * held + penalty * sum(comb(length, size) for size in {weight // 2, -(-weight // 2)})


def meetings(columns: Sequence[int], weight: int, target: int = 0) -> Iterator[int]:
    """Count, a bucket at a time, the pairs of different sets of columns that add up to `target`.

    The sizes of the two sets are the halves of `weight`.
    """
    small, large = weight // 2, (weight + 1) // 2
    bucket_size = min(max(_BUCKET_SIZE, _SUMS_PER_COLUMN * len(columns)), _MAX_BUCKET_SIZE)
    label_bits = (comb(len(columns), large) // bucket_size).bit_length()
    values = as_array([*columns, target], max(*columns, target).bit_length())
    labels = _labels([*columns, target], label_bits)
    larger = _BucketedSums(values[:-1], labels[:-1], large)
    smaller = larger if small == large else _BucketedSums(values[:-1], labels[:-1], small)
    for label in range(1 << label_bits):
        if small == large and not target:
            yield _equal_pairs(larger.bucket(label))
        else:
            others = smaller.bucket(label ^ int(labels[-1])) ^ values[-1]
            yield _matches(larger.bucket(label), others)


def _equal_pairs(sums: NDArray[Any]) -> int:
    if sums.dtype == np.uint64:
        taken = slots(sums, len(sums).bit_length() + 2)
        sums = sums[np.bincount(taken)[taken] > 1]
    copies = np.unique(sums, return_counts=True)[1]
    return int((copies * (copies - 1)).sum())


def _matches(sums: NDArray[Any], others: NDArray[Any]) -> int:
    if sums.dtype == np.uint64:
        bits = len(others).bit_length() + 5
        occupied = np.zeros(1 << bits, bool)
        occupied[slots(others, bits)] = True
        sums = sums[occupied[slots(sums, bits)]]
        occupied[:] = False
        occupied[slots(sums, bits)] = True
        others = others[occupied[slots(others, bits)]]
    others = np.sort(others)
    return int((others.searchsorted(sums, "right") - others.searchsorted(sums)).sum())


def has_subset(columns: Sequence[int], weight: int, target: int, budget: float) -> bool:
    """Whether `weight` columns add up to `target`, given that no fewer do.

    If not all columns can be searched, a find among the first of them still settles it.
    """
    searched = _affordable(columns, weight, budget)
    expected = comb(len(searched), weight) / 2 ** max(*columns, target).bit_length()
    if len(searched) < len(columns) and expected < 0.1:
        # A chance codeword is unlikely among so few columns. Codewords that come from the code's
        # structure are plentiful, so a much smaller search finds those.
        searched = _affordable(searched, weight, budget / 50)
    if any(meetings(searched, weight, target)):
        return True
    if len(searched) < len(columns):
        raise OutOfReach("the search would take too long")
    return False


def _affordable(columns: Sequence[int], weight: int, budget: float) -> Sequence[int]:
    while len(columns) > 1 and work(columns, weight) > budget:
        columns = columns[: 7 * len(columns) // 8]
    return columns


def _labels(values: Sequence[int], bits: int) -> NDArray[np.int64]:
    """A linear function of each value. Random, because the columns of real codes are not."""
    draw, width = random.Random(0), max(values).bit_length()
    labels = np.zeros(len(values), np.int64)
    for _ in range(bits):
        mask = draw.getrandbits(width)
        labels = labels << 1 | np.array([(value & mask).bit_count() & 1 for value in values])
    return labels


def count_codewords(columns: Sequence[int], lighter: Sequence[int]) -> int:
    """The number of codewords of the next weight, given the counts for all `lighter` weights."""
    weight, length = len(lighter), len(columns)
    pairs = sum(meetings(columns, weight))
    # Two sets that share columns differ by a lighter codeword.
    for shared in range(1, (weight + 1) // 2):
        rest = weight - 2 * shared
        pairs -= lighter[rest] * comb(rest, rest // 2) * comb(length - rest, shared)
    return pairs // comb(weight, weight // 2)
