"""The bridge's behaviour, in process. tests/cli runs the command itself."""

import asyncio
import os
import socket
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

import framing
from framing._streams.driver import Driver
from framing._streams.openers import open_over
from framing._streams.serial_port import SerialPort
from framing._tools.bridge import Bridge
from framing._tools.bridge.copiers import prepare_local
from framing._tools.endpoints.names import parse_endpoint
from tests.streams.harness import (
    abort,
    address,
    close,
    echo,
    exchange,
    needs_ptys,
    null_modem,
    on_asyncio,
    once_on_asyncio,
    payload,
    read_to_the_end,
    relay_to,
    until,
)
from tests.tools.bridge.harness import OnlyConnection

pytestmark = [needs_ptys, pytest.mark.usefixtures("short_rests")]
FAST = 3_000_000


@asynccontextmanager
async def bridge(line, local, capture=None, **options):
    """A running bridge's local endpoint, with the bridge's `news` and `line`."""
    line, local = (parse_endpoint(text, SerialPort(text, FAST)) for text in (str(line), local))
    async with line, local:
        local.news, local.line = [], line
        options = {"baudrate": FAST, **options}
        running = Bridge(line, local, options, capture=capture, report=local.news.append).run()
        task = asyncio.create_task(running)
        try:
            yield local
            assert not task.done()
        finally:
            task.cancel()
            await asyncio.wait([task])
            assert task.cancelled()


def call(listener):
    return asyncio.open_connection(listener.host, listener.port)


@asynccontextmanager
async def tunnel(folder, handler, **options):
    """A listener that leads to `handler` through two bridges and a noisy line."""
    async with (
        await asyncio.start_server(handler, "127.0.0.1", 0) as server,
        null_modem(folder, bursts=0.001, slips=0.0002) as (left, right),
        bridge(right, f"tcp://127.0.0.1:{address(server)[1]}"),
        bridge(left, "listen://:0", **options) as listener,
    ):
        yield listener


@on_asyncio
async def test_each_client_gets_a_connection_of_its_own_in_turn(tmp_path):
    async def visit(data):
        return await exchange(await call(listener), data)

    streams = [payload(3_000, seed) for seed in range(8)]
    async with tunnel(tmp_path, echo) as listener:
        assert await asyncio.gather(*map(visit, streams)) == streams


@on_asyncio
async def test_a_server_that_closes_the_line_after_each_link_fails_no_waiting_client():
    async def visit(data):
        return await exchange(await call(listener), data)

    streams = [b"one", b"", b"three", b""]
    async with (
        await framing.start_server(echo) as server,
        bridge(f"tcp://127.0.0.1:{address(server)[1]}", "listen://:0") as listener,
    ):
        assert await asyncio.gather(*map(visit, streams)) == streams
        await until(lambda: listener.news.count("link closed") == len(streams))
        said = {news for news in listener.news if "--channel" not in news}
        assert said == {"link open", "link closed"}


@pytest.mark.parametrize("turns", range(8))
@once_on_asyncio
async def test_a_cancelled_wait_for_a_client_does_not_lose_it(turns):
    async with parse_endpoint("listen://:0") as listener:
        _, client = await call(listener)
        client.write(b"here")
        waiting = asyncio.create_task(listener.connect())
        for _ in range(turns):
            await asyncio.sleep(0)
        waiting.cancel()
        await asyncio.wait([waiting])
        reader, _ = await listener.connect()
        assert await reader.readexactly(4) == b"here"
        await close(client)


@on_asyncio
async def test_one_capture_file_spans_the_links(tmp_path):
    with (tmp_path / "all.pcap").open("wb") as file:
        async with tunnel(tmp_path, echo, capture=file) as listener:
            for word in b"first", b"second":
                await exchange(await call(listener), word * 10)
    recorded = (tmp_path / "all.pcap").read_bytes()
    assert recorded.count(bytes.fromhex("d4c3b2a1")) == 1
    assert b"first" in recorded and b"second" in recorded


@on_asyncio
async def test_a_restart_resets_the_client_and_the_next_one_gets_the_new_stream(tmp_path):
    async with null_modem(tmp_path) as (left, right), bridge(left, "listen://:0") as listener:
        old_reader, old_writer = await call(listener)
        _, crashing = await framing.open_serial(right, FAST)
        crashing.write(b"old")
        assert await old_reader.readexactly(3) == b"old"
        crashing.transport.driver._line.abort()  # dies without a word
        await abort(crashing)
        restarted = asyncio.create_task(framing.open_serial(right, FAST))
        with pytest.raises(ConnectionResetError):
            await old_reader.read()
        await abort(old_writer)
        client = await call(listener)
        both = exchange(client, b""), exchange(await restarted, b"new")
        assert await asyncio.gather(*both) == [b"new", b""]
        assert any("restart" in news for news in listener.news)


@on_asyncio
async def test_an_unplug_resets_the_client_and_the_bridge_finds_the_port_again(tmp_path):
    async with AsyncExitStack() as cable:
        left, right = await cable.enter_async_context(null_modem(tmp_path))
        async with bridge(left, "listen://:0") as listener:
            reader, writer = await call(listener)
            _, far = await framing.open_serial(right, FAST)
            await until(lambda: "link open" in listener.news)
            await cable.aclose()
            with pytest.raises(ConnectionResetError):
                await reader.read()
            await abort(writer, far)
            await until(lambda: any("waiting for" in news for news in listener.news))
            async with null_modem(tmp_path):
                client = await call(listener)
                both = exchange(client, b"a"), exchange(await framing.open_serial(right), b"b")
                assert await asyncio.gather(*both) == [b"b", b"a"]


@on_asyncio
async def test_a_server_that_resets_or_refuses_is_a_reset_for_the_client(tmp_path):
    async with (
        null_modem(tmp_path) as (left, right),
        AsyncExitStack() as serving,
        bridge(left, "listen://:0") as listener,
    ):
        server = await serving.enter_async_context(parse_endpoint("listen://:0"))
        async with bridge(right, f"tcp://127.0.0.1:{server.port}"):
            first = await call(listener)
            await server.connect()
            await serving.aclose()
            for reader, writer in first, await call(listener):
                with pytest.raises(ConnectionResetError):
                    await reader.read()
                await abort(writer)


@once_on_asyncio
async def test_a_pty_answers_after_the_peers_end_and_serves_the_next_link(tmp_path):
    async with null_modem(tmp_path) as (left, right), bridge(left, f"pty:{tmp_path}/program"):
        reader, writer = await SerialPort(f"{tmp_path}/program").open()
        for question in b"one\x03\r\n", b"two\x11\x04\n":
            asking = asyncio.create_task(exchange(await framing.open_serial(right), question))
            writer.write((await reader.readline()).upper())
            assert await asking == question.upper()
        await close(writer)
    assert not os.path.lexists(tmp_path / "program")


@once_on_asyncio
async def test_a_pty_path_in_use_is_refused_and_a_dead_one_replaced(tmp_path):
    path = tmp_path / "port"
    async with parse_endpoint(f"pty:{path}"):
        device = os.readlink(path)
        with pytest.raises(OSError, match="busy"):
            await parse_endpoint(f"pty:{path}").__aenter__()
    path.symlink_to(device)
    async with parse_endpoint(f"pty:{path}"):
        assert path.is_char_device()
    path.write_text("the user's")
    with pytest.raises(FileExistsError):
        await parse_endpoint(f"pty:{path}").__aenter__()
    assert path.read_text() == "the user's"


@asynccontextmanager
async def idle_server():
    """A server that leaves its connections to the test, and its endpoint's name."""
    accepted, writers = asyncio.Queue(), []

    def keep(reader, writer):
        writers.append(writer)
        accepted.put_nowait((reader, writer))

    async with await asyncio.start_server(keep, "127.0.0.1", 0) as server:
        try:
            yield accepted, f"tcp://127.0.0.1:{address(server)[1]}"
        finally:
            await abort(*writers)


async def send_and_leave(opening, data):
    _, writer = await opening
    writer.write(data)
    await close(writer)


@on_asyncio
async def test_a_server_that_never_closes_does_not_hold_the_line_once_the_peer_has_left(tmp_path):
    async with (
        idle_server() as (accepted, server),
        null_modem(tmp_path) as (left, right),
        bridge(left, server),
    ):
        for job in b"first", b"second":
            await send_and_leave(framing.open_serial(right, FAST), job)
            assert await (await accepted.get())[0].read() == job


@pytest.mark.parametrize("may_wait", [1, 2])
@on_asyncio
async def test_a_server_that_reads_late_holds_up_no_link(may_wait, monkeypatch):
    async def open_narrow(*address, open_connection=asyncio.open_connection, **options):
        reader, writer = await open_connection(*address, **options)
        writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        return reader, writer

    monkeypatch.setattr(asyncio, "open_connection", open_narrow)
    monkeypatch.setattr("framing._tools.endpoints.tcp.MAX_RELEASED", may_wait)
    jobs = [payload(150_000, seed) for seed in range(2)]
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        name = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        async with bridge("listen://:0", name, baudrate=None) as local:
            for job in jobs:
                await send_and_leave(framing.open_connection("127.0.0.1", local.line.port), job)
            await until(lambda: local.news.count("link closed") == 2)
            ends = []
            for _ in jobs:
                with server.accept()[0] as accepted, accepted.makefile("rb") as stream:
                    ends += await asyncio.gather(
                        asyncio.to_thread(stream.read), return_exceptions=True
                    )
    assert ends[1] == jobs[1]
    assert ends[0] == jobs[0] if may_wait == 2 else isinstance(ends[0], ConnectionResetError)


@pytest.mark.parametrize("ending", ["disconnect", "release"])
@once_on_asyncio
async def test_a_death_before_the_system_has_the_last_byte_is_a_reset(ending):
    prepare_local(listener := parse_endpoint("listen://:0"), None)
    async with listener:
        client = await call(listener)
        _, writer = await listener.connect()
        while not listener.unsent:
            writer.write(bytes(1 << 20))
        leaving = asyncio.create_task(getattr(listener, ending)())
        await asyncio.wait([leaving], timeout=0)
        writer.transport.abort()  # closes the socket as it is, as the system does after a kill
        assert isinstance((await read_to_the_end(client[0]))[1], ConnectionResetError)
        await asyncio.gather(leaving, abort(client[1]))


@once_on_asyncio
async def test_a_client_is_reset_if_the_only_line_ends_before_its_link_opens():
    ends = [await asyncio.open_connection(sock=sock) for sock in socket.socketpair()]
    line, news = OnlyConnection(ends[0]), []
    async with line, parse_endpoint("listen://:0") as listener:
        running = asyncio.create_task(Bridge(line, listener, {}, report=news.append).run())
        first = await call(listener)
        link = await open_over(ends[1], Driver({}), borrowed=True)
        assert await asyncio.gather(exchange(first, b"a"), exchange(link, b"b")) == [b"b", b"a"]
        await until(lambda: "link closed" in news)
        second = await call(listener)
        await until(lambda: listener.engaged)
        await close(ends[1][1])
        with pytest.raises(framing.LinkError):
            await running
    assert isinstance((await read_to_the_end(second[0]))[1], ConnectionResetError)
    await abort(second[1])


@pytest.mark.usefixtures("soon_idle")
@on_asyncio
async def test_a_pty_that_nobody_reads_holds_up_no_link_and_loses_nothing(tmp_path):
    jobs = [payload(120_000), b"next"]
    async with bridge("listen://:0", f"pty:{tmp_path}/program", baudrate=None) as local:
        program = os.open(tmp_path / "program", os.O_RDONLY | os.O_NOCTTY)
        for job in jobs:
            await send_and_leave(framing.open_connection("127.0.0.1", local.line.port), job)
        with open(program, "rb") as stream:
            assert await asyncio.to_thread(stream.read, 120_004) == b"".join(jobs)


@pytest.mark.usefixtures("soon_idle")
@on_asyncio
async def test_a_pty_that_is_too_far_behind_is_waited_for_and_said_so(tmp_path, monkeypatch):
    monkeypatch.setattr("framing._tools.bridge.single.MAX_UNREAD_BYTES", 70_000)
    async with bridge("listen://:0", f"pty:{tmp_path}/program", baudrate=None) as local:
        program = os.open(tmp_path / "program", os.O_RDONLY | os.O_NOCTTY)
        data = payload(160_000)
        await send_and_leave(framing.open_connection("127.0.0.1", local.line.port), data)
        opening = framing.open_connection("127.0.0.1", local.line.port)
        sending = asyncio.create_task(send_and_leave(opening, b"next"))
        await until(lambda: local.news[-1] == f"waiting for the program on {local.name} to read")
        assert not sending.done()
        with open(program, "rb") as stream:
            assert await asyncio.to_thread(stream.read, 160_004) == data + b"next"
        await sending


@pytest.mark.skipif(not hasattr(socket, "TCP_LINGER2"), reason="needs Linux to forget quickly")
@on_asyncio
async def test_a_client_that_has_gone_makes_way_though_the_server_never_closes(
    tmp_path, monkeypatch
):
    async def leave_then_return(host, port, accepted):
        for job in b"first", b"second":
            _, writer = await asyncio.open_connection(host, port)
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_LINGER2, -1)
            writer.write(job)
            await close(writer)
            assert await (await accepted.get())[0].read() == job

    monkeypatch.setattr("framing._tools.endpoints.tcp.KEEPALIVE_SECONDS", 1)
    async with (
        idle_server() as (bridged, server),
        null_modem(tmp_path) as (left, right),
        bridge(right, server),
        bridge(left, "listen://:0") as listener,
        idle_server() as (relayed, other),
        relay_to(other) as proxy,
    ):
        await asyncio.gather(
            leave_then_return(listener.host, listener.port, bridged),
            leave_then_return(*proxy, relayed),
        )


@once_on_asyncio
async def test_a_relay_stops_a_server_that_keeps_sending_to_a_client_that_has_gone():
    async with idle_server() as (accepted, server), relay_to(server) as proxy:
        await close((await asyncio.open_connection(*proxy))[1])
        reader, writer = await accepted.get()
        assert await reader.read() == b""
        with pytest.raises(ConnectionError):
            for _ in range(1000):
                writer.write(bytes(100))
                await writer.drain()
                await asyncio.sleep(0.005)


@once_on_asyncio
async def test_a_silent_connection_to_a_listening_line_gives_way_to_the_next():
    async with (
        await asyncio.start_server(echo, "127.0.0.1", 0) as server,
        bridge("listen://:0", f"tcp://127.0.0.1:{address(server)[1]}", timeout=1) as local,
    ):
        reader, silent = await call(local.line)
        pair = await framing.open_connection("127.0.0.1", local.line.port)
        assert await exchange(pair, b"in") == b"in"
        assert isinstance((await read_to_the_end(reader))[1], ConnectionResetError)
        await abort(silent)


@pytest.mark.parametrize("missing", ["peer", "line"])
@once_on_asyncio
async def test_input_that_waited_for_no_link_is_discarded_and_counted(tmp_path, missing):
    async with bridge("listen://:0", f"pty:{tmp_path}/program", timeout=1) as local:
        _, program = await SerialPort(f"{tmp_path}/program").open()
        program.write(b"START_MOTOR\n" * 1000)
        line = await call(local.line) if missing == "peer" else None
        await until(lambda: any("discarded" in news for news in local.news))
        assert "no link after 1 s" in local.news[0]
        assert local.news[1] == f"discarded 12,000 bytes that had waited on {local.name}"
        reader, writer = await framing.wrap(*(line or await call(local.line)))
        program.write(b"fresh\n")
        assert await reader.readline() == b"fresh\n"
        await abort(writer, program)


@once_on_asyncio
async def test_a_waiting_client_is_told_of_with_the_flag_that_helps(tmp_path, monkeypatch):
    monkeypatch.setattr("framing._tools.bridge.single.WAITING_SECONDS", 0.01)
    async with tunnel(tmp_path, echo) as listener:
        first, second = await call(listener), await call(listener)
        await until(lambda: any("--channel" in news for news in listener.news))
        for pair in first, second:
            assert await exchange(pair, b"turn") == b"turn"
