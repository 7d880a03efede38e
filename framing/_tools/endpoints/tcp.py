"""The TCP endpoints: one that calls a server, and one that accepts clients."""

import asyncio
import select
import socket
import struct
import sys
from contextlib import suppress
from typing import Any

from framing._streams.streams import Streams
from framing._tools.endpoints.base import ByteEndpoint, host_and_port

KEEPALIVE_SECONDS = 10
"""How often a TCP peer that has ended its stream is asked whether it is still there."""

MAX_RELEASED = 64
"""How many released TCP connections may wait to be read. One more resets the oldest."""


class Dialler(ByteEndpoint):
    fails_safe = False
    """Any end but a clean `disconnect` is a reset, even the death of this process."""

    def __init__(self, name: str, host: str, port: int) -> None:
        super().__init__(name)
        self.host, self.port = host, port
        self._released: dict[asyncio.StreamWriter, asyncio.Task[None]] = {}  # oldest first

    async def _leave(self) -> None:
        closings = list(self._released.values())
        self._reset_released(keep=0)
        await super()._leave()
        await asyncio.gather(*closings)

    async def disconnect(self, *, broken: bool = False) -> None:
        if self._connection is not None and not broken:
            await _close_cleanly(self._connection[1])
        await super().disconnect(broken=broken)

    async def release(self) -> None:
        if self._connection is None or not self.unsent:
            await self.disconnect()
            return
        (_, writer), self._connection = self._connection, None
        self._released[writer] = closing = asyncio.create_task(_close_cleanly(writer))
        closing.add_done_callback(lambda _: self._released.pop(writer))
        self._reset_released(keep=MAX_RELEASED)

    async def branch(self) -> "Dialler":
        """A further connection, as an endpoint of its own that the caller must disconnect."""
        branch = Dialler(self.name, self.host, self.port)
        branch.read_ahead = self.read_ahead
        try:
            branch._connection = await self._open()
        except OSError as error:
            raise self.named_error(error) from error
        return branch

    def widen(self, read_ahead: int) -> None:
        if self._connection is None or self.read_ahead is None or read_ahead <= self.read_ahead:
            return
        tcp = self._connection[1].get_extra_info("socket")
        with suppress(OSError):  # it has closed
            if tcp.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) < read_ahead:
                tcp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, read_ahead)

    def _reset_released(self, keep: int) -> None:
        unread = [writer for writer in self._released if writer.transport.get_write_buffer_size()]
        for writer in unread[: max(len(unread) - keep, 0)]:
            self._abort(writer)

    async def wait_gone(self) -> None:
        # A close and a half-close look alike, until the peer's system forgets the closed connection
        # and answers a keepalive with a reset. asyncio has stopped watching the socket by then.
        _, writer = await self.current()
        tcp = writer.get_extra_info("socket")
        with suppress(OSError):  # it has closed already
            if not writer.is_closing():
                _keep_alive(tcp)
            while not (writer.is_closing() or tcp.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)):
                await asyncio.sleep(KEEPALIVE_SECONDS / 10)

    async def _open(self) -> Streams:
        if self.read_ahead is None and not self.fails_safe:
            return await asyncio.open_connection(self.host, self.port)
        loop = asyncio.get_running_loop()
        *others, last = await loop.getaddrinfo(self.host, self.port, type=socket.SOCK_STREAM)
        for family, *_, address in others:
            with suppress(OSError):
                return await self._open_narrow(family, address)
        return await self._open_narrow(last[0], last[-1])

    async def _open_narrow(self, family: int, address: tuple[Any, ...]) -> Streams:
        # The buffer is set first: TCP stalls if it shrinks below a window that was offered.
        tcp = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
        try:
            tcp.setblocking(False)
            _reset_on_close(tcp, self.fails_safe)
            self._limit_receive_buffer(tcp)
            await asyncio.get_running_loop().sock_connect(tcp, address)
        except BaseException:
            tcp.close()
            raise
        return await asyncio.open_connection(sock=tcp, limit=self._limit)

    def _limit_receive_buffer(self, tcp: socket.socket) -> None:
        if self.read_ahead is not None:
            tcp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, self.read_ahead)

    def _abort(self, writer: asyncio.StreamWriter) -> None:
        _reset_on_close(writer.get_extra_info("socket"), True)
        writer.transport.abort()


async def _close_cleanly(writer: asyncio.StreamWriter) -> None:
    """Until the system has the last byte, the death of this process must still be a reset."""
    if writer.transport.get_write_buffer_size():
        writer.transport.set_write_buffer_limits(0)
        with suppress(OSError):  # it is lost, and closed already
            await writer.drain()
    if not writer.is_closing():
        _reset_on_close(writer.get_extra_info("socket"), False)
        writer.close()


def _reset_on_close(tcp: socket.socket, reset: bool) -> None:
    # With no time to linger TCP sends a reset, where even `abort` would send a clean end.
    linger = struct.pack("HH" if sys.platform == "win32" else "ii", reset, 0)
    with suppress(OSError):  # it has closed
        tcp.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)


def _keep_alive(tcp: socket.socket) -> None:
    tcp.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name in "TCP_KEEPIDLE", "TCP_KEEPALIVE", "TCP_KEEPINTVL":  # each system has two of them
        if hasattr(socket, name):
            with suppress(OSError):  # the system's own, longer, times then apply
                tcp.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), KEEPALIVE_SECONDS)


class Listener(Dialler):
    """Clients are accepted one at a time. The others wait in the system's queue."""

    passive = True
    _accepting: "asyncio.Task[Streams] | None" = None

    async def _leave(self) -> None:
        try:
            if self._accepting is not None:
                self._accepting.cancel()
                (client,) = await asyncio.gather(self._accepting, return_exceptions=True)
                if not isinstance(client, BaseException):
                    self._connection = client
        finally:
            await super()._leave()

    @property
    def has_waiting_client(self) -> bool:
        accepted = self._accepting is not None and self._accepting.done()
        return accepted or bool(select.select([self._socket], [], [], 0)[0])

    def _claim(self) -> None:
        found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_STREAM)
        family = min(entry[0] for entry in found)  # IPv4 where the name has both
        self._socket = socket.create_server((self.host, self.port), family=family)
        self._claims.enter_context(self._socket).setblocking(False)
        self.port = self._socket.getsockname()[1]
        self.name = f"listen://{host_and_port(self.host, self.port)}"
        self._limit_receive_buffer(self._socket)  # its clients inherit that

    async def _open(self) -> Streams:
        # The task outlives a cancelled wait, which would otherwise drop a client just accepted.
        self._accepting = self._accepting or asyncio.create_task(self._accept())
        await asyncio.wait([self._accepting])
        accepted, self._accepting = self._accepting, None
        return accepted.result()

    async def _accept(self) -> Streams:
        client, _ = await asyncio.get_running_loop().sock_accept(self._socket)
        _reset_on_close(client, self.fails_safe)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return await asyncio.open_connection(sock=client, limit=self._limit)
