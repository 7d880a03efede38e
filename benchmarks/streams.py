"""Streams over loopback TCP with both ends in one process, beside plain asyncio streams."""

import asyncio
import random
import selectors
import time
import tracemalloc
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager
from types import ModuleType

import framing
from benchmarks.measure import Row, Side, as_time, best_of, compare, confirm, figure

CHUNK = random.Random(0).randbytes(1 << 16)
STREAM_BYTES = 32 << 20
MESSAGE = b"ten bytes."
ROUND_TRIPS = 500
#: How far from proportional a cost may be measured and still count as proportional.
TOLERANCE = 1.25

End = tuple[asyncio.StreamReader, asyncio.StreamWriter]


class Stopwatch(selectors.DefaultSelector):
    """CPU time, plus the time that the loop waits: a link that idles on a timer must not gain."""

    waited = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        events = super().select(0)
        if not events and timeout != 0:
            start = time.perf_counter()
            events = super().select(timeout)
            self.waited += time.perf_counter() - start
        return events

    def __call__(self) -> float:
        return time.process_time() + self.waited


def rows() -> Iterator[Row]:
    ours, theirs = _streaming(framing, STREAM_BYTES), _streaming(asyncio, STREAM_BYTES)
    yield compare("A `bulk` stream over loopback TCP", ours, "plain asyncio", theirs, at_least=0.12)
    ours = _streaming(framing, STREAM_BYTES, "auto")
    yield compare("An `auto` stream over loopback TCP", ours, "plain asyncio", theirs, at_least=0.3)
    ours, theirs = _echoing(framing), _echoing(asyncio)
    yield compare("Round trip of 10 bytes, `serial`", ours, "plain asyncio", theirs, show=as_time)

    size = STREAM_BYTES // 4
    costs = best_of(_streaming(framing, 10 * size), _streaming(framing, size))
    yield _scaling("Time a byte", *costs, lambda cost: f"{figure(cost * 1e9)} ns")
    peaks = _peak_memory(10 * size), _peak_memory(size)
    yield _scaling("Peak memory", *peaks, lambda peak: f"{figure(peak / 1e3)} kB")


def _run(side: Callable[[Stopwatch], Awaitable[float]]) -> float:
    clock = Stopwatch()
    with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(clock)) as runner:
        return runner.run(side(clock))


@asynccontextmanager
async def _connected(library: ModuleType, profile: str) -> AsyncIterator[tuple[End, End]]:
    options = {"profile": profile} if library is framing else {}
    accepted: asyncio.Queue[End] = asyncio.Queue()
    server = await library.start_server(
        lambda *end: accepted.put_nowait(end), "127.0.0.1", 0, **options
    )
    async with server:
        client = await library.open_connection(*server.sockets[0].getsockname(), **options)
        ends = client, await accepted.get()
        yield ends
        for _, writer in ends:
            writer.close()
        await asyncio.gather(*(writer.wait_closed() for _, writer in ends))


def _streaming(library: ModuleType, size: int, profile: str = "bulk") -> Side:
    async def send(writer: asyncio.StreamWriter) -> None:
        for _ in range(size // len(CHUNK)):
            writer.write(CHUNK)
            await writer.drain()
        writer.write_eof()

    async def receive(reader: asyncio.StreamReader) -> None:
        received = 0
        while data := await reader.read(1 << 20):
            received += len(data)
        confirm(received == size)

    async def side(clock: Stopwatch) -> float:
        async with _connected(library, profile) as ((_, writer), (reader, _)):
            start = clock()
            await asyncio.gather(send(writer), receive(reader))
            return (clock() - start) / size

    return lambda: _run(side)


def _echoing(library: ModuleType) -> Side:
    async def side(clock: Stopwatch) -> float:
        async with _connected(library, "serial") as ((reader, writer), (far_reader, far_writer)):
            start = clock()
            for _ in range(ROUND_TRIPS):
                writer.write(MESSAGE)
                far_writer.write(await far_reader.readexactly(len(MESSAGE)))
                confirm(await reader.readexactly(len(MESSAGE)) == MESSAGE)
            return (clock() - start) / ROUND_TRIPS

    return lambda: _run(side)


def _peak_memory(size: int) -> int:
    tracemalloc.start()
    _streaming(framing, size)()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _scaling(cost: str, long: float, short: float, show: Callable[[float], str]) -> Row:
    work, ratio = f"{cost}, a stream 10 times as long", long / short
    target = f"≤ {TOLERANCE}"
    return Row(work, show(long), "the short one", show(short), ratio, target, ratio <= TOLERANCE)
