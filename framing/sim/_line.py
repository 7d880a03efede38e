"""The timed line: two ports, a wire between them, and no clock of its own.

A byte written to a port waits its turn, takes ten bit times on the wire (8N1), and reaches the far
port `delay` later. Collisions and outages strike it on the wire, and the faults as it arrives.
A line may have packet radios in place of the wire.
"""

import heapq
import math
import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from framing._checks import check_choice, check_count, check_duration, check_positive
from framing._link.settings import BITS_PER_BYTE
from framing.sim._faults import Fault, check_faults, forked
from framing.sim._phases import Phases
from framing.sim._radio import Modem, Packet, Radio

_ROUNDING = 1e-4  # of a byte time: far above the error of summed floats, far below a bit


@dataclass(frozen=True, kw_only=True)
class Line:
    """A description of a line. The defaults are the reference line, with no noise.

    faults: applied in order. Each direction gets its own fork of a seeded fault; any other
        callable is used as it is, by both.
    reverse_faults: from the second port to the first, if they differ.
    buffer_bytes: the most that can wait to be sent; the excess is dropped. None is no limit.
    outages: `(start, end)` times between which the line carries nothing.
    echo: each port also hears what it sends, without the faults.
    duplex: on a "half" line, bytes that overlap on the wire turn to garbage, on both sides.
    read_bytes: a reader is woken after this many bytes, and at the end of each write.
        The default is 32, kept between 1 ms and 20 ms of line time.
    radio: packet radios carry the bytes. `buffer_bytes` is then a radio's buffer, and outages and
        collisions take whole packets.
    """

    baudrate: float = 115200
    delay: float = 0.005
    faults: Sequence[Fault] = ()
    reverse_faults: Sequence[Fault] | None = None
    buffer_bytes: int | None = None
    outages: Sequence[tuple[float, float]] = ()
    echo: bool = False
    duplex: Literal["full", "half"] = "full"
    read_bytes: int | None = None
    radio: Radio | None = None

    def __post_init__(self) -> None:
        check_positive("baudrate", self.baudrate)
        check_duration("delay", self.delay)
        for name in ("buffer_bytes", "read_bytes"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check_count(name, getattr(self, name)))
        check_faults("faults", self.faults)
        check_faults("reverse_faults", self.reverse_faults or ())
        if not all(0 <= start <= end for start, end in self.outages):
            raise ValueError(f"outages must be (start, end) times, not {self.outages!r}")
        check_choice("duplex", self.duplex, ("full", "half"))
        if not isinstance(self.radio, Radio | None):
            raise TypeError(f"radio must be a Radio, not {type(self.radio).__name__}")
        if self.radio and self.echo:
            raise ValueError("echo cannot be used with radio: a packet radio does not hear itself")

    @property
    def bytes_per_second(self) -> float:
        """The rate of the ports, or of the radios on the air if that is lower."""
        return min(
            self.baudrate / BITS_PER_BYTE, self.radio.air_rate / 8 if self.radio else math.inf
        )

    def ports(self, seed: int = 0) -> tuple["Port", "Port"]:
        """The two ends of a new line of this kind. The same seed gives the same noise."""
        reverse = self.faults if self.reverse_faults is None else self.reverse_faults
        kind = _RadioPort if self.radio else Port
        a, b = kind(self, self.faults, f"{seed}/a"), kind(self, reverse, f"{seed}/b")
        a._peer, b._peer = b, a
        return a, b


def starting_at(line: Line, now: float) -> Line:
    """The same line for a clock that reads `now` as it begins."""

    def delayed(faults: Sequence[Fault]) -> list[Fault]:
        return [
            replace(fault, start=now + fault.start) if isinstance(fault, Phases) else fault
            for fault in faults
        ]

    return replace(
        line,
        outages=[(now + start, now + end) for start, end in line.outages],
        faults=delayed(line.faults),
        reverse_faults=line.reverse_faults and delayed(line.reverse_faults),
    )


@dataclass(slots=True)
class _Piece:
    """Bytes that cross the wire back to back, and reach a reader together."""

    start: float
    end: float
    data: bytearray
    sender: "Port"

    def __lt__(self, other: "_Piece") -> bool:
        return self.end < other.end

    def touching(self, start: float, end: float) -> range:
        """The bytes that spend any of this interval on the wire."""
        start, end = max(start, self.start), min(end, self.end)
        if start >= end:
            return range(0)
        rate = len(self.data) / (self.end - self.start)
        first = math.floor((start - self.start) * rate + _ROUNDING)
        return range(first, math.ceil((end - self.start) * rate - _ROUNDING))


class Port:
    """One end of a line, from `Line.ports`. Times passed to it must not go back.

    `faults` and `outages` apply to what this port sends, and may be changed at any time.
    """

    def __init__(self, line: Line, faults: Sequence[Fault], seed: str) -> None:
        self.faults = forked(faults, seed)
        self.outages = list(line.outages)
        self.peak_backlog = 0
        self.bytes_dropped = 0  # by a full buffer
        self.bytes_collided = 0
        self._line = line
        self._rate = line.baudrate / BITS_PER_BYTE
        self._read_bytes = line.read_bytes or math.ceil(
            min(max(32, self._rate * 0.001), self._rate * 0.020)
        )
        self._garbage = random.Random(seed)
        self._peer = self
        self._busy_until = -math.inf
        self._on_wire: deque[_Piece] = deque()  # kept on a half-duplex line only
        self._arriving: list[_Piece] = []  # a heap, since echoes mix with the peer's bytes

    @property
    def deadline(self) -> float | None:
        """When `read` next has something to do, or None."""
        return self._arriving[0].end + self._line.delay if self._arriving else None

    def backlog(self, now: float) -> int:
        """How many bytes were written and have not yet left in full."""
        return math.ceil(max(0.0, (self._busy_until - now) * self._rate - _ROUNDING))

    def write(self, data: bytes, now: float) -> None:
        line = self._line
        if line.buffer_bytes is not None:
            room = max(0, line.buffer_bytes - self.backlog(now))
            self.bytes_dropped += max(0, len(data) - room)
            data = data[:room]
        if not data:
            return
        # In full duplex, keep an echoed write whole so that the peer's bytes do not split it.
        size = len(data) if line.echo and line.duplex == "full" else self._read_bytes
        for offset in range(0, len(data), size):
            part = bytearray(data[offset : offset + size])
            start = max(now, self._busy_until)
            self._busy_until = start + len(part) / self._rate
            piece = _Piece(start, self._busy_until, part, self)
            heapq.heappush(self._peer._arriving, piece)
            if line.echo:
                heapq.heappush(self._arriving, piece)
            if line.duplex == "half":
                self._contend(piece, now)
        self.peak_backlog = max(self.peak_backlog, self.backlog(now))

    def read(self, now: float) -> bytes:
        """Everything that has arrived since the last read."""
        arrived = []
        while self._arriving and (when := self._arriving[0].end + self._line.delay) <= now:
            piece = heapq.heappop(self._arriving)
            data = self._surviving(piece)
            if piece.sender is not self:
                for fault in piece.sender.faults:
                    data = fault(data, when)
            arrived.append(data)
        return b"".join(arrived)

    def _surviving(self, piece: _Piece) -> bytes:
        lost: set[int] = set()
        for start, end in piece.sender.outages:
            if start < piece.end and piece.start < end:
                lost.update(piece.touching(start, end))
        if not lost:
            return bytes(piece.data)
        return bytes(byte for index, byte in enumerate(piece.data) if index not in lost)

    def _contend(self, piece: _Piece, now: float) -> None:
        for on_wire in self._on_wire, self._peer._on_wire:
            while on_wire and on_wire[0].end <= now:
                on_wire.popleft()
        self._on_wire.append(piece)
        for other in self._peer._on_wire:
            if other.start >= piece.end:
                break
            self._garble(piece, other)
            self._peer._garble(other, piece)

    def _garble(self, piece: _Piece, other: _Piece) -> None:
        for index in piece.touching(other.start, other.end):
            piece.data[index] = self._garbage.getrandbits(8)
            self.bytes_collided += 1


class _RadioPort(Port):
    """A port with a packet radio behind it. Every call first brings both radios up to date."""

    _peer: "_RadioPort"

    def __init__(self, line: Line, faults: Sequence[Fault], seed: str) -> None:
        super().__init__(line, faults, seed)
        assert line.radio is not None
        self._modem = Modem(line.radio, 1 / self._rate, line.buffer_bytes, seed)

    @property
    def deadline(self) -> float | None:
        arrival = super().deadline
        when = min(self._peer._modem.deadline, math.inf if arrival is None else arrival)
        return None if when == math.inf else when

    def backlog(self, now: float) -> int:
        self._advance(now)
        return self._modem.backlog

    def write(self, data: bytes, now: float) -> None:
        if data:
            self._advance(now)
            self._modem.write(data, now)
            self.peak_backlog = max(self.peak_backlog, self._modem.backlog)

    def read(self, now: float) -> bytes:
        self._advance(now)
        return super().read(now)

    def _surviving(self, piece: _Piece) -> bytes:
        return bytes(piece.data)  # outages have struck already, on the air

    def _advance(self, now: float) -> None:
        ports = self, self._peer
        while (port := min(ports, key=lambda port: port._modem.deadline))._modem.deadline <= now:
            if port._modem.on_air is None:
                port._start_packet()
            else:
                port._finish_packet(port._modem.on_air)
        for port in ports:
            port._modem.take_in(now)
            port.bytes_dropped = port._modem.overflow

    def _start_packet(self) -> None:
        packet, other = self._modem.start(), self._peer._modem.on_air
        if self._line.duplex == "half" and other is not None and other.end > packet.start:
            packet.collided = other.collided = True

    def _finish_packet(self, packet: Packet) -> None:
        data = self._modem.finish(packet)
        self.bytes_collided += len(packet.data) * packet.collided
        if any(start < packet.end and packet.start < end for start, end in self.outages):
            return
        for offset in range(0, len(data), self._read_bytes):  # out through the far radio's port
            part = bytearray(data[offset : offset + self._read_bytes])
            start = max(packet.end, self._busy_until)
            self._busy_until = start + len(part) / self._rate
            heapq.heappush(self._peer._arriving, _Piece(start, self._busy_until, part, self))
