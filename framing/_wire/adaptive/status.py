"""The two payloads that are not data: a receiver's status, and a sender's top-up."""

import struct
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Final, NamedTuple

from construct import (
    Array,
    BitsInteger,
    BitStruct,
    Flag,
    GreedyBytes,
    GreedyRange,
    Int8ub,
    Int16ub,
    Int24ub,
    Struct,
    this,
)

from framing._wire.adaptive.layouts import (
    MAX_SYNDROMES,
    NUMBER_BITS,
    NUMBER_MASK,
    OFFSET_BITS,
    OFFSET_MASK,
    Shape,
)

# For the dissector. The code below packs the same by hand, and the tests hold the two equal.
DAMAGE_ENTRY: Final = BitStruct(
    "reserved" / BitsInteger(2),
    "lanes" / BitsInteger(4),
    "number" / BitsInteger(NUMBER_BITS),
    "syndromes" / BitsInteger(8),
    "slip" / BitsInteger(8),
)
RANGE_ENTRY: Final = BitStruct("gap" / BitsInteger(OFFSET_BITS), "held" / BitsInteger(OFFSET_BITS))
STATUS_BODY: Final = Struct(
    "start"
    / BitStruct(
        "gone" / Flag,
        "truncated" / Flag,
        "reserved" / BitsInteger(4),
        "echo" / BitsInteger(NUMBER_BITS),
    ),
    "heard" / Int24ub,
    "examined" / Int24ub,
    "wrong" / Int16ub,
    "failed" / Int8ub,
    "slips" / Int8ub,
    "slipped" / Int8ub,
    "bursts" / Int8ub,
    "burst_bytes" / Int16ub,
    "damaged_count" / Int8ub,
    "damaged" / Array(this.damaged_count, DAMAGE_ENTRY),
    "ranges" / GreedyRange(RANGE_ENTRY),
)
TOP_UP_BODY: Final = Struct("lanes" / Int8ub, "known" / Int8ub, "syndromes" / GreedyBytes)

_FIELDS: Final = struct.Struct(">H3s3sHBBBBHB")
_DAMAGE: Final = struct.Struct(">HBB")
_GONE: Final = 0x8000
_TRUNCATED: Final = 0x4000
_BURST: Final = b"\1" * 8
_NONZERO: Final = b"\0" + b"\1" * 255

STATUS_BYTES: Final = _FIELDS.size
DAMAGE_BYTES: Final = _DAMAGE.size
RANGE_BYTES: Final = 2 * OFFSET_BITS // 8
TOP_UP_BYTES: Final = 2
UNKNOWN_SLIP: Final = 0xFF
"""No prefix was found where the frame should have ended, so it may have lost a long run."""


@dataclass(slots=True)
class Tally:
    """What a receiver has seen of the line. A status carries the low bits of each count."""

    heard: int = 0
    """Bytes up to the end of the last good frame, damaged or not."""
    examined: int = 0
    """Bytes in which errors were counted: frames that decoded, and lanes that failed."""
    wrong: int = 0
    """Wrong bytes among those. A lane that failed counts the fewest that could make it fail."""
    failed: int = 0
    """Frames that arrived at their right length, and that their own checks could not repair."""
    slips: int = 0
    """Runs of bytes that were lost or added within a frame."""
    slipped: int = 0
    """Bytes that were lost in those runs, and restored."""
    bursts: int = 0
    """Runs of eight or more wrong bytes that were repaired."""
    burst_bytes: int = 0
    """Bytes in those runs. They are left out of `wrong`."""

    def on_decoded(self, received: bytes, body: bytes, wrong: int) -> None:
        self.examined += len(received)
        if wrong >= len(_BURST):
            difference = int.from_bytes(received[: len(body)]) ^ int.from_bytes(body)
            marks = difference.to_bytes(len(body)).translate(_NONZERO)
            for run in marks.split(b"\0") if _BURST in marks else ():
                if len(run) >= len(_BURST):
                    self.bursts += 1
                    self.burst_bytes += len(run)
                    wrong -= len(run)
        self.wrong += wrong

    def on_failed(self, shape: Shape, lanes: int) -> None:
        self.failed += 1
        self.examined += shape.frame_bytes * lanes.bit_count() // shape.lanes
        self.wrong += lanes.bit_count() * (shape.strength // 2 + 1) if shape.strength else 2

    def since(self, earlier: "Tally") -> "Tally":
        return Tally(
            self.heard - earlier.heard & 0xFFFFFF,
            self.examined - earlier.examined & 0xFFFFFF,
            self.wrong - earlier.wrong & 0xFFFF,
            self.failed - earlier.failed & 0xFF,
            self.slips - earlier.slips & 0xFF,
            self.slipped - earlier.slipped & 0xFF,
            self.bursts - earlier.bursts & 0xFF,
            self.burst_bytes - earlier.burst_bytes & 0xFFFF,
        )

    def copy(self) -> "Tally":
        return Tally(*_COUNTS(self))


_COUNTS: Final = attrgetter(*(field.name for field in fields(Tally)))


class DamageReport(NamedTuple):
    number: int
    lanes: int
    """Bit `i` is set if lane `i` needs a top-up. With none set, the frame was not kept."""
    syndromes: int
    """How many each of those lanes has."""
    slip: int
    """How many bytes the frame lost or gained, or UNKNOWN_SLIP."""


class Status(NamedTuple):
    echo: int
    """The number of the last good frame."""
    tally: Tally
    damaged: list[DamageReport]
    ranges: list[tuple[int, int]]
    """The start and end of each stretch that is held past a gap, counted from the first gap."""
    truncated: bool = False
    """More is held than `ranges` has room for."""
    gone: bool = False

    def pack(self) -> bytes:
        tally, place = self.tally.since(Tally()), 0
        parts = [
            _FIELDS.pack(
                self.gone * _GONE | self.truncated * _TRUNCATED | self.echo & NUMBER_MASK,
                tally.heard.to_bytes(3),
                tally.examined.to_bytes(3),
                *_COUNTS(tally)[2:],
                len(self.damaged),
            )
        ]
        for number, lanes, syndromes, slip in self.damaged:
            parts.append(_DAMAGE.pack(lanes << NUMBER_BITS | number & NUMBER_MASK, syndromes, slip))
        for start, end in self.ranges:
            parts.append((start - place << OFFSET_BITS | end - start).to_bytes(RANGE_BYTES))
            place = end
        return b"".join(parts)


def parse_status(payload: bytes) -> Status | None:
    """None if the payload does not have the length of a status."""
    if len(payload) < STATUS_BYTES:
        return None
    start, heard, examined, *counts, entries = _FIELDS.unpack_from(payload)
    ranges_at = STATUS_BYTES + entries * DAMAGE_BYTES
    if len(payload) < ranges_at or (len(payload) - ranges_at) % RANGE_BYTES:
        return None
    damaged = [
        DamageReport(word & NUMBER_MASK, word >> NUMBER_BITS & 0xF, syndromes, slip)
        for word, syndromes, slip in _DAMAGE.iter_unpack(payload[STATUS_BYTES:ranges_at])
    ]
    ranges, place = [], 0
    for index in range(ranges_at, len(payload), RANGE_BYTES):
        entry = int.from_bytes(payload[index : index + RANGE_BYTES])
        place += entry >> OFFSET_BITS
        ranges.append((place, place := place + (entry & OFFSET_MASK)))
    tally = Tally(int.from_bytes(heard), int.from_bytes(examined), *counts)
    truncated, gone = bool(start & _TRUNCATED), bool(start & _GONE)
    return Status(start & NUMBER_MASK, tally, damaged, ranges, truncated, gone)


class TopUp(NamedTuple):
    known: int
    """How many syndromes come before these."""
    syndromes: dict[int, bytes]
    """As many for each lane, in the order of the lanes."""

    def pack(self) -> bytes:
        lanes = sum(1 << lane for lane in self.syndromes)
        return bytes([lanes, self.known]) + b"".join(self.syndromes.values())

    def add_to(self, extra: list[bytes], shape: Shape) -> bool:
        """Lengthens each lane's `extra` syndromes. Returns whether any of these followed on."""
        before, added = self.known - shape.strength, False
        for lane, syndromes in self.syndromes.items():
            if lane < shape.lanes and 0 <= before <= len(extra[lane]):
                longer = (extra[lane][:before] + syndromes)[: MAX_SYNDROMES - shape.strength]
                if len(longer) > len(extra[lane]):
                    extra[lane], added = longer, True
        return added


def parse_top_up(payload: bytes) -> TopUp | None:
    if len(payload) <= TOP_UP_BYTES or not (lanes := lanes_in(payload[0])):
        return None
    count, rest = divmod(len(payload) - TOP_UP_BYTES, len(lanes))
    if rest:
        return None
    starts = range(TOP_UP_BYTES, len(payload), count)
    parts = {lane: payload[at : at + count] for lane, at in zip(lanes, starts, strict=True)}
    return TopUp(payload[1], parts)


def lanes_in(mask: int) -> list[int]:
    return [lane for lane in range(mask.bit_length()) if mask >> lane & 1]
