"""Codes from generator and check matrices, and back.

A matrix is a list of rows, each with one entry a position. A check matrix has a row for each
check, so its columns are those of the hash. A `Code` keeps its check bits last; where a matrix
does not allow that, only an equivalent code, with some positions moved, can be made from it.
"""

from collections.abc import Iterable, Sequence

from bitarray import bitarray
from bitarray.util import ba2int, int2ba

from framing.codes._algebra.gf2 import Basis
from framing.codes._algebra.hashes import check_size
from framing.codes._code import BitOrder, Code, check_code
from framing.codes._limits import MAX_CHECK_BITS, DesignError
from framing.codes._sets import Distortions
from framing.codes._words import Word, is_list, read_word

Matrix = Iterable[Word]

_MAX_ROWS = 1 << 17
_MAX_ENTRIES = 1 << 28


def from_check_matrix(
    rows: Matrix,
    *,
    correct: Distortions | None = None,
    detect: Distortions | None = None,
    bit_order: BitOrder = "little",
    reorder: bool = False,
) -> Code:
    """The code whose words have even parity on every row.

    A row is a string such as ``"1011"``, a bitarray, or a sequence of 0 and 1. If the last
    positions cannot be the check bits, ``reorder`` allows moving others to the end.
    """
    columns = systematic(transpose(*read_rows("rows", rows)), reorder=reorder)
    return Code(columns, correct=correct, detect=detect, bit_order=bit_order)


def from_generator_matrix(
    rows: Matrix,
    *,
    correct: Distortions | None = None,
    detect: Distortions | None = None,
    bit_order: BitOrder = "little",
    reorder: bool = False,
) -> Code:
    """The code whose words are the sums of the rows, with options as for `from_check_matrix`.

    It encodes systematically, whatever the form of the matrix.
    """
    generators, length = read_rows("rows", rows)
    basis, checks = Basis(), list[int]()
    for position, column in enumerate(transpose(generators, length)):
        # A position that is the sum of earlier ones is a parity check on them.
        if check := basis.add(column, 1 << position):
            checks.append(check)
            if len(checks) > MAX_CHECK_BITS:
                raise DesignError(f"rows leave more than the limit of {MAX_CHECK_BITS} check bits")
    columns = systematic(transpose(checks, length), reorder=reorder)
    return Code(columns, correct=correct, detect=detect, bit_order=bit_order)


def check_matrix(code: Code) -> list[bitarray]:
    """One row a check bit, ending in the identity matrix."""
    check_code("code", code)
    return [_bits(row, code.length) for row in transpose(code.columns, code.check_bits)]


def generator_matrix(code: Code) -> list[bitarray]:
    """One row a data bit, starting with the identity matrix. `Code.constant` is not added."""
    size = check_code("code", code).data_bits
    if size * code.length > _MAX_ENTRIES:
        raise ValueError(
            f"the generator matrix of this code has over {_MAX_ENTRIES:,} entries; "
            "its check matrix says the same in far fewer"
        )
    return [_bits(1 << at | code.columns[at] << size, code.length) for at in range(size)]


def generator_columns(code: Code) -> list[int]:
    """For each position, the data bits whose sum it holds."""
    size = code.data_bits
    return [1 << at for at in range(size)] + transpose(code.columns[:size], code.check_bits)


def systematic(columns: Sequence[int], *, reorder: bool) -> list[int]:
    """The columns without redundant checks, the last independent ones moved to the end."""
    basis, checks = Basis(), list[int]()
    for position in reversed(range(len(columns))):
        if len(checks) > MAX_CHECK_BITS:
            raise DesignError(f"the code has more than the limit of {MAX_CHECK_BITS} check bits")
        if basis.add(columns[position], 1 << len(checks)) is None:
            checks.append(position)
    check_size(len(columns), len(checks))
    if checks[-1] != len(columns) - len(checks) and not reorder:
        raise DesignError(
            f"the last {len(checks)} positions cannot be the check bits; reorder=True makes "
            f"the equivalent code in which positions {checks[::-1]} come last"
        )
    data = sorted(set(range(len(columns))).difference(checks))
    return [basis.solve(columns[position]) or 0 for position in [*data, *reversed(checks)]]


def transpose(rows: Sequence[int], width: int) -> list[int]:
    entries = bitarray(endian="little")
    for row in rows:
        entries += _bits(row, width)
    return [ba2int(entries[column::width]) if rows else 0 for column in range(width)]


def read_rows(name: str, rows: Matrix) -> tuple[list[int], int]:
    """The argument called ``name`` as ints, first entry lowest, and the width that they share."""
    if not is_list(rows):
        raise TypeError(f"{name} must be a list of rows of bits, such as ['101', '011']")
    values, width = list[int](), 0
    for index, row in enumerate(rows):
        value, bits = read_word(f"{name}[{index}]", row)
        width = width or bits
        if not bits or bits != width:
            raise ValueError(f"{name}[{index}] has {bits} bits, not {width or 'one or more'}")
        if (index + 1) * width > _MAX_ENTRIES or index == _MAX_ROWS:
            raise ValueError(f"{name} has over {_MAX_ROWS:,} rows or {_MAX_ENTRIES:,} entries")
        values.append(value)
    if not values:
        raise ValueError(f"{name} is empty")
    return values, width


def _bits(row: int, width: int) -> bitarray:
    return int2ba(row, width, "little")
