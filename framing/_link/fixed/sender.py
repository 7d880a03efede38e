"""Remembers data frames until they are acknowledged, and proves which of them were lost.

A line keeps order. Each transmission has a position: the count of frame bytes sent up to its end.
`arrived` is the highest position known to have reached the peer, through an acknowledged frame or
an echoed status. A frame that a status reports missing, and whose last copy was sent before that,
is lost for certain.

    sent:     [ 0 ][ 1 ][ 2 ][ 3 ][ 4 ]
    status:    has   -   has   -    -          1 is lost; 3 and 4 may still be on the line
                            ^ arrived

No timer ever causes a resend, so a slow or frozen line causes none. A timer only sends a poll,
whose echo moves `arrived` on.

Sets of frames are bit masks, in which bit `i` stands for frame `base + i`.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Final, NamedTuple

from framing._link.buffers import SendBuffer
from framing._link.settings import Settings
from framing._link.stats import Stats
from framing._wire.fixed.layouts import FINAL, FULL, KIND, MESSAGE_END, SEQUENCE_MASK, SHORT

_MOST_PASSED_OVER: Final = 3


# One of these is made for each frame on a slow line, and a named tuple costs twice as much.
@dataclass(slots=True)
class Transmission:
    position: int
    time: float | None
    """When the last byte left, or None if an answer to it would not measure the round trip."""


@dataclass(slots=True)
class _SentRun:
    first: int
    last: int
    flags: int
    payload: bytes
    stream_start: int  # bytes of the stream before this run
    position: int  # of the last frame
    time: float


class _Copy(NamedTuple):
    position: int
    time: float
    earliest: int  # the position of the earliest copy that may yet be the one to arrive


def cut_run(buffer: SendBuffer, payload_bytes: int, most: int) -> tuple[int, bytes, int]:
    """The next run of up to `most` frames: the flags of its last, its payload, its frames."""
    frames, rest = divmod(buffer.contiguous, payload_bytes)
    if frames >= most or (frames and not rest):
        flags, frames = FULL, min(frames, most)
        payload = buffer.take(frames * payload_bytes)
    else:
        flags, frames = SHORT, frames + 1
        payload = buffer.take(buffer.contiguous)
    if buffer.take_message_end():
        flags |= MESSAGE_END
    elif flags == SHORT and buffer.take_stream_end():
        flags = FINAL
    return flags, payload, frames


class Sender:
    def __init__(self, settings: Settings, peer_window: int, stats: Stats) -> None:
        self.base = 0
        """The first frame that is not acknowledged."""
        self.next = 0
        """The first frame that was never sent."""
        self.window_start = 0
        """The start of the peer's window."""
        self.arrived = 0
        """The highest position that is known to have reached the peer."""
        self.lost_bytes = 0
        """The size of all transmissions that have been proved lost."""
        self.last_duplicate = 0
        """The position of the last frame that was resent without proof of its loss."""
        self.finished = False
        """Whether the end of the stream is acknowledged."""
        self.awaits_ack = False
        """Whether `base` is short of `next`."""

        self._frame_bytes = settings.profile.frame_bytes
        self._payload_bytes = settings.profile.payload_bytes
        self._frame_time = settings.frame_time
        self._policy = settings.policy
        self._window = min(settings.window, settings.policy.window or settings.window)
        self._peer_window = peer_window
        self._stats = stats

        self._runs: list[_SentRun] = []  # for each frame from `base`, the run it first left in
        self._stream_bytes = 0
        self._unsettled = 0  # the first frame whose first copy may still be on the line
        self._copies: dict[int, _Copy] = {}  # resends that may be on the line, oldest first
        self._held = 0  # acknowledged out of order
        self._copied = 0  # the keys of `_copies`
        self._lost = 0  # no copy is on the line
        self._queued = 0  # the keys of `_resends`
        self._resends: Counter[int] = Counter()
        self._passed_over = 0  # how often the policy has chosen other frames than the oldest

    @property
    def room(self) -> int:
        """How many new frames the windows allow."""
        return min(self.base + self._window, self.window_start + self._peer_window) - self.next

    @property
    def in_flight(self) -> int:
        """How many data frames may still be on the line."""
        return self.next - self._unsettled + len(self._copies)

    @property
    def has_resends(self) -> bool:
        return self._queued != 0

    @property
    def owes_data(self) -> bool:
        """Whether anything but the bare end of the stream is unacknowledged."""
        if not self._runs:
            return False
        run = self._runs[0]
        return run.flags != FINAL or self._stats.bytes_acknowledged < self._stream_bytes

    def on_sent(self, flags: int, payload: bytes, frames: int, position: int, time: float) -> None:
        """Records a run of new frames, whose last had this position and time."""
        last = self.next + frames - 1
        run = _SentRun(self.next, last, flags, payload, self._stream_bytes, position, time)
        self._runs += [run] * frames
        self._stream_bytes += len(payload)
        self.next += frames
        self.awaits_ack = True

    def take_resend(self) -> tuple[int, int, bytes]:
        """The number, flags and payload of the lowest frame that waits to be sent again."""
        number = next(self._numbers(self._queued))
        self._resends[number] -= 1
        if not self._resends[number]:
            del self._resends[number]
            self._queued ^= 1 << (number - self.base)
        run = self._runs[number - self.base]
        start = (number - run.first) * self._payload_bytes
        flags = run.flags & (KIND | MESSAGE_END) if number == run.last else FULL
        return number, flags, run.payload[start : start + self._payload_bytes]

    def on_resent(self, number: int, position: int, time: float) -> None:
        bit = 1 << (number - self.base)
        if self._lost & bit:
            earliest = position
        elif self._copied & bit:
            earliest = self._copies.pop(number).earliest
        else:
            earliest = self._first_copy(number)[0]
        if earliest != position:
            self.last_duplicate = position
        self._copies[number] = _Copy(position, time, earliest)
        self._copied |= bit
        self._lost &= ~bit
        self._stats.frames_resent += 1

    def on_window(self, ack: int) -> bool:
        """Takes a header's `ack`. False if it covers what was never sent: that frame is stale."""
        window_start = self.window_start + (ack - self.window_start & SEQUENCE_MASK)
        if window_start > self.next:
            return False
        self.window_start = window_start
        return True

    def on_ack(self, received: int, held: int) -> Transmission | None:
        """Learns that frames before `received`, and those `held` after it, have arrived.

        Returns the latest transmission that this shows to have arrived, if any frame is news.
        """
        done = received - self.base
        if done < 0 or not (done or held):
            return None
        arrived = ((1 << done) - 1 | held << done) & ((1 << len(self._runs)) - 1)
        news = arrived & ~self._held
        latest = self._latest_of(news) if news else None
        if self._queued:
            for number in self._numbers(news & self._queued):
                del self._resends[number]
        self._held = (self._held | news) >> done
        self._copied = (self._copied & ~news) >> done
        self._lost = (self._lost & ~news) >> done
        self._queued = (self._queued & ~news) >> done
        if done:
            run = self._runs[done - 1]
            size = min((received - run.first) * self._payload_bytes, len(run.payload))
            self._stats.bytes_acknowledged = run.stream_start + size
            self.finished = run.flags == FINAL and received > run.last
            del self._runs[:done]
            self.base, self.awaits_ack = received, received != self.next
            self._unsettled = max(self._unsettled, received)
        return latest

    def on_arrival(self, position: int) -> None:
        self.arrived = position
        if not self.in_flight:
            return
        frames = range(self._unsettled, self.next)
        self._unsettled += bisect_right(frames, position, key=lambda n: self._first_copy(n)[0])
        # These have left the line, even those that no bitmap reaches yet.
        for number in list(takewhile(lambda n: self._copies[n].position <= position, self._copies)):
            del self._copies[number]
            self._copied ^= 1 << (number - self.base)

    def detect_losses(self, reported: int, suspect_before: float | None) -> None:
        """Acts on a status that covered `reported` frames from `base`.

        With `suspect_before` the peer also saw a frame destroyed. That is taken to be the oldest
        one on the line, if it left by then: at the tail no later frame would prove the loss.
        """
        covered, known = (1 << reported) - 1, self._lost
        settled = (1 << (self._unsettled - self.base)) - 1
        self._lost |= settled & covered & ~self._held & ~self._copied
        self.lost_bytes += (self._lost & ~known).bit_count() * self._frame_bytes
        wanted = self._lost
        if suspect_before is not None:
            wanted |= self._oldest_in_flight(suspect_before) & covered
        if wanted & ~self._queued:
            self._queue_resends(wanted & ~self._queued)

    def _queue_resends(self, lost: int) -> None:
        outstanding = ((1 << len(self._runs)) - 1) & ~self._held
        choice = self._policy.resend(list(self._numbers(lost)), list(self._numbers(outstanding)))
        allowed = outstanding & ~self._queued
        for number in choice:
            if number >= self.base and allowed >> (number - self.base) & 1:
                self._queue(number)
        # A peer that keeps no frame past a gap needs the oldest one first, so a policy that always
        # prefers later ones would resend them for ever.
        if lost & 1 and self._queued and not self._queued & 1:
            self._passed_over += 1
            if self._passed_over >= _MOST_PASSED_OVER:
                self._queue(self.base)

    def _queue(self, number: int) -> None:
        self._resends[number] += 1
        self._queued |= 1 << (number - self.base)
        if number == self.base:
            self._passed_over = 0

    def _oldest_in_flight(self, left_by: float) -> int:
        """The mask of the oldest frame that may be on the line, or 0 if it left after `left_by`."""
        sent_once = ((1 << len(self._runs)) - 1) & ~(self._held | self._copied | self._lost)
        candidates = []
        if (number := next(self._numbers(sent_once), None)) is not None:
            candidates.append((*self._first_copy(number), number))
        if (number := next(iter(self._copies), None)) is not None:
            candidates.append((*self._copies[number][:2], number))
        if not candidates:
            return 0
        _, time, number = min(candidates)
        return 1 << (number - self.base) if time <= left_by else 0

    def _latest_of(self, news: int) -> Transmission:
        highest = news.bit_length() - 1
        position, time = self._first_copy(self.base + highest)
        latest = Transmission(position, None if self._copied >> highest & 1 else time)
        for number in self._numbers(news & self._copied):
            copy = self._copies.pop(number)
            if copy.earliest > latest.position:
                latest = Transmission(
                    copy.earliest, copy.time if copy.earliest == copy.position else None
                )
        return latest

    def _first_copy(self, number: int) -> tuple[int, float]:
        run = self._runs[number - self.base]
        before_last = run.last - number
        return (
            run.position - before_last * self._frame_bytes,
            run.time - before_last * self._frame_time,
        )

    def _numbers(self, mask: int) -> Iterator[int]:
        while mask:
            lowest = mask & -mask
            yield self.base + lowest.bit_length() - 1
            mask ^= lowest
