"""Binary BCH codes: polynomial codes whose generator has a run of powers of alpha as roots.

A word of ``length`` bits lives in the smallest field with that many nonzero elements. A run of
``d - 1`` roots proves a distance of ``d`` (the BCH bound), and lets algebra locate the errors.
The run is always read off the generator, so no code needs to claim that it is a BCH code.
"""

from dataclasses import dataclass

from framing.codes._field import Field, field
from framing.codes._gf2 import from_positions, multiply, positions
from framing.codes._hash import PolynomialHash
from framing.codes._limits import check_int


def bch_generator(length: int, distance: int) -> int:
    """The generator of the BCH code of this designed distance, shortened to ``length`` bits."""
    numbers = field(check_int("length", length, 2).bit_length())
    check_int("distance", distance, 2, numbers.order)
    # A root's square is a root too, so an even distance is cheapest with the root 1.
    exponents = range(distance % 2, distance - 1 + distance % 2)
    generator, seen = 1, set[int]()
    for exponent in exponents:
        if exponent not in seen:
            conjugates = {(exponent << shift) % numbers.order for shift in range(numbers.bits)}
            seen |= conjugates
            minimal = numbers.with_roots(sorted(conjugates))
            generator = multiply(generator, sum(bit << power for power, bit in enumerate(minimal)))
    return generator


def root_run(polynomial: PolynomialHash) -> int:
    """How many of alpha, alpha**2, ... in a row are roots of the generator."""
    numbers = field(polynomial.length.bit_length())
    powers = list(positions(polynomial.generator))
    run = 0
    while run < numbers.order - 1 and not _power_sum(numbers, powers, run + 1):
        run += 1
    return run


def designed_distance(polynomial: PolynomialHash) -> int:
    has_root_one = polynomial.generator.bit_count() % 2 == 0
    return 1 + has_root_one + root_run(polynomial)


@dataclass(frozen=True)
class BchLocator:
    """Finds up to ``errors`` flipped bits. The generator has a run of twice as many roots."""

    polynomial: PolynomialHash
    errors: int

    def locate(self, syndrome: int) -> int | None:
        length, check_bits = self.polynomial.length, self.polynomial.check_bits
        numbers = field(length.bit_length())
        powers = [check_bits - 1 - bit for bit in positions(syndrome)]
        sums = [_power_sum(numbers, powers, root) for root in range(1, 2 * self.errors + 1)]
        recurrence = numbers.error_polynomial(sums, self.errors)
        if recurrence is None:
            return None
        flipped = [length - 1 - power for power in _error_powers(numbers, recurrence, length)]
        # The generator may have further factors, for margin: only the whole hash checks those.
        for position in flipped:
            syndrome ^= self.polynomial.columns[position]
        return None if syndrome else from_positions(flipped)


def _power_sum(numbers: Field, powers: list[int], exponent: int) -> int:
    """The binary polynomial with these powers, at ``alpha**exponent``."""
    total = 0
    for power in powers:
        total ^= numbers.exp[power * exponent % numbers.order]
    return total


def _error_powers(numbers: Field, recurrence: list[int], length: int) -> list[int]:
    """Chien's search: the powers below ``length`` whose inverse is a root."""
    exp, order = numbers.exp, numbers.order
    values = [1] * length
    for degree, coefficient in enumerate(recurrence[1:], 1):
        if coefficient:
            start = numbers.log[coefficient]
            values = [v ^ exp[(start - degree * power) % order] for power, v in enumerate(values)]
    return [power for power, value in enumerate(values) if not value]
