"""What every kind of endpoint can do.

An endpoint is entered once, which claims what it needs (a port number, a path). It then has one
connection at a time: `connect` returns the one that is alive, or makes the next.
"""

import asyncio
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Self

from framing._streams.streams import DEFAULT_LIMIT, READ_BYTES, Streams

FORMS = (
    "a device, tcp://HOST:PORT, listen://[HOST]:PORT, udp://HOST:PORT, "
    "udp-listen://[HOST]:PORT, rfc2217://HOST:PORT, pty:PATH or -"
)
RETRY_SECONDS = 0.2

STARTUP_SECONDS = 2.0
"""How long to wait for an endpoint that a script may have started at the same moment."""

_DISCARD_READS = 32  # more than a pty's or a port's queue takes, yet finite if input never stops
_DISCARD_SECONDS = 0.01

Report = Callable[[str], None]


def without_repeats(report: Report) -> Report:
    latest = ""

    def tell(news: str) -> None:
        nonlocal latest
        if news != latest:
            latest = news
            report(news)

    return tell


class ByteEndpoint(ABC):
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

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._claims:
            try:
                await self._leave()
            except asyncio.CancelledError:
                if kind is None:  # else a signal would turn a failure into an ordinary stop
                    raise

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

    async def _leave(self) -> None:
        await self.disconnect(broken=True)

    def _abort(self, writer: asyncio.StreamWriter) -> None:
        writer.transport.abort()

    @abstractmethod
    async def _open(self) -> Streams: ...


async def _closed(writer: asyncio.StreamWriter) -> None:
    with suppress(OSError):  # whoever was reading or writing has met the error already
        await writer.wait_closed()


def host_and_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
