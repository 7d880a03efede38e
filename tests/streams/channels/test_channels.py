"""Channels between two well-behaved ends."""

import asyncio
import gc
import random
import socket
from contextlib import suppress

import pytest

import framing
from framing import LinkError
from framing.sim import Bursts, Line, Slips, linked_streams
from tests.streams.channels.harness import aborting, channels, connect
from tests.streams.harness import (
    close,
    echo,
    exchange,
    in_virtual_time,
    on_each_loop,
    once_in_virtual_time,
    payload,
    read_to_the_end,
    tcp_links,
)

FAST = Line(baudrate=1e7)


async def echo_all(end):
    async with asyncio.TaskGroup() as handlers:
        async for _, reader, writer in end:
            handlers.create_task(echo(reader, writer))


async def echo_both_ways(a, b, size):
    async def visit(end, data):
        assert await exchange(await end.open("echo"), data) == data

    serving = asyncio.gather(echo_all(a), echo_all(b))
    async with a:
        await asyncio.gather(*(visit((a, b)[n % 2], payload(n * size, n)) for n in range(6)))
    await asyncio.gather(serving, b.wait_closed())


@pytest.mark.parametrize(("duplex", "tls"), [("full", False), ("half", False), ("full", True)])
@in_virtual_time
async def test_channels_from_both_ends_cross_a_noisy_line_whole(duplex, tls):
    line = Line(duplex=duplex, faults=[Bursts(0.002), Slips(0.0002)])
    async with channels(line, tls=tls) as ends:
        await echo_both_ways(*ends, 700)


@on_each_loop
async def test_many_windows_cross_a_link_over_tcp():
    async with tcp_links() as pairs:
        await echo_both_ways(*(framing.Channels(*pair) for pair in pairs), 50_000)


@on_each_loop
async def test_a_pair_that_is_no_link_serves_too():
    pairs = [await asyncio.open_connection(sock=sock) for sock in socket.socketpair()]
    await echo_both_ways(*(framing.Channels(*pair) for pair in pairs), 200_000)


@once_in_virtual_time
async def test_a_stopped_reader_holds_up_only_its_own_writer():
    data = payload(300_000)
    async with channels(FAST) as (a, b):
        (_, stuck), (stopped, far) = await connect(a, b)
        stuck.transport.set_write_buffer_limits(1000)
        stuck.write(data)
        draining = asyncio.create_task(stuck.drain())
        await asyncio.sleep(100)
        assert len(data) - stuck.transport.get_write_buffer_size() <= 3 * 65536 + 4096
        near, other = await connect(a, b)
        assert (await asyncio.gather(exchange(near, b"hi"), echo(*other)))[0] == b"hi"
        assert not draining.done()
        assert await stopped.readexactly(len(data)) == data
        await asyncio.gather(draining, close(stuck, far))


async def keystroke_delays(a, b, uploads, keys=15):
    """The delay of each keystroke, and the bytes that each upload carried in a second."""
    clock, rng, counts = asyncio.get_running_loop().time, random.Random(1), [0] * uploads

    async def upload(index):
        (_, writer), (reader, _far) = await connect(a, b)
        writer.write(payload(4000 * keys, index))
        with suppress(LinkError):
            while data := await reader.read(1 << 16):
                counts[index] += len(data)

    (_, keyboard), (screen, _far) = await connect(a, b)
    running, began, delays = asyncio.gather(*map(upload, range(uploads))), clock(), []
    for _ in range(keys):
        await asyncio.sleep(rng.uniform(0.05, 0.3))
        keyboard.write(b"k")
        pressed = clock()
        await screen.readexactly(1)
        delays.append(clock() - pressed)
    rates = [count / (clock() - began) for count in counts]
    a.abort()
    await running
    return delays, rates


@pytest.mark.parametrize(("uploads", "tls"), [(1, False), (8, False), (1, True)])
@in_virtual_time
async def test_a_keystroke_overtakes_uploads_that_share_a_full_line(uploads, tls):
    async with channels(Line(), tls=tls) as ends:
        delays, rates = await keystroke_delays(*ends, uploads)
    assert max(delays) < 0.35
    assert sum(rates) > 0.78 * 11520 and min(rates) > 0.75 * max(rates)


@once_in_virtual_time
async def test_a_writer_that_pauses_after_every_piece_starves_no_other():
    async with channels() as (a, b):
        (_, steady), (steady_reader, _x) = await connect(a, b)
        (_, pausing), (pausing_reader, _y) = await connect(a, b)
        steady.write(bytes(5000))
        pausing.transport.set_write_buffer_limits(0)
        done, sent = asyncio.create_task(steady_reader.readexactly(5000)), 0
        while not done.done():
            pausing.write(bytes(20))
            await pausing.drain()
            sent += 20
        assert sent < 7000
        await pausing_reader.readexactly(sent)
        a.abort()
        b.abort()


@once_in_virtual_time
async def test_a_reset_fails_one_channel_at_both_ends_after_what_had_arrived():
    async with channels() as (a, b):
        (near_reader, near), (reader, far) = await connect(a, b)
        other = await connect(b, a)
        near.write(data := payload(20_000))
        await asyncio.sleep(0.5)
        near.transport.abort()
        with pytest.raises(LinkError, match="reset channel 'test'"):
            await reader.read()
        received, error = await read_to_the_end(reader)
        assert error and received and data.startswith(received)
        for failing in near_reader.read, near.wait_closed, far.drain, far.wait_closed:
            with pytest.raises(LinkError):
                await failing()
        assert (await asyncio.gather(exchange(other[0], b"on"), echo(*other[1])))[0] == b"on"


@pytest.mark.parametrize("size", [10, 200_000])
@once_in_virtual_time
async def test_data_that_crosses_a_close_is_an_error_at_both_ends(size):
    async with channels() as (a, b):
        (reader, near), (far_reader, far) = await connect(a, b)
        far.write(bytes(size))
        near.write(b"last words")
        await close(near)
        assert await far_reader.read() == b"last words"
        with pytest.raises(LinkError, match="still sending"):
            await reader.read()
        with pytest.raises(LinkError, match="before it had received"):
            await close(far)


@once_in_virtual_time
async def test_a_write_after_either_close_is_reported():
    async with channels() as (a, b):
        (reader, near), (far_reader, far) = await connect(a, b)
        await close(near)
        assert await reader.read() == await far_reader.read() == b""
        for writer in near, far:
            writer.write(b"late")
            with pytest.raises(LinkError):
                await writer.drain()
        far.close()


@once_in_virtual_time
async def test_two_ends_that_close_with_full_windows_do_not_wait_for_each_other():
    async with channels(FAST) as ends:
        writers = [writer for _, writer in await connect(*ends)]
        for writer in writers:
            writer.write(bytes(220_000))
        await asyncio.sleep(5)
        for writer in writers:
            writer.close()
        for writer in writers:
            with pytest.raises(LinkError, match="before it had received"):
                await writer.wait_closed()


@once_in_virtual_time
async def test_a_dead_line_fails_every_wait_but_spares_a_stream_that_had_ended():
    async with channels(Line(outages=[(1, 1000)]), timeout=5) as (a, b):
        (_, ended), (whole, _x) = await connect(a, b)
        (_, cut), (partial, _y) = await connect(a, b)
        ended.write(b"all")
        ended.write_eof()
        cut.write(bytes(100_000))
        for failing in cut.drain, partial.read, b.accept, a.wait_closed, lambda: a.open("late"):
            with pytest.raises(LinkError):
                await failing()
        assert await whole.read() == b"all"


@once_in_virtual_time
async def test_leaving_the_block_delivers_even_to_a_peer_that_accepts_later():
    async with channels() as (a, b):
        async with a:
            _, writer = await a.open("parting")
            writer.write(data := payload(5000))
        [(name, reader, writer)] = [accepted async for accepted in b]
        assert (name, await reader.read()) == ("parting", data)
        await close(writer)
        await b.wait_closed()


@once_in_virtual_time
async def test_leaving_the_block_raises_if_the_peer_took_less_than_was_written():
    async with channels() as (a, b):
        (_, near), (_, far) = await connect(a, b)
        with pytest.raises(LinkError, match="before it had received"):
            async with a:
                near.write(bytes(5000))
                far.close()


@pytest.mark.parametrize("peer", ["closes it", "resets it", "closes all", "had closed it"])
@once_in_virtual_time
async def test_leaving_the_block_raises_an_earlier_loss_that_nothing_has_raised(peer):
    async with channels() as (a, b):
        await asyncio.sleep(1)
        if peer == "closes all":
            b.close()
        _reader, near = await a.open("test")
        if peer != "closes all":
            far = (await b.accept())[2]
            (far.transport.abort if peer == "resets it" else far.close)()
        if peer == "had closed it":
            await asyncio.sleep(1)
        near.write(b"lost")
        await asyncio.sleep(1)
        for _ in range(2):
            with pytest.raises(LinkError, match="the peer"):
                async with a:
                    pass


@pytest.mark.parametrize("told_by", ["drain", "wait_closed", "read", "its own abort"])
@once_in_virtual_time
async def test_a_loss_that_the_program_knows_of_does_not_fail_the_block(told_by):
    async with channels(FAST) as (a, b), a:
        (reader, near), (_, far) = await connect(a, b)
        near.write(b"lost")
        (near if told_by == "its own abort" else far).transport.abort()
        await asyncio.sleep(1)
        if told_by != "its own abort":
            with pytest.raises(LinkError, match="reset"):
                await getattr(reader if told_by == "read" else near, told_by)()


@once_in_virtual_time
async def test_an_exception_in_the_block_is_no_clean_end_for_the_peer():
    async with channels() as (a, b):
        with pytest.raises(KeyError):
            async with a:
                _near, (reader, _far) = await connect(a, b)
                raise KeyError
        for failing in reader.read, b.accept:
            with pytest.raises(LinkError):
                await failing()


@pytest.mark.parametrize("tls", [False, True])
@pytest.mark.parametrize("pause", [0, 1])
@once_in_virtual_time
async def test_ends_that_were_never_used_close_cleanly(tls, pause):
    async with channels(tls=tls) as (a, b):
        async with a, b:
            await asyncio.sleep(pause)
        with pytest.raises(EOFError):
            await a.accept()


@once_in_virtual_time
async def test_a_channel_that_crosses_the_peers_close_fails():
    async with channels() as (a, b):
        await asyncio.sleep(1)
        reader, _writer = await b.open("late")
        a.close()
        with pytest.raises(LinkError, match="closed its channels"):
            await reader.read()
        await asyncio.gather(a.wait_closed(), b.wait_closed())


@once_in_virtual_time
async def test_the_number_of_channels_is_bounded_and_a_closed_one_makes_room():
    async with channels(FAST) as (a, b):
        pairs = [await connect(a, b) for _ in range(128)]
        with pytest.raises(LinkError, match="128 opened here"):
            await a.open("one more")
        pairs[5][0][1].close()
        pairs += [await connect(a, b, "in its place"), await connect(b, a, "the other way")]
        async with a, b:
            pass


@once_in_virtual_time
async def test_a_channel_that_the_peer_has_just_closed_makes_room_too():
    async with channels(FAST) as (a, b):
        pairs = [await connect(a, b) for _ in range(128)]
        (reader, _), (_, far) = pairs[5]
        far.close()
        assert await reader.read() == b""
        pairs.append(await connect(a, b, "in its place"))


@once_in_virtual_time
async def test_opens_that_wait_for_a_number_are_served_in_their_order():
    async def visit(name):
        (await a.open(name))[1].close()

    async def serve():
        async for name, _, writer in b:
            served.append(name)
            writer.close()

    names, served = [str(number) for number in range(400)], []
    async with channels(FAST) as (a, b):
        serving = asyncio.create_task(serve())
        async with a:
            await asyncio.gather(*map(visit, names))
        await serving
    assert served == names


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@once_in_virtual_time
async def test_a_collected_writer_ends_only_its_own_direction():
    async with channels() as (a, b):
        reader = (await a.open("download"))[0]
        _, far_reader, far = await b.accept()
        assert await far_reader.read() == b""
        far.write(data := payload(3000))
        far.write_eof()
        assert await reader.read() == data
        del reader
        gc.collect(1)
        await far.transport.wait_for(lambda: far.transport.finished)
        await close(far)


@once_in_virtual_time
async def test_mistakes_raise_at_once():
    async with linked_streams() as (pair, _), aborting(framing.Channels(*pair)) as (end,):
        with pytest.raises(TypeError, match="in that order"):
            framing.Channels(*pair[::-1])
        with pytest.raises(TypeError, match="str"):
            await end.open(b"name")
        with pytest.raises(ValueError, match="255 bytes"):
            await end.open("é" * 128)
        _, writer = await end.open("é" * 127)
        with pytest.raises(TypeError, match="bytes-like"):
            writer.write("text")
        writer.write_eof()
        with pytest.raises(RuntimeError, match="write_eof"):
            writer.write(b"more")
