"""Messages over a line with no way back: corrected if possible, and otherwise reported missing.

There is no handshake, so the offset is fixed, and nothing to acknowledge, so the two numbers in the
header make one 24-bit count of frames. It starts at random, which makes a sender's restart a gap
like any other. The turn flag marks the first frame of a message.
"""

import os
import random
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Final

from framing._checks import byte_view
from framing._link.settings import (
    DEFAULT_MESSAGE_BYTES,
    check_message_limit,
    check_seed,
    message_view,
)
from framing._link.stats import Stats
from framing._wire.escaping import Escaper
from framing._wire.fixed.frames import FrameCodec, Run
from framing._wire.fixed.layouts import FULL, MESSAGE_END, SEQUENCE_BITS, SHORT, TURN
from framing._wire.fixed.scanner import Scanner
from framing._wire.offsets import one_way_offset
from framing._wire.profile import Profile, load_fixed

_COUNT_MASK: Final = (1 << 2 * SEQUENCE_BITS) - 1
_MESSAGE_START: Final = TURN
# A longer jump of the count is far more likely to be a restart than an outage.
_LONGEST_COUNTED_GAP: Final = 1 << 16
_REMEMBERED_FRAMES: Final = 1024


@dataclass(frozen=True, slots=True)
class Gap:
    """One or more messages are missing here."""

    frames: int | None
    """How many frames were lost: 0 if a message was too long, None if there is no telling."""


class OneWaySender:
    """Turns messages into bytes for the line. The caller sends them at the line's rate."""

    def __init__(
        self,
        profile: str | os.PathLike[str] | Profile = "serial",
        *,
        escape: Iterable[int] = b"",
        max_message_bytes: int = DEFAULT_MESSAGE_BYTES,
        seed: int | None = None,
    ) -> None:
        self.profile: Final = load_fixed(profile, "one-way mode")
        self._escaper = Escaper(escape)
        self._limit = check_message_limit(max_message_bytes)
        self._codec = FrameCodec(self.profile)
        self._offset = one_way_offset(self.profile)
        self._count = random.Random(check_seed(seed)).randint(0, _COUNT_MASK)

    def send(self, message: bytes | bytearray | memoryview) -> bytes:
        view, size = message_view(message, self._limit), self.profile.payload_bytes
        frames = []
        for start in range(0, len(view) or 1, size):
            payload = bytes(view[start : start + size])
            flags = FULL if len(payload) == size else SHORT
            flags |= _MESSAGE_START * (start == 0) | MESSAGE_END * (start + size >= len(view))
            high = self._count >> SEQUENCE_BITS
            frames.append(self._codec.seal(self._offset, flags, self._count, high, payload))
            self._count = (self._count + 1) & _COUNT_MASK
        return self._escaper.escape(b"".join(frames))


class OneWayReceiver:
    """Turns bytes from the line into whole messages and gaps. No content can make it raise."""

    def __init__(
        self,
        profile: str | os.PathLike[str] | Profile = "serial",
        *,
        escape: Iterable[int] = b"",
        max_message_bytes: int = DEFAULT_MESSAGE_BYTES,
    ) -> None:
        self.profile: Final = load_fixed(profile, "one-way mode")
        self.stats: Final = Stats()
        self._escaper = Escaper(escape)
        self._limit = check_message_limit(max_message_bytes)
        self._scanner = Scanner(self.profile, self.stats)
        self._scanner.set_offsets(one_way_offset(self.profile))
        self._recent: OrderedDict[int, None] = OrderedDict()
        self._expected: int | None = None
        self._message: bytearray | None = None  # None between messages, and in a broken one

    def receive(self, wire: bytes | bytearray | memoryview) -> list[bytes | Gap]:
        """The messages that `wire` completes. A gap shows when the next good frame arrives."""
        data = bytes(byte_view("wire", wire))
        self.stats.bytes_received += len(data)
        found: list[bytes | Gap] = []
        for run in self._scanner.feed(self._escaper.unescape(data)):
            if isinstance(run, Run):
                for frame in run.singly(self.profile.payload_bytes):
                    if not self._is_duplicate(frame):
                        found += self._follow_count(frame)
                        found += self._assemble(frame)
        return found

    def _is_duplicate(self, frame: Run) -> bool:
        """Whether this very frame has just arrived. Its count alone could be a restart's."""
        mark = hash(frame)
        if mark in self._recent:
            return True
        self._recent[mark] = None
        if len(self._recent) > _REMEMBERED_FRAMES:
            self._recent.popitem(last=False)
        return False

    def _follow_count(self, frame: Run) -> list[Gap]:
        count = frame.ack << SEQUENCE_BITS | frame.sequence
        expected, self._expected = self._expected, (count + frame.frames) & _COUNT_MASK
        if count == expected or (expected is None and frame.flags & _MESSAGE_START):
            return []
        self._message = None
        lost = _LONGEST_COUNTED_GAP if expected is None else (count - expected) & _COUNT_MASK
        return [Gap(lost if lost < _LONGEST_COUNTED_GAP else None)]

    def _assemble(self, frame: Run) -> list[bytes | Gap]:
        if frame.flags & _MESSAGE_START:
            self._message = bytearray()
        if self._message is None:
            return []
        self._message += frame.payload
        if len(self._message) > self._limit:
            self._message = None
            return [Gap(0)]
        if not frame.flags & MESSAGE_END:
            return []
        message, self._message = bytes(self._message), None
        self.stats.bytes_delivered += len(message)
        return [message]
