"""The line of `framing noise`: in virtual time, and as a process."""

import asyncio
import os
import random
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

from framing import sim
from framing.sim._live import live_directions
from tests.streams.harness import needs_ptys

DATA = random.Random(0).randbytes(1000)


def source(data):
    reader = asyncio.StreamReader()
    reader.feed_data(data)
    reader.feed_eof()
    return reader


async def cross(direction, data):
    return b"".join([piece async for piece in direction.pieces(source(data))])


@pytest.mark.looptime(start=50)
async def test_the_rate_the_delay_and_an_outage_are_kept():
    forward, _ = live_directions(sim.Line(baudrate=10_000, delay=2, outages=[(0.1, 0.3)]), 0)
    assert await cross(forward, DATA) == DATA[:100] + DATA[300:]
    assert asyncio.get_running_loop().time() == pytest.approx(53, abs=0.001)


@pytest.mark.looptime
async def test_in_half_duplex_ends_that_talk_at_once_destroy_each_other():
    forward, backward = live_directions(sim.Line(duplex="half"), 0)
    long, short = await asyncio.gather(cross(forward, DATA), cross(backward, DATA[:100]))
    assert long[100:] == DATA[100:] and long[:100] != DATA[:100] != short


@pytest.mark.looptime
async def test_a_sender_that_outruns_a_radio_overflows_it():
    forward, _ = live_directions(sim.Line(baudrate=10**6, buffer_bytes=100, radio=sim.Radio()), 0)
    assert await cross(forward, DATA) == DATA[:158]


@pytest.mark.looptime
async def test_what_a_broken_connection_left_does_not_reach_the_next():
    forward, _ = live_directions(sim.Line(delay=1), 0)
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(cross(forward, b"old"), 0.5)
    assert await cross(forward, b"new") == b"new"


@contextmanager
def noise(folder, *flags):
    command = sys.executable, "-m", "framing", "noise", "pty:a", "pty:b", *flags
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE) as process:
        try:
            process.stderr.readline()
            with open(
                os.open(folder / "a", os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY), "wb", 0
            ) as port:
                yield port
        finally:
            process.terminate()


def stuff(port, most, seconds):
    """How many bytes the port takes, up to `most`."""
    taken, end = 0, time.monotonic() + seconds
    while taken < most and time.monotonic() < end:
        with suppress(BlockingIOError):
            taken += os.write(port.fileno(), bytes(1024))
            continue
        time.sleep(0.005)
    return taken


@needs_ptys
def test_noise_takes_little_more_than_a_bare_pty_holds(tmp_path):
    master, slave = os.openpty()
    os.set_blocking(slave, False)
    with open(master, "rb"), open(slave, "wb", 0) as bare, noise(tmp_path, "--baud", "300") as port:
        assert stuff(port, 10**6, 0.4) < stuff(bare, 10**6, 0.1) + 20_000


@needs_ptys
def test_a_port_that_nobody_reads_holds_up_no_sender(tmp_path):
    with noise(tmp_path, "--baud", "10M") as port:
        assert stuff(port, 400_000, 30) >= 400_000
