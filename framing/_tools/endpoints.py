"""The places that the commands exchange plain bytes with.

An endpoint is entered once, which claims what it needs (a port number, a path). It then has one
connection at a time: `connect` returns the one that is alive, or makes the next.
"""

import asyncio
import errno
import math
import os
import select
import socket
import struct
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, Self

from framing._streams.ports.udp import UdpAddress, connect_udp
from framing._streams.serial_port import SerialPort
from framing._streams.streams import DEFAULT_LIMIT, READ_BYTES, Streams, open_streams
from framing._tools.pty import Pty
from framing._tools.stdio import StandardStreams

FORMS = (
    "a device, tcp://HOST:PORT, listen://[HOST]:PORT, udp://HOST:PORT, "
    "udp-listen://[HOST]:PORT, rfc2217://HOST:PORT, pty:PATH or -"
)
RETRY_SECONDS = 0.2

STARTUP_SECONDS = 2.0
"""How long to wait for an endpoint that a script may have started at the same moment."""

KEEPALIVE_SECONDS = 10
"""How often a TCP peer that has ended its stream is asked whether it is still there."""

MAX_RELEASED = 64
"""How many released TCP connections may wait to be read. One more resets the oldest."""

_DISCARD_READS = 32  # more than a pty's or a port's queue takes, yet finite if input never stops
_DISCARD_SECONDS = 0.01

Report = Callable[[str], None]


class Endpoint(ABC):
    endless = False
    """Its bytes have no end of stream, and it cannot be told of one."""
    passive = False
    """Its connections are made by someone else."""
    once = False
    """It has only one connection, ever."""
    watched = False
    """What it is given goes to a terminal, so an interruption leaves no copy incomplete."""
    read_ahead: int | None = None
    """About how many bytes it may take in before they are read. Set it before entering."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._claims = ExitStack()
        self._connection: Streams | None = None

    async def __aenter__(self) -> Self:
        try:
            self._claim()
        except OSError as error:
            self._claims.close()
            raise self.named_error(error) from error
        return self

    async def __aexit__(self, *_: object) -> None:
        with self._claims:
            await self.disconnect(broken=True)

    @property
    def engaged(self) -> bool:
        """It has a connection that was not disconnected, even if its peer has finished sending."""
        return self._connection is not None

    @property
    def connected(self) -> bool:
        if self._connection is None:
            return False
        reader, writer = self._connection
        return not (reader.at_eof() or reader.exception() or writer.is_closing())

    @property
    def unsent(self) -> int:
        """The bytes written to the connection that the system has not taken yet."""
        return self._connection[1].transport.get_write_buffer_size() if self._connection else 0

    @property
    def has_waiting_client(self) -> bool:
        return False

    async def connect(self) -> Streams:
        if not self.connected and not self.once:
            await self.disconnect(broken=True)
        return await self.current()

    async def current(self) -> Streams:
        """The connection that was made last, even if its peer has finished sending."""
        if self._connection is None:
            try:
                self._connection = await self._open()
            except OSError as error:
                raise self.named_error(error) from error
        return self._connection

    async def reach(self, report: Report, timeout: float = math.inf) -> Streams:
        """`connect`, trying again for `timeout` seconds."""
        clock = asyncio.get_running_loop().time
        give_up_at, reported = clock() + timeout, timeout < math.inf
        while True:
            try:
                return await self.connect()
            except OSError as error:
                if clock() >= give_up_at:
                    raise
                if not reported:
                    report(f"waiting for {self.name}: {error.strerror}")
                    reported = True
            await asyncio.sleep(RETRY_SECONDS)

    async def disconnect(self, *, broken: bool = False) -> None:
        """End the connection: after its last byte, or at once and as a failure if `broken`."""
        if self._connection is None:
            return
        _, writer = self._connection
        if not broken:
            writer.close()
        elif not writer.is_closing() or self.unsent:
            self._abort(writer)
        # Shielded, because a cancelled `wait_closed` would cancel every later one too.
        await asyncio.shield(_closed(writer))
        self._connection = None

    async def release(self) -> None:
        """`disconnect`, leaving the last bytes to be delivered in the background if it can."""
        await self.disconnect()

    async def wait_gone(self) -> None:
        """After the end of the connection's input, wait until its peer no longer reads either."""
        await asyncio.Event().wait()  # only TCP can tell

    def widen(self, read_ahead: int) -> None:  # noqa: B027 (only TCP needs to)
        """Let the present connection take in more, because the line has proved to be fast."""

    async def discard_input(self) -> int:
        """Drop what the connection has queued for reading, and return the number of bytes."""
        if self._connection is None:
            return 0
        discarded = 0
        with suppress(TimeoutError, OSError):  # a failure is met again by the next read
            for _ in range(_DISCARD_READS):
                await asyncio.sleep(0)  # lets the loop fetch what the system holds
                async with asyncio.timeout(_DISCARD_SECONDS):
                    discarded += len(await self._connection[0].read(READ_BYTES))
        return discarded

    def named_error(self, error: OSError) -> OSError:
        """`error` in the system's own words, naming this endpoint."""
        known = error.errno is not None and error.errno > 0
        cause = os.strerror(error.errno or 0) if known else error.strerror or str(error)
        return OSError(error.errno, cause, self.name)

    @property
    def _limit(self) -> int:
        """The `limit` of its readers, which take in twice that."""
        return DEFAULT_LIMIT if self.read_ahead is None else max(1, self.read_ahead // 2)

    def _claim(self) -> None:  # noqa: B027 (most endpoints claim nothing)
        pass

    def _abort(self, writer: asyncio.StreamWriter) -> None:
        writer.transport.abort()

    @abstractmethod
    async def _open(self) -> Streams: ...


async def _closed(writer: asyncio.StreamWriter) -> None:
    with suppress(OSError):  # whoever was reading or writing has met the error already
        await writer.wait_closed()


class Device(Endpoint):
    endless = True

    def __init__(self, port: SerialPort) -> None:
        super().__init__(port.path)
        self._port = port

    def named_error(self, error: OSError) -> OSError:
        return error if error.filename else super().named_error(error)

    async def _open(self) -> Streams:
        try:
            return await self._port.open(self._limit)
        except OSError as error:
            if error.errno == errno.ENOTTY:
                raise ValueError(f"{self.name!r} is not a serial device: give {FORMS}") from error
            raise


class Datagrams(Endpoint):
    endless = True

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._address = UdpAddress.parse(name)

    def _claim(self) -> None:
        self._socket = self._claims.enter_context(self._address.open(*self._address.resolve()))
        if self._address.listens:
            self.name = f"udp-listen://{_joined(self._address.host, self._socket.getsockname()[1])}"

    async def _open(self) -> Streams:
        return await open_streams(partial(connect_udp, self._socket.dup()))


def _joined(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


class Dialler(Endpoint):
    fails_safe = False
    """Any end but a clean `disconnect` is a reset, even the death of this process."""

    def __init__(self, name: str, host: str, port: int) -> None:
        super().__init__(name)
        self.host, self.port = host, port
        self._released: list[asyncio.StreamWriter] = []  # oldest first

    async def __aexit__(self, *_: object) -> None:
        self._reset_released(keep=0)
        await super().__aexit__()

    async def disconnect(self, *, broken: bool = False) -> None:
        if self._connection is not None and not broken:
            _reset_on_close(self._connection[1].get_extra_info("socket"), False)
        await super().disconnect(broken=broken)

    async def release(self) -> None:
        if self._connection is None or not self.unsent:
            await self.disconnect()
            return
        (_, writer), self._connection = self._connection, None
        _reset_on_close(writer.get_extra_info("socket"), False)
        writer.close()
        self._released.append(writer)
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
        self._released = [w for w in self._released if w.transport.get_write_buffer_size()]
        while len(self._released) > keep:
            self._abort(self._released.pop(0))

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

    async def __aexit__(self, *_: object) -> None:
        try:
            if self._accepting is not None:
                self._accepting.cancel()
                (client,) = await asyncio.gather(self._accepting, return_exceptions=True)
                if not isinstance(client, BaseException):
                    self._connection = client
        finally:
            await super().__aexit__()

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
        self.name = f"listen://{_joined(self.host, self.port)}"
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


class PseudoTerminal(Endpoint):
    endless = True

    def _claim(self) -> None:
        self._pty = self._claims.enter_context(Pty(self.name.removeprefix("pty:")))

    async def _open(self) -> Streams:
        return await self._pty.open(self._limit)


class Stdio(Endpoint):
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
