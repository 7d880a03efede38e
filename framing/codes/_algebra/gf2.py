"""Vectors and polynomials over GF(2), held in ints: bit ``i`` is entry ``i``, or ``x**i``."""

from collections.abc import Iterable, Iterator, Sequence


def positions(vector: int) -> Iterator[int]:
    """The set bits, lowest first."""
    while vector:
        lowest = vector & -vector
        yield lowest.bit_length() - 1
        vector ^= lowest


def from_positions(places: Iterable[int]) -> int:
    return sum(1 << place for place in places)


def first_position(vector: int) -> int:
    return (vector & -vector).bit_length() - 1


def reflect(vector: int, width: int) -> int:
    """The ``width`` bits of a vector in reverse order."""
    return int(f"{vector:0{width}b}"[::-1], 2)


def combine(vectors: Sequence[int], chosen: int) -> int:
    """The sum of the vectors at the set bits of ``chosen``."""
    total = 0
    for index in positions(chosen):
        total ^= vectors[index]
    return total


def span(vectors: Iterable[int]) -> list[int]:
    """Every sum of the vectors, indexed by which of them it takes: an XOR table."""
    sums = [0]
    for vector in vectors:
        sums += [total ^ vector for total in sums]
    return sums


class Basis:
    """Gaussian elimination that remembers, by XORing tags, which vectors make up each sum."""

    def __init__(self) -> None:
        self._rows: dict[int, tuple[int, int]] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, vector: int, tag: int = 0) -> int | None:
        """Take in a vector. If it was in the span already, return the tags of a zero sum."""
        vector, tag = self._reduce(vector, tag)
        if not vector:
            return tag
        self._rows[vector.bit_length()] = vector, tag
        return None

    def solve(self, vector: int) -> int | None:
        """The tags of the vectors that add up to this one, or None outside the span."""
        rest, tag = self._reduce(vector, 0)
        return None if rest else tag

    def _reduce(self, vector: int, tag: int) -> tuple[int, int]:
        while row := self._rows.get(vector.bit_length()):
            vector ^= row[0]
            tag ^= row[1]
        return vector, tag


def multiply(left: int, right: int) -> int:
    product = 0
    for power in positions(right):
        product ^= left << power
    return product


def remainder(dividend: int, divisor: int) -> int:
    while (shift := dividend.bit_length() - divisor.bit_length()) >= 0:
        dividend ^= divisor << shift
    return dividend


def gcd(left: int, right: int) -> int:
    while right:
        left, right = right, remainder(left, right)
    return left


def has_factor(polynomial: int, up_to_degree: int) -> bool:
    """Whether there is a proper factor of at most this degree (Ben-Or's test).

    ``x**(2**d) + x`` is the product of the irreducible polynomials whose degree divides ``d``.
    """
    power = 0b10
    for _ in range(min(up_to_degree, (polynomial.bit_length() - 1) // 2)):
        power = remainder(multiply(power, power), polynomial)
        if gcd(polynomial, power ^ 0b10) != 1:
            return True
    return False
