"""A pseudo-terminal at a chosen path, for a program that expects a serial port.

We keep its far end open too, so that programs can come and go without hanging it up.
"""

import asyncio
import errno
import os
from contextlib import ExitStack, suppress
from typing import Self

from framing._streams.streams import DEFAULT_LIMIT, Streams
from framing._tools.endpoints.base import ByteEndpoint


class PseudoTerminal(ByteEndpoint):
    endless = True

    def _claim(self) -> None:
        self._pty = self._claims.enter_context(Pty(self.name.removeprefix("pty:")))

    async def _open(self) -> Streams:
        return await self._pty.open(self._limit)


class Pty:
    def __init__(self, path: str) -> None:
        self._path = path

    def __enter__(self) -> Self:
        if not hasattr(os, "openpty"):
            raise OSError("this system has no pseudo-terminals")
        import tty

        with ExitStack() as claims:
            in_use = os.path.exists(self._path)  # asked first: our new pty may reuse the number
            self.master, far_end = os.openpty()
            claims.callback(os.close, self.master)
            claims.callback(os.close, far_end)
            tty.setraw(far_end)
            self._device = os.ttyname(far_end)
            self._remove_stale_symlink(in_use)
            os.symlink(self._device, self._path)
            claims.callback(self._unlink)
            self._claims = claims.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._claims.close()

    def _remove_stale_symlink(self, in_use: bool) -> None:
        """Remove the symlink that a killed run left behind, and nothing else."""
        if not os.path.islink(self._path):
            return
        stem = self._device.rstrip("0123456789")
        if not os.readlink(self._path).startswith(stem):
            return
        # A terminal that is newer than the symlink has only reused the number of the dead one.
        if in_use and os.stat(self._path).st_ctime <= os.lstat(self._path).st_ctime:
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
        os.unlink(self._path)

    def _unlink(self) -> None:
        with suppress(OSError):
            if os.readlink(self._path) == self._device:
                os.unlink(self._path)

    async def open(self, limit: int = DEFAULT_LIMIT) -> Streams:
        return await open_descriptor(self.master, limit)


async def open_descriptor(descriptor: int, limit: int = DEFAULT_LIMIT) -> Streams:
    """A reader and writer on copies of a terminal's descriptor. Closing the writer closes both."""
    loop = asyncio.get_running_loop()
    reader = asyncio.StreamReader(limit)
    incoming, _ = await loop.connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(reader), os.fdopen(os.dup(descriptor), "rb", 0)
    )
    try:
        outgoing, protocol = await loop.connect_write_pipe(
            lambda: _Outgoing(incoming), os.fdopen(os.dup(descriptor), "wb", 0)
        )
    except BaseException:
        incoming.close()
        raise
    return reader, asyncio.StreamWriter(outgoing, protocol, reader, loop)


class _Outgoing(asyncio.StreamReaderProtocol):
    def __init__(self, incoming: asyncio.ReadTransport) -> None:
        super().__init__(asyncio.StreamReader())
        self._incoming = incoming

    def connection_lost(self, exc: Exception | None) -> None:
        self._incoming.close()
        super().connection_lost(exc)
