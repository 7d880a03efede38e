"""The timed line: two ports, a wire between them, and no clock of its own.

A byte written to a port waits its turn, takes ten bit times on the wire (8N1), and reaches the far
port `delay` later. Collisions and outages strike it on the wire, and the faults as it arrives.
"""

import heapq
import math
import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from framing._checks import check_choice, check_count, check_duration, check_positive
from framing._link.settings import BITS_PER_BYTE
from framing.sim._faults import Fault, Noise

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

    def __post_init__(self) -> None:
        check_positive("baudrate", self.baudrate)
        check_duration("delay", self.delay)
        for name in ("buffer_bytes", "read_bytes"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check_count(name, getattr(self, name)))
        for name, faults in ("faults", self.faults), ("reverse_faults", self.reverse_faults or ()):
            if not isinstance(faults, Sequence) or not all(map(callable, faults)):
                raise TypeError(f"{name} must be a list of callables (data, now) -> data")
        if not all(0 <= start <= end for start, end in self.outages):
            raise ValueError(f"outages must be (start, end) times, not {self.outages!r}")
        check_choice("duplex", self.duplex, ("full", "half"))

    @property
    def bytes_per_second(self) -> float:
        return self.baudrate / BITS_PER_BYTE

    def ports(self, seed: int = 0) -> tuple["Port", "Port"]:
        """The two ends of a new line of this kind. The same seed gives the same noise."""
        reverse = self.faults if self.reverse_faults is None else self.reverse_faults
        a, b = Port(self, self.faults, f"{seed}/a"), Port(self, reverse, f"{seed}/b")
        a._peer, b._peer = b, a
        return a, b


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
        self.faults: list[Fault] = [
            fault.fork(f"{seed}/{index}") if isinstance(fault, Noise) else fault
            for index, fault in enumerate(faults)
        ]
        self.outages = list(line.outages)
        self.peak_backlog = 0
        self.bytes_dropped = 0  # by a full buffer
        self.bytes_collided = 0
        self._line = line
        self._rate = line.bytes_per_second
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
            data = _outside_outages(piece)
            if piece.sender is not self:
                for fault in piece.sender.faults:
                    data = fault(data, when)
            arrived.append(data)
        return b"".join(arrived)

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


def _outside_outages(piece: _Piece) -> bytes:
    lost: set[int] = set()
    for start, end in piece.sender.outages:
        if start < piece.end and piece.start < end:
            lost.update(piece.touching(start, end))
    if not lost:
        return bytes(piece.data)
    return bytes(byte for index, byte in enumerate(piece.data) if index not in lost)
