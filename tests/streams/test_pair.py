"""Readers and writers over a simulated line, in virtual time."""

import asyncio
import gc

import pytest

import framing
from framing.sim import Bursts, Line, Slips, linked_streams, raw_streams
from tests.streams.harness import (
    abort,
    assert_it_was_noisy,
    close,
    exchange,
    in_virtual_time,
    payload,
)

DEAD_AFTER_A_SECOND = Line(outages=[(1, 1e6)])


def now():
    return asyncio.get_running_loop().time()


@in_virtual_time
async def test_both_directions_cross_bursts_and_slips_intact():
    one, other = payload(20_000, 1), payload(15_000, 2)
    async with linked_streams(Line(faults=[Bursts(0.003), Slips(0.0005)])) as (a, b):
        assert await asyncio.gather(exchange(a, one), exchange(b, other)) == [other, one]
    assert isinstance(a[0], asyncio.StreamReader)
    assert isinstance(a[1], asyncio.StreamWriter)
    assert_it_was_noisy(a[1])


@pytest.mark.parametrize("baudrate", [9600, 115200])
@in_virtual_time
async def test_drain_keeps_a_writer_within_seconds_of_the_line(baudrate):
    async with linked_streams(Line(baudrate=baudrate)) as ((_, writer), (reader, _)):
        reading = asyncio.create_task(reader.read())
        stats, written = writer.get_extra_info("link_stats"), 0
        while written < baudrate // 2:
            writer.write(bytes(100))
            written += 100
            await writer.drain()
            assert (written - stats.bytes_acknowledged) / (baudrate / 10) < 2
        await close(writer)
        assert len(await reading) == written


@in_virtual_time
async def test_a_reader_that_stops_for_minutes_blocks_drain_and_keeps_the_link():
    data = payload(400_000)
    async with linked_streams(Line(baudrate=3e6), profile="bulk", window=16) as (a, b):
        first = asyncio.create_task(b[0].readexactly(1))
        a[1].write(data)
        draining = asyncio.create_task(a[1].drain())
        await asyncio.sleep(300)
        assert not draining.done()
        assert b[1].get_extra_info("link_stats").bytes_delivered < 200_000
        b[1].write(b"the other direction still flows")
        assert await a[0].readexactly(9) == b"the other"
        assert await first + await b[0].readexactly(len(data) - 1) == data
        await draining


@in_virtual_time
async def test_a_dead_line_wakes_every_waiter_with_the_same_error():
    async with linked_streams(DEAD_AFTER_A_SECOND, timeout=5) as ((reader, writer), _):
        writer.write(bytes(100_000))
        waiters = reader.read(), writer.drain(), writer.drain(), writer.wait_closed()
        errors = await asyncio.gather(*waiters, return_exceptions=True)
        assert isinstance(errors[0], framing.LinkTimeout)
        assert all(error is errors[0] for error in errors)
        assert now() < 8
        for later in reader.read(1), reader.readline(), writer.drain(), writer.wait_closed():
            with pytest.raises(framing.LinkTimeout):
                await later


@in_virtual_time
async def test_wait_closed_raises_if_the_last_bytes_were_never_acknowledged():
    async with linked_streams(DEAD_AFTER_A_SECOND, timeout=5) as ((_, writer), _):
        await asyncio.sleep(2)
        writer.write(b"lost")
        with pytest.raises(framing.LinkTimeout):
            await close(writer)


@in_virtual_time
async def test_a_transfer_outlasts_thirty_seconds_of_dead_line():
    data = payload(20_000)
    async with linked_streams(Line(outages=[(1, 31)])) as (a, b):
        assert await asyncio.gather(exchange(a, data), exchange(b, b"")) == [b"", data]
    assert now() > 31


@pytest.mark.parametrize("already_reading", [False, True])
@in_virtual_time
async def test_what_arrived_before_a_failure_is_read_before_the_error(already_reading):
    async with linked_streams() as ((_, sender), (reader, writer)):
        sender.write(b"one\ntwo\nthr")
        if already_reading:
            assert not reader.at_eof()
        await asyncio.sleep(1)
        await abort(sender)
        with pytest.raises(framing.LinkError):
            await writer.wait_closed()
        assert [await reader.readline(), await reader.readline()] == [b"one\n", b"two\n"]
        assert await reader.read(100) == b"thr"
        with pytest.raises(framing.LinkError):
            await reader.read(100)
        assert not reader.at_eof()


@in_virtual_time
async def test_an_abort_is_an_error_at_both_ends():
    async with linked_streams() as (a, b):
        a[1].write(bytes(50_000))
        a[1].transport.abort()
        for waiter in a[0].read(), a[1].wait_closed(), b[0].read():
            with pytest.raises(framing.LinkError):
                await waiter


@in_virtual_time
async def test_writing_to_a_peer_that_closed_is_an_error():
    async with linked_streams() as ((_, leaver), (_, writer)):
        leaver.write(b"goodbye")
        await close(leaver)
        await asyncio.sleep(1)
        writer.write(b"too late")
        with pytest.raises(framing.LinkError, match="peer closed"):
            await close(writer)


@in_virtual_time
async def test_a_closed_peers_stream_can_be_read_long_after():
    data = payload(5_000)
    async with linked_streams() as ((_, leaver), (reader, writer)):
        leaver.write(data)
        await close(leaver)
        await asyncio.sleep(600)
        assert await reader.read() == data
        await close(writer)


@in_virtual_time
async def test_two_ends_that_close_on_full_buffers_do_not_deadlock():
    async with linked_streams(window=8) as ((_, a), (_, b)):
        for writer in a, b:
            writer.write(bytes(30_000))
            writer.close()
        await asyncio.gather(a.wait_closed(), b.wait_closed(), return_exceptions=True)
        assert now() < 10


@in_virtual_time
async def test_a_cancelled_wait_closed_leaves_the_close_to_finish():
    async with linked_streams() as ((_, writer), (reader, _)):
        writer.write(bytes(5_000))
        writer.close()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(writer.wait_closed(), 0.01)
        await writer.wait_closed()
        assert await reader.read() == bytes(5_000)


@in_virtual_time
async def test_a_cancelled_wrap_closes_the_pair():
    async with raw_streams() as (pair, _):
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(framing.wrap(*pair), 3)
        assert pair[1].is_closing()


@in_virtual_time
async def test_an_absent_peer_is_a_timeout_from_the_opener():
    async with raw_streams() as (pair, _):
        with pytest.raises(framing.LinkTimeout):
            await framing.wrap(*pair)
    assert 60 <= now() < 62


@in_virtual_time
async def test_wrap_keeps_the_inner_writer_alive_and_the_bytes_it_had_buffered():
    async with raw_streams() as (inner, far):
        opening = asyncio.create_task(framing.wrap(*far))
        await asyncio.sleep(0.1)
        near = await framing.wrap(*inner)
        assert now() < 0.2
        gc.collect()
        assert await asyncio.gather(exchange(near, b"a"), exchange(await opening, b"b")) == [
            b"b",
            b"a",
        ]


@in_virtual_time
async def test_a_resend_policy_that_raises_fails_the_link():
    class Broken(framing.ResendPolicy):
        def resend(self, lost, unacknowledged):
            raise KeyError("a bug")

    line = Line(faults=[Slips(0.002)])
    async with linked_streams(line, profile="serial", arq=Broken()) as ((_, writer), _):
        writer.write(bytes(10_000))
        with pytest.raises(framing.LinkError, match="KeyError"):
            await close(writer)


@pytest.mark.parametrize("turns", range(4))
@in_virtual_time
async def test_drain_raises_the_links_own_error_at_any_moment_after_a_lost_write(turns):
    async with linked_streams() as ((_, writer), (_, peer)):
        await close(peer)
        await asyncio.sleep(10)
        writer.write(b"too late")
        for _ in range(turns):
            await asyncio.sleep(0)
        with pytest.raises(framing.LinkError, match="peer closed"):
            await writer.drain()
