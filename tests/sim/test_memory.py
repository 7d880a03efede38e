import asyncio
import math
import random

import pytest

from framing import LinkTimeout
from framing.sim import Bursts, Line, Slips, linked_streams, raw_streams

DATA = random.Random(1).randbytes(20_000)


def now():
    return asyncio.get_running_loop().time()


@pytest.mark.looptime
async def test_raw_bytes_take_their_wire_time_and_drain_waits_for_the_line():
    async with raw_streams(Line(baudrate=10_000, delay=1)) as ((_, writer), (reader, _)):
        start = now()
        writer.write(DATA)
        await writer.drain()
        assert 15 < now() - start < 20
        writer.close()
        assert await reader.read() == DATA
        assert now() - start == pytest.approx(21, abs=0.01)


@pytest.mark.looptime
async def test_raw_bytes_meet_the_faults_and_outages_count_from_the_start():
    await asyncio.sleep(100)
    line = Line(baudrate=10_000, faults=[lambda data, now: data.upper()], outages=[(0, 0.002)])
    async with raw_streams(line) as ((reader, _), (_, writer)):
        writer.write(b"hello\n")
        assert await reader.readline() == b"LLO\n"


@pytest.mark.looptime
async def test_a_reader_that_paused_the_line_loses_nothing():
    async with raw_streams(Line(baudrate=1e7)) as ((_, writer), (reader, _)):
        writer.write(DATA * 10)
        writer.close()
        await asyncio.sleep(5)
        assert await reader.read() == DATA * 10


@pytest.mark.looptime
async def test_an_application_runs_unharmed_over_a_bad_line():
    line = Line(baudrate=9600, faults=[Bursts(0.005), Slips(0.001)])
    async with linked_streams(line, seed=1) as ((_, writer), (reader, far_writer)):
        writer.write(DATA)
        writer.write_eof()
        assert await reader.read() == DATA
        assert far_writer.get_extra_info("link_stats").frames_corrected > 20
    assert writer.is_closing()
    assert asyncio.all_tasks() == {asyncio.current_task()}


async def test_linked_streams_also_run_in_real_time():
    async with linked_streams(profile="tiny") as ((_, writer), (reader, _)):
        writer.write(b"ping\n")
        assert await reader.readline() == b"ping\n"


@pytest.mark.looptime
async def test_a_link_that_cannot_open_raises_and_leaves_no_task():
    with pytest.raises(LinkTimeout):
        async with linked_streams(Line(outages=[(0, math.inf)])):
            pass
    assert asyncio.all_tasks() == {asyncio.current_task()}
