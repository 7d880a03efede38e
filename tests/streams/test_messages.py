import asyncio
from contextlib import asynccontextmanager

import pytest

import framing
from framing.sim import Bursts, Line, Slips, linked_streams, raw_streams
from tests.streams.harness import (
    abort,
    address,
    in_virtual_time,
    needs_ptys,
    null_modem,
    on_each_loop,
    payload,
)


@asynccontextmanager
async def two_ends(line=None, **options):
    async with linked_streams(line, **options) as (a, b):
        yield framing.Messages(*a), framing.Messages(*b)


async def send_all(messages, items):
    async with messages:
        for item in items:
            await messages.send(item)


async def receive_all(messages):
    async with messages:
        return [message async for message in messages]


@in_virtual_time
async def test_messages_of_every_size_keep_their_bounds_through_noise():
    full = framing.Profile.load("serial").payload_bytes
    sent = [payload(size) for size in (0, 1, full - 1, full, full + 1, 0, 2 * full, 20_000, 3)]
    async with two_ends(Line(faults=[Bursts(0.003), Slips(0.0005)]), window=16) as (a, b):
        assert await asyncio.gather(send_all(a, sent), receive_all(b)) == [None, sent]


@in_virtual_time
async def test_a_message_longer_than_the_window_flows_at_the_lines_rate():
    async with two_ends(window=16) as (a, b):
        await a.send(bytes(30_000))
        assert len(await asyncio.wait_for(b.receive(), 30_000 / 11_520 / 0.8)) == 30_000


@in_virtual_time
async def test_messages_that_came_before_anyone_listened_are_kept():
    async with linked_streams() as (a, b):
        await send_all(framing.Messages(*a), [b"one", b"two"])
        await asyncio.sleep(100)
        assert await receive_all(framing.Messages(*b)) == [b"one", b"two"]


@in_virtual_time
async def test_send_waits_for_a_receiver_that_has_stopped():
    async with two_ends(window=8) as (a, b):
        sending = asyncio.create_task(send_all(a, [bytes(100)] * 300))
        await asyncio.sleep(200)
        assert not sending.done()
        assert len(await receive_all(b)) == 300
        await sending


@in_virtual_time
async def test_a_cancelled_receive_loses_nothing():
    async with two_ends() as (a, b):
        await a.send(data := payload(5_000))
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(b.receive(), 0.2)
        assert await b.receive() == data


@in_virtual_time
async def test_the_size_limit_refuses_a_send_and_leaves_the_link_open():
    async with two_ends(max_message_bytes=10) as (a, b):
        with pytest.raises(ValueError, match="max_message_bytes"):
            await a.send(bytes(11))
        with pytest.raises(TypeError, match="message"):
            await a.send(5)
        await a.send(bytes(10))
        assert await b.receive() == bytes(10)


@in_virtual_time
async def test_an_oversized_incoming_message_fails_both_ends():
    async with raw_streams() as (a, b):
        pairs = await asyncio.gather(framing.wrap(*a), framing.wrap(*b, max_message_bytes=100))
        generous, strict = (framing.Messages(*pair) for pair in pairs)
        await generous.send(bytes(101))
        with pytest.raises(framing.LinkError, match="max_message_bytes"):
            await strict.receive()
        with pytest.raises(framing.LinkError):
            await generous.receive()


@in_virtual_time
async def test_a_failure_follows_the_whole_messages_and_hides_the_cut_one():
    async with two_ends() as (a, b):
        await a.send(b"whole")
        await a.send(bytes(50_000))
        await asyncio.sleep(1)
        await abort(a.writer)
        await asyncio.sleep(1)
        assert await b.receive() == b"whole"
        for waiter in b.receive(), b.send(b"reply"), a.send(b"more"), a.receive():
            with pytest.raises(framing.LinkError):
                await waiter


@in_virtual_time
async def test_an_exception_in_the_block_is_not_a_clean_end_for_the_peer():
    async with two_ends() as (a, b):
        with pytest.raises(KeyError):
            async with a:
                raise KeyError
        with pytest.raises(framing.LinkError):
            await receive_all(b)


@in_virtual_time
async def test_closing_wakes_a_receiver_at_the_same_end():
    async with two_ends() as (a, _):
        receiving = asyncio.create_task(a.receive())
        await asyncio.sleep(1)
        a.writer.close()
        with pytest.raises(EOFError):
            await receiving
        with pytest.raises(RuntimeError, match="close"):
            await a.send(b"late")


@pytest.mark.parametrize("size", [10, 50_000])
@in_virtual_time
async def test_closing_keeps_the_whole_messages_and_reports_one_that_was_cut(size):
    async with two_ends() as (a, b):
        for message in b"one", b"", bytes(size):
            await b.send(message)
        await asyncio.sleep(1)
        a.writer.close()
        assert [await a.receive(), await a.receive()] == [b"one", b""]
        if size == 10:
            assert [message async for message in a] == [bytes(10)]
        else:
            with pytest.raises(framing.LinkError, match="still sending"):
                await a.receive()


@in_virtual_time
async def test_a_pair_carries_bytes_or_messages_but_not_both():
    async with linked_streams() as (a, b), raw_streams() as (plain, _):
        await framing.Messages(*a).send(b"ab")
        with pytest.raises(RuntimeError, match="messages"):
            await a[0].read(1)
        await b[0].read(1)
        with pytest.raises(RuntimeError, match="in use"):
            framing.Messages(*b)
        with pytest.raises(TypeError, match="wrap"):
            framing.Messages(*plain)


@on_each_loop
async def test_a_server_answers_messages():
    async def reverse(reader, writer):
        async with framing.Messages(reader, writer) as messages:
            async for message in messages:
                await messages.send(message[::-1])

    async with (
        await framing.start_server(reverse) as server,
        framing.Messages(*await framing.open_connection(*address(server))) as messages,
    ):
        await messages.send(b"stressed")
        assert await messages.receive() == b"desserts"


@needs_ptys
@on_each_loop
async def test_a_one_way_port_delivers_in_order_and_marks_every_loss(tmp_path):
    sent = [b"%03d" % number + payload(150, number) for number in range(60)]
    async with (
        null_modem(tmp_path, bursts=0.001, slips=0.0005) as (left, right),
        framing.OneWayPort(left, 1_000_000) as sender,
        framing.OneWayPort(right, 1_000_000) as receiver,
    ):
        start = asyncio.get_running_loop().time()
        for message in [*sent, *[b"end"] * 5]:
            await sender.send(message)
        assert asyncio.get_running_loop().time() - start > 60 * 256 / 100_000 - 0.02
        found = []
        while (item := await receiver.receive()) != b"end":
            found.append(item)
    assert any(isinstance(item, framing.Gap) for item in found)
    previous, after_gap = -1, False
    for item in found:
        if not isinstance(item, framing.Gap):
            number = sent.index(item)
            assert number > previous and (number > previous + 1) == after_gap
            previous = number
        after_gap = isinstance(item, framing.Gap)
    assert len(found) > 40


@needs_ptys
@on_each_loop
async def test_an_unplugged_one_way_port_raises(tmp_path):
    async with null_modem(tmp_path) as (left, _):
        port = await framing.OneWayPort(left).__aenter__()
    for waiter in anext(aiter(port)), port.send(b"x"):
        with pytest.raises(framing.LinkError):
            await waiter
    await port.__aexit__()
