"""One measured transfer: the real engine at both ends of a simulated line.

Goodput is the payload delivered over what the line could have carried in the same time, from the
start of the handshake to the last byte read. A byte's latency runs from when it is first put into a
frame to when it is read: the wait in the send buffer is left out, since a sender that always has
more to write makes that as long as the buffer.
"""

import random
from bisect import bisect_left
from collections import deque
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from framing._checks import check_count
from framing._link import Link, Stats
from framing.sim._line import Line
from framing.sim._pair import Pair

MAX_TRANSFER_BYTES = 100_000_000
PERCENTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99, "max": 1.0}
_WRITE_BYTES = 4096
_HOPELESS_GOODPUT = 0.002  # by default, a transfer that is slower than this is given up


@dataclass(frozen=True, kw_only=True)
class Result:
    """What `transfer` measured. "Sender" is end a, and the reverse direction is from b to a."""

    goodput: float
    reverse_goodput: float
    seconds: float
    bytes_delivered: int
    latency: dict[str, float]  # seconds, under "p50", "p90", "p99" and "max"; empty with no bytes
    sender: Stats
    receiver: Stats
    peak_backlog: int  # the most bytes that ever waited below either link
    bytes_dropped: int  # by the line's buffers
    error: str | None  # why the transfer did not finish


class _Traffic:
    """The applications of one direction: a writer that never rests, and a reader that checks."""

    def __init__(self, source: Link, sink: Link, payload: bytes) -> None:
        self.source, self.sink, self.payload = source, sink, payload
        self.written = self.framed = self.delivered = 0
        self.finished_at = None if payload else 0.0
        self._in_flight: deque[tuple[int, float]] = deque()  # framed up to an offset, at a time
        self._latencies: list[tuple[float, int]] = []  # seconds, for so many bytes

    def step(self, now: float) -> None:
        if self.finished_at is not None:
            return
        while self.written < len(self.payload) and self.source.error is None:
            taken = self.source.write(self.payload[self.written : self.written + _WRITE_BYTES])
            self.written += taken
            if taken < _WRITE_BYTES:
                break
        if data := self.sink.read():
            if not self.payload.startswith(data, self.delivered):
                raise AssertionError(f"wrong bytes were delivered after byte {self.delivered}")
            self._deliver(self.delivered + len(data), now)
            if self.delivered == len(self.payload):
                self.finished_at = now

    def note_framed(self, now: float) -> None:
        if self.framed < self.written and self.framed < (end := self.written - self.source.unsent):
            self.framed = end
            self._in_flight.append((end, now))

    def _deliver(self, end: int, now: float) -> None:
        while self.delivered < end:
            framed, since = self._in_flight[0]
            if framed <= end:
                self._in_flight.popleft()
            self._latencies.append((now - since, min(framed, end) - self.delivered))
            self.delivered = min(framed, end)

    def goodput(self, line: Line, now: float) -> float:
        seconds = self.finished_at or now
        return self.delivered / (seconds * line.bytes_per_second) if self.delivered else 0.0

    def latency(self) -> dict[str, float]:
        if not self._latencies:
            return {}
        seconds, counts = zip(*sorted(self._latencies), strict=True)
        totals = list(accumulate(counts))
        return {
            name: seconds[bisect_left(totals, share * totals[-1])]
            for name, share in PERCENTILES.items()
        }


def transfer(
    line: Line | None = None,
    *,
    size: int = 300_000,
    reverse_size: int = 0,
    seed: int = 0,
    limit: float | None = None,
    check: bool = True,
    ends: tuple[Link, Link] | None = None,
    **options: Any,
) -> Result:
    """Send `size` random bytes over a line, and `reverse_size` back at the same time.

    `options` go to both links (`profile`, `arq`, ...), which are told the line's `baudrate` and
    `duplex` unless the options say otherwise. Or pass two `ends` of your own.

    A wrong byte raises AssertionError. A link that fails raises its error, and a transfer that
    takes over `limit` seconds of virtual time raises TimeoutError; with `check=False` these two
    are reported in the result instead, beside the goodput so far.
    """
    line = line or Line()
    size = check_count("size", size, most=MAX_TRANSFER_BYTES)
    reverse_size = check_count("reverse_size", reverse_size, least=0, most=MAX_TRANSFER_BYTES)
    if ends is not None and options:
        raise TypeError(f"the options {', '.join(options)} cannot be used with ends")
    if limit is None:
        limit = 600 + (size + reverse_size) / (line.bytes_per_second * _HOPELESS_GOODPUT)
    a, b = ends or (Link(**each) for each in link_options(line, seed, options))
    rng = random.Random(f"payload/{seed}")
    forward, reverse = (
        _Traffic(a, b, rng.randbytes(size)),
        _Traffic(b, a, rng.randbytes(reverse_size)),
    )
    pair = Pair(a, b, line, seed=seed)
    error = _run(pair, forward, reverse, limit)
    if check and error is not None:
        raise error
    ports = pair.port("a"), pair.port("b")
    return Result(
        goodput=forward.goodput(line, pair.now),
        reverse_goodput=reverse.goodput(line, pair.now),
        seconds=pair.now,
        bytes_delivered=forward.delivered,
        latency=forward.latency(),
        sender=copy(a.stats),
        receiver=copy(b.stats),
        peak_backlog=max(port.peak_backlog for port in ports),
        bytes_dropped=sum(port.bytes_dropped for port in ports),
        error=None if error is None else f"{type(error).__name__}: {error}",
    )


def link_options(line: Line, seed: int, options: dict[str, Any]) -> list[dict[str, Any]]:
    """The arguments of the links at the two ends of a line."""
    baudrate = min(line.baudrate, line.radio.air_rate) if line.radio else line.baudrate
    shared = {"baudrate": baudrate, "duplex": line.duplex, **options}
    return [{**shared, "seed": 2 * seed + end} for end in (0, 1)]


def _run(pair: Pair, forward: _Traffic, reverse: _Traffic, limit: float) -> Exception | None:
    """Run both flows to their end, and return what stopped them short, if anything did."""

    def step() -> None:
        forward.step(pair.now)
        reverse.step(pair.now)

    def finished() -> bool:
        return forward.finished_at is not None and reverse.finished_at is not None

    def failure() -> Exception | None:
        return forward.source.error or forward.sink.error

    def over() -> bool:
        forward.note_framed(pair.now)  # here, because this runs just after the ends transmit
        reverse.note_framed(pair.now)
        return finished() or failure() is not None

    with suppress(TimeoutError):
        pair.run_until(over, limit=limit, step=step)
    if finished():
        return None
    return failure() or TimeoutError(
        f"{forward.delivered + reverse.delivered:,} of "
        f"{len(forward.payload) + len(reverse.payload):,} bytes arrived in {limit:g} s"
    )
