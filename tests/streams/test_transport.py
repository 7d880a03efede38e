"""What a protocol class is owed by its transport."""

import array
import asyncio
from contextlib import asynccontextmanager

import pytest

import framing
from tests.streams.harness import (
    abort,
    address,
    close,
    expect_reports,
    on_asyncio,
    on_each_loop,
    payload,
    tls_contexts,
    until,
)


class Recorder(asyncio.BaseProtocol):
    keeps_open = True

    def __init__(self):
        self.events, self.data, self.lost = [], bytearray(), asyncio.Event()

    def connection_made(self, transport):
        self.transport = transport
        self.events.append("made")

    def data_received(self, data):
        assert self.transport.is_reading()
        self.data += data

    def eof_received(self):
        self.events.append("eof")
        return self.keeps_open

    def pause_writing(self):
        self.events.append("pause")

    def resume_writing(self):
        self.events.append("resume")

    def connection_lost(self, exc):
        self.events.append(exc or "lost")
        self.lost.set()


class Buffered(Recorder, asyncio.BufferedProtocol):
    def get_buffer(self, sizehint):
        self.buffer = bytearray(37)
        return self.buffer

    def buffer_updated(self, nbytes):
        del self.buffer[nbytes:]  # raises if the transport still holds a view
        self.data += self.buffer


@asynccontextmanager
async def connected(factory=Recorder, **options):
    """A protocol as the client, and the reader and writer of its server."""
    accepted = asyncio.Queue()
    async with await framing.start_server(lambda *p: accepted.put_nowait(p), **options) as server:
        transport, protocol = await framing.create_connection(factory, *address(server), **options)
        reader, writer = await accepted.get()
        try:
            yield protocol, reader, writer
        finally:
            transport.abort()
            await abort(writer)
            await protocol.lost.wait()


@pytest.mark.parametrize("factory", [Recorder, Buffered])
@on_each_loop
async def test_a_protocol_sees_each_event_once_and_in_order(factory):
    data = payload(5_000)
    async with connected(factory) as (protocol, reader, writer):
        assert isinstance(protocol.transport, asyncio.Transport)
        writer.write(data)
        writer.write_eof()
        await until(lambda: "eof" in protocol.events)
        protocol.transport.write(b"still open")
        protocol.transport.close()
        protocol.transport.close()
        assert protocol.events == ["made", "eof"]
        assert await reader.read() == b"still open"
        await protocol.lost.wait()
    assert (protocol.events, protocol.data) == (["made", "eof", "lost"], data)


@on_each_loop
async def test_a_protocol_that_declines_a_half_close_is_closed():
    async with connected() as (protocol, reader, writer):
        protocol.keeps_open = False
        writer.write_eof()
        assert await reader.read() == b""
        await protocol.lost.wait()
    assert protocol.events == ["made", "eof", "lost"]


@on_each_loop
async def test_pauses_and_resumes_alternate_at_the_limits_that_were_set():
    async with connected() as (protocol, reader, _):
        protocol.transport.set_write_buffer_limits(1000, 100)
        for _ in range(3):
            protocol.transport.writelines([bytes(900), bytes(900)])
            protocol.transport.write(bytes(900))
            assert protocol.transport.get_write_buffer_size() == 2700
            await reader.readexactly(2700)
        assert protocol.transport.get_write_buffer_limits() == (100, 1000)
        assert protocol.events == ["made", *["pause", "resume"] * 3]


@on_each_loop
async def test_a_paused_protocol_gets_nothing_even_after_the_line_has_gone():
    async with connected() as (protocol, _, writer):
        protocol.transport.pause_reading()
        writer.write(b"held back")
        await close(writer)
        await asyncio.sleep(0.02)
        assert (protocol.events, protocol.data) == (["made"], b"")
        protocol.transport.resume_reading()
        await until(lambda: "eof" in protocol.events)
        assert protocol.data == b"held back"


@on_each_loop
async def test_mutable_and_wide_buffers_are_copied_as_bytes():
    async with connected(baudrate=1e7, profile="bulk") as (protocol, reader, _):
        mutable, wide = bytearray(payload(300_000)), array.array("I", range(50))
        protocol.transport.write(mutable)
        protocol.transport.write(memoryview(wide)[::2])
        mutable.clear()
        protocol.transport.write_eof()
        assert await reader.read() == payload(300_000) + wide[::2].tobytes()


@on_each_loop
async def test_a_callers_mistake_raises_at_once():
    async with connected() as (protocol, _, _):
        with pytest.raises(TypeError, match="bytes-like"):
            protocol.transport.write("text")
        protocol.transport.write_eof()
        with pytest.raises(RuntimeError, match="write_eof"):
            protocol.transport.write(b"more")


@on_each_loop
async def test_a_protocol_that_raises_is_reported_and_fails_the_peer():
    reports, bug = expect_reports(), KeyError("a bug")

    class Broken(Recorder):
        def data_received(self, data):
            raise bug

    async with connected(Broken) as (protocol, reader, writer):
        writer.write(b"x")
        with pytest.raises(framing.LinkError):
            await reader.read()
    assert (reports, protocol.events) == ([bug], ["made", bug])


@on_each_loop
async def test_extra_info_has_the_shapes_that_libraries_expect():
    async with connected() as (protocol, _, writer):
        info = protocol.transport.get_extra_info
        assert info("peername") == writer.get_extra_info("sockname")
        assert info("socket").getsockname() == info("sockname")
        assert isinstance(info("link_stats"), framing.Stats)
        assert info("sslcontext", "absent") == "absent"


@on_asyncio
async def test_pauses_and_resumes_still_alternate_around_sendfile(tmp_path):
    (tmp_path / "file").write_bytes(data := payload(20_000))
    async with connected(baudrate=2e6) as (protocol, reader, _):
        protocol.transport.set_write_buffer_limits(1000, 100)
        reading = asyncio.create_task(reader.read())
        with (tmp_path / "file").open("rb") as file:
            await asyncio.get_running_loop().sendfile(protocol.transport, file)
        protocol.transport.close()
        assert await reading == data
        await protocol.lost.wait()
    assert protocol.events in (["made", "pause", "resume", "lost"], ["made", "lost"])


@on_each_loop
async def test_a_write_after_close_is_reported_and_what_came_before_is_delivered():
    async with connected() as (protocol, reader, _):
        protocol.transport.write(b"in time")
        protocol.transport.close()
        protocol.transport.write(b"too late")
        assert await reader.read() == b"in time"
        await protocol.lost.wait()
    assert isinstance(protocol.events[-1], framing.LinkError)


@pytest.mark.parametrize("then", ["resumes", "writes"])
@pytest.mark.parametrize("factory", [Recorder, Buffered])
@on_asyncio
async def test_a_paused_protocol_gets_what_was_acknowledged_before_the_failure(factory, then):
    async with connected(factory) as (protocol, _, writer):
        protocol.data_received = protocol.data.extend
        protocol.transport.pause_reading()
        writer.write(data := payload(500))
        await until(lambda: writer.get_extra_info("link_stats").bytes_acknowledged == 500)
        await abort(writer)
        await protocol.transport.driver.released.wait()
        await asyncio.sleep(0.01)
        assert (protocol.events, protocol.data) == (["made"], b"")
        if then == "resumes":
            protocol.transport.resume_reading()
        else:
            protocol.transport.write(b"x")
        await protocol.lost.wait()
    assert protocol.data == data and isinstance(protocol.events[-1], framing.LinkError)


async def start_asyncio_tls(protocol, writer):
    serving, calling = tls_contexts()
    protocol.transport, _ = await asyncio.gather(
        asyncio.get_running_loop().start_tls(
            protocol.transport, protocol, calling, server_hostname="device.test"
        ),
        writer.start_tls(serving),
    )


@pytest.mark.parametrize("closer", ["the protocol", "its peer"])
@on_asyncio
async def test_asyncios_tls_is_paced_and_closes_without_loss(closer, monkeypatch):
    monkeypatch.setattr("asyncio.constants.SSL_SHUTDOWN_TIMEOUT", 0.001)
    async with connected(baudrate=2e6, window=8) as (protocol, reader, writer):
        protocol.keeps_open = False
        link = protocol.transport
        await start_asyncio_tls(protocol, writer)
        link.set_write_buffer_limits(2000)
        for _ in range(10):
            protocol.transport.write(bytes(1000))
        assert protocol.events == ["made", "pause"]
        if closer == "the protocol":
            protocol.transport.close()
            assert await reader.read() == bytes(10_000)
        else:
            writer.close()
            with pytest.raises(framing.LinkError, match="still sending"):
                await reader.read()
        await protocol.lost.wait()
        assert link.get_extra_info("link_stats").bytes_acknowledged > 10_000
    assert protocol.events[-1] == "lost"


@on_asyncio
async def test_asyncios_tls_hands_over_what_was_acknowledged_before_a_failure():
    async with connected() as (protocol, _, writer):
        protocol.data_received = protocol.data.extend
        await start_asyncio_tls(protocol, writer)
        protocol.transport.pause_reading()
        stats = writer.get_extra_info("link_stats")
        writer.write(data := payload(5_000))
        writer.write(bytes(5_000))
        await until(lambda: stats.bytes_acknowledged > 10_000)
        await abort(writer)
        await protocol.lost.wait()
    assert protocol.data.startswith(data) and isinstance(protocol.events[-1], framing.LinkError)
