"""What links cost at a real line's rate, where each call handles one frame or less."""

import asyncio
import os
import random
import socket
import subprocess
import sys
import time
from collections.abc import Iterator

import framing
from benchmarks.measure import Row, Side, as_rate, best_of, confirm, figure
from framing import sim
from framing._native import PYTHON, SWITCH

BAUDRATE = 115200
NOISE = sim.Line(faults=[sim.Bursts(0.02)])
NOISY_BYTES = 100_000
SECONDS = 2.0
#: How far from proportional a cost may be measured and still count as proportional.
TOLERANCE = 1.25


class TimedLink(framing.Link):
    """Counts the processor time of the engine alone, and not that of the simulator around it."""

    seconds = 0.0

    def receive(self, wire: bytes | bytearray | memoryview, now: float) -> None:
        start = time.perf_counter()
        super().receive(wire, now)
        self.seconds += time.perf_counter() - start

    def transmit(self, now: float) -> bytes:
        start = time.perf_counter()
        wire = super().transmit(now)
        self.seconds += time.perf_counter() - start
        return wire


def rows() -> Iterator[Row]:
    ours, theirs = best_of(_under_noise("auto"), _under_noise("noisy"))
    work, ratio = "Time a byte of two `auto` engines, p = 0.02", ours / theirs
    yield Row(work, as_rate(ours), "`noisy`", as_rate(theirs), ratio, "≤ 2", ratio <= 2)

    command = [sys.executable, "-m", "benchmarks.paced"]
    share = float(subprocess.check_output(command, env={**os.environ, SWITCH: PYTHON}))
    yield Row("The same with no C, at 115200 baud", _share(share), target="< 1 core", met=share < 1)

    for profile in "serial", "auto":
        few, many = (min(_paced(profile, links) for _ in range(3)) for links in (10, 100))
        work, ratio = f"100 paced `{profile}` links on one loop", many / few / 10
        peer = "10 such, times 10"
        met = ratio <= TOLERANCE
        yield Row(work, _share(many), peer, _share(10 * few), ratio, f"≤ {TOLERANCE}", met)


def _share(cores: float) -> str:
    return f"{figure(cores)} of a core"


def _engines(profile: str) -> tuple[float, sim.Result]:
    a, b = (TimedLink(profile, baudrate=BAUDRATE, seed=seed) for seed in (1, 2))
    result = sim.transfer(NOISE, size=NOISY_BYTES, ends=(a, b))
    return a.seconds + b.seconds, result


def _under_noise(profile: str) -> Side:
    return lambda: _engines(profile)[0] / NOISY_BYTES


def _paced(profile: str, links: int) -> float:
    """The share of a core for so many links, each sending or receiving at the full rate.

    It is counted for each second of line that they carry, so a loop that falls behind cannot gain.
    """
    data = random.Random(0).randbytes(int(SECONDS * BAUDRATE / 10))

    async def carry(sender: asyncio.StreamWriter, receiver: asyncio.StreamReader) -> None:
        await asyncio.sleep(random.random() / 10)  # real ports are not in step
        sender.write(data)
        confirm(await receiver.readexactly(len(data)) == data)

    async def run() -> float:
        sockets = [end for _ in range(links // 2) for end in socket.socketpair()]
        opening = (
            framing.open_connection(sock=s, profile=profile, baudrate=BAUDRATE) for s in sockets
        )
        ends = await asyncio.gather(*opening)
        start = time.process_time()
        await asyncio.gather(
            *(carry(a[1], b[0]) for a, b in zip(ends[::2], ends[1::2], strict=True))
        )
        spent = time.process_time() - start
        for _, writer in ends:
            writer.close()
        await asyncio.gather(*(writer.wait_closed() for _, writer in ends))
        return spent / SECONDS

    return asyncio.run(run())


if __name__ == "__main__":
    spent, result = _engines("auto")
    print(spent / result.seconds)
