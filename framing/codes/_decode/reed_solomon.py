"""Locates damaged bytes in a Reed-Solomon code, one lane at a time.

Berlekamp-Massey gives the error polynomial, its roots give the places, and Forney's formula gives
the values.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from framing.codes._algebra.field import field
from framing.codes._algebra.reed_solomon import ReedSolomonHash, geometric, power_sums, weighted_sum


@dataclass(frozen=True)
class ReedSolomonLocator:
    """Finds up to ``errors`` damaged bytes in the whole word.

    The lanes could each repair that many, but every further pattern would cost margin.
    """

    code: ReedSolomonHash
    errors: int

    def locate(self, syndrome: int) -> int | None:
        checks = syndrome.to_bytes(self.code.check_bytes, "big")
        pattern, allowed = 0, self.errors
        for index in range(self.code.lanes):
            places, _ = self.code.lane(index)
            damage = _locate_lane(checks[index :: self.code.lanes], len(places), allowed)
            if damage is None:
                return None
            allowed -= len(damage)
            pattern |= sum(value << 8 * places[power] for power, value in damage)
        return pattern


def _locate_lane(remainder: bytes, size: int, allowed: int) -> list[tuple[int, int]] | None:
    """The power and value of each error, from a remainder written lowest power first."""
    # Every root takes part, so that check bytes beyond twice the errors do their checking.
    return locate_errors(power_sums(remainder[::-1], 1, len(remainder)), size, allowed)


def locate_errors(
    sums: bytes, size: int, allowed: int, erasures: Sequence[int] = ()
) -> list[tuple[int, int]] | None:
    """The power and value of each error in a word of ``size`` bytes, from its power sums.

    ``erasures`` are powers that may be wrong, and up to ``allowed`` others are looked for.
    """
    numbers = field(8)
    erased = bytes(reversed(numbers.with_roots(erasures)))
    # Multiplying by the erasures' polynomial takes them out of all but the first few sums.
    rest = _product(erased, sums, len(sums))[len(erasures) :] if erasures else sums
    recurrence: Sequence[int] | None = numbers.error_polynomial(rest, allowed)
    if recurrence is None:
        return None
    if erasures:
        recurrence = _product(recurrence, erased, len(recurrence) + len(erasures))
    errors = len(recurrence) - 1
    values = weighted_sum(
        ((value, geometric(-degree)[:size]) for degree, value in enumerate(recurrence)), size
    )
    if values.count(0) != errors:
        return None
    # Forney's formula. In characteristic 2 only the odd terms have a derivative.
    evaluator = _product(recurrence, sums, errors)
    damage, power = [], -1
    for _ in range(errors):
        power = values.index(0, power + 1)
        slope = numbers.evaluate(recurrence[1::2], -2 * power)
        damage.append((power, numbers.divide(numbers.evaluate(evaluator, -power), slope)))
    return damage


def _product(left: Sequence[int], right: bytes, terms: int) -> bytes:
    """The lowest terms of the product of two polynomials, each written lowest power first."""
    padded = right.ljust(terms, b"\0")
    shifted = ((value, (bytes(degree) + padded)[:terms]) for degree, value in enumerate(left))
    return weighted_sum(shifted, terms)
