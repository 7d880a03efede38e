"""Locates damaged bytes in a Reed-Solomon code, one lane at a time.

Berlekamp-Massey gives the error polynomial, its roots give the places, and Forney's formula gives
the values.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from framing.codes._algebra.field import Field
from framing.codes._algebra.reed_solomon import (
    LINK_FIELD,
    ReedSolomonHash,
    geometric,
    power_sums,
    weighted_sum,
)


@dataclass(frozen=True)
class ReedSolomonLocator:
    """Finds up to ``errors`` damaged bytes in the whole word.

    The lanes could each repair that many, but every further pattern would cost margin.
    """

    code: ReedSolomonHash
    errors: int

    def locate(self, syndrome: int, erasures: Collection[int] = ()) -> int | None:
        """The bytes at ``erasures`` may be wrong as well. Each takes one check byte of its lane."""
        checks = syndrome.to_bytes(self.code.check_bytes, "big")
        pattern, allowed = 0, self.errors
        for index in range(self.code.lanes):
            places, _ = self.code.lane(index)
            erased = [places.index(place) for place in erasures if place in places]
            damage = self._locate_lane(checks[index :: self.code.lanes], places, allowed, erased)
            if damage is None:
                return None
            allowed -= len(damage) - len(erased)
            pattern |= sum(value << 8 * places[power] for power, value in damage)
        return pattern

    def _locate_lane(
        self, remainder: bytes, places: range, allowed: int, erased: Sequence[int]
    ) -> list[tuple[int, int]] | None:
        """The power and value of each error, from a remainder written lowest power first."""
        if (spare := len(remainder) - len(erased)) < 0:
            return None
        numbers, first = self.code.numbers, self.code.first_root
        # Every root takes part, so that check bytes beyond twice the errors do their checking.
        sums = power_sums(remainder[::-1], first, len(remainder), numbers)
        return locate_errors(sums, len(places), min(allowed, spare // 2), erased, first, numbers)


def locate_errors(
    sums: bytes,
    size: int,
    allowed: int,
    erasures: Sequence[int] = (),
    first_root: int = 1,
    numbers: Field = LINK_FIELD,
) -> list[tuple[int, int]] | None:
    """The power and value of each error in a word of ``size`` bytes, from its power sums.

    ``erasures`` are powers that may be wrong, and up to ``allowed`` others are looked for.
    """
    erased = bytes(reversed(numbers.with_roots(erasures)))
    # Multiplying by the erasures' polynomial takes them out of all but the first few sums.
    rest = _product(erased, sums, len(sums), numbers)[len(erasures) :] if erasures else sums
    recurrence: Sequence[int] | None = numbers.error_polynomial(rest, allowed)
    if recurrence is None:
        return None
    if erasures:
        recurrence = _product(recurrence, erased, len(recurrence) + len(erasures), numbers)
    errors = len(recurrence) - 1
    terms = ((value, geometric(-degree, numbers)[:size]) for degree, value in enumerate(recurrence))
    values = weighted_sum(terms, size, numbers)
    if values.count(0) != errors:
        return None
    # Forney's formula. In characteristic 2 only the odd terms have a derivative.
    evaluator = _product(recurrence, sums, errors, numbers)
    damage, power = [], -1
    for _ in range(errors):
        power = values.index(0, power + 1)
        slope = numbers.evaluate(recurrence[1::2], -2 * power)
        value = numbers.divide(numbers.evaluate(evaluator, -power), slope)
        scale = numbers.exp[power * (1 - first_root) % numbers.order]
        damage.append((power, numbers.multiply(value, scale)))
    return damage


def _product(left: Sequence[int], right: bytes, terms: int, numbers: Field) -> bytes:
    """The lowest terms of the product of two polynomials, each written lowest power first."""
    padded = right.ljust(terms, b"\0")
    shifted = ((value, (bytes(degree) + padded)[:terms]) for degree, value in enumerate(left))
    return weighted_sum(shifted, terms, numbers)
