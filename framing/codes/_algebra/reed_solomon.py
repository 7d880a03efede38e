"""Reed-Solomon codes over GF(256), as binary linear hashes.

A symbol is eight positions, the first as its lowest bit: a byte as a UART sends it. The first
symbol is the highest power, and the roots are consecutive powers of alpha. On a link, and wherever
nothing else is said, the field is modulo 0x11D, alpha is 2, and the first root is alpha**1.

One codeword holds at most 255 symbols, so a longer word is interleaved: byte ``i`` belongs to lane
``i % lanes``, and each lane is a codeword with as many roots as it has check bytes.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property

from framing.codes._algebra.field import Field, field, field_modulo

LANE_BYTES = 255
LINK_FIELD = field(8)


@dataclass(frozen=True)
class ReedSolomonHash:
    frame_bytes: int
    check_bytes: int
    modulus: int = LINK_FIELD.modulus
    alpha: int = 2
    first_root: int = 1

    @property
    def numbers(self) -> Field:
        return field_modulo(self.modulus, self.alpha)

    @property
    def has_link_roots(self) -> bool:
        """Whether the field and the roots are the ones that profile files and all C code assume."""
        return self == ReedSolomonHash(self.frame_bytes, self.check_bytes)

    @property
    def length(self) -> int:
        return 8 * self.frame_bytes

    @property
    def check_bits(self) -> int:
        return 8 * self.check_bytes

    @property
    def lanes(self) -> int:
        return lanes_for(self.frame_bytes)

    @property
    def distance(self) -> int:
        """The fewest nonzero bytes in a nonzero codeword: they may all fall in one lane."""
        return self.check_bytes // self.lanes + 1

    def lane(self, index: int) -> tuple[range, int]:
        """The bytes of a lane from its lowest power up, and how many of them are check bytes."""
        places = range(self.frame_bytes - 1 - index, -1, -self.lanes)
        return places, len(range(index, self.check_bytes, self.lanes))

    @cached_property
    def columns(self) -> tuple[int, ...]:
        columns, numbers = [0] * self.length, self.numbers
        for index in range(min(self.lanes, self.check_bytes)):
            places, roots = self.lane(index)
            generator = numbers.with_roots(range(self.first_root, self.first_root + roots))
            remainder = bytes([1]) + bytes(roots - 1)
            for place in places:
                # Big-endian, because the lowest power is the last check byte.
                checks = bytearray(self.check_bytes)
                for bit in range(8):
                    checks[index :: self.lanes] = remainder.translate(_times(1 << bit, numbers))
                    columns[8 * place + bit] = int.from_bytes(checks, "big")
                terms = [(1, b"\0" + remainder), (remainder[-1], bytes(generator))]
                remainder = weighted_sum(terms, roots + 1, numbers)[:roots]
        return tuple(columns)


def lanes_for(frame_bytes: int) -> int:
    return -(-frame_bytes // LANE_BYTES)


def reed_solomon_checks(message: bytes, count: int) -> bytes:
    """The ``count`` bytes that make one lane of ``message`` a codeword."""
    feedback, register, top = _feedback(count), 0, 8 * count - 8
    for byte in message:
        register = register << 8 ^ feedback[register >> top ^ byte] ^ byte << top + 8
    return register.to_bytes(count)


def power_sums(
    word: bytes | bytearray, first: int, count: int, numbers: Field = LINK_FIELD
) -> bytes:
    """One lane's values at ``count`` powers of alpha, from ``alpha**first`` on."""
    roots = slice(first, first + count)
    terms = ((value, geometric(at, numbers)[roots]) for at, value in enumerate(reversed(word)))
    return weighted_sum(terms, count, numbers)


@cache
def _feedback(count: int) -> list[int]:
    """Every multiple of the generator that has ``count`` roots, highest power first."""
    generator = bytes(reversed(LINK_FIELD.with_roots(range(1, count + 1))))
    return [int.from_bytes(generator.translate(_times(value, LINK_FIELD))) for value in range(256)]


def weighted_sum(terms: Iterable[tuple[int, bytes]], size: int, numbers: Field) -> bytes:
    """The sum of vectors times scalars, a whole vector at a time."""
    total = 0
    for scalar, vector in terms:
        total ^= int.from_bytes(vector.translate(_times(scalar, numbers)))
    return total.to_bytes(size)


@cache
def _times(scalar: int, numbers: Field) -> bytes:
    return bytes(numbers.multiply(scalar, value) for value in range(256))


@cache
def geometric(exponent: int, numbers: Field) -> bytes:
    """The powers of ``alpha**exponent``, twice round, since a run of roots may pass alpha**254."""
    return 2 * bytes(numbers.exp[exponent * index % 255] for index in range(LANE_BYTES))
