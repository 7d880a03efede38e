"""The bytes of docs/specs/channel-format.md, and a peer that breaks its rules."""

import asyncio
import random
import re
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import pytest

import framing
from framing import LinkError
from framing.sim import Line, linked_streams
from tests.streams.channels.harness import aborting
from tests.streams.harness import close, once_in_virtual_time, read_to_the_end

PAGE = Path(__file__).parents[3] / "docs/specs/channel-format.md"
START = b"framing channels 1\n" + bytes.fromhex("006000")
OPEN = bytes.fromhex("001001") + b"x"


@asynccontextmanager
async def scripted_peer():
    async with (
        linked_streams(Line(baudrate=1e8)) as (pair, (reader, writer)),
        aborting(framing.Channels(*pair)) as (end,),
    ):
        yield end, reader, writer


def documented(side):
    rows = re.findall(rf"^\| {side} \| `([0-9a-f ]+)` \|", PAGE.read_text("utf-8"), re.MULTILINE)
    return bytes.fromhex("".join(rows))


@pytest.mark.parametrize("side", "AB")
@once_in_virtual_time
async def test_each_side_of_the_documented_conversation_even_a_byte_at_a_time(side):
    async def as_a():
        async with end:
            reader, writer = await end.open("log")
            writer.write(b"hi")
            writer.write_eof()
            assert await reader.read() == b"ok"
            await close(writer)

    async def as_b():
        name, reader, writer = await end.accept()
        assert (name, await reader.read()) == ("log", b"hi")
        writer.write(b"ok")
        writer.write_eof()
        await end.wait_closed()
        await close(writer)

    async with scripted_peer() as (end, heard, script):
        running = asyncio.create_task(as_a() if side == "A" else as_b())
        for byte in documented("B" if side == "A" else "A"):
            await asyncio.sleep(0.1)
            script.write(bytes([byte]))
        assert await heard.read() == documented(side)
        await running


@pytest.mark.parametrize(
    ("stream", "cause"),
    [
        (b"GET / HTTP/1.1\r\n", "does not use channels"),
        (b"", "no greeting"),
        (b"framing channels 2\n", "another version"),
        (START[:-3] + OPEN, "OFFER must be the first"),
        (START + START[-3:], "only once"),
        (START + bytes.fromhex("008000"), "unknown kind 8"),
        (START + bytes.fromhex("001100"), "OPEN has a body of 256"),
        (START + bytes.fromhex("001001ff"), "not UTF-8"),
        (START + bytes.fromhex("801000"), "not free"),
        (START + OPEN + OPEN, "not free"),
        (START + bytes.fromhex("053000"), "not open"),
        (START + OPEN + bytes.fromhex("003000 00000141"), "after the end"),
        (START + OPEN + (bytes.fromhex("000800") + bytes(2048)) * 33, "credit"),
        (START + OPEN + bytes.fromhex("000005 4142"), "ended before its channels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@once_in_virtual_time
async def test_a_broken_stream_fails_the_link_by_name(stream, cause):
    async with scripted_peer() as (end, reader, script):
        script.write(stream)
        script.write_eof()
        with pytest.raises(LinkError, match=cause):
            await end.wait_closed()
        assert (await read_to_the_end(reader))[1]


@pytest.mark.parametrize("last", ["00 4004 00000000", "00 7000", "00 5003 1b5b4a"])
@once_in_virtual_time
async def test_a_channel_that_gets_no_end_has_none_and_a_reason_stays_text(last):
    async with scripted_peer() as (end, _, script):
        script.write(START + OPEN + bytes.fromhex("00000141" + last))
        _, reader, writer = await end.accept()
        data, error = await read_to_the_end(reader)
        assert data == b"A" and error and str(error).isprintable()
        writer.close()


@once_in_virtual_time
async def test_credit_is_granted_for_what_was_read_and_a_larger_grant_is_used():
    async with scripted_peer() as (end, heard, script):
        script.write(START + OPEN + (bytes.fromhex("000800") + bytes(2048)) * 8)
        await asyncio.sleep(1)
        assert await heard.read(100) == START  # nothing is granted until it is accepted
        _, _reader, writer = await end.accept()
        assert await heard.readexactly(3) == bytes.fromhex("802010")
        writer.write(bytes(100_000))
        script.write(bytes.fromhex("002003"))
        await asyncio.sleep(1)
        assert writer.transport.get_write_buffer_size() == 100_000 - 67 * 1024


@once_in_virtual_time
async def test_a_peer_that_opens_and_closes_for_ever_fills_only_the_backlog():
    visit = OPEN + bytes.fromhex("000100") + bytes(256) + bytes.fromhex("003000 004004 00000000")
    async with scripted_peer() as (end, heard, script):
        script.write(START)
        await heard.readexactly(len(START))
        for _ in range(128):
            script.write(visit)
            assert await heard.readexactly(10) == bytes.fromhex("803000 804004 00000100")
        script.write(visit)
        assert b"waiting to be accepted" in await heard.read(100)
        assert len(end._multiplexer._backlog) == 128


@once_in_virtual_time
async def test_random_records_end_in_a_link_error_or_a_close_and_nothing_else():
    rng = random.Random(0)
    bodies = {0: b"data", 1: b"name", 4: bytes(4), 5: b"why"}
    for _ in range(20):
        async with scripted_peer() as (end, _, script):
            script.write(START + OPEN)
            for _ in range(6):
                body = bodies.get(kind := rng.choice([0, 0, 0, 1, 2, 2, 3, 4, 5, 7]), b"")
                script.write(bytes([rng.choice([0, 0, 0, 0, 1, 128]), kind << 4, len(body)]) + body)
            script.write_eof()
            with suppress(LinkError):
                await end.wait_closed()
