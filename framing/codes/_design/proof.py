"""The proof that every code passes when it is made.

A code corrects ``C`` and detects ``D`` exactly when no pattern of ``C``, nor the zero pattern,
shares its hash with a different pattern of ``C`` or ``D``. The sets are unions, so this is checked
for each pair of their parts, by the cheapest argument that applies:

1. lattice reduction, for bursts against bursts in a polynomial code;
2. a distance, from the roots of a BCH or Reed-Solomon code or the words of a very small one;
3. rank, projection and listing, for all else.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement, islice, product

from framing.codes._algebra.bch import designed_distance
from framing.codes._algebra.gf2 import positions
from framing.codes._algebra.hashes import (
    FEW_DATA_BITS,
    Collision,
    LinearHash,
    PolynomialHash,
    codewords,
)
from framing.codes._algebra.reed_solomon import ReedSolomonHash
from framing.codes._design.bounds import lower_bound
from framing.codes._design.effort import Effort
from framing.codes._design.lattice import burst_collision
from framing.codes._limits import DesignError, TooLargeError
from framing.codes._sets import NOTHING, Distortions, claim


def prove(code: LinearHash, correct: Distortions, detect: Distortions) -> None:
    """Raise `DesignError`, with the evidence, unless the code handles both sets."""
    try:
        collision = find_collision(code, correct, detect, Effort())
    except TooLargeError:
        raise _unproved(code, correct, detect) from None
    if collision is None:
        return
    first, second = sorted(collision)
    reason = (
        f"flipping {_show(first)} and flipping {_show(second)} collide, giving the same hash"
        if first
        else f"flipping {_show(second)} collides with no error at all, giving a hash of zero"
    )
    raise DesignError(f"this code cannot {claim(correct, detect)}: {reason}")


def _unproved(code: LinearHash, correct: Distortions, detect: Distortions) -> DesignError:
    """Most claims that are too large to search are also false, by counting alone."""
    wish, fewest = claim(correct, detect), lower_bound(code.length, correct, detect)
    if fewest > code.check_bits:
        return DesignError(
            f"this code cannot {wish}: in {code.length} bits that takes "
            f"at least {fewest} check bits, and it has {code.check_bits}"
        )
    return TooLargeError(
        f"whether this code can {wish} is too large to prove in {code.length} bits: "
        "use a smaller set or a shorter word"
    )


def find_collision(
    code: LinearHash, correct: Distortions, detect: Distortions, effort: Effort
) -> Collision | None:
    for left, right in pairs_to_prove(correct, detect):
        if _fits_lattice(code, left) and _fits_lattice(code, right):
            assert isinstance(code, PolynomialHash)
            collision = _burst_collision(code, left, right, effort)
        elif _within_distance(code, left, right):
            collision = None
        else:
            from framing.codes._design.collisions import search  # Only here is numpy needed.

            collision = search(code, left, right, effort)
        if collision:
            return collision
    return None


def pairs_to_prove(
    correct: Distortions, detect: Distortions
) -> Iterator[tuple[Distortions, Distortions]]:
    """Each part stands for its patterns and zero, so zero needs no pairs of its own."""
    yield from combinations_with_replacement(correct.parts(), 2)
    yield from product(correct.parts() or [NOTHING], detect.parts())


def _fits_lattice(code: LinearHash, part: Distortions) -> bool:
    if not isinstance(code, PolynomialHash):
        return False
    return not part or bool(part.bursts) or bool(part.byte_bursts and code.length % 8 == 0)


def _burst_collision(
    code: PolynomialHash, left: Distortions, right: Distortions, effort: Effort
) -> Collision | None:
    if max(left.window, right.window) > code.check_bits:
        return 0, code.reciprocal
    if not left:
        return None
    for early, late in dict.fromkeys([(left, right), (right, left)]):
        collision = burst_collision(code, early, late)
        gaps = collision[1].bit_length() if collision else code.length
        effort.spent += 20_000 + 700 * gaps
        if collision:
            return collision
    return None


def _within_distance(code: LinearHash, left: Distortions, right: Distortions) -> bool:
    if isinstance(code, ReedSolomonHash):
        return left.max_bytes + right.max_bytes < code.distance
    weight = left.max_bits + right.max_bits
    if code.length - code.check_bits <= FEW_DATA_BITS:
        return all(
            word.bit_count() > weight for word in codewords(code.columns, code.check_bits)[1:]
        )
    return isinstance(code, PolynomialHash) and weight < designed_distance(code)


def _show(pattern: int) -> str:
    shown = [str(position) for position in islice(positions(pattern), 40)]
    if len(shown) == 1:
        return f"bit {shown[0]}"
    return f"bits {', '.join(shown)}" + ", ..." * (pattern.bit_count() > len(shown))
