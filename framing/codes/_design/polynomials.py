"""The search among polynomial codes: draw generators of one degree until one passes the proof.

The chance of passing is about ``exp(-expected collisions)``, and each check bit halves those. So
the search climbs to a width at which codes are easy to find, and then works down until a width
has used up its share of the effort.

With a BCH generator as a fixed factor, bit errors are taken care of. The drawn factor then only
supplies margin, or handles the other parts of a union.
"""

from collections.abc import Iterator
from itertools import islice

from framing.codes._algebra.gf2 import has_factor, multiply
from framing.codes._algebra.hashes import PolynomialHash
from framing.codes._decode.locators import choose_locators
from framing.codes._design.effort import Effort
from framing.codes._design.proof import find_collision, pairs_to_prove
from framing.codes._design.request import Request

#: The work for one width, at an effort of 1.
_BUDGET = 3 * 10**9
#: With more collisions to expect than this, no number of draws within reach would succeed.
_HOPELESS = 40
_DRAWS_WHILE_CLIMBING = 8
_SMALL_FACTOR = 8


def search_polynomials(
    request: Request, most: int, effort: Effort, factor: int = 1
) -> PolynomialHash | None:
    """The narrowest code found with at most ``most`` check bits, a multiple of ``factor``."""
    collisions, unit = _expected_collisions(request, factor), request.unit
    hopeful = (collisions // _HOPELESS).bit_length()
    fewest = request.round_up(max(request.fewest, factor.bit_length() - 1, hopeful))
    if fewest > most:
        return None
    width = min(request.round_up(max(fewest, collisions.bit_length())), most)
    # All draws need the same locators. If those are too large, refuse before any proof.
    choose_locators(next(_draws(request, width, factor)), request.correct)
    best, stride = None, unit
    while not (best := _first_proved(request, width, factor, effort, None)) and width < most:
        width, stride = min(width + stride, most), 2 * stride
    # A longer search seldom saves a whole byte, so steps of a byte get less of the budget.
    budget = int(_BUDGET * request.effort) // unit
    deadline = effort.spent + 3 * budget
    for narrower in range(width - unit if best else width, fewest - 1, -unit):
        found = _first_proved(
            request, narrower, factor, effort, min(budget, deadline - effort.spent)
        )
        if not found:
            break
        best = found
    return best


def _first_proved(
    request: Request, width: int, factor: int, effort: Effort, budget: int | None
) -> PolynomialHash | None:
    """Draw until the budget is spent, or just a few times if there is none."""
    draws = _draws(request, width, factor)
    if budget is None:
        draws, budget = islice(draws, _DRAWS_WHILE_CLIMBING), _BUDGET
    start = effort.spent
    for code in draws:
        if effort.spent - start >= budget:
            break
        request.report(
            "BCH" if factor > 1 else "polynomial", width, (effort.spent - start) / budget
        )
        effort.spent += 10**6 if request.margin else 30_000
        if not find_collision(code, request.correct, request.detect, effort):
            return code
    return None


def _draws(request: Request, width: int, factor: int) -> Iterator[PolynomialHash]:
    """Each generator of this degree once, in an order that the seed decides."""
    degree = width - (factor.bit_length() - 1)
    bits, choices = request.random_bits(width), 1 << max(degree - 1, 0)
    first, stride = bits(width), bits(width) | 1
    for index in range(choices):
        drawn = 1 << degree | (first + index * stride) % choices << 1 | 1
        # Margin is for errors outside the set, and structured ones, such as a word shifted by a
        # byte, vanish modulo small factors far more often than chance would have it.
        if request.margin and degree > 2 * _SMALL_FACTOR and has_factor(drawn, _SMALL_FACTOR):
            continue
        yield PolynomialHash(multiply(factor, drawn), request.length)


def _expected_collisions(request: Request, factor: int) -> int:
    """About how many collisions there are with no check bits, not counting shifted copies."""
    total = 0
    for left, right in pairs_to_prove(request.correct, request.detect):
        by_degree = not left and right.window
        by_roots = factor > 1 and (not left or left.bit_errors) and right.bit_errors
        if not by_degree and not by_roots:
            pairs = max(left.count(request.length), 1) * right.count(request.length)
            shifts = request.length // (left | right).period or 1
            total += pairs * (1 if left == right or not left else 2) // shifts
    return total
