"""The methods of construction, and the choice of the best among them.

Each method returns a proved hash of at most ``most`` check bits, or None. By default all are run,
the cheapest first, and each has to beat the best so far.
"""

from collections.abc import Callable
from itertools import islice

from framing.codes._algebra.bch import bch_generator
from framing.codes._algebra.counting import ball, improved_bits, varshamov_gilbert_bits
from framing.codes._algebra.hashes import LinearHash
from framing.codes._algebra.reed_solomon import ReedSolomonHash, lanes_for
from framing.codes._decode.locators import choose_locators
from framing.codes._design.bounds import needed_distance
from framing.codes._design.effort import Effort
from framing.codes._design.polynomials import search_polynomials
from framing.codes._design.proof import find_collision
from framing.codes._design.request import Request
from framing.codes._limits import MAX_CHECK_BITS, TooLargeError
from framing.codes._sets import Distortions

Method = Callable[[Request, int, Effort], LinearHash | None]

#: The work that a greedy method may do at an effort of 1: when it is named, and as one of all.
_GREEDY_BUDGET = 2 * 10**10
_GREEDY_TRIAL = 10**9
#: Each draw of the random method succeeds at least half of the time.
_RANDOM_DRAWS = 64


def best_of_all(request: Request, most: int, effort: Effort) -> LinearHash | None:
    best, too_large = None, None
    for method in (reed_solomon, bch, polynomial, _greedy_trial, _bch_for_everything):
        if most < request.fewest:
            break
        try:
            found = method(request, most, effort)
        except TooLargeError as error:
            too_large, found = too_large or error, None
        if found:
            best, most = found, found.check_bits - request.unit
        if found and method is reed_solomon:
            # For byte errors, keep Reed-Solomon unless another code is a whole byte shorter.
            # For other sets a polynomial wins a tie: it is far cheaper to decode.
            for_bytes = (request.correct | request.detect).byte_errors
            most = found.check_bits - 8 * bool(for_bytes)
    if too_large and not best:
        raise too_large
    return best


def reed_solomon(request: Request, most: int, effort: Effort) -> LinearHash | None:
    if request.length % 8 or 8 * (check_bytes := reed_solomon_bytes(request)) > most:
        return None
    return _proved(request, ReedSolomonHash(request.length // 8, check_bytes), effort)


def reed_solomon_bytes(request: Request) -> int:
    """Enough roots in every lane for all of the damage to fall there, and enough for the margin."""
    corrected = request.correct.max_bytes
    roots = corrected + max(corrected, request.detect.max_bytes)
    return max(roots * lanes_for(request.length // 8), -(-request.fewest // 8))


def bch(request: Request, most: int, effort: Effort) -> LinearHash | None:
    return _bch(request, needed_distance(request.correct, request.detect), most, effort)


def _bch_for_everything(request: Request, most: int, effort: Effort) -> LinearHash | None:
    """Treat every pattern as so many bit errors: wasteful, but it needs no proof by listing."""
    corrected = request.correct.max_bits
    distance = corrected + max(corrected, request.detect.max_bits) + 1
    return None if _only_bit_errors(request) else _bch(request, distance, most, effort)


def _bch(request: Request, distance: int, most: int, effort: Effort) -> LinearHash | None:
    if not 2 <= distance <= min(most + 1, request.length):
        return None
    return search_polynomials(request, most, effort, bch_generator(request.length, distance))


def polynomial(request: Request, most: int, effort: Effort) -> LinearHash | None:
    return search_polynomials(request, most, effort)


def greedy(request: Request, most: int, effort: Effort) -> LinearHash | None:
    widths = range(request.fewest, most + 1, request.unit)
    return _greedy(request, widths, int(_GREEDY_BUDGET * request.effort), effort)


def _greedy_trial(request: Request, most: int, effort: Effort) -> LinearHash | None:
    widths = range(request.fewest, most + 1, request.unit)
    try:
        return _greedy(request, widths, int(_GREEDY_TRIAL * request.effort) // request.unit, effort)
    except TooLargeError:
        return None


def _greedy(request: Request, widths: range, budget: int, effort: Effort) -> LinearHash | None:
    # Imported here because they need numpy, and most designs do not.
    from framing.codes._design.distance import first_fit
    from framing.codes._design.greedy import MAX_WIDTH, greedy_cost, greedy_hash

    if _only_bit_errors(request):
        distance = needed_distance(request.correct, request.detect)
        return _proved(request, first_fit(request, distance, widths, budget), effort)
    if greedy_cost(request) > budget or widths.start > MAX_WIDTH:
        raise TooLargeError("the greedy method lists every pattern, and these sets are too large")
    # A width that is too small fails early, and so costs far less than the estimate.
    for width in islice(widths, 24):
        if width <= MAX_WIDTH and (found := greedy_hash(request, width)):
            return _proved(request, found, effort)
    return None


def varshamov_gilbert(request: Request, most: int, effort: Effort) -> LinearHash | None:
    return _by_formula(request, varshamov_gilbert_bits, most, effort)


def improved(request: Request, most: int, effort: Effort) -> LinearHash | None:
    return _by_formula(request, improved_bits, most, effort)


def _by_formula(
    request: Request, formula: Callable[[int, int], int], most: int, effort: Effort
) -> LinearHash | None:
    width = max(request.round_up(formula(request.length, _distance_of(request))), request.fewest)
    if width > most:
        return None
    return _greedy(request, range(width, width + 1), int(_GREEDY_BUDGET * request.effort), effort)


def random(request: Request, most: int, effort: Effort) -> LinearHash | None:
    from framing.codes._design.distance import random_columns

    # By Theorem 5, one bit more than it takes to number the light words gives even odds.
    light_words = ball(request.length, min(_distance_of(request) - 1, MAX_CHECK_BITS))
    width = max(request.round_up(light_words.bit_length() + 1), request.fewest)
    bits = request.random_bits(width)
    for draw in range(_RANDOM_DRAWS if width <= most else 0):
        request.report("random", width, draw / _RANDOM_DRAWS)
        if found := _proved(request, random_columns(request.length, width, bits), effort):
            return found
    return None


def _proved(request: Request, code: LinearHash | None, effort: Effort) -> LinearHash | None:
    if code is None:
        return None
    choose_locators(code, request.correct)
    return None if find_collision(code, request.correct, request.detect, effort) else code


def _only_bit_errors(request: Request) -> bool:
    either = request.correct | request.detect
    return bool(either) and either == Distortions(bit_errors=either.bit_errors)


def _distance_of(request: Request) -> int:
    if not _only_bit_errors(request):
        raise ValueError(
            "this method builds codes of a given distance: use only bit_errors with it"
        )
    return needed_distance(request.correct, request.detect)


METHODS: dict[str, Method] = {
    "auto": best_of_all,
    "greedy": greedy,
    "polynomial": polynomial,
    "bch": bch,
    "reed-solomon": reed_solomon,
    "varshamov-gilbert": varshamov_gilbert,
    "improved": improved,
    "random": random,
}
