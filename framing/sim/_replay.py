"""Faults whose errors are given: the patterns of a distortion set, or a measured trace."""

import random
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import count
from typing import Protocol

from framing._checks import check_count, check_probability
from framing.codes import Distortions
from framing.sim._faults import DROP, MAX_BURST_BITS, Event, Flips, Shifts, successes


class RecordedDamage(Protocol):
    """What a replay reads of a `Trace`."""

    @property
    def flips(self) -> bytes: ...
    @property
    def slips(self) -> Sequence[tuple[int, int]]: ...
    @property
    def blocked(self) -> bytes: ...


@dataclass(frozen=True)
class Patterns(Flips):
    """Each byte starts an error with this probability, drawn evenly from a set that can be listed.

    Bursts and sliding patterns start in that byte, and fixed patterns count their positions from
    it. So do bit and byte errors, which all fall within `bits` of its start.
    """

    probability: float
    errors: Distortions
    bits: int = field(default=32, kw_only=True)

    def __post_init__(self) -> None:
        check_probability("probability", self.probability)
        object.__setattr__(self, "bits", check_count("bits", self.bits, most=MAX_BURST_BITS))
        if not isinstance(self.errors, Distortions) or not self.errors:
            raise TypeError("errors must be a set from framing.codes, such as patterns([...])")
        _masks(self.errors, self.bits)  # refuses a set that is too large

    def _events(self, rng: random.Random) -> Iterator[Event]:
        masks = _masks(self.errors, self.bits)
        for offset in successes(rng, self.probability):
            yield offset, masks[int(rng.random() * len(masks))]


@lru_cache(maxsize=4)
def _masks(errors: Distortions, bits: int) -> list[int]:
    masks = {
        shape << first
        for shape, start, step in errors.patterns
        for first in (range(8) if step == 1 else [start])
    }
    for part in replace(errors, patterns=frozenset()).parts():
        length = part.reach(7) if part.window else bits
        masks.update(word for word in part.words(length) if word & 0xFF)
    return sorted(masks)


@dataclass(frozen=True)
class Replay(Flips):
    """The damage of a trace, round and round, from `start` or else from a seeded offset in it.

    The byte values that the trace found blocked are dropped.
    """

    trace: RecordedDamage
    start: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.start is not None:
            start = check_count("start", self.start, least=0, most=len(self.trace.flips) - 1)
            object.__setattr__(self, "start", start)

    def __call__(self, data: bytes, now: float = 0.0) -> bytes:
        return self._slips(super().__call__(data)).translate(None, self.trace.blocked)

    @cached_property
    def _start(self) -> int:
        if self.start is not None:
            return self.start
        return int(random.Random(f"Replay/{self.seed}").random() * len(self.trace.flips))

    @cached_property
    def _slips(self) -> "_ReplayedSlips":
        return _ReplayedSlips(self.trace, self._start, seed=self.seed)

    def _events(self, rng: random.Random) -> Iterator[Event]:
        flips = self.trace.flips
        damaged = [(offset, mask) for offset, mask in enumerate(flips) if mask]
        return _repeated(damaged, len(flips), self._start)


@dataclass(frozen=True)
class _ReplayedSlips(Shifts):
    trace: RecordedDamage
    start: int

    def _events(self, rng: random.Random) -> Iterator[Event]:
        once = []
        for offset, change in self.trace.slips:
            once += [(offset, 0)] * change
            once += [(offset + index, DROP) for index in range(-change)]
        once.sort(key=lambda event: (event[0], event[1] == DROP))
        for offset, value in _repeated(once, len(self.trace.flips), self.start):
            yield offset, DROP if value == DROP else rng.getrandbits(8)


def _repeated(events: Sequence[Event], period: int, start: int) -> Iterator[Event]:
    """The events of a stream that loops every `period` bytes, as seen from offset `start`."""
    if events:
        for index in count(bisect_left(events, start, key=lambda event: event[0])):
            lap, place = divmod(index, len(events))
            yield events[place][0] + lap * period - start, events[place][1]
