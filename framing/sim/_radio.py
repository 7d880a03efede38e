"""Packet radios: a pair of modems that look like a serial line, and send whole packets.

    port --> buffer --> air --> port

A modem gathers the bytes from its port. It transmits when it has a packet's worth, or when the port
has been quiet for three byte times. It does not listen first, so on a half-duplex channel two
packets that overlap destroy each other. A packet arrives whole or not at all.
"""

import math
import random
from collections import deque
from dataclasses import dataclass

from framing._checks import check_count, check_duration, check_positive, check_probability

_QUIET_BYTES = 3


@dataclass(frozen=True, kw_only=True)
class Radio:
    """The packet radios at both ends of a `Line`, whose `baudrate` is then that of their ports.

    air_rate: bits a second on the air, at eight to a byte.
    packet_bytes: the most that a packet holds.
    overhead: the seconds of air that a packet takes besides its bytes.
    loss, duplicates: the probability that a packet is lost, and that one is delivered twice.
    added_bytes: the receiving radio puts this many of its own after each packet, such as the
        signal strength.
    """

    air_rate: float = 2400
    packet_bytes: int = 58
    overhead: float = 0.08
    loss: float = 0.0
    duplicates: float = 0.0
    added_bytes: int = 0

    def __post_init__(self) -> None:
        check_positive("air_rate", self.air_rate)
        check_duration("overhead", self.overhead)
        check_probability("loss", self.loss)
        check_probability("duplicates", self.duplicates)
        for name, least in ("packet_bytes", 1), ("added_bytes", 0):
            object.__setattr__(self, name, check_count(name, getattr(self, name), least, 65535))


@dataclass(slots=True)
class Packet:
    start: float
    end: float
    data: bytes
    collided: bool = False


class Modem:
    """The sending half of one radio. Call `start` or `finish` when its `deadline` comes."""

    def __init__(self, radio: Radio, byte_seconds: float, buffer_bytes: int | None, seed: str):
        self.deadline = math.inf
        self.on_air: Packet | None = None
        self.overflow = 0  # bytes that found the buffer full
        self._radio, self._byte_seconds = radio, byte_seconds
        self._capacity = buffer_bytes or math.inf
        self._rng = random.Random(f"Radio/{seed}")
        self._coming: deque[tuple[float, int]] = deque()  # bytes, and when the port has sent each
        self._buffer = bytearray()
        self._port_free = self._last_byte = self._air_free = -math.inf

    @property
    def backlog(self) -> int:
        """How many bytes have not yet left in full."""
        return len(self._coming) + len(self._buffer) + (len(self.on_air.data) if self.on_air else 0)

    def write(self, data: bytes, now: float) -> None:
        start = max(now, self._port_free)
        self._coming.extend(
            (start + count * self._byte_seconds, byte) for count, byte in enumerate(data, 1)
        )
        self._port_free = start + len(data) * self._byte_seconds
        if self.on_air is None:
            self.deadline = self._next_start()

    def start(self) -> Packet:
        """Put the next packet on the air."""
        radio, now = self._radio, self.deadline
        self.take_in(now)
        data = bytes(self._buffer[: radio.packet_bytes])
        del self._buffer[: len(data)]
        self.deadline = self._air_free = now + radio.overhead + 8 * len(data) / radio.air_rate
        self.on_air = Packet(now, self.deadline, data)
        return self.on_air

    def finish(self, packet: Packet) -> bytes:
        """End the packet that is on the air. Returns what the far radio gives to its port."""
        radio, rng = self._radio, self._rng
        self.on_air = None
        self.take_in(packet.end)
        self.deadline = self._next_start()
        if rng.random() < radio.loss or packet.collided:
            return b""
        copies = 2 if rng.random() < radio.duplicates else 1
        return b"".join(packet.data + rng.randbytes(radio.added_bytes) for _ in range(copies))

    def take_in(self, now: float) -> None:
        """Move into the buffer what the port has sent by now."""
        while self._coming and self._coming[0][0] <= now:
            self._last_byte, byte = self._coming.popleft()
            if len(self._buffer) < self._capacity:
                self._buffer.append(byte)
            else:
                self.overflow += 1

    def _next_start(self) -> float:
        """When the next packet is full, or is ended by a pause, if nothing more is written."""
        quiet = _QUIET_BYTES * self._byte_seconds
        missing = min(self._radio.packet_bytes, self._capacity) - len(self._buffer)
        if missing <= 0:
            return max(self._last_byte, self._air_free)
        start = self._last_byte + quiet if self._buffer else math.inf
        for count, (when, _) in enumerate(self._coming, 1):
            if when > start:
                break
            if count == missing:
                return when
            start = when + quiet
        return max(start, self._air_free)
