"""The general method of Ryabko, "Linear hash-functions and their applications to error detection
and correction", section IV: choose one column after another, avoiding every value that would
make two patterns collide.

Frames carry their check bits last, so the columns are chosen from the last position backwards.
The paper fixes the number of check bits from a count of the forbidden values. Many of those
coincide, so here any width may be tried, and an attempt fails only when no value is left.
"""

from collections import Counter, defaultdict
from functools import reduce
from operator import xor

import numpy as np

from framing.codes._algebra.hashes import ColumnHash
from framing.codes._design.listing import Hashes
from framing.codes._design.request import Request
from framing.codes._sets import Distortions

MAX_WIDTH = 64
_MAX_BATCH = 1 << 20

#: The patterns that begin at each position, each as its other positions.
_Tails = dict[int, list[tuple[int, ...]]]


def greedy_cost(request: Request) -> int:
    """The cost of one attempt, in the units of `Effort`."""
    length, either = request.length, request.correct | request.detect
    count, weight = either.count(length), either.max_bits
    listing = count * (10_000 + weight * (1000 + 100 * weight))
    return 30_000 * length + listing + 4 * count * request.correct.count(length)


def greedy_hash(request: Request, check_bits: int) -> ColumnHash | None:
    """A hash of this width for the request, unless the choices run out."""
    length, data_bits = request.length, request.length - check_bits
    correct_tails, detect_tails = _tails(request)
    columns = [0] * data_bits + [1 << bit for bit in range(check_bits)]
    bits = request.random_bits(check_bits)
    # The hashes of the patterns that lie wholly among the columns chosen so far.
    corrected, detected = np.zeros(1, np.uint64), np.zeros(0, np.uint64)
    for position in reversed(range(length)):
        to_correct = _hashes(columns, correct_tails[position])
        to_detect = _hashes(columns, detect_tails[position])
        if position < data_bits:
            request.report("greedy", check_bits, 1 - position / data_bits)
            # First fit packs best, but would leave the bits that are there for margin unused.
            origin = bits(check_bits) if request.margin else 0
            clashes = [(to_correct, corrected), (to_correct, detected), (to_detect, corrected)]
            if (column := _first_free(clashes, origin, check_bits)) is None:
                return None
            columns[position] = column
        corrected = np.append(corrected, to_correct ^ columns[position])
        if request.correct:
            detected = np.append(detected, to_detect ^ columns[position])
    return ColumnHash(tuple(columns), check_bits)


def _tails(request: Request) -> tuple[_Tails, _Tails]:
    """The patterns of both sets, by first position.

    The choice of a column gives the patterns that begin there different hashes from those that
    begin later. Two patterns with the same beginning must be told apart at the first position
    where they differ, so the rest of each, from there on, is listed as well.
    """
    correct = _listed(request.correct, request.length)
    detect = _listed(request.detect, request.length) - correct
    if correct and (request.correct | request.detect).patterns:
        beginnings = Counter(
            flips[:size] for flips in correct | detect for size in range(1, len(flips) + 1)
        )
        for listed in (correct, detect):
            listed |= {
                flips[size:]
                for flips in listed
                for size in range(1, len(flips))
                if beginnings[flips[:size]] > 1
            }
    by_first: tuple[_Tails, _Tails] = defaultdict(list), defaultdict(list)
    for tails, listed in zip(by_first, (correct, detect), strict=True):
        for flips in listed:
            tails[flips[0]].append(flips[1:])
    return by_first


def _listed(errors: Distortions, length: int) -> set[tuple[int, ...]]:
    return {flips for part in errors.parts() for flips in part.flips(length)}


def _hashes(columns: list[int], tails: list[tuple[int, ...]]) -> Hashes:
    return np.array([reduce(xor, map(columns.__getitem__, tail), 0) for tail in tails], np.uint64)


def _first_free(clashes: list[tuple[Hashes, Hashes]], origin: int, check_bits: int) -> int | None:
    """The value nearest to ``origin``, by XOR, that is no sum from any pair of arrays."""
    forbidden = sum(len(new) * len(old) for new, old in clashes)
    # One of the first `forbidden + 1` values is free. The slot after them takes all the others.
    size = min(forbidden + 1, 1 << check_bits)
    taken = np.zeros(size + 1, bool)
    for new, old in clashes:
        rows = _MAX_BATCH // (len(old) + 1) + 1
        for start in range(0, len(new), rows):
            sums = (new[start : start + rows, None] ^ origin) ^ old
            taken[np.minimum(sums, size, out=sums).view(np.int64)] = True
    nearest = int(taken[:size].argmin())
    return None if taken[nearest] else nearest ^ origin
