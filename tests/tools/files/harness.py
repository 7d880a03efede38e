"""Copies over a simulated line, and a second writer of the format, made from its specification."""

import asyncio
import hashlib
import struct
import zlib
from contextlib import suppress

from framing import sim
from framing._tools.files.peer import Role, talking_to
from framing._tools.files.progress import Progress
from framing._tools.files.receiver import receive
from framing._tools.files.sender import send
from framing._tools.files.source import Source
from framing._tools.files.target import Target
from tests.streams.harness import _on_loops

in_virtual_time = _on_loops("virtual", profiles=["auto"])


class Notes(Progress):
    """Calls `then` once, when `after` bytes have moved."""

    def __init__(self, after=None, then=None):
        super().__init__()
        self.notes, self._after, self._then = [], after, then

    def note(self, news):
        self.notes.append(news)

    def advance(self, size):
        super().advance(size)
        if self._after is not None and self.moved >= self._after:
            self._after = None
            self._then()


async def sending(link, paths, progress=None):
    async with talking_to(link, Role.RECEIVER, 60) as peer:
        return await send(peer, Source(paths), progress or Progress())


async def receiving(link, folder, progress=None, overwrite=False):
    async with talking_to(link, Role.SENDER, 60) as peer:
        return await receive(peer, Target(folder, overwrite=overwrite), progress or Progress())


async def between(near, far, line=None):
    """What two functions of a link return or raise."""
    async with sim.linked_streams(line, profile="auto") as (a, b):
        return await asyncio.gather(near(a), far(b), return_exceptions=True)


async def copy(paths, folder, *, line=None, **receiver):
    return await between(
        lambda a: sending(a, paths), lambda b: receiving(b, folder, **receiver), line
    )


async def timed(work):
    clock = asyncio.get_running_loop().time
    began = clock()
    return await work, clock() - began


def tree(folder):
    """Everything beneath `folder`: a file's content, or None for a folder."""
    return {
        path.relative_to(folder).as_posix(): None if path.is_dir() else path.read_bytes()
        for path in folder.rglob("*")
    }


def message(kind, body=b""):
    return kind + len(body).to_bytes(2, "big") + body


def file(name, content=b"", *, size=None, mode=0o644, time_ns=10**18):
    fixed = struct.pack(">HqQ", mode, time_ns, len(content) if size is None else size)
    return message(b"F", fixed + hashlib.sha256(content).digest() + name)


def folder(name):
    return message(b"D", struct.pack(">Hq", 0o755, 10**18) + name)


def data(content, offset=0):
    return message(b"S", struct.pack(">Q", offset)) + message(b"B", content)


END, STORED = message(b"E"), message(b"K")


def stream(*messages, greeting=b"# framing sender 1\n"):
    return greeting + zlib.compress(b"".join(messages), wbits=-15)


def saying(script):
    """A peer that writes `script` and ends. It returns the messages that it heard, as bytes."""

    async def say(link):
        reader, writer = link
        writer.write(script)
        writer.write_eof()
        heard = b""
        with suppress(OSError):
            while chunk := await reader.read(4096):
                heard += chunk
        writer.close()
        with suppress(OSError):
            await writer.wait_closed()
        return zlib.decompressobj(-15).decompress(heard.partition(b"\n")[2])

    return say
