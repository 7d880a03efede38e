"""The best length and strength of a frame on a given line. Every function here is pure.

Wrong bytes, long bursts, slips and losses are each taken to come at random. From their rates
follow a frame's chance of arriving and the top-ups that it can be expected to need, and so the
payload that it carries for each byte of line. The best shape is the one with the most.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Final, NamedTuple

from framing._wire.adaptive.layouts import (
    LANE_BYTES,
    MAX_STRENGTH,
    MIN_FRAME_BYTES,
    Shape,
    shape_for,
    shape_of,
)

_LENGTHS: Final = (32, 48, 64, 80, 96, 112, 128, 160, 200, 255, 320, 400, 510, 640, 765, 1020)
# Noise comes in short bursts, which often spoil two bytes. Interleaving parts those, so only a
# frame of one lane has them as a pair.
_BYTES_IN_FAULT: Final = 1.6
_BURST_ALLOWANCE: Final = 0.25  # of a long burst's mean length, for those that are longer
_TOP_UP_OVERHEAD: Final = 28  # its frame, and its entry in a status
# What the failure of a lone frame costs, in bytes of line: a round trip passes with nothing sent.
_STALL_BYTES: Final = 400


class Conditions(NamedTuple):
    """Each rate is for one byte."""

    error_rate: float = 0.0
    slip_rate: float = 0.0
    slip_bytes: float = 1.0
    """The mean number of bytes that a slip loses, or 1 if that is more."""
    burst_rate: float = 0.0
    """Of long runs of wrong bytes, which `error_rate` leaves out."""
    burst_bytes: float = 1.0
    loss_rate: float = 0.0
    """Of events that take a frame with them whatever its strength, such as a lost packet."""


class Limits(NamedTuple):
    frame_bytes: int
    syndromes: int
    top_ups: bool
    cramped: bool = False
    """The peer keeps few damaged frames, so one that fails often holds up or costs another."""


@lru_cache(maxsize=4096)
def best_shape(conditions: Conditions, limits: Limits) -> Shape:
    """The shape for a stream of data."""

    def shapes() -> Iterator[Shape]:
        for length in {min(length, limits.frame_bytes) for length in _LENGTHS}:
            lanes = -(-length // LANE_BYTES)
            for strength in _strengths(length / lanes, conditions, limits):
                body = length - lanes * strength
                shape = shape_of(body << 6 | strength // 2) if body > MIN_FRAME_BYTES else None
                if shape is not None:
                    yield shape

    return max(shapes(), key=lambda shape: (efficiency(shape, conditions, limits), shape.code))


@lru_cache(maxsize=4096)
def shape_to_hold(payload_bytes: int, conditions: Conditions, limits: Limits) -> Shape:
    """The shape for a frame that may be the last for a while. It must fit at strength 0."""

    def cost(shape: Shape) -> float:
        failure = _chance_of_failure(shape, conditions.error_rate)[0]
        return shape.frame_bytes + failure * (shape.frame_bytes + _STALL_BYTES)

    lane = min((payload_bytes + MIN_FRAME_BYTES) / (1 - 2 * conditions.error_rate), LANE_BYTES)
    shapes = (shape_for(payload_bytes, each) for each in _strengths(lane, conditions, limits))
    return min((s for s in shapes if s and s.frame_bytes <= limits.frame_bytes), key=cost)


def efficiency(shape: Shape, conditions: Conditions, limits: Limits) -> float:
    """The payload that arrives for each byte sent, with top-ups and resends counted."""
    size, error_rate = shape.frame_bytes, conditions.error_rate
    failure, lane_failure = _chance_of_failure(shape, error_rate)
    slips = conditions.slip_rate * size
    no_slip = math.exp(-slips)
    one_slip = slips * no_slip  # a frame with more is lost
    in_place = _chance_of_repair_in_place(shape, conditions)
    if limits.top_ups:
        more = top_up_syndromes(shape, shape.strength, 0, 0, Conditions(error_rate))
        for_errors = failure * _TOP_UP_OVERHEAD + shape.lanes * lane_failure * more
        for_errors += limits.cramped * failure * size / 2
        for_slip = _TOP_UP_OVERHEAD + shape.lanes * more + conditions.slip_bytes
        top_ups = no_slip * for_errors + one_slip * (1 - in_place) * for_slip
        cost = size + top_ups / max(1 - 3 * error_rate, 0.25)
        success = no_slip + one_slip
        # No top-up can help a lane with more errors than the most syndromes can locate.
        success *= (
            1 - _tail(error_rate * size / shape.lanes, limits.syndromes // 2)
        ) ** shape.lanes
    else:
        cost, success = size, no_slip * (1 - failure) + one_slip * in_place
    beyond, lane_errors = _long_bursts(shape, conditions)
    for_burst = _TOP_UP_OVERHEAD + shape.lanes * (2 * lane_errors - shape.strength)
    for_burst *= math.exp(min(conditions.burst_rate * for_burst, 10))  # it may be struck as well
    if limits.top_ups and 2 * lane_errors <= limits.syndromes and for_burst < size:
        cost += beyond * max(for_burst, _TOP_UP_OVERHEAD)
    else:
        success *= 1 - beyond
    return shape.payload_bytes * success * math.exp(-conditions.loss_rate * size) / cost


def top_up_syndromes(
    shape: Shape, known: int, slip: int, earlier: int, conditions: Conditions
) -> int:
    """How many more syndromes to send for each failed lane, after `earlier` top-ups."""
    mean = conditions.error_rate * shape.frame_bytes / shape.lanes
    deviation = math.sqrt(mean + 1)
    errors = max(mean + 3 * deviation, known / 2 + (0 if slip else 1.5 * deviation))
    beyond, lane_errors = _long_bursts(shape, conditions)
    if not slip and 2 * beyond > _chance_of_failure(shape, conditions.error_rate)[0]:
        errors = max(errors, lane_errors)
    wanted = 2 * errors + slip / shape.lanes
    # Each failure is evidence that the damage is not what the estimate says.
    wanted = max(wanted, known * (1 + earlier / 2) + 4 + 4 * earlier)
    return 2 * math.ceil((wanted - known) / 2)


def _strengths(lane_bytes: float, conditions: Conditions, limits: Limits) -> list[int]:
    """Those worth comparing: none, and from about the mean number of errors to far above it."""
    mean = conditions.error_rate * lane_bytes
    most = 2 * (mean + 5 * math.sqrt(_BYTES_IN_FAULT * mean)) + 4
    most += 2 * conditions.slip_bytes if conditions.slip_rate else 0
    most += conditions.burst_bytes if conditions.burst_rate else 0
    most = min(most, limits.syndromes, MAX_STRENGTH)
    return [0, *range(max(2 * int(min(mean, most / 2)), 2), int(most) + 1, 2)]


def _chance_of_failure(shape: Shape, error_rate: float) -> tuple[float, float]:
    """That a frame cannot correct its own errors, and that any one lane then needs a top-up."""
    wrong = error_rate * shape.frame_bytes
    beyond_hash = _tail(wrong / _BYTES_IN_FAULT, 1)
    if not shape.strength:
        return beyond_hash, beyond_hash
    if shape.lanes == 1:
        lane = _tail(wrong / _BYTES_IN_FAULT, shape.strength / 2 / _BYTES_IN_FAULT)
    else:
        lane = _tail(wrong / shape.lanes, shape.strength // 2)
    return min(1 - (1 - lane) ** shape.lanes, beyond_hash), min(lane, beyond_hash)


def _long_bursts(shape: Shape, conditions: Conditions) -> tuple[float, float]:
    """The chance that they defeat a frame's checks, and the errors in a lane to then allow for."""
    if not (bursts := conditions.burst_rate * shape.frame_bytes):
        return 0.0, 0.0
    others = conditions.error_rate * shape.frame_bytes / shape.lanes
    each = conditions.burst_bytes / shape.lanes
    corrected = max((shape.strength / 2 - others) / each - _BURST_ALLOWANCE, 0)
    struck = max(bursts / (1 - math.exp(-bursts)), corrected + 1)
    return _tail(bursts, corrected), others + (struck + _BURST_ALLOWANCE) * each + 1


def _chance_of_repair_in_place(shape: Shape, conditions: Conditions) -> float:
    """For a frame with one slip, whose length is taken to be spread evenly about the mean."""
    if not conditions.slip_rate:
        return 1.0
    wrong, longest = conditions.error_rate * shape.frame_bytes, 2 * conditions.slip_bytes - 1
    by_hash = math.exp(-wrong / _BYTES_IN_FAULT) / longest
    spare = shape.lanes * shape.strength - 2 * (wrong + math.sqrt(wrong * shape.lanes))
    return min(max(by_hash, spare / (longest + 1 + 2 * wrong**0.5)), 1.0)


def _tail(mean: float, most: float) -> float:
    """The chance that a Poisson count exceeds `most`, interpolated between whole numbers."""
    term = math.exp(-mean)
    tail = 1 - term
    for count in range(1, int(most) + 1):
        term *= mean / count
        tail -= term
        if count > mean and term < 1e-12:
            return 0.0
    return max(tail - most % 1 * term * mean / (int(most) + 1), 0.0)
