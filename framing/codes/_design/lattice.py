"""Colliding bursts of a polynomial code, found in a few operations for each distance apart.

Two bursts ``early`` and ``late`` that start ``gap`` positions apart collide when
``early = late * y**gap`` modulo the reciprocal generator. For one gap, all such pairs of
polynomials form a lattice of rank two, and a collision is a short vector in it. A reduced basis
holds the shortest vector, and yields that of the next gap much as in Berlekamp-Massey.

A vector is one int: the coefficients of ``late`` in its even bits and of ``early`` in its odd bits,
each raised so that both windows end at the same bit. The shorter vector is then the smaller int,
and a basis is reduced when one vector ends in an even bit and the other in an odd one.
"""

from collections.abc import Iterator

from framing.codes._algebra.hashes import PolynomialHash
from framing.codes._sets import Distortions


def burst_collision(
    code: PolynomialHash, early: Distortions, late: Distortions
) -> tuple[int, int] | None:
    """Two patterns with one hash, the second in a window that starts no sooner than the first's.

    Each set is of one kind, bursts or byte bursts; with byte bursts, the word is whole bytes.
    """
    early_width, late_width = min(early.window, code.length), min(late.window, code.length)

    def first_start(gap: int) -> int | None:
        """Where two windows this far apart can lie, if anywhere."""
        start = -gap % 8 if late.byte_bursts else 0
        fits = start + max(early_width, gap + late_width) <= code.length
        return start if fits and not (start and early.byte_bursts) else None

    # Windows that overlap form one, and the shortest codeword is the generator itself.
    for gap in range(max(code.check_bits - late_width + 1, 0), early_width):
        if (start := first_start(gap)) is not None:
            head = code.reciprocal & (1 << early_width) - 1
            return head << start, (code.reciprocal ^ head) << start
    for gap, first, second in _short_vectors(code, early_width, late_width):
        if (start := first_start(gap)) is not None:
            return first << start, second << start + gap
    return None


def _short_vectors(
    code: PolynomialHash, early_width: int, late_width: int
) -> Iterator[tuple[int, int, int]]:
    """Each gap at which windows that do not overlap hold a collision, and its two bursts."""
    width = max(early_width, late_width)
    late_shift, early_shift = 2 * (width - late_width), 2 * (width - early_width) + 1
    late_bits = int("01" * (code.check_bits + 2 * width + 2), 2)
    early_bits, late_unit, limit = late_bits << 1, 1 << late_shift, 1 << 2 * width
    short, long = late_unit | 1 << early_shift, int(f"{code.reciprocal:b}", 4) << early_shift
    for gap in range(code.length - late_width + 1):
        while True:
            if short > long:
                short, long = long, short
            excess = long.bit_length() - short.bit_length()
            if excess & 1:
                break
            long ^= short << excess
        if short < limit and gap >= early_width:
            yield gap, _every_other_bit(short >> early_shift), _every_other_bit(short >> late_shift)
        # One more position apart: divide `late` by y in one vector, multiply `early` in the other.
        if not short & late_unit:
            short, long = long, short
        elif long & late_unit:
            long ^= short
        short = short & late_bits | (short & early_bits) << 2
        long = (long & late_bits) >> 2 | long & early_bits


def _every_other_bit(vector: int) -> int:
    return int(f"{vector:b}"[::-2][::-1], 2)
