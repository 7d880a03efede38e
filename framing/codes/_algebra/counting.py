"""How many words there are of each kind, and the check bits that follow from those counts.

The constructions are those of Ryabko, "Linear hash-functions and their applications to error
detection and correction", section III.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, combinations, islice
from math import comb, prod


def binomials(length: int) -> Iterator[int]:
    """The number of words of ``length`` bits with each weight, from zero up."""
    return accumulate(
        range(length), lambda words, weight: words * (length - weight) // (weight + 1), initial=1
    )


def ball(length: int, radius: int) -> int:
    """The number of words of ``length`` bits with at most ``radius`` ones, zero included."""
    return sum(islice(binomials(length), max(radius + 1, 0)))


@lru_cache(maxsize=1024)
def light_words(phase: int, bits: int, max_bits: int, max_bytes: int) -> int:
    """The words with at most ``max_bits`` ones, or at most ``max_bytes`` nonzero bytes.

    They fill a stretch of ``bits`` that starts ``phase`` bits into a byte. Zero is included.
    """
    head = min(-phase % 8, bits)
    whole, tail = divmod(bits - head, 8)
    total = ball(bits, max_bits)
    for ends in (chosen for size in range(3) for chosen in combinations((head, tail), size)):
        for count in range(min(whole, max_bytes - len(ends)) + 1):
            total += comb(whole, count) * _heavy_words(ends, count, max_bits)
    return total


@lru_cache(maxsize=4096)
def _heavy_words(ends: Sequence[int], whole_bytes: int, max_bits: int) -> int:
    """The ways to make each of some part and whole bytes nonzero with over ``max_bits`` ones."""
    every: int = prod((1 << size) - 1 for size in ends) * 255**whole_bytes
    if len(ends) + whole_bytes > max_bits:
        return every
    # Inclusion and exclusion over the bytes that stay zero.
    light = sum(
        (-1) ** (len(ends) - size + whole_bytes - kept)
        * comb(whole_bytes, kept)
        * ball(sum(kept_ends) + 8 * kept, max_bits)
        for size in range(len(ends) + 1)
        for kept_ends in combinations(ends, size)
        for kept in range(whole_bytes + 1)
    )
    return every - int(light)


def varshamov_gilbert_bits(length: int, distance: int) -> int:
    """Check bits with which a code of this distance surely exists: Ryabko's formula (8)."""
    return ball(length - 1, distance - 2).bit_length()


def improved_bits(length: int, distance: int) -> int:
    """Check bits of Ryabko's improved method.

    His formulas (16) and (21) miscount the sums that must coincide. This counts the set (19).
    """
    coinciding = sum(
        comb(distance - 1, inside) * comb(max(length - distance - 1, 0), outside)
        for inside in range(1, distance - 2)
        for outside in range(min(inside, distance - 2 - inside))
    )
    return (ball(length - 1, distance - 2) - coinciding).bit_length()


def random_success(length: int, distance: int, check_bits: int) -> float:
    """A lower bound on the chance that random columns give the distance: Ryabko's Theorem 5."""
    light, syndromes = ball(length, distance - 1) - 1, 1 << check_bits
    return max(syndromes - light, 0) / syndromes
