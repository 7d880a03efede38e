"""Which of the C endpoint's locators covers each part of a profile's set, and with what tables.

A code is cyclic here if a pattern that moves by a byte has its syndrome moved by a fixed linear
map. That holds for polynomials, and for Reed-Solomon when all lanes have as many check bytes. Such
a code traps its bursts and lists each other shape once. Any other solves for bursts from its
columns, and lists every pattern.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, reduce
from itertools import combinations
from math import comb
from operator import xor
from typing import NamedTuple

from framing.codes import Code, Distortions
from framing.codes._internal import PolynomialHash, ReedSolomonHash, field, positions, root_run

_HALF_BYTES = [*range(16), *range(0, 256, 16)]


class Listed(NamedTuple):
    """A pattern that may lie from `least` to `most` bytes before `positions`."""

    positions: tuple[int, ...]
    least: int = 0
    most: int = 0


class Plan:
    """The locators for one code. Its tables are built on demand, but their sizes are known."""

    def __init__(self, code: Code) -> None:
        self.code = code
        self.check_bytes = code.kernel.check_bytes
        form = code.form
        self.reed_solomon = isinstance(form, ReedSolomonHash)
        #: The lanes of the shift register that computes the hash, or 0 if no register can.
        self.lanes = form.lanes if isinstance(form, ReedSolomonHash) else int(bool(code.polynomial))
        self.cyclic = bool(self.lanes) and self.check_bytes % self.lanes == 0
        self.algebraic_errors, rest = _split_algebra(code)
        # One bit or one byte is also a burst, which needs no list.
        if rest.bit_errors == 1 and self.cyclic:
            rest = replace(rest, bit_errors=0, bursts=max(rest.bursts, 1))
        if rest.byte_errors == 1:
            rest = replace(rest, byte_errors=0, byte_bursts=max(rest.byte_bursts, 1))
        bursts = Distortions(bursts=rest.bursts, byte_bursts=rest.byte_bursts)
        scattered = Distortions(byte_errors=rest.byte_errors)
        self.trapped = bursts if self.cyclic else Distortions()
        self.solved = scattered if self.cyclic else scattered | bursts
        self.listed = Distortions(bit_errors=rest.bit_errors, patterns=rest.patterns)
        self.slides = self.cyclic and bool(self.trapped or self.listed)
        self.needs_columns = not self.lanes or bool(self.solved)
        self.needs_logarithms = self.reed_solomon and bool(self.algebraic_errors)

    @property
    def field_modulus(self) -> int:
        return field(8 if self.reed_solomon else self.code.length.bit_length()).modulus

    @cached_property
    def listed_weight(self) -> int:
        return max(self.listed.max_bits, 1)

    @cached_property
    def listed_count(self) -> int:
        length = self.code.length
        if not self.cyclic:
            return sum(part.count(length) for part in self.listed.parts())
        weights = range(1, self.listed.bit_errors + 1)
        in_last_byte = sum(comb(length, weight) - comb(length - 8, weight) for weight in weights)
        return in_last_byte + sum(1 for _ in self._shapes_at_the_end())

    @property
    def table_bytes(self) -> int:
        """The flash that the tables take."""
        pattern_bytes = self.check_bytes + self.check_bytes % 2 + 2 * (2 + self.listed_weight)
        return (
            (bool(self.lanes) + self.slides) * len(_HALF_BYTES) * self.check_bytes
            + self.needs_columns * self.code.data_bits * self.check_bytes
            + self.needs_logarithms * (255 + 256)
            + self.listed_count * pattern_bytes
        )

    def feedback(self) -> list[bytes]:
        """What a byte that leaves the shift register adds to it, in every lane."""
        return _by_halves(lambda byte: self._hash_of_end(bytes([byte]) * self.lanes))

    def slide_back(self) -> list[bytes]:
        """For each last byte, the rest of the shortest codeword that ends in it."""
        words = (bytes([byte]) + self._hash_of_end(bytes([byte])) for byte in range(256))
        return _by_halves({word[-1]: word[:-1] for word in words}.__getitem__)

    def columns(self) -> list[bytes]:
        return [self._in_memory(column) for column in self.code.columns[: self.code.data_bits]]

    def patterns(self) -> list[tuple[bytes, Listed]]:
        """Each listed pattern after its syndrome, in order."""
        columns = self.code.columns
        return sorted(
            (self._in_memory(reduce(xor, (columns[at] for at in entry.positions))), entry)
            for entry in self._entries()
        )

    def _entries(self) -> Iterator[Listed]:
        length = self.code.length
        if not self.cyclic:
            for part in self.listed.parts():
                yield from map(Listed, part.flips(length))
            return
        for others in range(self.listed.bit_errors):
            for last in range(length - 8, length):
                for rest in combinations(range(last), others):
                    yield Listed((*rest, last), 0, min(rest, default=last) // 8)
        yield from self._shapes_at_the_end()

    def _shapes_at_the_end(self) -> Iterator[Listed]:
        """Each shape at each bit of a byte where it may start, moved to end in the last byte."""
        length = self.code.length
        for pattern in sorted(self.listed.patterns):
            starts = pattern.starts(length)
            groups = [starts[phase::8] for phase in range(8)] if pattern.step == 1 else [starts]
            for group in filter(None, groups):
                least = (length - group[-1] - pattern.shape.bit_length()) // 8
                placed = tuple(group[-1] + 8 * least + bit for bit in positions(pattern.shape))
                yield Listed(placed, least, least + len(group) - 1)

    def _hash_of_end(self, last: bytes) -> bytes:
        """The check bytes of data that is zero up to these last bytes."""
        bits = self.code.kernel.renumber(int.from_bytes(last, "little"))
        columns = self.code.columns[self.code.data_bits - 8 * len(last) :]
        return self._in_memory(reduce(xor, (columns[at] for at in positions(bits)), 0))

    def _in_memory(self, syndrome: int) -> bytes:
        return self.code.kernel.renumber(syndrome).to_bytes(self.check_bytes, "little")


def _by_halves(linear_map: Callable[[int], bytes]) -> list[bytes]:
    return [linear_map(byte) for byte in _HALF_BYTES]


def _split_algebra(code: Code) -> tuple[int, Distortions]:
    """How many bad symbols algebra locates, and the parts of the set that this leaves."""
    form, correct = code.form, code.correct
    if isinstance(form, ReedSolomonHash) and 0 < 2 * correct.byte_errors < form.distance:
        rest = [part for part in correct.parts() if part.max_bytes > correct.byte_errors]
        return correct.byte_errors, reduce(Distortions.__or__, rest, Distortions())
    if isinstance(form, PolynomialHash) and 2 < 2 * correct.bit_errors <= root_run(form):
        return correct.bit_errors, replace(correct, bit_errors=0)
    return 0, correct
