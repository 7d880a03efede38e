"""Sealing frames and opening them again, a run at a time.

A run is consecutive frames that differ only in their sequence numbers and payloads: all but the
last are FULL with no flag set. The engine deals in runs, so its cost is per call and not per frame.

Each method hands its work to the C extension if it can. What follows that is the reference.
"""

import re
from collections.abc import Iterator
from typing import Final, NamedTuple

from framing._wire.fixed.layouts import (
    FULL,
    KIND,
    PADDING_MARK,
    POLL,
    RESERVED,
    SEQUENCE_BITS,
    SEQUENCE_MASK,
    STATUS,
    SYNC,
    TURN,
)
from framing._wire.fixed.status import parse_status
from framing._wire.hello import BEFORE_CANARY
from framing._wire.profile import HEADER_BYTES, Profile

_START: Final = re.compile(rb"%c[\x00-\x1f]|%b" % (SYNC, BEFORE_CANARY))


class Run(NamedTuple):
    flags: int
    """The flags of the last frame."""
    sequence: int
    """The sequence number of the first frame."""
    ack: int
    payload: bytes
    """The payloads back to back, without padding."""
    frames: int

    def singly(self, payload_bytes: int) -> Iterator["Run"]:
        """Each frame as a run of its own."""
        for index in range(self.frames):
            flags = self.flags if index == self.frames - 1 else FULL
            payload = self.payload[index * payload_bytes : (index + 1) * payload_bytes]
            yield Run(flags, self.sequence + index & SEQUENCE_MASK, self.ack, payload, 1)

    @property
    def poll(self) -> bool:
        return bool(self.flags & POLL)

    @property
    def turn(self) -> bool:
        return bool(self.flags & TURN)

    @property
    def gone(self) -> bool:
        return self.flags & KIND == STATUS and parse_status(self.payload).gone


class FrameCodec:
    """The frames of one profile. An `offset` is that of one direction of one connection."""

    def __init__(self, profile: Profile) -> None:
        self._kernel = profile.code.kernel
        self._frame_bytes = profile.frame_bytes
        self._payload_bytes = profile.payload_bytes
        self._check_bytes = profile.check_bytes
        twin = self._kernel.twin
        self._coder = twin.coder if twin else None
        # Only a coder that has all of the locators can say that a frame is beyond repair.
        self._corrector = twin.coder if twin and not twin.left_out else None

    def seal(self, offset: int, flags: int, sequence: int, ack: int, payload: bytes) -> bytes:
        """The run that carries `payload`, its last frame padded if `flags` says it is short."""
        if self._coder:
            return self._coder.seal(offset, flags, sequence, ack, payload)
        size = self._payload_bytes
        if _is_padded(flags):
            payload += PADDING_MARK.ljust(size - len(payload) % size, b"\0")
        frames = len(payload) // size
        parts: list[bytes] = []
        for index in range(frames):
            header = _pack_header(flags if index == frames - 1 else FULL, sequence + index, ack)
            data = header + payload[index * size : (index + 1) * size]
            parts += data, (self._kernel.hash(data) ^ offset).to_bytes(self._check_bytes, "little")
        return b"".join(parts)

    def open(self, offset: int, buffer: bytes, start: int) -> Run | None:
        """The longest run of undamaged frames at `start`."""
        if self._coder:
            fields = self._coder.open(offset, buffer, start)
            return Run._make(fields) if fields else None
        first = last = self._open_one(offset, buffer, start)
        if first is None or last is None:
            return None
        payloads = [first.payload]
        while last.flags == FULL:
            start += self._frame_bytes
            frame = self._open_one(offset, buffer, start)
            follows = (last.sequence + 1) & SEQUENCE_MASK
            if frame is None or frame.flags & KIND != FULL or frame[1:3] != (follows, last.ack):
                break
            payloads.append(frame.payload)
            last = frame
        return Run(last.flags, first.sequence, last.ack, b"".join(payloads), len(payloads))

    def repair(self, offset: int, buffer: bytes, start: int) -> bytes | None:
        """The frame at `start` as it was sent, if the code corrects its damage."""
        if self._corrector:
            return self._corrector.repair(offset, buffer, start)
        word = buffer[start : start + self._frame_bytes]
        if len(word) < self._frame_bytes:
            return None
        syndrome = self._kernel.hash(word) ^ offset
        pattern = self._kernel.locate(syndrome) if syndrome else None
        if pattern is None:
            return None
        return (int.from_bytes(word, "little") ^ pattern).to_bytes(len(word), "little")

    def find(
        self, buffer: bytes, start: int, end: int, offsets: tuple[int, int] | None = None
    ) -> int:
        """The first place in `range(start, end)` where a frame or a hello could begin, or `end`.

        It may pass over a place that a try would reject: one that holds no hello and, given the
        `offsets` of the peer and of echoes, neither a frame of the peer's nor a clean echo.
        """
        if self._corrector and offsets:
            return self._corrector.find(buffer, start, end, offsets)
        if self._coder:
            return self._coder.find(buffer, start, end)
        match = _START.search(buffer, start, end + 1)
        return match.start() if match else end

    def _open_one(self, offset: int, buffer: bytes, start: int) -> Run | None:
        word = buffer[start : start + self._frame_bytes]
        if len(word) < self._frame_bytes or word[0] != SYNC or word[1] & RESERVED:
            return None
        if self._kernel.hash(word) != offset:
            return None
        payload = word[HEADER_BYTES : -self._check_bytes]
        if _is_padded(word[1]):
            payload = payload.rstrip(b"\0")
            if not payload.endswith(PADDING_MARK):
                return None
            payload = payload[:-1]
        numbers = int.from_bytes(word[2:HEADER_BYTES])
        return Run(word[1], numbers >> SEQUENCE_BITS, numbers & SEQUENCE_MASK, payload, 1)


def _is_padded(flags: int) -> bool:
    return flags & KIND not in (FULL, STATUS)


def _pack_header(flags: int, sequence: int, ack: int) -> bytes:
    """The fast twin of `layouts.HEADER`."""
    numbers = (sequence & SEQUENCE_MASK) << SEQUENCE_BITS | ack & SEQUENCE_MASK
    return (SYNC << 32 | flags << 24 | numbers).to_bytes(HEADER_BYTES)
