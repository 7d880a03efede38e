"""Recorded conversations in the formats above a link: channels, files and packets.

Every later version must be able to play either part. Never record stream-formats-1.json.gz again.
Each format has a program for both parts, and a reader that takes a stream down to what it means.
"""

import asyncio
import gzip
import json
import os
import zlib
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import pytest

import framing
from framing._tools.bridge import Packets
from framing.sim import raw_streams
from tests.streams.harness import close, once_in_virtual_time
from tests.tools.bridge.harness import WIRE, packet_bridge
from tests.tools.files.harness import receiving, sending, tree

RECORDING = Path(__file__).with_name("stream-formats-1.json.gz")
LONG = bytes(range(251)) * 400  # more than a channel's first credit
TREE = {"d": None, "d/empty": b"", "d/had": b"old", "d/long": LONG, "d/na\u00efve": b"text"}
# What an interrupted copy of LONG left behind. A later version must go on from it.
PART = "d/.framing-fc66f021c67d064c1490a12b5a4d4d2f.part"
PACKETS = {"a": [b"\1\3\0\0\0\x0a", bytes(300), b"!"], "b": [b"\1\3\x14"]}
OTHER = {"a": "b", "b": "a"}


async def use_channels(side, line, folder):
    async with framing.Channels(*await framing.wrap(*line)) as channels:
        if side == "a":
            reader, writer = await channels.open("f\u00eflm")
            writer.write(LONG)
            writer.write_eof()
            assert await reader.read() == b"thanks"
            await close(writer)
            name, reader, writer = await channels.accept()
            assert (name, await reader.readexactly(4)) == ("", b"ping")
            writer.transport.abort()
        else:
            name, reader, writer = await channels.accept()
            assert (name, await reader.read()) == ("f\u00eflm", LONG)
            writer.write(b"thanks")
            await close(writer)
            reader, writer = await channels.open("")
            writer.write(b"ping")
            with pytest.raises(framing.LinkError):
                await reader.read()
            writer.close()


def channels_meaning(stream):
    """The bodies of each kind of record on each channel, but for the timing of credit."""
    greeting, _, stream = stream.partition(b"\n")
    bodies = defaultdict(bytes)
    while stream:
        kind, value = divmod(int.from_bytes(stream[1:3]), 4096)
        size = 0 if kind == 2 else value
        bodies[stream[0], kind] += b"" if kind == 5 else stream[3 : 3 + size]  # a reason is free
        stream = stream[3 + size :]
    return greeting, bodies


async def copy_files(side, line, folder):
    before = TREE if side == "a" else {"d": None, "d/had": b"old", PART: LONG[:70_000]}
    for name, content in before.items():
        (folder / name).mkdir() if content is None else (folder / name).write_bytes(content)
    for name, content in before.items():
        (folder / name).chmod(0o755 if content is None else 0o640)
        os.utime(folder / name, ns=(10**18, 10**18))
    link = await framing.wrap(*line)
    await (sending(link, [folder / "d"]) if side == "a" else receiving(link, folder))
    assert tree(folder) == TREE
    assert (folder / "d/long").stat().st_mtime_ns == 10**18


def files_meaning(stream):
    """The messages, with the pieces of a file's data joined."""
    greeting, _, deflated = stream.partition(b"\n")
    stream, messages = zlib.decompressobj(-15).decompress(deflated), []
    while stream:
        end = 3 + int.from_bytes(stream[1:3])
        kind, body, stream = stream[:1], stream[3:end], stream[end:]
        if kind == b"B" and messages[-1][0] == kind:
            body = messages.pop()[1] + body
        messages.append((kind, body))
    return greeting, messages


async def carry_packets(side, line, folder):
    async with packet_bridge(line, Packets(0.004, 1.0)) as ((reader, writer), _):
        for packet in PACKETS[side]:
            await asyncio.sleep(0.3)
            writer.write(packet)
        expected = b"".join(PACKETS[OTHER[side]])
        assert await reader.readexactly(len(expected)) == expected
        await asyncio.sleep(2)


def packets_meaning(stream):
    """The expiry, and each packet with its deadline to a tenth of a second."""
    greeting, _, stream = stream.partition(b"\n")
    rest = iter(stream)

    def number():
        value = 0
        for place, byte in enumerate(rest):
            value |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                break
        return value

    expiry, deadline, packets = number(), 0, []
    while record := number():
        if record == 1:
            number()
        else:
            deadline += number()
            packets.append((round(deadline, -2), bytes(next(rest) for _ in range(record - 1))))
    return greeting, expiry, packets


FORMATS = {
    "channels": (use_channels, channels_meaning),
    "files": (copy_files, files_meaning),
    "packets": (carry_packets, packets_meaning),
}


async def replay(line, events, ends):
    """Says what was recorded, each piece at its time, and returns all that it heard."""

    async def say():
        for time, data in events:
            await asyncio.sleep(began + time - clock())
            writer.write(bytes.fromhex(data))
        if ends:
            writer.write_eof()

    reader, writer = await framing.wrap(*line, timeout=10)
    clock = asyncio.get_running_loop().time
    began, heard, saying = clock(), b"", asyncio.create_task(say())
    with suppress(framing.LinkError):  # a bridge is stopped, and does not close
        while data := await reader.read(1 << 16):
            heard += data
    await saying
    with suppress(framing.LinkError):
        await close(writer)
    return heard


@pytest.mark.parametrize("side", "ab")
@pytest.mark.parametrize("name", FORMATS)
@once_in_virtual_time
async def test_a_program_plays_its_part_against_a_recorded_peer(name, side, tmp_path):
    program, meaning = FORMATS[name]
    recorded = json.loads(gzip.decompress(RECORDING.read_bytes()))[name]
    async with raw_streams(WIRE) as (near, far):
        peer = replay(far, recorded[OTHER[side]], ends=name != "packets")
        _, said = await asyncio.gather(program(side, near, tmp_path), peer)
    assert meaning(said) == meaning(bytes.fromhex("".join(data for _, data in recorded[side])))
