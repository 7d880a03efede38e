"""Locates flipped bits in a BCH code, by Berlekamp-Massey and Chien's search."""

from dataclasses import dataclass

from framing.codes._algebra.bch import power_sum
from framing.codes._algebra.field import Field, field
from framing.codes._algebra.gf2 import from_positions, positions
from framing.codes._algebra.hashes import PolynomialHash


@dataclass(frozen=True)
class BchLocator:
    """Finds up to ``errors`` flipped bits. The generator has a run of twice as many roots."""

    polynomial: PolynomialHash
    errors: int

    def locate(self, syndrome: int) -> int | None:
        length, check_bits = self.polynomial.length, self.polynomial.check_bits
        numbers = field(length.bit_length())
        powers = [check_bits - 1 - bit for bit in positions(syndrome)]
        sums = [power_sum(numbers, powers, root) for root in range(1, 2 * self.errors + 1)]
        recurrence = numbers.error_polynomial(sums, self.errors)
        if recurrence is None:
            return None
        flipped = [length - 1 - power for power in _error_powers(numbers, recurrence, length)]
        # The generator may have further factors, for margin: only the whole hash checks those.
        for position in flipped:
            syndrome ^= self.polynomial.columns[position]
        return None if syndrome else from_positions(flipped)


def _error_powers(numbers: Field, recurrence: list[int], length: int) -> list[int]:
    """Chien's search: the powers below ``length`` whose inverse is a root."""
    exp, order = numbers.exp, numbers.order
    values = [1] * length
    for degree, coefficient in enumerate(recurrence[1:], 1):
        if coefficient:
            start = numbers.log[coefficient]
            values = [v ^ exp[(start - degree * power) % order] for power, v in enumerate(values)]
    return [power for power, value in enumerate(values) if not value]
