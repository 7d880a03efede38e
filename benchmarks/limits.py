"""Time and memory at ten times a usual size, beside those at that size: docs/reference/limits.md.

Channels and files run on a plain pair of sockets, so that the link's own cost hides no growth.
"""

import asyncio
import gc
import io
import random
import socket
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

import framing
from benchmarks.measure import Row, as_time, best_of, confirm, figure, timed
from framing._capture.playback import play
from framing._streams.streams import Streams
from framing._tools.files.peer import Role, talking_to
from framing._tools.files.progress import Progress
from framing._tools.files.receiver import receive
from framing._tools.files.sender import send
from framing._tools.files.source import Source
from framing._tools.files.target import Target

MOST_RATIO = 15
"""Of a cost that grows in proportion. The small job gains from caches, and disks are uneven."""
MOST_FLAT_RATIO = 1.25

Work = Callable[[], None]
Job = Callable[[int], AbstractContextManager[Work]]
"""Prepares the input for a size, and gives the work to be measured."""


def rows() -> Iterator[Row]:
    yield from _growth("{} busy channels of 100 kB", 12, partial(_channels, 100_000))
    yield from _growth("{} short channels, opened together", 200, partial(_channels, 100))
    yield from _growth("A copy of {} files of 1 kB", 200, lambda count: _copy(count, 1000))
    yield from _growth("A copy of one file of {} MB", 3, lambda mb: _copy(1, mb * 10**6), flat=True)
    for form, as_text in ("hex", _as_hex), ("CSV", _as_csv):
        title = f"A {form} log of {{}} kB from the line"
        yield from _growth(title, 70, partial(_log, as_text), flat=True)


def _growth(title: str, size: int, job: Job, *, flat: bool = False) -> Iterator[Row]:
    with job(10 * size) as large, job(size) as usual:
        # Both are timed for as long, or the short one would more often find the machine quiet.
        times = best_of(timed(large, 1), timed(usual, 1, repeat=10), rounds=2)
        peaks = _peak_memory(large), _peak_memory(usual)
    for cost, (there, here), show, most in (
        ("time", times, as_time, MOST_RATIO),
        ("memory", peaks, _as_size, MOST_FLAT_RATIO if flat else MOST_RATIO),
    ):
        work, ratio = f"{title.format(f'{10 * size:,}')}: {cost}", there / here
        yield Row(work, show(there), f"{size:,}", show(here), ratio, f"≤ {most}", ratio <= most)


def _peak_memory(work: Work) -> int:
    gc.collect()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _as_size(size: float) -> str:
    return f"{figure(size / 1e6)} MB"


async def _socket_pair() -> list[Streams]:
    return [await asyncio.open_connection(sock=sock) for sock in socket.socketpair()]


@contextmanager
def _channels(size: int, count: int) -> Iterator[Work]:
    async def upload(end: framing.Channels) -> None:
        _, writer = await end.open("upload")
        writer.write(bytes(size))
        writer.close()
        await writer.wait_closed()

    async def store(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        confirm(await reader.read() == bytes(size))
        writer.close()

    async def serve(end: framing.Channels) -> None:
        async with end, asyncio.TaskGroup() as handlers:
            async for _, reader, writer in end:
                handlers.create_task(store(reader, writer))

    async def run() -> None:
        near, far = (framing.Channels(*pair) for pair in await _socket_pair())
        serving = asyncio.create_task(serve(far))
        async with near:
            await asyncio.gather(*(upload(near) for _ in range(count)))
        await serving

    yield lambda: asyncio.run(run())


@contextmanager
def _copy(count: int, size: int) -> Iterator[Work]:
    async def sending(link: Streams) -> None:
        async with talking_to(link, Role.RECEIVER, 60) as peer:
            await send(peer, Source([source]), Progress())

    async def run() -> None:
        near, far = await _socket_pair()
        sent = asyncio.create_task(sending(near))
        async with talking_to(far, Role.SENDER, 60) as peer:
            summary = await receive(peer, Target(tempfile.mkdtemp(dir=scratch)), Progress())
        await sent
        confirm((summary.files, summary.size) == (count, count * size))

    with tempfile.TemporaryDirectory() as scratch:
        (source := Path(scratch, "source")).mkdir()
        for number in range(count):
            (source / str(number)).write_bytes(random.Random(number).randbytes(size))
        yield lambda: asyncio.run(run())


def _as_hex(line: bytes) -> str:
    return "".join(f"RX: {line[at : at + 16].hex(' ')}\n" for at in range(0, len(line), 16))


def _as_csv(line: bytes) -> str:
    return "time,data\n" + "".join(f"{at / 1e4},0x{byte:02X}\n" for at, byte in enumerate(line))


@contextmanager
def _log(as_text: Callable[[bytes], str], kilobytes: int) -> Iterator[Work]:
    line = framing.OneWaySender(seed=0).send(random.Random(0).randbytes(900 * kilobytes))
    text = as_text(line).encode()
    yield lambda: confirm(sum(record.size for record, _ in play(io.BytesIO(text))) == len(line))
