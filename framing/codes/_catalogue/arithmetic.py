"""Codes that live in the integers: multiples of a constant, and the ISBN-10 check digit.

An arithmetic code sends `multiplier * value`, so a sum of codewords is a codeword and an adder
can be checked with one division. A fault in an adder adds or takes away a power of two, however
far the carry runs. Weight is therefore the fewest signed powers of two that make up a number,
which its non-adjacent form (no two neighbouring digits both nonzero) attains.

After M. A. Karmazin, "On a class of error-correcting codes".
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import comb, isqrt, prod
from typing import Literal, Self

from framing._checks import as_int, check_int
from framing.codes._algebra.gf2 import first_position

MAX_LENGTH = 512
_MAX_LISTED = 3_000_000
_DRAWS_PER_SIZE = 16
_HOPELESS = 4


def arithmetic_weight(number: int) -> int:
    """The fewest terms +2**i or -2**i that add up to `number`.

    The arithmetic distance between two numbers is the weight of their difference.
    """
    number = as_int("number", number)
    return (3 * number ^ number).bit_count()


def count_of_weight(length: int, weight: int) -> int:
    """How many numbers from 1 to 2**length - 1 have this arithmetic weight."""
    places = max(length - weight + 1, 0)
    within = comb(places, weight) << (weight - 1)
    # A leading digit just past the length is allowed when the next digit is negative.
    return within + (comb(places, weight - 1) << (weight - 2) if weight > 1 else 0)


def _of_weight(places: int, weight: int) -> Iterator[int]:
    """Every number, of either sign, with `weight` non-adjacent digits in the lowest `places`."""
    if weight == 0:
        yield 0
        return
    for top in range(2 * weight - 2, places):
        for rest in _of_weight(top - 1, weight - 1):
            yield rest + (1 << top)
            yield rest - (1 << top)


def _primes() -> Iterator[int]:
    return (n for n in count(2) if all(n % factor for factor in range(2, isqrt(n) + 1)))


def _most_divisors(limit: int) -> int:
    """The most divisors that any number below `limit` has."""
    records = [(1, 1)]  # numbers with more divisors than any smaller one over the same primes
    previous = 1
    for prime in _primes():
        candidates = []
        for number, divisors in records:
            # A record has each prime to no higher a power than the prime before.
            for power in count():
                if (larger := number * prime**power) >= limit or number % previous**power:
                    break
                candidates.append((larger, divisors * (power + 1)))
        previous = prime
        before, records = records, []
        for number, divisors in sorted(candidates):
            if not records or divisors > records[-1][1]:
                records.append((number, divisors))
        if records == before:
            break
    return records[-1][1]


def _smallest_multiplier(length: int, distance: int) -> int:
    """Errors of half the distance, of either sign, must all leave different remainders."""
    weights = range(1, (distance + 1) // 2)
    return 1 + 2 * sum(count_of_weight(length - 1, weight) for weight in weights)


def _light_numbers(length: int, distance: int) -> int:
    """How many numbers must not be codewords."""
    return sum(count_of_weight(length, weight) for weight in range(1, distance))


def _checked(length: int, distance: int) -> tuple[int, int]:
    length = check_int("length", length, 2, MAX_LENGTH)
    return length, check_int("distance", distance, 1, length // 2 + 1)


@dataclass(frozen=True)
class ArithmeticCode:
    """The multiples of `multiplier` that fit in `length` bits."""

    multiplier: int
    length: int

    def __post_init__(self) -> None:
        length = check_int("length", self.length, 2, MAX_LENGTH)
        multiplier = check_int("multiplier", self.multiplier, 1, (1 << length) - 1)
        object.__setattr__(self, "length", length)
        object.__setattr__(self, "multiplier", multiplier)

    @property
    def size(self) -> int:
        """The number of codewords: values run from 0 to `size - 1`."""
        return ((1 << self.length) - 1) // self.multiplier + 1

    def encode(self, value: int) -> int:
        return check_int("value", value, 0, self.size - 1) * self.multiplier

    def is_codeword(self, word: int) -> bool:
        word = as_int("word", word)
        return 0 <= word < 1 << self.length and word % self.multiplier == 0

    def decode(self, word: int) -> int:
        """The value in a codeword or in a sum of codewords. `ValueError` if it is damaged."""
        word = check_int("word", word, 0, (1 << self.length) - 1)
        value, remainder = divmod(word, self.multiplier)
        if remainder:
            raise ValueError(f"word {word} is damaged: it is no multiple of {self.multiplier}")
        return value

    def checked_sum(self, *words: int) -> int:
        """The sum of codewords, itself a codeword. `ValueError` on damage or overflow."""
        # Each is checked, as damage to two of them can cancel in the sum.
        total = sum(map(self.decode, words)) * self.multiplier
        if total >> self.length:
            raise ValueError(f"the sum of words overflows {self.length} bits")
        return total

    def distance(self) -> int:
        """The least arithmetic weight of a nonzero codeword, found by exhaustive search."""
        return self._distance(self.length)

    def _distance(self, enough: int) -> int:
        """The distance, or `enough` if that is less."""
        for weight in range(1, enough):
            halves = 2 * count_of_weight(self.length + 1, max(weight // 2, 1))
            if self.size <= min(halves, _MAX_LISTED):
                words = range(self.multiplier, 1 << self.length, self.multiplier)
                return min(enough, min(map(arithmetic_weight, words)))
            if halves > _MAX_LISTED:
                raise ValueError(
                    f"the distance is at least {weight}; at length {self.length} "
                    "the search cannot go further"
                )
            if self._has_word(weight):
                return weight
        return enough

    def _has_word(self, weight: int) -> bool:
        """Such a word is the difference of two numbers of half its weight, of equal remainder.

        Factors of two only shift a word, so its lowest digit can be taken to be the units.
        """
        twos = first_position(self.multiplier)
        odd, length = self.multiplier >> twos, self.length - twos
        by_remainder: dict[int, list[int]] = {}
        for rest in _of_weight(length - 1, (weight - 1) // 2):
            by_remainder.setdefault((4 * rest + 1) % odd, []).append(4 * rest + 1)
        return any(
            abs(4 * rest - other) < 1 << length
            for rest in _of_weight(length - 1, weight // 2)
            for other in by_remainder.get(4 * rest % odd, ())
        )

    @staticmethod
    def multiplier_bounds(length: int, distance: int) -> tuple[int, int]:
        """`(low, high)`: no multiplier under `low` has this distance, and one up to `high` has.

        Fewer than `high` multipliers fail, so one drawn from 1 to `m` fails with probability
        under `high / m`. A `high` past `2**length` promises nothing.
        """
        length, distance = _checked(length, distance)
        light = _light_numbers(length, distance)
        return _smallest_multiplier(length, distance), light * _most_divisors(1 << length) + 1

    @classmethod
    def random(cls, length: int, distance: int, *, seed: int = 0) -> Self:
        """Draw ever longer multipliers until one is proved to have at least this distance."""
        length, distance = _checked(length, distance)
        draw = random.Random(check_int("seed", seed, 0))
        # A multiplier m divides about one in m of the light numbers, shifted copies aside. Skip
        # the multipliers so small that they would divide more than a handful.
        hopeful = _light_numbers(length, distance) // (_HOPELESS * length)
        least = max(_smallest_multiplier(length, distance), hopeful)
        for bits in range(least.bit_length(), length + 1):
            for _ in range(_DRAWS_PER_SIZE):
                code = cls(draw.getrandbits(bits) | 1 << (bits - 1) | 1, length)
                if code._distance(distance) == distance:
                    return code
        raise ValueError(f"no multiplier was found with distance {distance} in length {length}")

    @classmethod
    def explicit(cls, length: int, *, form: Literal["pair", "triple", "primes"] = "pair") -> Self:
        """A product of numbers 2**t - 1: distance 4 or more, or 5 or more for a `triple`.

        A `pair` or `triple` takes consecutive `t` past the square root of the length. `primes`
        takes the first primes, until their product passes the square of the length.
        """
        length = check_int("length", length, 2, MAX_LENGTH)
        first = isqrt(length) + 1
        if form == "pair":
            exponents = [first, first + 1]
        elif form == "triple":
            exponents = [(first | 1) + step for step in range(3)]
        elif form == "primes":
            exponents, primes = [], _primes()
            while prod(exponents) <= length**2:
                exponents.append(next(primes))
        else:
            raise ValueError(f"form must be 'pair', 'triple' or 'primes', not {form!r}")
        multiplier = prod((1 << exponent) - 1 for exponent in exponents)
        if multiplier >> length:
            raise ValueError(
                f"length {length} is too short for form {form!r}: "
                f"the multiplier alone takes {multiplier.bit_length()} bits"
            )
        return cls(multiplier, length)


def _without_separators(text: str) -> str:
    if not isinstance(text, str):
        raise TypeError(f"an ISBN must be a str, not {type(text).__name__}")
    return "".join(text.replace("-", " ").split())


def isbn10_check_digit(digits: str) -> str:
    """The tenth character of an ISBN, "0" to "9" or "X". Hyphens and spaces are ignored."""
    nine = _without_separators(digits)
    if len(nine) != 9 or not nine.isdecimal():
        raise ValueError(f"digits must hold nine decimal digits, not {digits!r}")
    return "0123456789X"[sum(place * int(digit) for place, digit in enumerate(nine, 1)) % 11]


def is_isbn10(text: str) -> bool:
    """Whether `text` is nine digits and their check digit. Hyphens and spaces are ignored."""
    ten = _without_separators(text).upper()
    return len(ten) == 10 and ten[:9].isdecimal() and ten[9] == isbn10_check_digit(ten[:9])
