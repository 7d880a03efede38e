"""Locates damaged bytes in a Reed-Solomon code, one lane at a time.

Berlekamp-Massey gives the error polynomial, its roots give the places, and Forney's formula gives
the values.
"""

from dataclasses import dataclass

from framing.codes._algebra.field import field
from framing.codes._algebra.reed_solomon import ReedSolomonHash, geometric, weighted_sum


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
    numbers, roots = field(8), len(remainder)
    # Every root takes part, so that check bytes beyond twice the errors do their checking.
    sums = weighted_sum(
        ((value, geometric(power)[1 : roots + 1]) for power, value in enumerate(remainder)), roots
    )
    recurrence = numbers.error_polynomial(sums, allowed)
    if recurrence is None:
        return None
    errors = len(recurrence) - 1
    values = weighted_sum(
        ((value, geometric(-degree)[:size]) for degree, value in enumerate(recurrence)), size
    )
    if values.count(0) != errors:
        return None
    # Forney's formula. In characteristic 2 only the odd terms have a derivative.
    evaluator = weighted_sum(
        ((value, (bytes(degree) + sums)[:errors]) for degree, value in enumerate(recurrence)),
        errors,
    )
    damage, power = [], -1
    for _ in range(errors):
        power = values.index(0, power + 1)
        slope = numbers.evaluate(recurrence[1::2], -2 * power)
        damage.append((power, numbers.divide(numbers.evaluate(evaluator, -power), slope)))
    return damage
