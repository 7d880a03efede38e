"""Remembers data frames until they are acknowledged, and proves which of them were lost.

A line keeps order. Each transmission has a place: the count of frame bytes sent up to its end. The
*horizon* is the highest place known to have arrived, through an acknowledged frame or an echoed
status. A frame that a status reports missing, and whose last copy lies behind the horizon, is lost
for certain. No timer ever causes a resend, so a slow or frozen line causes none; a timer only sends
a poll, whose echo moves the horizon.

Sets of frames are bit masks, in which bit `i` stands for frame `base + i`.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from framing._link.settings import Settings
from framing._link.stats import Stats
from framing._wire.fixed.layouts import FINAL, FULL, KIND, MESSAGE_END


class Departure(NamedTuple):
    place: int
    time: float | None
    """When the last byte left, or None if an answer to it would not measure the round trip."""


class _SentRun(NamedTuple):
    first: int
    last: int
    flags: int
    payload: bytes
    stream_start: int  # bytes of the stream before this run
    place: int  # of the last frame
    time: float


class _Copy(NamedTuple):
    place: int
    time: float
    earliest: int  # the place of the earliest copy that may yet be the one to arrive


class Sender:
    def __init__(self, settings: Settings, peer_window: int, stats: Stats) -> None:
        self.base = 0
        """The first frame that is not acknowledged."""
        self.next = 0
        """The first frame that was never sent."""
        self.window_start = 0
        """The start of the peer's window."""
        self.horizon = 0
        self.losses = 0
        """How many transmissions have been proved lost."""
        self.last_repeat = 0
        """The place of the last frame that was resent without proof of its loss."""
        self.finished = False
        """Whether the end of the stream is acknowledged."""

        self._frame_bytes = settings.profile.frame_bytes
        self._payload_bytes = settings.profile.payload_bytes
        self._frame_time = settings.frame_time
        self._policy = settings.policy
        self._window = min(settings.window, settings.policy.window or settings.window)
        self._peer_window = peer_window
        self._stats = stats

        self._runs: list[_SentRun] = []  # for each frame from `base`, the run it first left in
        self._stream_bytes = 0
        self._unsettled = 0  # the first frame whose first copy is past the horizon
        self._copies: dict[int, _Copy] = {}  # resends that may be on the line, oldest first
        self._held = 0  # acknowledged out of order
        self._copied = 0  # the keys of `_copies`
        self._lost = 0  # no copy is on the line
        self._queued = 0  # the keys of `_resends`
        self._resends: Counter[int] = Counter()

    @property
    def room(self) -> int:
        """How many new frames the windows allow."""
        return min(self.base + self._window, self.window_start + self._peer_window) - self.next

    @property
    def in_flight(self) -> int:
        """How many data frames may still be on the line."""
        return self.next - self._unsettled + len(self._copies)

    @property
    def awaits_ack(self) -> bool:
        return self.base != self.next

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

    def sent(self, flags: int, payload: bytes, frames: int, place: int, time: float) -> None:
        """Records a run of new frames, whose last had this place and time."""
        last = self.next + frames - 1
        run = _SentRun(self.next, last, flags, payload, self._stream_bytes, place, time)
        self._runs += [run] * frames
        self._stream_bytes += len(payload)
        self.next += frames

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

    def resent(self, number: int, place: int, time: float) -> None:
        bit = 1 << (number - self.base)
        if self._lost & bit:
            earliest = place
        elif self._copied & bit:
            earliest = self._copies.pop(number).earliest
        else:
            earliest = self._first_departure(number)[0]
        if earliest != place:
            self.last_repeat = place
        self._copies[number] = _Copy(place, time, earliest)
        self._copied |= bit
        self._lost &= ~bit
        self._stats.frames_resent += 1

    def acknowledge(self, received: int, held: int) -> Departure | None:
        """Learns that frames before `received`, and those `held` after it, have arrived.

        Returns the latest transmission that this shows to have arrived, if any frame is news.
        """
        done = received - self.base
        if done < 0:
            return None
        arrived = ((1 << done) - 1 | held << done) & ((1 << len(self._runs)) - 1)
        news = arrived & ~self._held
        latest = self._latest_of(news) if news else None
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
            self.base = received
            self._unsettled = max(self._unsettled, received)
        return latest

    def advance_horizon(self, place: int) -> None:
        self.horizon = place
        frames = range(self._unsettled, self.next)
        self._unsettled += bisect_right(frames, place, key=lambda n: self._first_departure(n)[0])

    def find_losses(self, reported: int, suspect_before: float | None) -> None:
        """Acts on a status that spoke of `reported` frames from `base`.

        With `suspect_before` the peer also saw a frame destroyed. That is taken to be the oldest
        one on the line, if it left by then: at the tail no later frame would prove the loss.
        """
        spoken_of, known = (1 << reported) - 1, self._lost
        settled = (1 << (self._unsettled - self.base)) - 1
        self._lost |= settled & spoken_of & ~self._held & ~self._copied
        for number, copy in list(self._copies.items()):
            if copy.place > self.horizon:
                break
            if number < self.base + reported:
                del self._copies[number]
                self._copied ^= 1 << (number - self.base)
                self._lost |= 1 << (number - self.base)
        self.losses += (self._lost & ~known).bit_count()
        wanted = self._lost
        if suspect_before is not None:
            wanted |= self._oldest_in_flight(suspect_before) & spoken_of
        if wanted & ~self._queued:
            self._queue_resends(wanted & ~self._queued)

    def _queue_resends(self, lost: int) -> None:
        outstanding = ((1 << len(self._runs)) - 1) & ~self._held
        choice = self._policy.resend(list(self._numbers(lost)), list(self._numbers(outstanding)))
        allowed = outstanding & ~self._queued
        for number in choice:
            if number >= self.base and allowed >> (number - self.base) & 1:
                self._resends[number] += 1
                self._queued |= 1 << (number - self.base)

    def _oldest_in_flight(self, left_by: float) -> int:
        """The mask of the oldest frame that may be on the line, or 0 if it left after `left_by`."""
        sent_once = ((1 << len(self._runs)) - 1) & ~(self._held | self._copied | self._lost)
        candidates = []
        if (number := next(self._numbers(sent_once), None)) is not None:
            candidates.append((*self._first_departure(number), number))
        if (number := next(iter(self._copies), None)) is not None:
            candidates.append((*self._copies[number][:2], number))
        if not candidates:
            return 0
        _, time, number = min(candidates)
        return 1 << (number - self.base) if time <= left_by else 0

    def _latest_of(self, news: int) -> Departure:
        highest = news.bit_length() - 1
        place, time = self._first_departure(self.base + highest)
        latest = Departure(place, None if self._copied >> highest & 1 else time)
        for number in self._numbers(news & self._copied):
            copy = self._copies.pop(number)
            if copy.earliest > latest.place:
                latest = Departure(
                    copy.earliest, copy.time if copy.earliest == copy.place else None
                )
        return latest

    def _first_departure(self, number: int) -> tuple[int, float]:
        run = self._runs[number - self.base]
        before_last = run.last - number
        return (
            run.place - before_last * self._frame_bytes,
            run.time - before_last * self._frame_time,
        )

    def _numbers(self, mask: int) -> Iterator[int]:
        while mask:
            lowest = mask & -mask
            yield self.base + lowest.bit_length() - 1
            mask ^= lowest
