"""One end of a probe, with no I/O and no clock. It is driven as a `Link` is.

The ends first trade pings, which find the peer (or show that the line is looped back) and time the
round trip. Then each sends the same known sequence and records what it hears, until the end of the
sequence or silence. Pings are short and spelled in base 32, so they get through heavy noise, a
stripped eighth bit and software flow control.
"""

import base64
import hashlib
import math
import random
import re
import statistics
import zlib
from bisect import bisect_left, bisect_right
from enum import IntEnum
from itertools import pairwise

from construct import BitsInteger, BitStruct

from framing._checks import check_count, check_positive
from framing._link import LinkError, LinkTimeout
from framing._link.settings import BITS_PER_BYTE
from framing.sim._trace import MAX_TRACE_BYTES, Trace

MIN_PROBE_BYTES = 1000

_PING = BitStruct(
    "kind" / BitsInteger(2),
    "identity" / BitsInteger(20),  # of the end that asked
    "number" / BitsInteger(12),
    "size" / BitsInteger(22),  # how much of the sequence the sender of this packet offers
)
_PACKET = re.compile(rb"(?=([A-Z2-7]{16}))")  # the ping and three check bytes
_PACKET_BYTES = 16
_ROUND_TRIPS = 5  # the delay comes from the shortest of so many
_MARK_BYTES = 5  # so many bytes of the sequence's start or end are taken as proof of it
_QUIET_SECONDS = 5.0  # the sequence is over when less than a packet arrives in this time


class _Kind(IntEnum):
    PING = 0
    READY = 1  # a ping from an end that has timed enough round trips
    PONG = 2


def known_sequence(size: int) -> bytes:
    return hashlib.shake_128(b"framing probe 1").digest(size)


def _check_bytes(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4, "little")[:3]


def _marks(data: bytes) -> set[bytes]:
    return {data[start : start + _MARK_BYTES] for start in range(len(data) - _MARK_BYTES + 1)}


class _PingExchange:
    """The exchange of pings, up to the moment when both ends are ready."""

    def __init__(self, size: int, byte_time: float, identity: int) -> None:
        self.size = size
        self.looped = self.has_peer = self.peer_ready = False
        self.round_trips: list[float] = []
        self.deadline = -math.inf
        self._identity = identity
        self._shortest_pause = self._pause = max(0.03, 4 * _PACKET_BYTES * byte_time)
        self._number = 0
        self._asked: dict[int, float] = {}
        self._unread = self._answer = b""

    def receive(self, wire: bytes, now: float) -> None:
        text = self._unread + wire
        self._unread = text[1 - _PACKET_BYTES :]
        for match in _PACKET.finditer(text):
            packet = base64.b32decode(match[1])
            if _check_bytes(packet[:-3]) == packet[-3:]:
                ping = _PING.parse(packet)
                self.size = max(MIN_PROBE_BYTES, min(self.size, ping.size))
                self._hear(ping.kind, ping.identity, ping.number, now)

    def _hear(self, kind: int, identity: int, number: int, now: float) -> None:
        mine = identity == self._identity
        self.peer_ready |= kind == _Kind.READY
        self.looped |= mine and kind != _Kind.PONG
        if not mine and kind != _Kind.PONG:
            self.has_peer = True
            self._answer = self._packet(_Kind.PONG, identity, number)  # older ones are stale
        elif mine and number in self._asked:
            self.round_trips.append(now - self._asked.pop(number))
            self._pause = max(self._shortest_pause, min(self.round_trips))

    def transmit(self, now: float) -> bytes:
        wire, self._answer = self._answer, b""
        if now >= self.deadline:
            self._number = (self._number + 1) % 4096
            self._asked[self._number] = now
            wire += self._packet(
                _Kind.READY if self.ready else _Kind.PING, self._identity, self._number
            )
            self.deadline = now + self._pause
            if self._pause < 1:  # unanswered pings may be piling up on a slow line
                self._pause *= 1.2
        return wire

    @property
    def ready(self) -> bool:
        return len(self.round_trips) >= _ROUND_TRIPS

    def _packet(self, kind: _Kind, identity: int, number: int) -> bytes:
        body = _PING.build(
            {"kind": kind, "identity": identity, "number": number, "size": self.size}
        )
        return base64.b32encode(body + _check_bytes(body))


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
        self._pings = _PingExchange(size, self._byte_time, random.Random(seed).getrandbits(20))
        self._sequence = known_sequence(size)
        self._marks = _marks(self._sequence[:4096])  # of its start, and later of its end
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
        if self._sent is None:
            del self.heard[:-_MARK_BYTES]
        elif len(self.heard) > 2 * self.size:
            return
        self.heard += wire
        if self._sent is None:
            self._receive_pings(wire, now)
        if self._sent is not None:
            self._listen(now)

    def _receive_pings(self, wire: bytes, now: float) -> None:
        pings = self._pings
        pings.receive(wire, now)
        if pings.looped and pings.has_peer:
            raise LinkError("the line echoes, and a probe of two ends needs full duplex")
        peer_started = bool(pings.round_trips) and not self._marks.isdisjoint(
            _marks(bytes(self.heard[:4096]))
        )
        if peer_started or (pings.ready and pings.peer_ready):
            self._sent, self._send_at = 0, now
            self._sequence = self._sequence[: self.size]
            self._marks = _marks(self._sequence[-32:])
            self._give_up_at = now + _QUIET_SECONDS + 2 * min(pings.round_trips)

    def _listen(self, now: float) -> None:
        self._arrivals.append((len(self.heard), now))
        if self._end_heard:
            return
        if not self._marks.isdisjoint(_marks(bytes(self.heard[-32:]))):
            # Stay a little: closing this end may close the line before the peer has heard it all.
            self._end_heard = True
            self._give_up_at = now + 0.2 + 2 * min(self._pings.round_trips)
        elif len(self.heard) >= self._heard_when_extended + _PACKET_BYTES:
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
        wire = b""
        if now >= self._send_at:
            count = math.ceil(0.02 / self._byte_time) if self._byte_time else 4096
            wire = self._sequence[self._sent : self._sent + count]
            self._sent += len(wire)
            self._send_at += len(wire) * self._byte_time
        if self._sent < self.size:
            self.deadline = self._send_at
        else:
            self.deadline = self._give_up_at if now < self._give_up_at else None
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

        alignment = align(self._sequence, bytes(self.heard)) if self._sent is not None else None
        if alignment is None:
            raise LinkError("nothing of the probe's sequence arrived")
        rate = self._rate(alignment.received_start, alignment.received_end)
        # Looped back, a ping crosses the wire once, and all of its time counts as the delay.
        one_way = min(self._pings.round_trips) / (1 if self._pings.looped else 2)
        flips, slips, blocked = without_blocked(alignment, self._sequence)
        return Trace(
            flips=flips,
            slips=slips,
            blocked=blocked,
            baudrate=rate * BITS_PER_BYTE if rate else None,
            delay=max(0.0, one_way - (_PACKET_BYTES / rate if rate else 0)),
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
