"""Designing a code: check the request, run a method of construction, or explain the refusal."""

from dataclasses import replace
from typing import NamedTuple

from framing._checks import check_choice, check_int, check_number
from framing.codes._algebra.counting import random_success, varshamov_gilbert_bits
from framing.codes._algebra.hashes import check_size
from framing.codes._code import BitOrder, Code, check_bit_order
from framing.codes._design.effort import Effort
from framing.codes._design.refusal import refusal
from framing.codes._design.request import Progress, Request
from framing.codes._design.search import METHODS
from framing.codes._limits import (
    MAX_CHECK_BITS,
    MAX_EFFORT,
    MAX_LENGTH,
    TooLargeError,
    check_margin,
)
from framing.codes._sets import NOTHING, Distortions, bit_errors, check_set


def design(
    length: int,
    *,
    correct: Distortions | None = None,
    detect: Distortions | None = None,
    margin: float = 0,
    bit_order: BitOrder = "little",
    whole_bytes: bool = False,
    method: str = "auto",
    seed: int = 0,
    effort: float = 1.0,
    progress: Progress | None = None,
) -> Code:
    """A proved code of ``length`` bits, check bits included, with as few of those as can be found.

    ``whole_bytes`` rounds the check bits up so that the code takes bytes. ``method`` names one
    construction in place of the best of all: ``"greedy"``, ``"polynomial"``, ``"bch"``,
    ``"reed-solomon"``, or for bit errors ``"varshamov-gilbert"``, ``"improved"`` or ``"random"``.

    ``effort`` scales the search for a shorter code, which takes some seconds at 1. It counts work
    and not time, so the same arguments give the same code on every machine. ``progress`` is called
    with a description of the current step and the fraction of it done, and may raise to stop.
    """
    check_bit_order(bit_order)
    length = check_int("length", length, 2, MAX_LENGTH)
    if whole_bytes and length % 8:
        raise ValueError(f"length must be a multiple of 8 for whole_bytes, not {length}")
    request = Request(
        length=length,
        correct=check_set("correct", correct, length),
        detect=check_set("detect", detect, length),
        margin=margin,
        whole_bytes=whole_bytes,
        seed=seed,
        effort=effort,
        progress=progress,
    )
    return fulfil(request, method, bit_order)


def fulfil(request: Request, method: str = "auto", bit_order: BitOrder = "little") -> Code:
    request = _checked(request)
    check_choice("method", method, tuple(METHODS))
    form, cause = None, None
    try:
        if request.fewest <= request.most:
            form = METHODS[method](request, request.most, Effort())
    except TooLargeError as error:
        cause = error
    if form is None:
        raise refusal(request, method, cause)
    return Code._proved(form, request.correct, request.detect, bit_order)


def _checked(request: Request) -> Request:
    margin = check_margin(request.margin)
    if not (margin or request.correct or request.detect):
        raise ValueError("there is nothing to design for: give correct, detect or a margin")
    if request.progress is not None and not callable(request.progress):
        raise TypeError(f"progress must be callable, not {type(request.progress).__name__}")
    seed = check_int("seed", request.seed, 0)
    effort = check_number("effort", request.effort, 0, MAX_EFFORT)
    return replace(request, margin=margin, seed=seed, effort=effort)


class RandomCode(NamedTuple):
    code: Code  #: It claims to detect ``distance - 1`` bit errors only if that was proved.
    probability: float  #: At least this share of all draws has the distance.


def random_code(length: int, distance: int, *, extra_bits: int, seed: int = 0) -> RandomCode:
    """One draw of Ryabko's random method, with ``extra_bits`` over the Varshamov-Gilbert bound.

    Raises `DesignError` if the draw is shown to fall short of the distance. Where a proof is out
    of reach, the code claims nothing, and only the probability speaks for it.
    """
    from framing.codes._design.distance import random_columns

    length = check_int("length", length, 2, MAX_LENGTH)
    distance = check_int("distance", distance, 2, min(length, MAX_CHECK_BITS + 1))
    check_bits = varshamov_gilbert_bits(length, distance) + check_int("extra_bits", extra_bits, 0)
    check_size(length, check_bits)
    request = Request(
        length=length, correct=NOTHING, detect=NOTHING, seed=check_int("seed", seed, 0)
    )
    form = random_columns(length, check_bits, request.random_bits(check_bits))
    try:
        code = Code(form, detect=bit_errors(distance - 1))
    except TooLargeError:
        code = Code(form)
    return RandomCode(code, random_success(length, distance, check_bits))
