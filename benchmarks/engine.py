"""The engine with no I/O: a pair of links beside a pair of KCP ends, and a receiver of garbage."""

import random
import time
import zlib
from collections.abc import Callable, Iterator

from kcp import KCP

from benchmarks.measure import Row, Side, compare, confirm, timed
from framing import Link, Profile, State
from framing._wire.fixed.layouts import SYNC

TICK = 0.001  # on the links' clock, for each exchange
READ_BYTES = 1 << 16
KCP_HEADER_BYTES = 24
KCP_FRAGMENTS = 127  # the most that one message may have
KCP_WINDOW = 128  # holds one such message


class LinkPair:
    """Two open links, joined by a line that loses nothing and takes no time."""

    def __init__(self, profile: str) -> None:
        self.sender, self.receiver = Link(profile, seed=1), Link(profile, seed=2)
        self.now = 0.0
        while not self.sender.state is self.receiver.state is State.OPEN:
            self.exchange()

    def exchange(self) -> bytes:
        """One trip each way. Returns what the receiver read."""
        self.now += TICK
        self.receiver.receive(self.sender.transmit(self.now), self.now)
        data = self.receiver.read()
        self.sender.receive(self.receiver.transmit(self.now), self.now)
        return data

    def carry(self, data: bytes) -> bytes:
        view, parts, missing = memoryview(data), [], len(data)
        while missing:
            view = view[self.sender.write(view) :]
            parts.append(self.exchange())
            missing -= len(parts[-1])
        return b"".join(parts)


class KcpPair:
    """The same, in KCP's fastest mode, with a CRC-32 added to each packet and checked."""

    def __init__(self, payload_bytes: int) -> None:
        self.message_bytes = KCP_FRAGMENTS * payload_bytes
        self.sender, self.receiver = ends = [
            KCP(
                1,
                max_transmission=KCP_HEADER_BYTES + payload_bytes,
                no_congestion_control=True,
                send_window_size=KCP_WINDOW,
                receive_window_size=KCP_WINDOW,
            )
            for _ in range(2)
        ]
        for end, other in ends, ends[::-1]:
            end.include_outbound_handler(self._line_to(other))
            end.update()

    @staticmethod
    def _line_to(end: KCP) -> Callable[[KCP, bytes], None]:
        def deliver(_: KCP, packet: bytes) -> None:
            wire = packet + zlib.crc32(packet).to_bytes(4)
            if zlib.crc32(packet := wire[:-4]) == int.from_bytes(wire[-4:]):
                end.receive(packet)

        return deliver

    def carry(self, data: bytes) -> bytes:
        parts = []
        for start in range(0, len(data), self.message_bytes):
            self.sender.enqueue(data[start : start + self.message_bytes])
            self.sender.flush()
            parts.append(self.receiver.get_received())
            self.receiver.flush()
        confirm(self.sender.get_outbound_packets() == 0)
        return b"".join(parts)


def rows() -> Iterator[Row]:
    size = Profile.load("serial").payload_bytes
    yield _beside_kcp("A pair of engines, `serial`", 2 << 20, 1, at_least=1)
    yield _beside_kcp("The same, one frame an exchange", size, 1000, at_least=0.15)
    noise = random.Random(0).randbytes
    for profile in "serial", "bulk", "noisy":
        ours, theirs = _receiving(profile, noise(2 << 20)), _receiving_clean(profile)
        yield compare(f"Random garbage, `{profile}`", ours, "clean frames", theirs, at_least=0.25)
    ours, theirs = _receiving("serial", bytes([SYNC, 0]) * READ_BYTES), _receiving_clean("serial")
    yield compare("A false frame start every 2 bytes, `serial`", ours, "clean frames", theirs)


def _beside_kcp(work: str, size: int, repeat: int, at_least: float | None = None) -> Row:
    data = random.Random(0).randbytes(size)
    links, kcp = LinkPair("serial"), KcpPair(Profile.load("serial").payload_bytes)
    confirm(links.carry(data) == kcp.carry(data) == data)
    ours = timed(lambda: links.carry(data), size, repeat)
    theirs = timed(lambda: kcp.carry(data), size, repeat)
    return compare(work, ours, "`kcp` with a CRC-32", theirs, at_least=at_least)


def _feed(link: Link, wire: bytes, now: float) -> float:
    """The CPU time that it takes to receive `wire` and read what it held."""
    reads = [wire[start : start + READ_BYTES] for start in range(0, len(wire), READ_BYTES)]
    start = time.process_time()
    for data in reads:
        link.receive(data, now)
        link.read()
    return time.process_time() - start


def _receiving(profile: str, garbage: bytes) -> Side:
    pair = LinkPair(profile)
    return lambda: _feed(pair.receiver, garbage, pair.now) / len(garbage)


def _receiving_clean(profile: str) -> Side:
    pair, data = LinkPair(profile), random.Random(0).randbytes(1 << 20)
    confirm(pair.carry(data) == data)  # This also opens the window.

    def side() -> float:
        seconds, size = 0.0, 0
        while size < 2 << 20:
            pair.sender.write(data)
            wire = pair.sender.transmit(pair.now)
            seconds += _feed(pair.receiver, wire, pair.now)
            size += len(wire)
            pair.exchange()
        confirm(pair.receiver.stats.frames_rejected == 0)
        return seconds / size

    return side
