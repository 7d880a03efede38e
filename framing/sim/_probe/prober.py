"""One end of a probe, with no I/O and no clock. It is driven as a `Link` is.

The ends first trade pings. Then each sends a known sequence and records what it hears, until the
end of the sequence or silence. They send at once, or in turn on a half-duplex line.
"""

import hashlib
import math
import random
import statistics
from bisect import bisect_left, bisect_right
from itertools import pairwise

from framing._checks import check_count, check_duration, check_positive
from framing._link import LinkError, LinkTimeout
from framing._link.settings import BITS_PER_BYTE
from framing.sim._probe.pings import MIN_PROBE_BYTES, PACKET_BYTES, HalfDuplexPings, PingExchange
from framing.sim._trace import MAX_TRACE_BYTES, Trace

_MARK_BYTES = 5  # so many bytes of the sequence's start or end are taken as proof of it
_QUIET_SECONDS = 5.0  # the sequence is over when less than a packet arrives in this time


def known_sequence(size: int, *, reply: bool = False) -> bytes:
    """The `reply` of half duplex differs, so that the leader cannot take its echo for it."""
    return hashlib.shake_128(b"framing probe 1" + b" reply" * reply).digest(size)


def _marks(data: bytes) -> set[bytes]:
    return {data[start : start + _MARK_BYTES] for start in range(len(data) - _MARK_BYTES + 1)}


class Prober:
    """Drive it as a link is driven until `deadline` is None, then take its `trace()`.

    With no `baudrate` the sequence is offered as fast as `transmit` is called.
    """

    def __init__(
        self, *, size: int, baudrate: float | None, timeout: float, seed: int | None = None
    ) -> None:
        size = check_count("size", size, least=MIN_PROBE_BYTES, most=MAX_TRACE_BYTES)
        check_positive("timeout", timeout)
        if baudrate is not None:
            check_positive("baudrate", baudrate)
        self.deadline: float | None = -math.inf
        self.heard = bytearray()
        self._byte_time = BITS_PER_BYTE / baudrate if baudrate else 0.0
        self._timeout = timeout
        self._pings = PingExchange(size, self._byte_time, random.Random(seed).getrandbits(20))
        self._turnaround = 0.0
        self._outgoing = self._expected = known_sequence(size)
        self._marks = _marks(self._expected[:4096])  # of its start, and later of its end
        self._listening = False
        self._arrivals: list[tuple[int, float]] = []  # so many bytes were heard by this time
        self._sent: int | None = None  # None until the sequence starts
        self._send_at = 0.0
        self._give_up_at: float | None = None
        self._heard_when_extended = 0  # bytes, when the wait was last extended
        self._end_heard = False

    @property
    def size(self) -> int:
        """The bytes of sequence each way: the smaller of what the two ends offer."""
        return self._pings.size

    def receive(self, wire: bytes, now: float) -> None:
        if not self._listening:
            del self.heard[:-_MARK_BYTES]
        elif len(self.heard) > 2 * self.size:
            return
        self.heard += wire
        if not self._listening:
            self._receive_pings(wire, now)
        if self._listening:
            self._listen(now)

    def _receive_pings(self, wire: bytes, now: float) -> None:
        pings = self._pings
        pings.receive(wire, now)
        if pings.looped and pings.has_peer:
            raise LinkError("the line echoes: probe it in half duplex, at both ends")
        if self._peer_started() or (pings.ready and pings.peer_ready):
            self._sent, self._send_at = 0, now
            self._start_listening(now)

    def _peer_started(self) -> bool:
        start = _marks(bytes(self.heard[:4096]))
        return bool(self._pings.round_trips) and not self._marks.isdisjoint(start)

    def _start_listening(self, now: float) -> None:
        self._listening = True
        self._expected = self._expected[: self.size]
        self._marks = _marks(self._expected[-32:])
        self._give_up_at = now + _QUIET_SECONDS + 2 * min(self._pings.round_trips)

    def _listen(self, now: float) -> None:
        self._arrivals.append((len(self.heard), now))
        if self._end_heard:
            return
        if not self._marks.isdisjoint(_marks(bytes(self.heard[-32:]))):
            # Stay a little: closing this end may close the line before the peer has heard it all.
            self._end_heard = True
            self._give_up_at = now + 0.2 + 2 * min(self._pings.round_trips)
        elif len(self.heard) >= self._heard_when_extended + PACKET_BYTES:
            self._heard_when_extended = len(self.heard)
            self._give_up_at = max(self._give_up_at or now, now + _QUIET_SECONDS)

    def transmit(self, now: float) -> bytes:
        if self._give_up_at is None:
            self._give_up_at = now + self._timeout
        if self._sent is None:
            if now >= self._give_up_at:
                raise LinkTimeout(self._why_no_peer())
            wire = self._pings.transmit(now)
            self.deadline = min(self._pings.deadline, self._give_up_at)
            return wire
        wire = self._next_part(now)
        self.deadline = self._next_deadline(now)
        return wire

    def _next_deadline(self, now: float) -> float | None:
        assert self._sent is not None and self._give_up_at is not None
        if self._sent < self.size:
            return self._send_at
        return self._give_up_at if now < self._give_up_at else None

    def _next_part(self, now: float) -> bytes:
        assert self._sent is not None
        if now < self._send_at:
            return b""
        count = math.ceil(0.02 / self._byte_time) if self._byte_time else 4096
        wire = self._outgoing[self._sent : min(self._sent + count, self.size)]
        self._sent += len(wire)
        self._send_at += len(wire) * self._byte_time
        return wire

    def _why_no_peer(self) -> str:
        if self._pings.has_peer or self._pings.round_trips:
            cause = "too few pings got through, in one direction at least"
        elif self.heard:
            cause = "bytes arrived, but none from a probe; do the baud rates agree?"
        else:
            cause = "the line is silent; run a probe at its other end too, or loop it back"
        return f"no probe answered in {self._timeout:g} s: {cause}"

    def trace(self) -> Trace:
        # Not at the top, because it loads numpy, which a simulation does not need.
        from framing.sim._probe.align import align, without_blocked

        alignment = align(self._expected, bytes(self.heard)) if self._listening else None
        if alignment is None:
            raise LinkError("nothing of the probe's sequence arrived")
        rate = self._rate(alignment.received_start, alignment.received_end)
        # Looped back, a ping crosses the wire once, and all of its time counts as the delay.
        one_way = (min(self._pings.round_trips) - self._turnaround) / (
            1 if self._pings.looped else 2
        )
        flips, slips, blocked = without_blocked(alignment, self._expected)
        return Trace(
            flips=flips,
            slips=slips,
            blocked=blocked,
            baudrate=rate * BITS_PER_BYTE if rate else None,
            delay=max(0.0, one_way - (PACKET_BYTES / rate if rate else 0)),
            looped=self._pings.looped,
        )

    def _rate(self, start: int, end: int) -> float | None:
        """Bytes a second while `heard[start:end]` arrived, outages left out; None if too quick."""
        counts = [count for count, _ in self._arrivals]
        arrivals = self._arrivals[bisect_right(counts, start) : bisect_left(counts, end) + 1]
        steps = [
            (more - count, later - time) for (count, time), (more, later) in pairwise(arrivals)
        ]
        if len(steps) < 4:
            return None
        outage = max(0.5, 20 * statistics.median(seconds for _, seconds in steps))
        count, seconds = map(sum, zip(*(step for step in steps if step[1] < outage), strict=True))
        return count / seconds if seconds > 0 else None


class HalfDuplexProber(Prober):
    """The leader sends and then listens. The other end listens and then sends."""

    _pings: HalfDuplexPings

    def __init__(
        self,
        *,
        size: int,
        baudrate: float | None,
        timeout: float,
        turnaround: float = 0.0,
        seed: int | None = None,
    ) -> None:
        super().__init__(size=size, baudrate=baudrate, timeout=timeout)
        self._turnaround = check_duration("turnaround", turnaround)
        self._pings = HalfDuplexPings(self.size, self._byte_time, turnaround, random.Random(seed))
        self._leader_done_at = math.inf  # at the earliest, by the rate

    def receive(self, wire: bytes, now: float) -> None:
        if self._pings.leads or self._sent is None:  # else it is the echo of the reply
            super().receive(wire, now)

    def _receive_pings(self, wire: bytes, now: float) -> None:
        pings = self._pings
        if self._sent is None:
            pings.receive(wire, now)
            if pings.line_is_clear:
                self._sent, self._send_at = 0, now + self._turnaround
                self._expected = known_sequence(self.size, reply=True)
                self._marks = _marks(self._expected[:4096])
        if self._peer_started():
            self._start_listening(now)
            self._leader_done_at = now + self.size * self._byte_time

    def transmit(self, now: float) -> bytes:
        if self._sent is None and not self._listening:
            return super().transmit(now)
        assert self._give_up_at is not None
        if self._sent is None:
            # Silence in the middle of the leader's sequence is an outage, and not our turn.
            turn_at = max(self._give_up_at, -math.inf if self._end_heard else self._leader_done_at)
            if now < turn_at:
                self.deadline = turn_at
                return b""
            self._sent, self._send_at = 0, now
            self._outgoing = known_sequence(self.size, reply=True)
        wire = self._next_part(now)
        if wire and self._pings.leads:
            self._give_up_at = self._send_at + _QUIET_SECONDS + self._timeout
        elif wire:  # stay until the last of it has left
            self._give_up_at = self._send_at + 0.2 + 2 * min(self._pings.round_trips)
        self.deadline = self._next_deadline(now)
        return wire
