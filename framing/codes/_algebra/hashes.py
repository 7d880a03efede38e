"""Linear hashes: one column a position, and the hash of a word is the XOR of those it selects.

Every hash here is systematic, with the check bits last: the column of check position ``j`` is
``1 << j``. So the hash of the data is its check bits, and the hash of a codeword is zero.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from framing._checks import check_int
from framing.codes._algebra.gf2 import Basis, reflect, span
from framing.codes._algebra.reed_solomon import ReedSolomonHash
from framing.codes._limits import MAX_CHECK_BITS, MAX_LENGTH, DesignError

#: Up to here a code is small enough to prove and decode by going through its codewords.
FEW_DATA_BITS = 12


@dataclass(frozen=True)
class ColumnHash:
    """A hash with no known structure."""

    columns: tuple[int, ...]
    check_bits: int

    @property
    def length(self) -> int:
        return len(self.columns)


@dataclass(frozen=True)
class PolynomialHash:
    """The remainder of the word, first bit as highest power, by a generator with ``g(0) = 1``.

    Read by position, a word is a polynomial in ``1/x``, and the generator becomes `reciprocal`.
    A pattern that moves one position later has its hash shifted left, modulo that.
    """

    generator: int
    length: int

    @property
    def check_bits(self) -> int:
        return self.generator.bit_length() - 1

    @property
    def reciprocal(self) -> int:
        return reflect(self.generator, self.check_bits + 1)

    @cached_property
    def columns(self) -> tuple[int, ...]:
        return remainders(self.generator, self.length)


LinearHash = ColumnHash | PolynomialHash | ReedSolomonHash
#: Two different patterns that have the same hash.
Collision = tuple[int, int]


def remainders(generator: int, length: int) -> tuple[int, ...]:
    """The columns of the division by any generator."""
    degree = generator.bit_length() - 1
    reciprocal = reflect(generator, degree + 1)
    column, columns = 1 << degree - 1, []
    for _ in range(length):
        columns.append(column)
        column = (column ^ reciprocal if column & 1 else column) >> 1
    return tuple(reversed(columns))


def hash_of_columns(given: Iterable[int]) -> ColumnHash | PolynomialHash:
    """The systematic hash that has the same codewords, as a polynomial if it is one."""
    if not isinstance(given, Iterable):
        raise TypeError(f"columns must be a list of integers, not {type(given).__name__}")
    columns = []
    for column in given:
        columns.append(check_int("a column", column, 0))
        if len(columns) > MAX_LENGTH:
            raise DesignError(f"columns is longer than the limit of {MAX_LENGTH} bits")
    length, check_bits = len(columns), max(columns, default=0).bit_length()
    check_size(length, check_bits)
    basis = Basis()
    for index, column in enumerate(columns[-check_bits:]):
        if basis.add(column, 1 << index) is not None:
            raise DesignError(
                f"the last {check_bits} columns are those of the check bits, "
                "and must be linearly independent"
            )
    systematic = tuple(basis.solve(column) or 0 for column in columns)
    generator = 1 << check_bits | reflect(systematic[-check_bits - 1], check_bits)
    if generator & 1 and remainders(generator, length) == systematic:
        return PolynomialHash(generator, length)
    return ColumnHash(systematic, check_bits)


def codewords(columns: Sequence[int], check_bits: int) -> list[int]:
    """Every codeword of a systematic hash that has at most `FEW_DATA_BITS`."""
    data_bits = len(columns) - check_bits
    return span(1 << index | columns[index] << data_bits for index in range(data_bits))


def check_size(length: int, check_bits: int) -> None:
    if not 1 <= check_bits <= MAX_CHECK_BITS:
        raise DesignError(f"a code has from 1 to {MAX_CHECK_BITS} check bits, not {check_bits}")
    if check_bits >= length:
        raise DesignError(f"a length of {length} leaves no data beside {check_bits} check bits")
