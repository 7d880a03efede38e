"""Light codewords, weighed in symbols, from the ranks of the columns of a few symbols.

The codewords that are zero outside a set of symbols number ``2**nullity``, where the nullity is
that of the set's columns. Summed over all sets of one size, that is a binomial moment of the
weight distribution (Kløve's Theorem 1.10). The cost hardly depends on how many values a symbol has.
"""

from collections.abc import Iterator
from math import comb
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from framing.codes import Code

#: Some seconds of work, counted in reductions of one column by another.
MAX_WORK = 2 * 10**9

_BATCH = 1 << 13
#: One call of numpy costs as much as this many reductions.
_CALL = 1500
#: How much slower columns are that do not fit in a machine word.
_WIDE = 40

#: Axis 0 is the bit within a symbol, and axis 1 the symbol.
_Table = NDArray[Any]


class Batch(NamedTuple):
    codewords: int  #: The nonzero ones that fit in each of some sets of symbols, added up.
    work: int


def work(code: Code, symbol_bits: int, size: int) -> int:
    """About what all of `batches` costs."""
    symbols = code.length // symbol_bits
    if code.polynomial is not None:
        symbols, size = symbols - 1, size - 1
    return _cost(code, symbol_bits, comb(symbols, size), comb(symbols, max(size - 2, 0)))


def batches(code: Code, symbol_bits: int, size: int) -> Iterator[Batch]:
    """Go through every set of ``size`` symbols."""
    kind = np.uint64 if code.check_bits <= 64 else object
    table = np.array(code.columns, kind).reshape(-1, symbol_bits).T.copy()
    # In a polynomial code a set keeps its rank when it moves. So take only the sets that start
    # at the first symbol, and count each once for every place where it fits.
    slides = code.polynomial is not None
    for nullities, places in _nullities(table, size, slides):
        sets = np.bincount(nullities, places if slides else None)
        found = sum(int(count) * (2**nullity - 1) for nullity, count in enumerate(sets))
        yield Batch(found, _cost(code, symbol_bits, len(nullities), 1))


def _cost(code: Code, symbol_bits: int, sets: int, calls: int) -> int:
    each = (2 * symbol_bits**2 + 10) * (1 if code.check_bits <= 64 else _WIDE)
    return sets * each + calls * _CALL * (10 * symbol_bits + 10)


def _nullities(
    table: _Table, size: int, from_first: bool = False
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """The nullity of each set, and how many symbols the table has from the set's last one on."""
    bits, symbols = table.shape
    starts = 1 if from_first else symbols - size + 1
    if size == 1:
        yield _nullity(table[:, :starts].copy()), symbols - np.arange(starts)
    elif size == 2:
        step = max(_BATCH // symbols, 1)
        for low in range(0, starts, step):
            rows = np.arange(low, min(low + step, starts))
            lower, last = np.nonzero(rows[:, np.newaxis] < np.arange(symbols))
            pairs = np.concatenate([table.take(lower + low, 1), table.take(last, 1)])
            yield _nullity(pairs), symbols - last
    else:
        for first in range(starts):
            rest, lost = table[:, first:].copy(), 0
            for bit in range(bits):
                lost += not rest[bit, 0]
                rest = np.minimum(rest, rest ^ rest[bit, 0])
            for nullities, places in _nullities(rest[:, 1:], size - 1):
                yield nullities + lost, places


def _nullity(sets: _Table) -> NDArray[np.intp]:
    """Gaussian elimination in place, on many sets of columns side by side."""
    for index, pivot in enumerate(sets):
        later = sets[index + 1 :]
        # The smaller of the two is the one without the pivot's highest bit.
        np.minimum(later, later ^ pivot, out=later)
    return np.asarray(np.count_nonzero(sets == 0, axis=0))
