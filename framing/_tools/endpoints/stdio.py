"""Standard input and output as a reader and a writer.

They may be files, which no event loop can watch, and making a terminal non-blocking would break
the shell that shares it. So two threads copy between them and one end of a socket pair.
"""

import asyncio
import os
import select
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from framing._streams.streams import READ_BYTES, Streams
from framing._tools.endpoints.base import ByteEndpoint

STDIN, STDOUT = 0, 1

FLUSH_SECONDS = 0.5
"""How long a broken stream waits for its output to be read."""


class Stdio(ByteEndpoint):
    once = True

    def _claim(self) -> None:
        if sys.__stdin__ is None or sys.__stdout__ is None:  # descriptor 0 or 1 is another file
            raise OSError("standard input or output is closed")
        self.endless = os.isatty(0)  # a user at a terminal should not have to type Ctrl-D
        self.watched = os.isatty(1)
        self.streams = StandardStreams()

    async def _open(self) -> Streams:
        return await self.streams.open()

    async def disconnect(self, *, broken: bool = False) -> None:
        await super().disconnect(broken=broken)
        await self.streams.flush(broken=broken)


class StandardStreams:
    def __init__(self) -> None:
        # These are called on the two threads.
        self.input_filters: list[Callable[[bytes], bytes]] = []
        self.before_output: Callable[[], None] = lambda: None
        self._written = asyncio.Event()
        self._written.set()
        self._error: OSError | None = None

    async def open(self) -> Streams:
        self._loop = asyncio.get_running_loop()
        ours, theirs = socket.socketpair()
        self._reader, self._writer = await asyncio.open_connection(sock=ours)
        self._written.clear()
        threading.Thread(target=self._copy_in, args=[theirs.dup()], daemon=True).start()
        threading.Thread(target=self._copy_out, args=[theirs], daemon=True).start()
        return self._reader, self._writer

    async def flush(self, *, broken: bool) -> None:
        """Wait until the closed writer's bytes have reached standard output."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self._written.wait(), FLUSH_SECONDS if broken else None)
        if self._error is not None and not broken:
            raise self._error

    def _copy_in(self, relay: socket.socket) -> None:
        with relay, suppress(OSError):  # the relay fails only once the writer is closed
            while data := self._read_input():
                for apply in self.input_filters:
                    data = apply(data)
                relay.sendall(data)
            if data is not None:
                relay.shutdown(socket.SHUT_WR)

    def _read_input(self) -> bytes | None:
        try:
            return _read_stdin()
        except OSError as error:
            self._tell(self._fail, error, "standard input")
            return None

    def _copy_out(self, relay: socket.socket) -> None:
        with relay:
            try:
                while data := _receive(relay):
                    self.before_output()
                    _write_stdout(data)
                # The next program of a pipeline sees the end now, though we may still be sending.
                with open(os.devnull, "wb") as nowhere:
                    os.dup2(nowhere.fileno(), STDOUT)
            except OSError as error:
                self._tell(self._fail, error, "standard output")
            self._tell(self._written.set)

    def _tell(self, callback: Callable[..., None], *arguments: object) -> None:
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(callback, *arguments)

    def _fail(self, error: OSError, name: str) -> None:
        self._error = OSError(error.errno, error.strerror, name)
        self._reader.set_exception(self._error)
        self._writer.transport.abort()


def _read_stdin() -> bytes:
    while True:
        try:
            return os.read(STDIN, READ_BYTES)
        except BlockingIOError:  # another program that shares it has made it non-blocking
            select.select([STDIN], [], [])


def _write_stdout(data: bytes) -> None:
    while data:
        try:
            data = data[os.write(STDOUT, data) :]
        except BlockingIOError:
            select.select([], [STDOUT], [])


def _receive(relay: socket.socket) -> bytes:
    try:
        return relay.recv(READ_BYTES)
    except ConnectionResetError:  # the writer closed with input unread
        return b""
