"""Locators: from a nonzero syndrome to the pattern of the correctable set that has it, or None.

The proof of a code shows that there is at most one. So the locators of a union's parts can be
tried in any order, and the first answer is the answer.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from framing.codes._algebra.bch import root_run
from framing.codes._algebra.counting import ball
from framing.codes._algebra.gf2 import Basis, from_positions, positions, remainder, span
from framing.codes._algebra.hashes import (
    FEW_DATA_BITS,
    LinearHash,
    PolynomialHash,
    codewords,
)
from framing.codes._algebra.reed_solomon import ReedSolomonHash
from framing.codes._decode.bch import BchLocator
from framing.codes._decode.reed_solomon import ReedSolomonLocator
from framing.codes._limits import MAX_LISTED, TooLargeError
from framing.codes._sets import Distortions

#: A table up to this size is built in milliseconds, and then beats any other locator.
_SMALL_TABLE = 1 << 15
#: The most flipped positions, over all of its patterns, that a `TableLocator` keeps.
_MAX_TABLE_POSITIONS = 1 << 24
#: The most columns, over all of its subspaces, that a `SubspaceLocator` keeps.
_MAX_SUBSPACE_COLUMNS = 1 << 20


class Locator(Protocol):
    def locate(self, syndrome: int) -> int | None: ...


@dataclass(frozen=True)
class TableLocator:
    """Looks the syndrome up among those of a listed set."""

    code: LinearHash
    errors: Distortions

    @cached_property
    def table(self) -> dict[int, tuple[int, ...]]:
        """The flipped positions, by syndrome."""
        columns, table = self.code.columns, {}
        for flipped in self.errors.flips(self.code.length):
            syndrome = 0
            for position in flipped:
                syndrome ^= columns[position]
            table[syndrome] = flipped
        return table

    def locate(self, syndrome: int) -> int | None:
        flipped = self.table.get(syndrome)
        return from_positions(flipped) if flipped else None


@dataclass(frozen=True)
class PeelingLocator:
    """For bit errors too many to list: guesses one bit, and looks the others up in a table."""

    lighter: TableLocator

    def locate(self, syndrome: int) -> int | None:
        for position, column in enumerate(self.lighter.code.columns):
            if column == syndrome:
                return 1 << position
            if others := self.lighter.locate(syndrome ^ column):
                return others ^ 1 << position
        return None


@dataclass(frozen=True)
class TrapLocator:
    """Error trapping, for the bursts of a polynomial code.

    A pattern within the check positions is its own syndrome. So move the unknown pattern towards
    the end of the word, by shifting its syndrome, until the syndrome looks like a burst.
    """

    polynomial: PolynomialHash
    errors: Distortions

    @cached_property
    def step(self) -> int:
        """The positions in one move: a byte, if that cannot carry a burst past the trap."""
        return 8 if self._width(8) <= self.polynomial.check_bits else 1

    @cached_property
    def width(self) -> int:
        """A burst is trapped when only this many of the highest bits of the syndrome are set."""
        return self._width(self.step)

    @cached_property
    def feedback(self) -> list[int]:
        """What to XOR into the syndrome to reduce it, indexed by the bits that a move overflows."""
        check_bits, reciprocal = self.polynomial.check_bits, self.polynomial.reciprocal
        overflows = (1 << check_bits + bit for bit in range(self.step))
        return span(overflow ^ remainder(overflow, reciprocal) for overflow in overflows)

    def locate(self, syndrome: int) -> int | None:
        check_bits, step, feedback = self.polynomial.check_bits, self.step, self.feedback
        outside = (1 << check_bits - self.width) - 1
        for start in range(self.polynomial.length - check_bits, -check_bits, -step):
            if not syndrome & outside:
                pattern = syndrome << start if start >= 0 else syndrome >> -start
                if pattern.bit_count() == syndrome.bit_count() and pattern in self.errors:
                    return pattern
            syndrome <<= step
            syndrome ^= feedback[syndrome >> check_bits]
        return None

    def _width(self, step: int) -> int:
        aligned = not self.errors.bursts and self.polynomial.length % 8 == 0
        return self.errors.window + (0 if aligned else step - 1)


@dataclass(frozen=True)
class SubspaceLocator:
    """Solves for the pattern in each group of positions that an error may fill, in turn."""

    code: LinearHash
    errors: Distortions

    @cached_property
    def bases(self) -> list[tuple[Sequence[int], Basis]]:
        columns, bases = self.code.columns, []
        for support in self.errors.supports(self.code.length):
            basis = Basis()
            for index, position in enumerate(support):
                basis.add(columns[position], 1 << index)
            bases.append((support, basis))
        return bases

    def locate(self, syndrome: int) -> int | None:
        for support, basis in self.bases:
            if chosen := basis.solve(syndrome):
                return from_positions(support[index] for index in positions(chosen))
        return None


@dataclass(frozen=True)
class CosetLocator:
    """Tries every pattern that has the syndrome: one for each of a few codewords."""

    code: LinearHash
    errors: Distortions

    @cached_property
    def codewords(self) -> list[int]:
        return codewords(self.code.columns, self.code.check_bits)

    def locate(self, syndrome: int) -> int | None:
        in_check_bits = syndrome << self.code.length - self.code.check_bits
        coset = (in_check_bits ^ word for word in self.codewords)
        return next((pattern for pattern in coset if pattern in self.errors), None)


@dataclass(frozen=True)
class SubsetLocator:
    """Keeps only those answers of a locator for a larger set that belong to ``errors``."""

    larger: Locator
    errors: Distortions

    def locate(self, syndrome: int) -> int | None:
        pattern = self.larger.locate(syndrome)
        return pattern if pattern and pattern in self.errors else None


def choose_locators(code: LinearHash, correct: Distortions) -> tuple[Locator, ...]:
    """Locators that together find exactly the patterns of ``correct``. Tables come on first use."""
    parts = correct.parts()
    if isinstance(code, ReedSolomonHash) and 0 < 2 * correct.byte_errors < code.distance:
        rest = [part for part in parts if part.max_bytes > correct.byte_errors]
        return ReedSolomonLocator(code, correct.byte_errors), *(_choose(code, p) for p in rest)
    return tuple(_choose(code, part) for part in parts)


def _choose(code: LinearHash, part: Distortions) -> Locator:
    if isinstance(code, PolynomialHash) and part.window:
        return TrapLocator(code, part)
    count = part.count(code.length)
    listable = count <= MAX_LISTED and count * part.max_bits <= _MAX_TABLE_POSITIONS
    if listable and count <= _SMALL_TABLE:
        return TableLocator(code, part)
    if code.length - code.check_bits <= FEW_DATA_BITS:
        return CosetLocator(code, part)
    if isinstance(code, PolynomialHash) and 0 < 2 * part.bit_errors <= root_run(code):
        return BchLocator(code, part.bit_errors)
    if isinstance(code, ReedSolomonHash) and 2 * part.max_bytes < code.distance:
        return SubsetLocator(ReedSolomonLocator(code, part.max_bytes), part)
    if 0 < part.support_count(code.length) * part.max_bits <= _MAX_SUBSPACE_COLUMNS:
        return SubspaceLocator(code, part)
    if listable:
        return TableLocator(code, part)
    if part.bit_errors and ball(code.length, part.bit_errors - 1) <= MAX_LISTED:
        return PeelingLocator(TableLocator(code, Distortions(bit_errors=part.bit_errors - 1)))
    raise TooLargeError(f"locating {part} would take too large a table at this length")
