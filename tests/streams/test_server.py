import asyncio
import sys

import pytest

import framing
from tests.streams.harness import (
    address,
    close,
    echo,
    exchange,
    expect_reports,
    on_asyncio,
    on_each_loop,
    once_on_asyncio,
)


async def is_dropped(pair):
    await pair[0].read()
    await close(pair[1])
    return True


@on_each_loop
async def test_a_server_listens_on_loopback_unless_told_otherwise():
    async with await framing.start_server(echo) as server:
        assert [sock.getsockname()[0] for sock in server.sockets] == ["127.0.0.1"]


async def serve_at_once(count):
    names = [b"%d" % number for number in range(count)]
    async with await framing.start_server(echo) as server:
        pairs = await asyncio.gather(*(framing.open_connection(*address(server)) for _ in names))
        assert await asyncio.gather(*map(exchange, pairs, names)) == names


@on_each_loop
async def test_a_server_holds_many_links_at_once():
    await serve_at_once(30)


@once_on_asyncio
async def test_a_server_holds_five_hundred_links_at_once():
    resource = pytest.importorskip("resource")
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < 2048:
        resource.setrlimit(resource.RLIMIT_NOFILE, (2048, hard))
    await serve_at_once(500)


@on_each_loop
async def test_a_connection_that_never_shakes_hands_is_dropped_unseen():
    seen = []
    async with await framing.start_server(lambda *p: seen.append(p), handshake_timeout=0.05) as s:
        pair = await asyncio.open_connection(*address(s))
        assert await is_dropped(pair)
    assert seen == []


@on_each_loop
async def test_idle_connections_make_way_for_a_real_peer():
    async with await framing.start_server(echo, max_handshakes=2, handshake_timeout=999) as server:
        idle = []
        for _ in range(3):
            idle.append(await asyncio.open_connection(*address(server)))
            await idle[-1][0].read(1)
        assert await is_dropped(idle[0])
        assert await exchange(await framing.open_connection(*address(server)), b"in") == b"in"
        assert await is_dropped(idle[1])
        assert not idle[2][0].at_eof()
    assert await is_dropped(idle[2])  # closing the server ends the handshakes too


@on_each_loop
async def test_a_mismatched_client_is_told_and_the_server_carries_on(caplog):
    caplog.set_level("INFO", "framing")
    async with await framing.start_server(echo, profile="bulk") as server:
        with pytest.raises(framing.ProfileMismatch):
            await framing.open_connection(*address(server))
        pair = await framing.open_connection(*address(server), profile="bulk")
        assert await exchange(pair, b"next") == b"next"
    assert any("no link with" in line and "bulk" in line for line in caplog.messages)


@on_each_loop
async def test_a_handler_that_crashes_does_not_look_like_a_clean_end():
    reports = expect_reports()

    async def crash(reader, writer):
        writer.write(await reader.readexactly(4))
        raise KeyError("a bug")

    async with await framing.start_server(crash) as server:
        with pytest.raises(framing.LinkError):
            await exchange(await framing.open_connection(*address(server)), b"half")
    assert [type(error) for error in reports] == [KeyError]


@on_each_loop
async def test_create_server_serves_a_protocol_class():
    class Greeter(asyncio.Protocol):
        def connection_made(self, transport):
            transport.write(b"hello")
            transport.close()

    async with await framing.create_server(Greeter) as server:
        reader, writer = await framing.open_connection(*address(server))
        assert await reader.read() == b"hello"
        await close(writer)


@pytest.mark.parametrize(
    "option", [{"handshake_timeout": 0}, {"max_handshakes": 0}, {"capture": "all.pcap"}]
)
@on_asyncio
async def test_a_wrong_server_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        await framing.start_server(echo, **option)


@pytest.mark.skipif(sys.version_info < (3, 13), reason="asyncio keeps the writer too")
@pytest.mark.filterwarnings("ignore::ResourceWarning")
@on_asyncio
async def test_a_writer_that_its_handler_forgot_is_closed_as_asyncio_would():
    async def forgetful(_, writer):
        writer.write(b"bye")

    async with await framing.start_server(forgetful) as server:
        assert await exchange(await framing.open_connection(*address(server)), b"") == b"bye"
