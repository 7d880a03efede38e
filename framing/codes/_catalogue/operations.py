"""New codes from old, after Kløve, "Codes for Error Detection", sections 1.1.9 and 1.2.4.

Each operation writes down the checks of the new code. Where its last positions cannot be the
check bits, the latest that can are moved to the end, which leaves all weights as they are. The
new code keeps the bit order but no constant, and is proved for the sets that it is given.
"""

from collections.abc import Iterable, Sequence

from framing._checks import check_int
from framing.codes._algebra.gf2 import Basis
from framing.codes._algebra.hashes import check_size
from framing.codes._catalogue.matrices import generator_columns, systematic
from framing.codes._code import Code, check_code
from framing.codes._limits import MAX_LENGTH
from framing.codes._sets import Distortions

_Set = Distortions | None


def extend(code: Code, *, correct: _Set = None, detect: _Set = None) -> Code:
    """Append a bit that makes every word's weight even. An odd distance grows by one."""
    parity = 1 << check_code("code", code).check_bits
    return _derive(code, [column | parity for column in (*code.columns, 0)], correct, detect)


def even_weight_subcode(code: Code, *, correct: _Set = None, detect: _Set = None) -> Code:
    """Keep the words of even weight: all of them, or else half."""
    parity = 1 << check_code("code", code).check_bits
    return _derive(code, [column | parity for column in code.columns], correct, detect)


def shorten(
    code: Code, positions: Iterable[int], *, correct: _Set = None, detect: _Set = None
) -> Code:
    """Keep the words that are zero at these positions, and drop the positions."""
    kept, _ = _split(code, positions)
    return _derive(code, kept, correct, detect)


def puncture(
    code: Code, positions: Iterable[int], *, correct: _Set = None, detect: _Set = None
) -> Code:
    """Drop these positions from every word. Each may cost one of the distance."""
    kept, dropped = _split(code, positions)
    # The checks that remain are those that do not see the dropped columns.
    basis = Basis()
    for column in dropped:
        basis.add(column)
    for bit in range(code.check_bits):
        basis.add(1 << bit, 1 << bit)
    return _derive(code, [basis.solve(column) or 0 for column in kept], correct, detect)


def dual(code: Code, *, correct: _Set = None, detect: _Set = None) -> Code:
    """The words that have even parity with every word of the code."""
    check_size(check_code("code", code).length, code.data_bits)
    return _derive(code, generator_columns(code), correct, detect)


def product(rows: Code, columns: Code, *, correct: _Set = None, detect: _Set = None) -> Code:
    """Arrays whose every row is in ``rows`` and every column in ``columns``. Distances multiply.

    The data bits come first, a row at a time; then the rest of the array, in the same way.
    """
    length = check_code("rows", rows).length * check_code("columns", columns).length
    _check_shape(length, rows.data_bits * columns.data_bits)
    row_checks = rows.check_bits * columns.length
    checks = [
        across << row * rows.check_bits | down << row_checks + place * columns.check_bits
        for row, down in enumerate(columns.columns)
        for place, across in enumerate(rows.columns)
    ]
    return _derive(rows, checks, correct, detect)


def concatenate(outer: Code, inner: Code, *, correct: _Set = None, detect: _Set = None) -> Code:
    """Encode with ``outer``, cut the word into blocks, and encode each block with ``inner``.

    The data bits come first; then the check bits of both codes, in the order of their blocks.
    """
    size = check_code("inner", inner).data_bits
    blocks, spare = divmod(check_code("outer", outer).length, size)
    if spare:
        raise ValueError(
            f"the length of outer ({outer.length}) must be a multiple "
            f"of the data bits of inner ({size})"
        )
    _check_shape(blocks * inner.length, outer.data_bits)
    checks = [
        column << outer.check_bits + block * inner.check_bits
        | (outer.columns[block * size + place] if place < size else 0)
        for block in range(blocks)
        for place, column in enumerate(inner.columns)
    ]
    return _derive(outer, checks, correct, detect)


def _derive(parent: Code, columns: Sequence[int], correct: _Set, detect: _Set) -> Code:
    ordered = systematic(columns, reorder=True)
    return Code(ordered, correct=correct, detect=detect, bit_order=parent.bit_order)


def _split(code: Code, positions: Iterable[int]) -> tuple[list[int], list[int]]:
    """The columns outside these positions, and those at them."""
    last = check_code("code", code).length - 1
    if not isinstance(positions, Iterable):
        raise TypeError(f"positions must be a list of integers, not {type(positions).__name__}")
    chosen = {check_int("each of positions", position, 0, last) for position in positions}
    kept = [column for position, column in enumerate(code.columns) if position not in chosen]
    return kept, [code.columns[position] for position in chosen]


def _check_shape(length: int, data_bits: int) -> None:
    check_size(check_int("the new length", length, 2, MAX_LENGTH), length - data_bits)
