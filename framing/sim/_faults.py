"""Faults: what a line does to the bytes that cross it.

A fault is any callable `(data, now) -> data`, and faults stack by being called in turn. The seeded
ones here are schedules: each draws the offset of its next event in the stream and skips ahead to
it. So the cost follows the number of errors, and the result cannot depend on how the stream is cut
into chunks. Bits count in the order a UART sends them, low bit first.
"""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

from framing._checks import check_count, check_probability

Fault: TypeAlias = Callable[[bytes, float], bytes]

Event: TypeAlias = tuple[int, int]
"""A byte offset in the stream, and what happens there: a mask of bits, a byte to insert, DROP."""

DROP = -1
MAX_BURST_BITS = 1 << 16


def successes(rng: random.Random, probability: float) -> Iterator[int]:
    """The indices at which an endless run of independent trials succeeds."""
    if probability < 1e-300:  # never, and the gap would overflow a float
        return
    log_failure = math.log1p(-probability) if probability < 1 else -math.inf
    index = -1
    while True:
        index += 1 + int(math.log(1 - rng.random()) / log_failure)
        yield index


class _Cursor:
    """How far a stream has come through a schedule of events."""

    def __init__(self, events: Iterator[Event]) -> None:
        self._events = events
        self._next = next(events, None)
        self._offset = 0
        self.spill = b""  # flips that reached past the end of the last chunk

    def advance(self, count: int) -> list[Event]:
        """The events of the next `count` bytes, with offsets from the first of them."""
        start = self._offset
        self._offset += count
        due = []
        while self._next is not None and self._next[0] < self._offset:
            due.append((self._next[0] - start, self._next[1]))
            self._next = next(self._events, None)
        return due


@dataclass(frozen=True)
class Seeded(ABC):
    """A seeded fault. Its fields describe it; calling it moves along one stream."""

    seed: int | str = field(default=0, kw_only=True)

    @abstractmethod
    def __call__(self, data: bytes, now: float = 0.0) -> bytes: ...

    def fork(self, seed: int | str) -> Self:
        """The same kind of noise for another stream: independent of this one, and at its start."""
        return replace(self, seed=f"{self.seed}/{seed}")

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


def forked(faults: Sequence[Fault], seed: str) -> list[Fault]:
    """These faults for a stream of their own. A plain callable is shared."""
    return [
        fault.fork(f"{seed}/{index}") if isinstance(fault, Seeded) else fault
        for index, fault in enumerate(faults)
    ]


def check_faults(name: str, faults: object) -> None:
    if not isinstance(faults, Sequence) or not all(map(callable, faults)):
        raise TypeError(f"{name} must be a list of callables (data, now) -> data")


class Noise(Seeded):
    """A fault that is a schedule of events, at offsets in the stream."""

    @abstractmethod
    def _events(self, rng: random.Random) -> Iterator[Event]:
        """Every event of the stream, in order of offset."""

    @cached_property
    def _cursor(self) -> _Cursor:
        # The class name keeps stacked faults with one seed from striking the same bytes.
        return _Cursor(self._events(random.Random(f"{type(self).__name__}/{self.seed}")))


class Flips(Noise):
    """Noise whose events are masks of bits. A mask may span bytes, and chunks."""

    def __call__(self, data: bytes, now: float = 0.0) -> bytes:
        cursor, size = self._cursor, len(data)
        events = cursor.advance(size)
        if not events and not cursor.spill:
            return bytes(data)
        masks = bytearray(cursor.spill.ljust(size, b"\0"))
        for offset, mask in events:
            end = offset + (mask.bit_length() + 7) // 8
            mask ^= int.from_bytes(masks[offset:end], "little")
            masks[offset:end] = mask.to_bytes(end - offset, "little")
        cursor.spill = bytes(masks[size:])
        word = self._strike(int.from_bytes(data, "little"), int.from_bytes(masks[:size], "little"))
        return word.to_bytes(size, "little")

    def _strike(self, word: int, mask: int) -> int:
        return word ^ mask


class Shifts(Noise):
    """Noise whose events drop a byte, or insert one before it."""

    def __call__(self, data: bytes, now: float = 0.0) -> bytes:
        out = bytearray()
        copied = 0
        for offset, value in self._cursor.advance(len(data)):
            out += data[copied:offset]
            if value == DROP:
                copied = offset + 1
            else:
                out.append(value)
                copied = max(copied, offset)
        return bytes(out + data[copied:])


@dataclass(frozen=True)
class BitErrors(Flips):
    """The binary symmetric channel: each bit flips on its own with this probability."""

    probability: float

    def __post_init__(self) -> None:
        check_probability("probability", self.probability)

    def _events(self, rng: random.Random) -> Iterator[Event]:
        for bit in successes(rng, self.probability):
            yield bit // 8, 1 << bit % 8


class ZChannel(BitErrors):
    """Each 1 turns into a 0 with this probability, and a 0 is always safe."""

    def _strike(self, word: int, mask: int) -> int:
        return word & ~mask


@dataclass(frozen=True)
class Bursts(Flips):
    """Each byte starts a burst with this probability.

    The burst flips a random bit of that byte, and each of the next `bits - 1` half of the time.
    """

    probability: float
    bits: int = field(default=8, kw_only=True)

    def __post_init__(self) -> None:
        check_probability("probability", self.probability)
        object.__setattr__(self, "bits", check_count("bits", self.bits, most=MAX_BURST_BITS))

    def _events(self, rng: random.Random) -> Iterator[Event]:
        for offset in successes(rng, self.probability):
            yield offset, (rng.getrandbits(self.bits) | 1) << rng.getrandbits(3)


@dataclass(frozen=True, kw_only=True)
class GilbertElliott(Flips):
    """A line with a good and a bad state, each with its own bit error rate. It starts good.

    After each bit it goes bad with probability `to_bad`, or recovers with probability `to_good`.
    """

    to_bad: float
    to_good: float
    bad_error_rate: float = 0.5
    good_error_rate: float = 0.0

    def __post_init__(self) -> None:
        for name in ("to_bad", "to_good", "bad_error_rate", "good_error_rate"):
            check_probability(name, getattr(self, name))

    def _events(self, rng: random.Random) -> Iterator[Event]:
        states = (self.to_bad, self.good_error_rate), (self.to_good, self.bad_error_rate)
        start = 0
        while True:
            for leave, error_rate in states:
                last = next(successes(rng, leave), None)
                for index in successes(rng, error_rate):
                    if last is not None and index > last:
                        break
                    yield (start + index) // 8, 1 << (start + index) % 8
                if last is None:
                    return
                start += last + 1
                yield start // 8, 0  # an empty event, so that this loop yields even with no errors


@dataclass(frozen=True)
class Slips(Shifts):
    """Each byte slips with this probability: it is dropped, or a random byte comes before it."""

    probability: float

    def __post_init__(self) -> None:
        check_probability("probability", self.probability)

    def _events(self, rng: random.Random) -> Iterator[Event]:
        for offset in successes(rng, self.probability):
            yield offset, DROP if rng.getrandbits(1) else rng.getrandbits(8)


@dataclass(frozen=True)
class Overruns(Shifts):
    """Each byte begins a loss with this probability, of 1 to `longest` bytes, all equally likely.

    This is what a UART does when its reader is late.
    """

    probability: float
    longest: int = field(default=8, kw_only=True)

    def __post_init__(self) -> None:
        check_probability("probability", self.probability)
        object.__setattr__(self, "longest", check_count("longest", self.longest))

    def _events(self, rng: random.Random) -> Iterator[Event]:
        lost_until = 0
        for offset in successes(rng, self.probability):
            end = offset + 1 + int(rng.random() * self.longest)
            for lost in range(max(offset, lost_until), end):
                yield lost, DROP
            lost_until = max(lost_until, end)
