"""Bridges with channels, in process, on real sockets and ptys."""

import asyncio
import os
import socket
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

import framing
from framing._streams.driver import Driver
from framing._streams.openers import open_over
from framing._tools.bridge import ChannelBridge
from framing._tools.bridge.copiers import prepare_local
from framing._tools.bridge.offers import EndpointRole, Offer
from framing._tools.endpoints.names import parse_endpoint
from framing._tools.endpoints.pty import open_descriptor
from framing.sim import Line, raw_streams
from tests.streams.harness import (
    abort,
    address,
    close,
    echo,
    exchange,
    needs_ptys,
    once_in_virtual_time,
    once_on_asyncio,
    payload,
    read_to_the_end,
    until,
)
from tests.tools.bridge.harness import WIRE, OnlyConnection, Wired, running

pytestmark = [needs_ptys, pytest.mark.usefixtures("short_rests")]
LINE = Line(baudrate=1e7, delay=0)


@asynccontextmanager
async def bridge(line_end, names, **options):
    """A running bridge, with its `news` and its `endpoints`."""
    endpoints, news = {name: parse_endpoint(text) for name, text in names.items()}, []
    options = {"baudrate": LINE.baudrate, "profile": "auto", **options}
    async with AsyncExitStack() as stack:
        for endpoint in endpoints.values():
            prepare_local(endpoint, LINE.baudrate)
            await stack.enter_async_context(endpoint)
        made = ChannelBridge(Wired(line_end), endpoints, options, report=news.append)
        made.news, made.endpoints = news, endpoints
        async with running(made):
            yield made


@asynccontextmanager
async def bridges(near, far):
    async with raw_streams(LINE) as ends, bridge(ends[0], near) as a, bridge(ends[1], far) as b:
        yield a, b


def call(bridge, name):
    listener = bridge.endpoints[name]
    return asyncio.open_connection(listener.host, listener.port)


@asynccontextmanager
async def serving(handler):
    async with await asyncio.start_server(handler, "127.0.0.1", 0) as server:
        yield f"tcp://127.0.0.1:{address(server)[1]}"


@asynccontextmanager
async def program_on(path):
    descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY)
    pair = await open_descriptor(descriptor)
    os.close(descriptor)
    try:
        yield pair
    finally:
        await close(pair[1])


async def heard(bridge, words):
    await until(lambda: any(words in news for news in bridge.news))


async def assert_reset(pair):
    assert isinstance((await read_to_the_end(pair[0]))[1], ConnectionResetError)
    await abort(pair[1])


@once_on_asyncio
async def test_many_clients_are_served_at_once_and_past_the_limit_in_turn(monkeypatch):
    monkeypatch.setattr("framing._tools.bridge.channels.MAX_CLIENTS", 5)
    all_here, most = asyncio.Event(), 0

    async def echo_in_company(reader, writer):
        nonlocal most
        most = max(most, a.open_channels["web"])
        if most == 5:
            all_here.set()
        await all_here.wait()
        await echo(reader, writer)

    async def visit(data):
        assert await exchange(await call(a, "web"), data) == data

    async with (
        serving(echo_in_company) as server,
        bridges({"web": "listen://:0"}, {"web": server}) as (a, _),
    ):
        await asyncio.gather(*(visit(payload(3000, seed)) for seed in range(12)))
    assert most == 5 and "web: 5 clients are connected: any more will wait" in a.news


@once_on_asyncio
async def test_a_client_is_reset_with_the_reason_if_the_far_end_cannot_serve_it():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        near = {"down": "listen://:0", "typo": "listen://:0"}
        async with bridges(near, {"down": f"tcp://127.0.0.1:{unused.getsockname()[1]}"}) as (a, b):
            for name in near:
                await assert_reset(await call(a, name))
            await heard(a, "the peer has no channel 'typo': it has 'down'")
            await heard(a, "the peer reset channel 'down': Connection refused")
            await heard(b, "refused the peer's channel 'typo'")


@once_on_asyncio
async def test_a_reset_crosses_and_spares_the_other_clients():
    served = asyncio.Queue()
    async with (
        serving(lambda *pair: served.put_nowait(pair)) as server,
        bridges({"web": "listen://:0"}, {"web": server}) as (a, _),
    ):
        doomed, doomed_far = await call(a, "web"), await served.get()
        spared, spared_far = await call(a, "web"), await served.get()
        a.endpoints["web"]._abort(doomed[1])
        await assert_reset(doomed_far)
        assert (await asyncio.gather(exchange(spared, b"on"), echo(*spared_far)))[0] == b"on"


@pytest.mark.usefixtures("soon_idle")
@once_on_asyncio
async def test_two_ptys_are_joined_and_outlast_a_restart_that_resets_a_client(tmp_path):
    near = {"console": f"pty:{tmp_path}/near", "web": "listen://:0"}
    served = asyncio.Queue()
    async with (
        serving(lambda *pair: served.put_nowait(pair)) as server,
        raw_streams(LINE) as ends,
        bridge(ends[0], near) as a,
        program_on(tmp_path / "near") as (screen, keyboard),
    ):
        for word in b"first", b"again":
            async with (
                bridge(ends[1], {"console": f"pty:{tmp_path}/far", "web": server}),
                program_on(tmp_path / "far") as (device_in, device_out),
            ):
                device_out.write(word)
                assert await screen.readexactly(5) == word
                keyboard.write(word.upper())
                assert await device_in.readexactly(5) == word.upper()
                client, far = await call(a, "web"), await served.get()
            await asyncio.gather(assert_reset(client), assert_reset(far))


@pytest.mark.usefixtures("soon_idle")
@once_on_asyncio
async def test_a_pty_serves_one_client_and_refuses_a_second_by_name(tmp_path, monkeypatch):
    monkeypatch.setattr("framing._tools.bridge.outlet.GRACE_SECONDS", 0.05)
    async with (
        bridges({"tty": "listen://:0"}, {"tty": f"pty:{tmp_path}/tty"}) as (a, b),
        program_on(tmp_path / "tty") as (device_in, _),
    ):
        for word in b"one", b"two":
            first = await call(a, "tty")
            first[1].write(word)
            assert await device_in.readexactly(3) == word
            await assert_reset(await call(a, "tty"))
            assert await exchange(first, b"") == b""
            await until(lambda: not b.open_channels["tty"])
        await heard(a, "another connection has it")


@once_on_asyncio
async def test_two_listeners_pair_their_clients():
    async with bridges({"chat": "listen://:0"}, {"chat": "listen://:0"}) as (a, b):
        both = exchange(await call(a, "chat"), b"a"), exchange(await call(b, "chat"), b"b")
        assert await asyncio.gather(*both) == [b"b", b"a"]


@once_on_asyncio
async def test_a_program_can_be_the_peer_and_reaches_only_what_is_named():
    async with (
        serving(echo) as server,
        raw_streams(LINE) as ends,
        bridge(ends[0], {"echo": server, "back": "listen://:0"}) as a,
        framing.Channels(*await framing.wrap(*ends[1], profile="auto")) as channels,
    ):
        assert await exchange(await channels.open("echo"), b"there") == b"there"
        for name in server, "back":
            reader, _writer = await channels.open(name)
            with pytest.raises(framing.LinkError, match="reset"):
                await reader.read()
        client = await call(a, "back")
        name, *pair = await channels.accept()
        assert name == "back"
        assert (await asyncio.gather(exchange(client, b"here"), echo(*pair)))[0] == b"here"


@once_on_asyncio
async def test_with_no_link_a_client_is_reset_and_old_input_is_discarded(tmp_path):
    names = {"web": "listen://:0", "tty": f"pty:{tmp_path}/tty"}
    async with (
        raw_streams(LINE) as ends,
        bridge(ends[0], names, timeout=0.1) as a,
        program_on(tmp_path / "tty") as (_, keyboard),
    ):
        keyboard.write(b"stale")
        await assert_reset(await call(a, "web"))
        await heard(a, "tty: discarded 5 bytes")


@once_in_virtual_time
async def test_a_bridge_whose_only_stream_is_complete_outwaits_an_outage_to_say_so():
    line = Line(delay=0.2, outages=[(10, 20)])
    local, (_, program) = [await asyncio.open_connection(sock=s) for s in socket.socketpair()]
    async with raw_streams(line) as ends, OnlyConnection(local) as stdio:
        made = ChannelBridge(Wired(ends[0]), {"copy": stdio}, {"profile": "auto"}, report=print)
        bridging = asyncio.create_task(made.run())
        async with framing.Channels(*await framing.wrap(*ends[1], profile="auto")) as channels:
            reader, writer = await channels.open("copy")
            program.write(b"all")
            program.write_eof()
            assert await reader.read() == b"all"
            await asyncio.sleep(9.9 - asyncio.get_running_loop().time())
            await close(writer)  # its CLOSE arrives, and the answer meets the outage
        await bridging
    await close(program)


@once_in_virtual_time
async def test_the_only_line_may_end_a_while_after_its_link_has_closed():
    async with raw_streams() as ends, raw_streams(WIRE) as (local, _):
        made = ChannelBridge(OnlyConnection(ends[0]), {"tty": Wired(local)}, {}, report=print)
        bridging = asyncio.create_task(made.run())
        async with framing.Channels(*await open_over(ends[1], Driver({}), borrowed=True)):
            await asyncio.sleep(1)
        await asyncio.sleep(5)
        await close(ends[1][1])
        await bridging


@pytest.mark.parametrize("ours", EndpointRole)
@pytest.mark.parametrize("theirs", EndpointRole)
def test_exactly_one_end_opens_a_name(ours, theirs):
    a, b = Offer(b"a" * 8, {"x": ours}), Offer(b"b" * 8, {"x": theirs})
    assert a.opens("x", Offer.parse(b.pack())) != b.opens("x", Offer.parse(a.pack()))


def test_the_documented_offer():
    body = bytes.fromhex("01 02 03 04 05 06 07 08 02 03 77 65 62 01 03 74 74 79")
    offer = Offer(bytes(range(1, 9)), {"web": EndpointRole.LISTENER, "tty": EndpointRole.SINGLE})
    assert (offer.pack(), Offer.parse(body)) == (body, offer)
    for broken in body[:-1], body[:7], body + body[8:]:
        with pytest.raises(framing.LinkError, match="OFFER"):
            Offer.parse(broken)
