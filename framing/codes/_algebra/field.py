"""The fields GF(2**m), and the Berlekamp-Massey algorithm that BCH and Reed-Solomon share."""

from collections.abc import Sequence
from functools import cache
from itertools import count

from framing.codes._algebra.gf2 import multiply, remainder


class Field:
    """GF(2**bits) as the polynomials modulo ``modulus``. Every nonzero one is a power of ``alpha``.

    ``exp[i]`` is ``alpha**i``. The logarithm of zero points into a run of zeros at the end of
    `exp`, so that ``exp[log[a] + log[b]]`` is the product with no test for zero.
    """

    def __init__(self, modulus: int, alpha: int = 2) -> None:
        self.bits = modulus.bit_length() - 1
        self.order = (1 << self.bits) - 1
        self.modulus = modulus
        powers = _powers(modulus, alpha)
        self.exp = 2 * powers + [0] * (2 * self.order + 1)
        self.log = [2 * self.order] * (self.order + 1)
        for exponent, power in enumerate(powers):
            self.log[power] = exponent

    def multiply(self, left: int, right: int) -> int:
        return self.exp[self.log[left] + self.log[right]]

    def divide(self, dividend: int, divisor: int) -> int:
        return self.exp[self.log[dividend] + self.order - self.log[divisor]]

    def evaluate(self, coefficients: Sequence[int], exponent: int) -> int:
        """A polynomial, lowest power first, at ``alpha**exponent``."""
        exp, log, step = self.exp, self.log, exponent % self.order
        value = 0
        for coefficient in reversed(coefficients):
            value = exp[log[value] + step] ^ coefficient
        return value

    def with_roots(self, exponents: Sequence[int]) -> list[int]:
        """The monic polynomial, lowest power first, with these powers of alpha as its roots."""
        product = [1]
        for exponent in exponents:
            scaled = [self.multiply(value, self.exp[exponent]) for value in product]
            product = [low ^ high for low, high in zip([*scaled, 0], [0, *product], strict=True)]
        return product

    def error_polynomial(self, syndromes: Sequence[int], max_errors: int) -> list[int] | None:
        """The shortest recurrence, lowest power first, that yields all of the power sums.

        Its roots are the inverses of the error locations. None if it needs over ``max_errors``.
        """
        exp, log = self.exp, self.log
        logs = [log[syndrome] for syndrome in syndromes]
        current, previous, previous_miss, shift = [1], [1], 1, 0
        for index in range(len(logs)):
            shift += 1
            miss = 0
            for lag, coefficient in enumerate(current):
                miss ^= exp[log[coefficient] + logs[index - lag]]
            if not miss:
                continue
            scale = log[self.divide(miss, previous_miss)]
            updated = current + [0] * (len(previous) + shift - len(current))
            for power, coefficient in enumerate(previous, shift):
                updated[power] ^= exp[log[coefficient] + scale]
            if len(updated) > len(current):
                if len(updated) - 1 > max_errors:
                    return None
                previous, previous_miss, shift = current, miss, 0
            current = updated
        return current


@cache
def field(bits: int) -> Field:
    """The field modulo the smallest primitive polynomial. For 8 bits that is 0x11D."""
    return field_modulo(next(filter(generates, count(1 << bits | 1, 2))), 2)


field_modulo = cache(Field)


def generates(modulus: int, alpha: int = 2) -> bool:
    """Whether the powers of ``alpha`` are all the nonzero remainders, which makes those a field."""
    return len(_powers(modulus, alpha)) == (1 << modulus.bit_length() - 1) - 1


def _powers(modulus: int, alpha: int) -> list[int]:
    """The powers of ``alpha`` until they come back to 1, or none if they never do."""
    powers, power = [], 1
    for _ in range(1 << modulus.bit_length() - 1):
        powers.append(power)
        if alpha == 2:  # The common case, and much the quickest.
            power = min(power << 1, power << 1 ^ modulus)
        else:
            power = remainder(multiply(power, alpha), modulus)
        if power == 1:
            return powers
    return []
