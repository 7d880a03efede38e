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
async def test_sendfile_falls_back_to_writes(tmp_path):
    (tmp_path / "file").write_bytes(data := payload(400_000))
    async with connected(profile="bulk") as (protocol, reader, _):
        reading = asyncio.create_task(reader.read())
        with (tmp_path / "file").open("rb") as file:
            await asyncio.get_running_loop().sendfile(protocol.transport, file)
        protocol.transport.close()
        assert await reading == data
