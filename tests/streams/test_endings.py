"""A clean end means that nothing was cut, and a failure hides nothing that had arrived."""

import asyncio
import gc

import pytest

import framing
from framing.sim import linked_streams, raw_streams
from tests.streams.harness import abort, close, in_virtual_time, payload, read_to_the_end, secure

with_and_without_tls = pytest.mark.parametrize("tls", [False, True], ids=["plain", "tls"])
forgets_a_writer = pytest.mark.filterwarnings("ignore::ResourceWarning")


async def open_both(a, b, tls=False):
    """Two ends, in lists, to which the caller holds the only references."""
    near, far = map(list, await asyncio.gather(framing.wrap(*a), framing.wrap(*b)))
    if tls:
        await secure(near[1], far[1])
    await asyncio.sleep(0)  # the loop lets go of the finished tasks
    return near, far


@forgets_a_writer
@with_and_without_tls
@in_virtual_time
async def test_a_reader_gets_the_whole_stream_after_its_writer_was_collected(tls):
    async with raw_streams() as (a, b):
        near, far = await open_both(a, b, tls)
        far[1].write(data := payload(30_000))
        del near[1]
        await asyncio.sleep(0.1)
        received, _ = await asyncio.gather(near[0].read(), close(far[1]))
        assert received == data


@forgets_a_writer
@in_virtual_time
async def test_a_collected_writer_ends_its_own_direction_only():
    async with raw_streams() as (a, b):
        near, far = await open_both(a, b)
        near.pop().write(b"question")
        assert await far[0].read() == b"question"
        far[1].write(b"answer")
        await close(far[1])
        assert await near[0].read() == b"answer"


@forgets_a_writer
@with_and_without_tls
@in_virtual_time
async def test_a_collected_pair_delivers_what_was_written_and_frees_the_line(tls):
    async with raw_streams() as (a, b):
        near, far = await open_both(a, b, tls)
        near[1].write(data := payload(20_000))
        near.clear()
        assert await far[0].read() == data
        await asyncio.sleep(5)
        assert a[1].is_closing()
        await close(far[1])


@in_virtual_time
async def test_a_task_that_only_waits_on_its_reader_is_not_collected():
    async def listen(reader, writer):
        heard.append(await reader.read())
        await close(writer)

    heard = []
    async with raw_streams() as (a, b):
        near, far = await open_both(a, b)
        asyncio.create_task(listen(*near))  # noqa: RUF006
        near.clear()
        await asyncio.sleep(1)
        gc.collect()
        far[1].write(b"late")
        await close(far[1])
    assert heard == [b"late"]


@with_and_without_tls
@pytest.mark.parametrize("already_reading", [False, True])
@in_virtual_time
async def test_a_close_that_discards_is_no_end_of_stream_but_delivers_its_own(tls, already_reading):
    async with linked_streams() as ((reader, writer), (far_reader, far_writer)):
        if tls:
            await secure(writer, far_writer)
        if already_reading:
            assert not reader.at_eof()
        data = payload(30_000)
        for offset in range(0, len(data), 100):
            far_writer.write(data[offset : offset + 100])
        await asyncio.sleep(0.3)
        writer.write(bytes(5_000))
        writer.close()
        assert (await asyncio.gather(far_reader.read(), close(writer)))[0] == bytes(5_000)
        received, error = await read_to_the_end(reader)
        assert isinstance(error, framing.LinkError) and not reader.at_eof()
        assert 0 < len(received) < len(data) and data.startswith(received)


@with_and_without_tls
@pytest.mark.parametrize("closed_already", [False, True])
@in_virtual_time
async def test_a_write_after_close_fails_drain_and_wait_closed(tls, closed_already):
    async with linked_streams() as ((_, writer), (far_reader, far_writer)):
        if tls:
            await secure(writer, far_writer)
        writer.write(b"in time")
        writer.close()
        if closed_already:
            await writer.wait_closed()
        writer.write(b"too late")
        for waiter in writer.drain, writer.wait_closed:
            with pytest.raises(framing.LinkError, match="after close"):
                await waiter()
        assert await far_reader.read() == b"in time"


@with_and_without_tls
@in_virtual_time
async def test_an_abort_after_close_is_an_error_at_both_ends(tls):
    async with linked_streams() as ((_, writer), (far_reader, far_writer)):
        if tls:
            await secure(writer, far_writer)
        writer.write(bytes(50_000))
        writer.close()
        writer.close()
        await asyncio.sleep(1)
        writer.transport.abort()
        for waiter in writer.wait_closed, far_reader.read:
            with pytest.raises(framing.LinkError):
                await waiter()


@with_and_without_tls
@pytest.mark.parametrize("aborter", ["sender", "receiver"])
@in_virtual_time
async def test_all_that_was_acknowledged_can_be_read_after_read_has_failed(tls, aborter):
    async with linked_streams() as ((reader, writer), (_, sender)):
        if tls:
            await secure(writer, sender)
        if not reader.at_eof():
            writer.transport.pause_reading()
        sender.write(data := payload(3_000))
        await asyncio.sleep(2)
        await abort(sender if aborter == "sender" else writer)
        with pytest.raises(framing.LinkError):
            await reader.read()
        received, error = await read_to_the_end(reader)
        assert received == data and isinstance(error, framing.LinkError)


@in_virtual_time
async def test_a_cancelled_read_to_the_end_loses_nothing():
    async with linked_streams() as ((reader, _), (_, sender)):
        sender.write(data := payload(10_000))
        sender.close()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(reader.read(), 0.3)
        assert await reader.read() == data
