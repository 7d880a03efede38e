"""Fuzz targets for what runs above a link: channels, and both sides of a copy of files.

The input is the peer's whole stream. Each target must end, with its own kind of error or none.
"""

import asyncio
import contextlib
import hashlib
import os
import tempfile
import zlib
from pathlib import Path

from framing import Channels, LinkError
from framing._streams.channels.records import GREETING, Kind, Parser, Record
from framing._tools.files.errors import CopyError
from framing._tools.files.messages import PART_NAME
from framing._tools.files.peer import Role, talking_to
from framing._tools.files.progress import Progress
from framing._tools.files.receiver import receive
from framing._tools.files.target import Target
from tests.tools.files import harness as script

PATIENCE = 30  # seconds, for work that takes milliseconds


class ScriptedTransport(asyncio.Transport):
    """Delivers a stream in pieces and then ends it, and keeps what is written."""

    def __init__(self, stream):
        super().__init__()
        self.written, self._closing = bytearray(), False
        loop, reader = asyncio.get_running_loop(), asyncio.StreamReader()
        self._protocol = asyncio.StreamReaderProtocol(reader)
        self.streams = reader, asyncio.StreamWriter(self, self._protocol, reader, loop)
        self._call_soon, self._piece_bytes = loop.call_soon, 3 + len(stream) // 20
        self._call_soon(self._deliver, stream)

    def _deliver(self, stream):
        if stream and not self._closing:
            self._protocol.data_received(stream[: self._piece_bytes])
            self._call_soon(self._deliver, stream[self._piece_bytes :])
        else:
            self._protocol.eof_received()

    def write(self, data):
        self.written += data

    def get_write_buffer_limits(self):
        return 0, 1 << 16

    def get_write_buffer_size(self):
        return 0

    def is_closing(self):
        return self._closing

    def close(self):
        if not self._closing:
            self._closing = True
            self._call_soon(self._protocol.connection_lost, None)

    abort = close


def run_on_script(work, stream):
    """Gives `work` a link that carries `stream`, and returns what it wrote."""

    async def main():
        asyncio.get_running_loop().set_exception_handler(lambda _, report: reports.append(report))
        transport = ScriptedTransport(stream)
        async with asyncio.timeout(PATIENCE):
            await work(transport.streams)
        assert transport.is_closing(), "the link is left open"
        return bytes(transport.written)

    reports = []
    written = asyncio.run(main())
    assert not reports
    return written


async def _echo(reader, writer):
    with contextlib.suppress(LinkError):
        while data := await reader.read(100):
            writer.write(data)
            await writer.drain()
    writer.close()
    with contextlib.suppress(LinkError):
        await writer.wait_closed()


def channels(data):
    """The first byte says after how many accepted channels this end closes."""

    async def serve(link):
        end, accepted = Channels(*link), 0
        async with asyncio.TaskGroup() as group:
            group.create_task(_echo(*await end.open("own")))
            with contextlib.suppress(LinkError):
                async for _, reader, writer in end:
                    group.create_task(_echo(reader, writer))
                    if (accepted := accepted + 1) == data[0]:
                        end.close()
                await end.wait_closed()
        with contextlib.suppress(LinkError):
            await end.wait_closed()

    list(Parser().feed(run_on_script(serve, data[1:])))  # what it answers keeps to the format too


def _channel_samples():
    def visit(address, *kinds):
        bodies = {Kind.OPEN: b"log", Kind.DATA: b"hi", Kind.CLOSE: bytes([0, 0, 0, 2])}
        records = (Record(k, address, bodies.get(k, b""), int(k is Kind.CREDIT)) for k in kinds)
        return b"".join(record.pack() for record in records)

    whole = Kind.DATA, Kind.CREDIT, Kind.END, Kind.CLOSE
    stream = GREETING + visit(0, Kind.OFFER) + visit(0, Kind.OPEN, *whole) + visit(128, *whole)
    stream += visit(1, Kind.OPEN, Kind.DATA, Kind.RESET) + visit(0, Kind.BYE)
    return [bytes([count]) + stream for count in range(3)]


def _file_stream(data, role):
    """A fuzzer cannot write DEFLATE, so an input is compressed here unless it has a greeting."""
    return data if data[:1] == b"#" else script.stream(data, greeting=b"# framing %s 1\n" % role)


class _FencedTarget(Target):
    """Fails before it touches the disk, if a name would lead out of the folder."""

    def _fenced(self, entry):
        place = os.path.normpath(os.path.join(self._root, entry.name))
        assert place.startswith(self._root + os.sep), f"{entry.name!r} is let through"
        assert ".." not in entry.name.split("/"), f"{entry.name!r} is let through"
        return entry

    def _place(self, entry):
        return super()._place(self._fenced(entry))

    def store(self, entry, offset, content):
        return super().store(self._fenced(entry), offset, content)


def file_receiver(data):
    async def store(link):
        with contextlib.suppress(CopyError):
            async with talking_to(link, Role.SENDER, PATIENCE) as peer:
                await receive(peer, _FencedTarget(folder), Progress())

    stream = _file_stream(data, b"sender")
    with tempfile.TemporaryDirectory() as folder:
        for _ in "first", "resumed":
            run_on_script(store, stream)
        for parent, _, names in os.walk(folder):
            for path in (Path(parent, name) for name in names if not PART_NAME.fullmatch(name)):
                with contextlib.suppress(OSError, zlib.error):  # it may be unreadable, as listed
                    digest = hashlib.sha256(path.read_bytes()).digest()
                    plain = zlib.decompressobj(-15).decompress(stream.partition(b"\n")[2])
                    assert digest in plain, "a file that was never announced"


def file_sender(data):
    async def offer(link):
        with contextlib.suppress(CopyError):
            await script.sending(link, [Path(folder, "top")])

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "top").mkdir()
        for name in "ab":
            Path(folder, "top", name).write_bytes(b"content")
        run_on_script(offer, _file_stream(data, b"receiver"))


def targets():
    listed = script.folder(b"top") + script.file(b"top/a", b"content") + script.file(b"empty")
    copy = listed + script.END + script.data(b"content") + script.data(b"")
    part = (2).to_bytes(4) + (3).to_bytes(8) + hashlib.sha256(b"con").digest()
    answers = script.message(b"H", (1).to_bytes(4)) + script.message(b"P", part) + script.END
    failure = script.message(b"X", b"the disk is full")
    return {
        "channels": (channels, _channel_samples()),
        "file-receiver": (file_receiver, [copy, copy[:-18], listed + failure, script.stream(copy)]),
        "file-sender": (file_sender, [answers + script.STORED, answers + failure]),
    }
