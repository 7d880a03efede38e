"""The pings that begin a probe: they find the peer, or a loop, and time the round trip.

They are short and spelled in base 32, so they get through heavy noise, a stripped eighth bit and
software flow control.
"""

import base64
import math
import random
import re
import zlib
from enum import IntEnum

from construct import BitsInteger, BitStruct

from framing._link import LinkError

MIN_PROBE_BYTES = 1000

_PING = BitStruct(
    "kind" / BitsInteger(2),
    "identity" / BitsInteger(20),  # of the end that asked
    "number" / BitsInteger(12),
    "size" / BitsInteger(22),  # how much of the sequence the sender of this packet offers
)
_PACKET = re.compile(rb"(?=([A-Z2-7]{16}))")  # the ping and three check bytes
PACKET_BYTES = 16
_ROUND_TRIPS = 5  # the delay comes from the shortest of so many
_MIXED = "one end probes in half duplex and the other in full: give both the same duplex"


class _Kind(IntEnum):
    PING = 0
    READY = 1  # a ping from an end that has timed enough round trips
    PONG = 2
    LAST_PONG = 3  # in half duplex, from an end that is ready and will ask no more


def _check_bytes(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4, "little")[:3]


class PingExchange:
    """The exchange of pings, up to the moment when both ends are ready."""

    def __init__(self, size: int, byte_time: float, identity: int) -> None:
        self.size = size
        self.looped = self.has_peer = self.peer_ready = False
        self.round_trips: list[float] = []
        self.deadline = -math.inf
        self._identity = identity
        self._shortest_pause = self._pause = max(0.03, 4 * PACKET_BYTES * byte_time)
        self._number = 0
        self._asked: dict[int, float] = {}
        self._unread = self._answer = b""

    def receive(self, wire: bytes, now: float) -> None:
        text = self._unread + wire
        self._unread = text[1 - PACKET_BYTES :]
        for match in _PACKET.finditer(text):
            packet = base64.b32decode(match[1])
            if _check_bytes(packet[:-3]) == packet[-3:]:
                ping = _PING.parse(packet)
                self.size = max(MIN_PROBE_BYTES, min(self.size, ping.size))
                self._hear(ping.kind, ping.identity, ping.number, now)

    def _hear(self, kind: int, identity: int, number: int, now: float) -> None:
        mine = identity == self._identity
        if kind == _Kind.LAST_PONG:
            raise LinkError(_MIXED)
        self.peer_ready |= kind == _Kind.READY
        self.looped |= mine and kind != _Kind.PONG
        if not mine and kind != _Kind.PONG:
            self.has_peer = True
            self._answer = self._packet(_Kind.PONG, identity, number)  # older ones are stale
        elif mine and number in self._asked:
            self._time(number, now)

    def _time(self, number: int, now: float) -> None:
        self.round_trips.append(now - self._asked.pop(number))
        self._pause = max(self._shortest_pause, min(self.round_trips))

    def transmit(self, now: float) -> bytes:
        wire, self._answer = self._answer, b""
        if now >= self.deadline:
            self.deadline = now + self._pause
            wire += self._ask(_Kind.READY if self.ready else _Kind.PING, now)
        return wire

    def _ask(self, kind: _Kind, now: float) -> bytes:
        self._number = (self._number + 1) % 4096
        self._asked[self._number] = now
        if self._pause < 1:  # unanswered pings may be piling up on a slow line
            self._pause *= 1.2
        return self._packet(kind, self._identity, self._number)

    @property
    def ready(self) -> bool:
        return len(self.round_trips) >= _ROUND_TRIPS

    def _packet(self, kind: _Kind, identity: int, number: int) -> bytes:
        body = _PING.build(
            {"kind": kind, "identity": identity, "number": number, "size": self.size}
        )
        return base64.b32encode(body + _check_bytes(body))


class HalfDuplexPings(PingExchange):
    """Pings at random intervals, so that two ends do not collide for ever.

    The end with the higher identity leads. The other stops asking once it is ready, and says so in
    its answers. When the leader's latest ping has had such an answer, the line is clear.
    """

    def __init__(self, size: int, byte_time: float, turnaround: float, rng: random.Random) -> None:
        super().__init__(size, byte_time, rng.getrandbits(20))
        self.leads = self.line_is_clear = False
        self._turnaround, self._rng = turnaround, rng
        self._shortest_pause = self._pause = self._pause + 2 * turnaround
        self._ask_at = self._answer_at = -math.inf

    @property
    def awaits_leader(self) -> bool:
        return self.ready and self.has_peer and not self.leads

    def _hear(self, kind: int, identity: int, number: int, now: float) -> None:
        mine = identity == self._identity
        if kind == _Kind.READY:
            raise LinkError(_MIXED)
        if kind == _Kind.PING and not mine:  # one of ours is only an echo, as on two-wire RS-485
            self.has_peer, self.leads = True, self._identity > identity
            answer = _Kind.LAST_PONG if self.awaits_leader else _Kind.PONG
            self._answer, self._answer_at = (
                self._packet(answer, identity, number),
                now + self._turnaround,
            )
        elif kind != _Kind.PING and mine and number in self._asked:
            self._time(number, now)
            self.line_is_clear = self.ready and kind == _Kind.LAST_PONG and number == self._number

    def transmit(self, now: float) -> bytes:
        wire = b""
        if self._answer and now >= self._answer_at:
            wire, self._answer = self._answer, b""
        if now >= self._ask_at and not self.awaits_leader:
            if not (wire or self._answer):
                wire = self._ask(_Kind.PING, now)
            self._ask_at = now + self._pause * self._rng.uniform(1.2, 3)
        ask_at = math.inf if self.awaits_leader else self._ask_at
        self.deadline = min(ask_at, self._answer_at if self._answer else math.inf)
        return wire
