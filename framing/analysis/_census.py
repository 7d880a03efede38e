"""Which errors a decoder wrongly accepts, as far as that can be known exactly.

An error is wrongly accepted when it is outside the correctable set, yet has the syndrome of a
pattern in it, or zero. Independent bit errors call for a count of these by weight; bursts call
for a list of the single bursts among them.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce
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
)
from framing.analysis._weights import quick_weights
from framing.codes import Code, Distortions, bit_errors, bursts, patterns
from framing.codes._internal import NOTHING, as_array, first_position, pattern_blocks

#: If not every weight can be counted, stop at this one: heavier errors add little.
_PARTIAL_WEIGHT = 64
_MAX_LISTED = 1 << 18
_MAX_DUAL_BITS = 24
_MAX_SUMS = 1 << 22
_MAX_BURST_PLACES = 1 << 15
_MAX_WRONG_BURSTS = 1 << 12


class Census(NamedTuple):
    wrong: list[int]  #: Wrongly accepted patterns by weight, as far as they were counted.
    corrected: list[int] | None = None  #: Correctable ones, given only if all were counted.
    witnessed: int = 0  #: Of the next weight, at least this many are wrongly accepted.


@lru_cache(maxsize=8)
def census_by_weight(code: Code) -> Census:
    radius = code.correct.bit_errors
    if code.correct == Distortions(bit_errors=radius):
        return _sphere_census(code, radius)
    if not _is_listable(code):
        return _proved_census(code, [0])
    syndromes, corrected = _correctable(code)
    if code.check_bits > _MAX_DUAL_BITS:
        wrong = _light_census(code, syndromes, corrected)
        return Census(wrong) if any(wrong) else _proved_census(code, wrong)
    dual = subspace_weights(code.columns, code.check_bits, cosets=syndromes)
    top = affordable_degree(dual)
    accepted = krawtchouk_sums(dual, top if top == code.length else min(top, _PARTIAL_WEIGHT))
    wrong = [(total >> code.check_bits) - corrected[at] for at, total in enumerate(accepted)]
    return Census(wrong, corrected if top == code.length else None)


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


def _sphere_census(code: Code, radius: int) -> Census:
    """Count the words within ``radius`` of each nonzero codeword (Kløve's Theorem 1.21)."""
    length, weights = code.length, quick_weights(code, _PARTIAL_WEIGHT + radius)
    wrong = [0] * (length + 1)
    for weight, count in enumerate(weights):
        if weight and count:
            for cleared in range(min(radius, weight) + 1):
                ways = count * comb(weight, cleared)
                for added in range(min(radius - cleared, length - weight) + 1):
                    wrong[weight - cleared + added] += ways * comb(length - weight, added)
    if len(weights) <= length:
        return Census(wrong[: len(weights) - radius])
    corrected = [comb(length, weight) for weight in range(radius + 1)]
    return Census(wrong, corrected + [0] * (length - radius))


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


def _correctable(code: Code) -> tuple[list[int], list[int]]:
    """The syndromes that are accepted, and their patterns' number by weight. Zero is included."""
    weight_of = {0: 0}
    for part in code.correct.parts():
        for flipped in part.flips(code.length):
            weight_of[reduce(xor, (code.columns[at] for at in flipped))] = len(flipped)
    weights = np.bincount(list(weight_of.values()), minlength=code.length + 1)
    return list(weight_of), weights.tolist()
