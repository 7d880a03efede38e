"""Which errors a decoder wrongly accepts, as far as that can be known exactly.

An error is wrongly accepted when it is outside the correctable set, yet has the syndrome of a
pattern in it, or zero. Independent errors call for a count of these by weight, in bits or in
larger symbols; bursts call for a list of the single bursts among them.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import accumulate, islice
from math import comb
from operator import xor
from typing import NamedTuple

import numpy as np

from framing.analysis._bursts import longest_burst_detected
from framing.analysis._channels import BURST_BITS
from framing.analysis._limits import OutOfReach, collision
from framing.analysis._methods.spectrum import Spectrum, has_spectrum
from framing.analysis._methods.subsets import subset_sums
from framing.analysis._methods.transforms import (
    affordable_degree,
    krawtchouk_sums,
    subspace_weights,
    subspace_work,
    words_by_weight,
)
from framing.analysis._weights import quick_distance, quick_weights
from framing.codes import Code, Distortions, bit_errors, bursts, patterns
from framing.codes._internal import NOTHING, as_array, first_position, pattern_blocks

#: If not every weight can be counted, stop at this one: heavier errors add little.
_PARTIAL_WEIGHT = 64
_MAX_LISTED = 1 << 18
_MAX_DUAL_BITS = 24
_MAX_DUAL_WORK = 1 << 27
_MAX_SUMS = 1 << 22
_MAX_BURST_PLACES = 1 << 15
_MAX_WRONG_BURSTS = 1 << 12


class Census(NamedTuple):
    wrong: list[int]  #: Wrongly accepted patterns by weight, as far as they were counted.
    corrected: list[int] | None = None  #: Correctable ones, given only if all were counted.
    witnessed: int = 0  #: Of the next weight, at least this many are wrongly accepted.


@lru_cache(maxsize=8)
def census_by_weight(code: Code, symbol_bits: int = 1) -> Census:
    if (radius := _radius(code.correct, symbol_bits)) is not None:
        return _sphere_census(code, radius, symbol_bits)
    work = subspace_work(code.length, code.check_bits, symbol_bits)
    if code.check_bits <= _MAX_DUAL_BITS and work <= _MAX_DUAL_WORK and _is_listable(code):
        return _coset_census(code, symbol_bits)
    if symbol_bits > 1:
        # A wrongly accepted error and the pattern that it is taken for add up to a codeword.
        widest = code.correct.max_bytes if symbol_bits % 8 == 0 else code.correct.max_bits
        return Census([0] * max(quick_distance(code, symbol_bits) - widest, 1))
    wrong = _light_census(code, *_correctable(code)) if _is_listable(code) else [0]
    return Census(wrong) if any(wrong) else _proved_census(code, wrong)


def sphere(radius: int, symbol_bits: int) -> Distortions | None:
    """The errors in up to ``radius`` symbols, if there is such a set for symbols of this size."""
    sets = {1: Distortions(bit_errors=radius), 8: Distortions(byte_errors=radius)}
    return sets.get(symbol_bits) if radius else NOTHING


@lru_cache(maxsize=8)
def census_of_bursts(code: Code) -> tuple[Distortions, Distortions]:
    """Some bursts that are wrongly accepted, and a set of bursts in which no others are."""
    if not code.correct and (longest := longest_burst_detected(code)) >= BURST_BITS:
        return NOTHING, bursts(longest)
    single = bursts(BURST_BITS)
    try:
        if not collision(code, code.correct, single):
            return NOTHING, single
    except OutOfReach:
        pass
    if not _is_listable(code) or code.length > _MAX_BURST_PLACES:
        return NOTHING, NOTHING
    syndromes = np.array(_correctable(code)[0], np.uint64)
    shapes = patterns(range(1, 1 << BURST_BITS, 2), sliding=True)
    wrong = []
    for hashes, pattern in pattern_blocks(as_array(code.columns, code.check_bits), shapes):
        accepted = map(pattern, np.flatnonzero(np.isin(hashes, syndromes)).tolist())
        wrong += [burst for burst in accepted if burst not in code.correct]
        if len(wrong) > _MAX_WRONG_BURSTS:
            return NOTHING, NOTHING  # With this many, the estimate is close enough.
    return patterns(wrong) if wrong else NOTHING, single


@lru_cache(maxsize=8)
def burst_spectrum(code: Code) -> Spectrum | None:
    return Spectrum(code, _correctable(code)[0]) if has_spectrum(code) else None


def _radius(errors: Distortions, symbol_bits: int) -> int | None:
    """The radius of a set that is a sphere in symbols of this size."""
    radius = max(errors.bit_errors, errors.byte_errors, errors.byte_bursts)
    ball = sphere(radius, symbol_bits)
    return radius if ball is not None and ball.parts() == errors.parts() else None


def _sphere_census(code: Code, radius: int, symbol_bits: int) -> Census:
    """Count the words within ``radius`` of each nonzero codeword (Kløve's Theorem 1.21).

    Such a word has some of the codeword's nonzero symbols cleared, some changed to another nonzero
    value, and some nonzero symbols added.
    """
    length, q = code.length // symbol_bits, 1 << symbol_bits
    weights = quick_weights(code, _PARTIAL_WEIGHT + radius, symbol_bits)
    wrong = [0] * (length + 1)
    for weight, count in enumerate(weights):
        if weight and count:
            additions = list(islice(words_by_weight(length - weight, q), radius + 1))
            for cleared in range(min(radius, weight) + 1):
                ways, kept, left = count * comb(weight, cleared), weight - cleared, radius - cleared
                changes = list(accumulate(islice(words_by_weight(kept, q - 1), left + 1)))
                for added, choices in enumerate(additions[: left + 1]):
                    wrong[kept + added] += ways * choices * changes[min(left - added, kept)]
    if len(weights) <= length:
        return Census(wrong[: len(weights) - radius])
    corrected = list(islice(words_by_weight(length, q), radius + 1))
    return Census(wrong, corrected + [0] * (length - radius))


def _coset_census(code: Code, symbol_bits: int) -> Census:
    """Count all the words that have an accepted syndrome, through the dual code."""
    length, q = code.length // symbol_bits, 1 << symbol_bits
    syndromes, corrected = _correctable(code, symbol_bits)
    dual = subspace_weights(code.columns, code.check_bits, symbol_bits, cosets=syndromes)
    top = affordable_degree(dual, q)
    accepted = krawtchouk_sums(dual, top if top == length else min(top, _PARTIAL_WEIGHT), q)
    wrong = [(total >> code.check_bits) - corrected[at] for at, total in enumerate(accepted)]
    return Census(wrong, corrected if top == length else None)


def _light_census(code: Code, syndromes: Sequence[int], corrected: Sequence[int]) -> list[int]:
    """Try every error of each weight in turn."""
    columns, accepted = as_array(code.columns, code.check_bits), np.array(syndromes, np.uint64)
    wrong = [0]
    while 0 < comb(code.length, weight := len(wrong)) <= _MAX_SUMS:
        wrong.append(int(np.isin(subset_sums(columns, weight), accepted).sum()) - corrected[weight])
    return wrong


def _proved_census(code: Code, wrong: Sequence[int]) -> Census:
    """Prove, one weight after another, that no error of that weight is wrongly accepted."""
    known = code.correct | code.detect
    weight = max(len(wrong), known.bit_errors + 1, known.byte_errors + 1)
    try:
        while not (found := collision(code, code.correct, bit_errors(weight))):
            weight += 1
    except OutOfReach:
        return Census([0] * weight)
    if code.polynomial is None or code.correct.patterns:
        return Census([0] * weight, witnessed=1)
    # In a polynomial code the same two patterns collide wherever both fit.
    both = found[0] | found[1]
    room = code.length - (both.bit_length() - first_position(both))
    step = 8 if code.correct.byte_bursts or code.correct.byte_errors else 1
    return Census([0] * weight, witnessed=max(room // step, 1))


def _is_listable(code: Code) -> bool:
    return code.check_bits <= 64 and code.correct.count(code.length) <= _MAX_LISTED


def _correctable(code: Code, symbol_bits: int = 1) -> tuple[list[int], list[int]]:
    """The syndromes that are accepted, and their patterns' number by weight. Zero is included."""
    weight_of = {0: 0}
    for part in code.correct.parts():
        for flipped in part.flips(code.length):
            syndrome = reduce(xor, (code.columns[at] for at in flipped))
            weight_of[syndrome] = len({at // symbol_bits for at in flipped})
    weights = np.bincount(list(weight_of.values()), minlength=code.length // symbol_bits + 1)
    return list(weight_of), weights.tolist()
