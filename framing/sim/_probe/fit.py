"""The profile that suits a trace, found in two rounds.

With selective repeat, goodput is close to the share of a frame that is payload times the share of
frames that survive. The first round works that out for hundreds of frame sizes and sets, by laying
frames over the trace. The second designs the best few, and runs them and the shipped profiles
through the real engine on a replay, which adds the costs that the formula leaves out. `auto` runs
on the same replay, as the figure to beat.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from framing import codes
from framing._wire.profile import (
    AUTO,
    DEFAULT_MARGIN,
    HEADER_BYTES,
    MIN_PAYLOAD_BYTES,
    SHIPPED,
    Profile,
)
from framing.codes import DesignError, Distortions
from framing.codes._internal import MAX_CHECK_BITS, lanes_for
from framing.sim._probe.findings import recurring_patterns
from framing.sim._trace import Trace
from framing.sim._transfer import transfer

# Most lie just under a power of two, where BCH and Reed-Solomon codes waste the least.
_FRAME_BYTES = 32, 48, 63, 96, 127, 192, 255, 384, 510, 765, 1020, 2040
_SAMPLE_FRAMES = 3000
_FINALISTS = 5
_FINALISTS_OF_A_KIND = 2
_FINALIST_LEAST_SHARE = 0.85  # of the best estimate: the formula is seldom further out
_TRIAL_LEAST_BYTES, _TRIAL_MOST_BYTES = 100_000, 300_000  # within these, the trace's length
_TRIAL_LEAST_GOODPUT = 0.6  # a trial is cut short where it would have ended at this goodput
_BIT_ERRORS_MOST_BAUD = 250_000  # BCH codes are located in Python, too slowly for a faster line


@dataclass(frozen=True)
class Fit:
    """The best fixed profile found, with its goodput and that of others on the same replay."""

    profile: Profile
    goodput: float
    shipped: dict[str, float]
    auto: float | None = None
    """The goodput of `profile="auto"`, which needs no fitting. `fit` always gives it."""


class _Candidate(NamedTuple):
    goodput: float
    frame_bytes: int
    correct: Distortions
    kind: str


def fit(trace: Trace, *, progress: Callable[[int, int], object] | None = None) -> Fit:
    """Design the fixed profile, with the default margin, that carries the most over this line.

    It is a shipped one if none does better. `progress(done, total)` is called after each trial.
    """
    trials: dict[Profile, float] = {}
    profiles = [*map(Profile.load, (AUTO, *SHIPPED)), *_finalists(trace)]
    for profile in profiles:
        trials[profile] = _trial(trace, profile)
        if progress is not None:
            progress(len(trials), len(profiles))
    auto = trials.pop(Profile.load(AUTO))
    best = max(trials, key=trials.__getitem__)
    if not trials[best]:
        but = f" but {AUTO!r}, with a goodput of {auto:.3f}," if auto else ""
        raise ValueError(f"no profile{but} gets any data through the line of this trace")
    return Fit(best, trials[best], {name: trials[Profile.load(name)] for name in SHIPPED}, auto)


def _trial(trace: Trace, profile: Profile) -> float:
    line = replace(trace.line(), read_bytes=profile.frame_bytes)  # quicker, for the same goodput
    size = min(max(len(trace.flips), _TRIAL_LEAST_BYTES), _TRIAL_MOST_BYTES)
    limit = size / (line.bytes_per_second * _TRIAL_LEAST_GOODPUT) + 100 * line.delay
    return transfer(
        line, size=size, limit=limit, check=False, profile=profile, escape=trace.blocked
    ).goodput


def _finalists(trace: Trace) -> Iterator[Profile]:
    """The most promising designs, of several kinds, in case the formula overrates one kind."""
    shapes = list(recurring_patterns(trace))
    candidates = [each for size in _FRAME_BYTES for each in _candidates(trace, size, shapes)]
    chosen: Counter[str] = Counter()
    least = 0.0
    for candidate in sorted(candidates, key=lambda each: -each.goodput):
        if candidate.goodput <= least or chosen.total() == _FINALISTS:
            return
        if chosen[candidate.kind] < _FINALISTS_OF_A_KIND:
            with suppress(DesignError):  # no such code was found, so try the next
                yield Profile.design(
                    candidate.frame_bytes,
                    correct=candidate.correct,
                    name="fitted",
                )
                chosen[candidate.kind] += 1
                least = least or _FINALIST_LEAST_SHARE * candidate.goodput


def _candidates(trace: Trace, frame_bytes: int, shapes: list[int]) -> Iterator[_Candidate]:
    """The best set of each kind for this frame size."""
    errors = _sample_errors(trace, frame_bytes)
    clean = errors.count(0)
    # A trace of n bytes cannot show trouble that is rarer than one in n: assume that much.
    unseen = math.exp(-frame_bytes / len(trace.flips))
    for kind, sets in _nested_sets(frame_bytes, shapes, trace.baudrate or math.inf).items():
        found = []
        lost = [error for error in errors if error]
        damaged = len(lost)
        for correct in sets:
            payload = frame_bytes - HEADER_BYTES - _check_bytes(correct, frame_bytes)
            if payload < max(MIN_PAYLOAD_BYTES, frame_bytes - HEADER_BYTES - MAX_CHECK_BITS // 8):
                break
            lost = [error for error in lost if error not in correct]
            survival = unseen * (clean + damaged - len(lost)) / _SAMPLE_FRAMES
            found.append(_Candidate(survival * payload / frame_bytes, frame_bytes, correct, kind))
        if found:
            yield max(found, key=lambda each: each.goodput)


def _nested_sets(
    frame_bytes: int, shapes: list[int], baudrate: float
) -> dict[str, list[Distortions]]:
    """For each kind of set, ever larger ones."""
    bursts = [Distortions(), *map(codes.bursts, (*range(1, 17), 20, 24, 32, 40, 48, 64, 96))]
    sets = {
        "bursts": bursts,
        "bytes": [codes.byte_errors(count) for count in range(1, 17)],
    }
    if baudrate <= _BIT_ERRORS_MOST_BAUD:
        sets["bits"] = [codes.bit_errors(count) for count in range(2, 32)]
    if shapes := [shape for shape in shapes if shape.bit_length() <= 8 * frame_bytes]:
        sets["patterns"] = [codes.patterns(shapes, sliding=True) | each for each in bursts[:9]]
    return sets


def _check_bytes(correct: Distortions, frame_bytes: int) -> int:
    """The check bytes that a design will probably need, for its margin and its construction."""
    length = 8 * frame_bytes
    bits = max(
        math.log2(1 + correct.count(length)) + DEFAULT_MARGIN,
        2 * correct.bursts + length.bit_length() // 2,  # a searched polynomial
        correct.bit_errors * length.bit_length(),  # BCH
        16 * correct.byte_errors * lanes_for(frame_bytes),  # Reed-Solomon
    )
    return math.ceil(bits / 8)


def _sample_errors(trace: Trace, frame_bytes: int) -> list[int]:
    """The error patterns of frames spread evenly over the trace, less those with a slip."""
    size = len(trace.flips)
    flips = trace.flips * (2 + frame_bytes // size)  # as in a replay, the trace goes round
    slipped = bytearray(size)
    for offset, change in trace.slips:
        slipped[offset : offset + max(1, -change)] = b"\1" * max(1, -change)
    slipped *= 2
    starts = (index * size // _SAMPLE_FRAMES for index in range(_SAMPLE_FRAMES))
    return [
        int.from_bytes(flips[start : start + frame_bytes], "little")
        for start in starts
        if slipped.find(1, start, start + frame_bytes) < 0
    ]
