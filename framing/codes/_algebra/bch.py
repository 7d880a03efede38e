"""Binary BCH codes: polynomial codes whose generator has a run of powers of alpha as roots.

A word of ``length`` bits lives in the smallest field with that many nonzero elements. A run of
``d - 1`` roots proves a distance of ``d`` (the BCH bound), and lets algebra locate the errors.
The run is always read off the generator, so no code needs to claim that it is a BCH code.
"""

from framing._checks import check_int
from framing.codes._algebra.field import Field, field
from framing.codes._algebra.gf2 import multiply, positions
from framing.codes._algebra.hashes import PolynomialHash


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
    while run < numbers.order - 1 and not power_sum(numbers, powers, run + 1):
        run += 1
    return run


def designed_distance(polynomial: PolynomialHash) -> int:
    has_root_one = polynomial.generator.bit_count() % 2 == 0
    return 1 + has_root_one + root_run(polynomial)


def power_sum(numbers: Field, powers: list[int], exponent: int) -> int:
    """The binary polynomial with these powers, at ``alpha**exponent``."""
    total = 0
    for power in powers:
        total ^= numbers.exp[power * exponent % numbers.order]
    return total
