"""Each scenario runs on asyncio's own TCP and on a link, and must turn out the same on both."""

import asyncio
import sys
from contextlib import asynccontextmanager, suppress

import pytest

import framing
from tests.streams.harness import address, close, echo, on_asyncio, payload, read_to_the_end, secure

with_and_without_tls = pytest.mark.parametrize("tls", [False, True], ids=["plain", "tls"])
needs_close_clients = pytest.mark.skipif(sys.version_info < (3, 13), reason="new in Python 3.13")


@asynccontextmanager
async def connection(library, tls):
    """The server, the client's pair and the server's pair."""
    accepted = asyncio.Queue()
    async with await library.start_server(
        lambda *pair: accepted.put_nowait(pair), "127.0.0.1", 0
    ) as server:
        near, far = await library.open_connection(*address(server)), await accepted.get()
        try:
            if tls:
                await secure(near[1], far[1])
            yield server, near, far
        finally:
            for _, writer in near, far:
                writer.transport.abort()
            for _, writer in near, far:
                with suppress(OSError):
                    await writer.wait_closed()


async def on_both(scenario, tls):
    outcomes = []
    for library in asyncio, framing:
        async with connection(library, tls) as ends:
            outcomes.append(await scenario(*ends))
    assert outcomes[1] == outcomes[0]
    return outcomes[0]


async def write_until_blocked(writer):
    """The number of bytes written by the time that `drain` has stopped returning."""
    for blocks in range(1, 1000):
        writer.write(bytes(1 << 16))
        try:
            await asyncio.wait_for(writer.drain(), 0.1)
        except TimeoutError:
            return blocks << 16
    raise AssertionError("drain never waited")


@with_and_without_tls
@on_asyncio
async def test_a_reader_that_stops_holds_the_writer_back_until_it_reads_again(tls):
    async def scenario(_, near, far):
        far[1].write(b"?")
        await near[0].readexactly(1)
        written = await write_until_blocked(far[1])
        assert not near[0].at_eof()  # which must not let more in
        written += await write_until_blocked(far[1])
        held = len(near[0]._buffer)
        received, _ = await asyncio.gather(near[0].readexactly(written), far[1].drain())
        return held < 1 << 20, received == bytes(written)

    assert await on_both(scenario, tls) == (True, True)


@with_and_without_tls
@on_asyncio
async def test_a_pause_by_the_user_outlasts_the_first_read(tls):
    async def scenario(_, near, far):
        states = [near[1].transport.is_reading()]
        near[1].transport.pause_reading()
        far[1].write(b"held")
        reading = asyncio.create_task(near[0].readexactly(4))
        await asyncio.sleep(0.03)
        states += reading.done(), near[1].transport.is_reading()
        near[1].transport.resume_reading()
        return states, await reading

    assert await on_both(scenario, tls) == ([True, False, False], b"held")


@with_and_without_tls
@on_asyncio
async def test_read_returns_everything_up_to_the_peers_close(tls):
    data = payload(200_000)  # more than the reader holds before it pauses

    async def scenario(_, near, far):
        far[1].write(data)
        far[1].close()
        reads = [await near[0].read(0), await near[0].read(), await near[0].read()]
        await close(near[1], far[1])
        return reads, near[0].at_eof()

    assert await on_both(scenario, tls) == ([b"", data, b""], True)


@with_and_without_tls
@on_asyncio
async def test_closing_an_idle_connection_twice_ends_a_read_and_keeps_what_had_arrived(tls):
    async def scenario(_, near, far):
        far[1].write(b"one two")
        first = await near[0].readexactly(4)
        reading = asyncio.create_task(near[0].read())
        await asyncio.sleep(0)
        near[1].close()
        await close(near[1])
        return first, await reading, await far[0].read()

    assert await on_both(scenario, tls) == (b"one ", b"two", b"")


@with_and_without_tls
@on_asyncio
async def test_sendfile_sits_between_writes_and_leaves_flow_control_working(tls, tmp_path):
    (tmp_path / "file").write_bytes(data := payload(300_000))

    async def scenario(_, near, far):
        reading = asyncio.create_task(far[0].read())
        near[1].write(b"head")
        with (tmp_path / "file").open("rb") as file:
            sent = await asyncio.get_running_loop().sendfile(near[1].transport, file, 10)
        near[1].write(b"tail")
        await near[1].drain()
        await close(near[1])
        return sent, await reading

    assert await on_both(scenario, tls) == (len(data) - 10, b"head" + data[10:] + b"tail")


@with_and_without_tls
@on_asyncio
async def test_a_read_during_sendfile_gets_the_peers_answers(tls, tmp_path):
    (tmp_path / "file").write_bytes(data := payload(700_000))  # more than a link's buffers hold

    async def scenario(_, near, far):
        echoing = asyncio.create_task(echo(*far))
        with (tmp_path / "file").open("rb") as file:
            sending = asyncio.get_running_loop().sendfile(near[1].transport, file)
            _, answer = await asyncio.gather(sending, near[0].readexactly(len(data)))
        await close(near[1])
        await echoing
        return answer

    assert await on_both(scenario, tls) == data


@needs_close_clients
@with_and_without_tls
@pytest.mark.parametrize("size", [5, 400_000])
@on_asyncio
async def test_close_clients_delivers_what_was_written(tls, size):
    async def scenario(server, near, far):
        far[1].write(payload(size))
        server.close()
        server.close_clients()
        received = await read_to_the_end(near[0])
        await server.wait_closed()
        return received, await far[0].read()

    assert await on_both(scenario, tls) == ((payload(size), None), b"")


@needs_close_clients
@with_and_without_tls
@on_asyncio
async def test_abort_clients_ends_every_connection(tls):
    async def scenario(server, near, far):
        server.close()
        server.abort_clients()
        await server.wait_closed()
        return [(await read_to_the_end(reader))[0] for reader, _ in (near, far)]

    assert await on_both(scenario, tls) == [b"", b""]


@with_and_without_tls
@pytest.mark.parametrize("closes_clients", [False, pytest.param(True, marks=needs_close_clients)])
@on_asyncio
async def test_cancelling_serve_forever_loses_nothing_that_was_written(tls, closes_clients):
    async def scenario(server, near, far):
        if closes_clients:  # as newer releases of Python do, between close and wait_closed
            stop_listening = server.close
            server.close = lambda: (stop_listening(), server.close_clients())
        serving = asyncio.create_task(server.serve_forever())
        await asyncio.sleep(0)
        far[1].write(payload(200_000))
        serving.cancel()
        received = await near[0].readexactly(200_000)
        if not closes_clients:
            far[1].close()
        end = await read_to_the_end(near[0])
        await asyncio.wait([serving])
        return received, end, serving.cancelled(), server.is_serving()

    assert await on_both(scenario, tls) == (payload(200_000), (b"", None), True, False)
