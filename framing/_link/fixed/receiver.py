"""Puts data frames back in order.

    read          window_start       next                window_start + window
    |--- in order and unread ---------|--- gaps and early frames ---|

`window_start` is the acknowledgement in every header. It follows `next` until a window of frames
lies unread, and then follows the reader. That is all of flow control: a slow reader stops the far
edge of the window, and at most two windows are ever held.
"""

from framing._link.buffers import ReceiveBuffer
from framing._link.settings import Settings
from framing._link.stats import Stats
from framing._wire.fixed.frames import Run
from framing._wire.fixed.layouts import FINAL, FULL, KIND, MESSAGE_END, SEQUENCE_MASK

_HALF_THE_SEQUENCE = (SEQUENCE_MASK + 1) // 2


class Receiver:
    def __init__(self, settings: Settings, buffer: ReceiveBuffer, stats: Stats) -> None:
        self.next = 0
        """The first frame that is missing."""
        self.held = 0
        """Bit `i` is set if frame `next + i` is here."""
        self._window = settings.window
        self._payload_bytes = settings.profile.payload_bytes
        self._keeps_early = settings.policy.keeps_out_of_order
        self._buffer = buffer
        self._stats = stats
        self._early: dict[int, tuple[int, bytes]] = {}

    @property
    def window_start(self) -> int:
        furthest = self._buffer.released + self._window
        return self.next if self.next < furthest else furthest

    def accept(self, run: Run) -> bool:
        """Takes the frames of `run` that are new. False if it refuses them for following a gap."""
        ahead = (run.sequence - self.next + _HALF_THE_SEQUENCE & SEQUENCE_MASK) - _HALF_THE_SEQUENCE
        first = self.next + ahead
        limit = self.window_start + self._window
        if self._buffer.ended:
            return True
        if ahead > 0 and not self._keeps_early:
            return False
        if ahead == 0 and not self.held and first + run.frames <= limit:
            self._deliver(run.flags, run.payload, run.frames)
            return True
        for number in range(max(first, self.next), min(first + run.frames, limit)):
            start = (number - first) * self._payload_bytes
            flags = run.flags if number == first + run.frames - 1 else FULL
            self._early[number] = flags, run.payload[start : start + self._payload_bytes]
            self.held |= 1 << (number - self.next)
        while self.held & 1 and not self._buffer.ended:
            self._deliver(*self._early.pop(self.next), 1)
        return True

    def _deliver(self, flags: int, payload: bytes, frames: int) -> None:
        self.next += frames
        self.held >>= frames
        self._stats.bytes_delivered += len(payload)
        self._buffer.append(
            payload,
            frames,
            ends_message=bool(flags & MESSAGE_END),
            ends_stream=flags & KIND == FINAL,
        )
