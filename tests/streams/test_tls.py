"""`start_tls` on a link. test_transport.py and test_like_asyncio.py meet asyncio's own TLS."""

import asyncio
import ssl
from unittest import mock

import pytest

import framing
from framing.sim import Line, linked_streams
from tests.streams.harness import (
    close,
    echo,
    in_virtual_time,
    on_each_loop,
    once_in_virtual_time,
    payload,
    read_to_the_end,
    secure,
    tcp_links,
    tls_contexts,
)

SLOW = Line(baudrate=9600)


def now():
    return asyncio.get_running_loop().time()


@pytest.mark.parametrize("caller_is_tls_server", [False, True])
@on_each_loop
async def test_tls_runs_over_a_link_with_either_end_as_its_server(caller_is_tls_server):
    (serving, calling), data = tls_contexts(), payload(100_000)
    async with tcp_links(profile="bulk") as pairs:
        client, server = reversed(pairs) if caller_is_tls_server else pairs
        calling_up = client[1].start_tls(calling, server_hostname="device.test")
        early = asyncio.create_task(calling_up)
        await asyncio.sleep(0.02)  # the client's first message is waiting before the server starts
        await asyncio.gather(early, server[1].start_tls(serving))
        assert client[1].get_extra_info("peercert")["subjectAltName"] == (("DNS", "device.test"),)
        echoing = asyncio.create_task(echo(*server))
        client[1].write(data)
        assert await client[0].readexactly(len(data)) == data
        await close(client[1])
        await echoing
        assert client[1].get_extra_info("ssl_object") is not None


@pytest.mark.parametrize("trouble", ["no TLS at the peer", "an abort", "cancelled"])
@on_each_loop
async def test_a_failed_tls_handshake_ends_the_link_for_every_waiter(trouble):
    async with tcp_links() as ((reader, writer), (far_reader, far_writer)):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        securing = asyncio.create_task(writer.start_tls(context, server_hostname="device.test"))
        await far_reader.read(1)
        if trouble == "no TLS at the peer":
            far_writer.write(b"220 this is plain text\r\n")
        elif trouble == "an abort":
            far_writer.transport.abort()
        else:
            securing.cancel()
        with pytest.raises((OSError, asyncio.CancelledError)):
            await securing
        writer.close()
        for waiter in reader.read, writer.drain, writer.wait_closed:
            with pytest.raises((ssl.SSLError, framing.LinkError)):
                await waiter()


@in_virtual_time
async def test_drain_keeps_a_writer_within_seconds_of_the_line():
    async with linked_streams(SLOW) as ((_, writer), (reader, far_writer)):
        await secure(writer, far_writer)
        reading, start = asyncio.create_task(reader.read()), now()
        for written in range(500, 10_001, 500):
            writer.write(bytes(500))
            await writer.drain()
            queue_limit = writer.transport.get_write_buffer_limits()[1]
            assert (written - queue_limit) / 960 - (now() - start) < 1.5 and queue_limit < 5_000
        await close(writer)
        assert len(await reading) == 10_000


@pytest.mark.parametrize("timeout", [None, 5])
@in_virtual_time
async def test_a_close_takes_as_long_as_the_line_needs_unless_it_is_given_a_limit(timeout):
    async with linked_streams(SLOW) as ((_, writer), (reader, far_writer)):
        await secure(writer, far_writer, ssl_shutdown_timeout=timeout)
        writer.write(data := payload(60_000))
        ends = read_to_the_end(reader), close(writer)
        (received, error), closed = await asyncio.gather(*ends, return_exceptions=True)
        if timeout is None:
            assert (received, error, closed) == (data, None, None) and now() > 60
            await far_writer.wait_closed()
        else:
            assert isinstance(error, framing.LinkError) and isinstance(closed, TimeoutError)


@in_virtual_time
async def test_a_close_does_not_wait_for_ever_on_a_peer_that_reads_later():
    async with linked_streams() as ((_, writer), (reader, far_writer)):
        await secure(writer, far_writer)
        far_writer.transport.pause_reading()
        writer.write(b"for later")
        await close(writer)
        assert now() < 40
        far_writer.transport.resume_reading()
        assert await reader.read() == b"for later"
        await far_writer.wait_closed()


@in_virtual_time
async def test_a_server_finds_the_handshake_that_its_reader_took_with_the_last_plain_line():
    serving, calling = tls_contexts()
    async with linked_streams() as ((_, writer), (reader, far_writer)):
        assert not reader.at_eof()
        writer.write(b"STARTTLS\n")
        securing = asyncio.create_task(writer.start_tls(calling, server_hostname="device.test"))
        await asyncio.sleep(1)
        assert await reader.readline() == b"STARTTLS\n"
        await asyncio.gather(securing, far_writer.start_tls(serving))
        writer.write(b"secret")
        assert await reader.readexactly(6) == b"secret"


@pytest.mark.parametrize("at_client", [False, True])
@in_virtual_time
async def test_unread_plain_text_is_never_read_as_if_tls_had_carried_it(at_client):
    serving, calling = tls_contexts()
    async with linked_streams() as (client, server):
        (reader, _), (_, far_writer) = (client, server) if at_client else (server, client)
        far_writer.write(b"go ahead\nforged\n")
        await asyncio.sleep(1)
        assert await reader.readline() == b"go ahead\n"
        both = (
            client[1].start_tls(calling, server_hostname="device.test"),
            server[1].start_tls(serving),
        )
        await asyncio.gather(*both, return_exceptions=True)
        with pytest.raises(ssl.SSLError):
            await reader.readline()


@in_virtual_time
async def test_a_wrong_name_or_a_silent_peer_fails_the_handshake():
    serving, calling = tls_contexts()
    async with linked_streams() as ((_, writer), (_, far_writer)):
        both = (
            writer.start_tls(calling, server_hostname="other.test"),
            far_writer.start_tls(serving),
        )
        near, far = await asyncio.gather(*both, return_exceptions=True)
        assert isinstance(near, ssl.SSLCertVerificationError) and isinstance(far, OSError)
    async with linked_streams() as ((_, writer), _):
        with pytest.raises(ConnectionAbortedError, match="3 s"):
            await writer.start_tls(calling, server_hostname="device.test", ssl_handshake_timeout=3)


@in_virtual_time
async def test_a_record_that_fails_its_check_is_an_error_after_the_good_ones():
    async with linked_streams() as ((_, writer), (reader, far_writer)):
        beneath_tls = writer.transport.stream
        await secure(writer, far_writer)
        writer.write(b"good")
        beneath_tls.write(b"\x17\x03\x03\x00\x20" + bytes(32))
        writer.close()
        received, error = await read_to_the_end(reader)
        assert received == b"good" and isinstance(error, ssl.SSLError)


@in_virtual_time
async def test_tls_runs_inside_tls_and_has_no_half_close():
    async with linked_streams() as ((_, writer), (reader, far_writer)):
        for _ in range(2):
            await secure(writer, far_writer)
        assert not writer.can_write_eof()
        with pytest.raises(NotImplementedError):
            writer.write_eof()
        writer.write(b"twice")
        await close(writer)
        assert await reader.read() == b"twice"
        await far_writer.wait_closed()


@pytest.mark.parametrize("kept", [0, 1, 5, 6, -1])
@pytest.mark.parametrize("reader_closes", [False, True])
@once_in_virtual_time
async def test_a_stream_that_ends_inside_a_record_is_no_clean_end(kept, reader_closes):
    async with linked_streams() as ((_, writer), (reader, far_writer)):
        beneath_tls = writer.transport.stream
        await secure(writer, far_writer)
        writer.write(b"whole")
        with mock.patch.object(beneath_tls, "write") as held_back:
            writer.write(b"cut short")
        beneath_tls.write(held_back.call_args.args[0][:kept])
        if reader_closes:
            await asyncio.sleep(1)
            writer.transport.pause_reading()  # so that it does not answer the close_notify
            far_writer.close()
        else:
            beneath_tls.write_eof()
        received, error = await read_to_the_end(reader)
        assert (received, error is None) == (b"whole", kept == 0)
