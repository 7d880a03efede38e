"""A reader and a writer over a `LinkTransport`. They differ from asyncio's to keep the promise.

- `drain` and `wait_closed` raise the link's own error, and a cancelled wait cancels no other.
- A writer that is collected ends only its own direction. The link closes once the reader has gone
  too, where asyncio would cut the reader's stream short.
- Either end can be the TLS server, on any event loop, and a TLS handshake that fails ends the link.
- A handler that crashes aborts its link, where asyncio would close it cleanly.
"""

import asyncio
import inspect
import ssl
import sys
import warnings
import weakref
from collections.abc import Awaitable, Callable
from contextlib import suppress

from framing._checks import check_int, check_positive
from framing._streams.reader import Reader
from framing._streams.transport import LinkTransport, PullProtocol
from framing._streams.transport.tls import HANDSHAKE_SECONDS

Streams = tuple[asyncio.StreamReader, asyncio.StreamWriter]
Handler = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[None] | None]

DEFAULT_LIMIT = 1 << 16
"""asyncio's own default for the longest line that `readline` accepts."""

READ_BYTES = 1 << 16
"""How much a loop that copies asks of a reader at once."""


def check_limit(limit: int) -> None:
    check_int("limit", limit, 1)


async def open_streams(
    connect: Callable[[asyncio.Protocol], Awaitable[asyncio.Transport]], limit: int = DEFAULT_LIMIT
) -> Streams:
    """asyncio's own reader and writer, on the transport that `connect(protocol)` opens."""
    reader = asyncio.StreamReader(limit)
    protocol = asyncio.StreamReaderProtocol(reader)
    transport = await connect(protocol)
    return reader, asyncio.StreamWriter(transport, protocol, reader, asyncio.get_running_loop())


class Writer(asyncio.StreamWriter):
    def __init__(self, protocol: "StreamProtocol", reader: Reader) -> None:
        self.link_transport = transport = reader.link_transport
        self._link_protocol, self._link_reader = protocol, reader
        super().__init__(transport, protocol, reader, transport.driver.loop)

    def __del__(self) -> None:
        if not self.is_closing():
            self._link_protocol.writer_collected()
            warnings.warn(f"unclosed {self!r}", ResourceWarning, stacklevel=1)

    async def drain(self) -> None:
        if self.link_transport.driver.error is not None:
            await self._link_protocol.lost.wait()  # the line is free by the time anyone hears
        self._raise_error()
        await super().drain()

    async def wait_closed(self) -> None:
        await self._link_protocol.lost.wait()
        await super().wait_closed()
        self._raise_error()

    def _raise_error(self) -> None:
        if self.link_transport.error is not None:
            raise self.link_transport.error

    async def start_tls(
        self,
        sslcontext: ssl.SSLContext,
        *,
        server_hostname: str | None = None,
        ssl_handshake_timeout: float | None = None,
        ssl_shutdown_timeout: float | None = None,
    ) -> None:
        """Start TLS, as the server if `sslcontext` is a server's context."""
        if not isinstance(sslcontext, ssl.SSLContext):
            raise TypeError(f"sslcontext must be an ssl.SSLContext, not {sslcontext!r}")
        if ssl_handshake_timeout is not None:
            check_positive("ssl_handshake_timeout", ssl_handshake_timeout, finite=False)
        if ssl_shutdown_timeout is not None:
            check_positive("ssl_shutdown_timeout", ssl_shutdown_timeout, finite=False)
        server_side = sslcontext.protocol == ssl.PROTOCOL_TLS_SERVER or (
            sslcontext.protocol != ssl.PROTOCOL_TLS_CLIENT and self._link_protocol.accepted
        )
        await self.drain()
        reader = self._link_reader
        # The client speaks first, so a server's reader may hold the start of the handshake.
        # Any other unread bytes must fail it, or they would later be read as if TLS had sent them.
        early = await reader.read(reader.buffered)
        reader.use_bytes()
        await self.link_transport.start_tls(
            sslcontext,
            early,
            ssl_handshake_timeout or HANDSHAKE_SECONDS,
            server_side=server_side,
            server_hostname=server_hostname,
            shutdown_timeout=ssl_shutdown_timeout,
        )


class StreamProtocol(asyncio.StreamReaderProtocol, PullProtocol):
    """Feeds the reader itself. The base class serves the writer's `drain` and `wait_closed`."""

    def __init__(self, limit: int, handler: Handler | None = None) -> None:
        super().__init__(None)  # type: ignore[arg-type]
        self.lost = asyncio.Event()
        self.accepted = handler is not None
        self._limit, self._handler = limit, handler

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, LinkTransport)
        super().connection_made(transport)
        self._link_transport = transport
        # Holding the reader keeps alive a task that waits on it. The hold ends with the writer.
        self._held_reader: Reader | None = Reader(self._limit, transport)
        self._weak_reader = weakref.ref(self._held_reader, self._reader_collected)
        if self._handler is not None:
            self._serve(self._handler, self.make_streams())

    def make_streams(self) -> Streams:
        assert self._held_reader is not None
        return self._held_reader, Writer(self, self._held_reader)

    def wants_data(self) -> bool:
        reader = self._weak_reader()
        return reader is not None and reader.wants_data

    def data_received(self, data: bytes) -> None:
        if reader := self._weak_reader():
            reader.feed_data(data)

    def eof_received(self) -> bool:
        if reader := self._weak_reader():
            reader.feed_eof()
        return self._is_receiver()

    def pause_writing(self) -> None:
        super().pause_writing()
        if reader := self._weak_reader():
            reader.use_bytes()  # two ends that both write first need the room of their readers

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self.lost.set()
        if not (reader := self._weak_reader()):
            return
        if self._is_receiver():
            reader.connection_lost(self._link_transport.driver.error, self._link_transport.stream)
        elif exc is None:
            reader.feed_eof()
        else:
            reader.set_exception(exc)

    def _is_receiver(self) -> bool:
        """False if the user has put another protocol in between, as `loop.start_tls` does."""
        return self._link_transport.receiver is self

    # A server's handler

    def _serve(self, handler: Handler, streams: Streams) -> None:
        self._handler_streams = streams  # so that they outlive a callback that returns at once
        if inspect.isawaitable(serving := handler(*streams)):
            self._serving = asyncio.ensure_future(serving)
            self._serving.add_done_callback(self._after_handler)

    def _after_handler(self, task: "asyncio.Future[None]") -> None:
        transport = self._link_transport
        if not task.cancelled():
            if (error := task.exception()) is None:
                if sys.version_info >= (3, 13):  # where asyncio too closes a forgotten writer
                    del self._handler_streams
                return
            context = {"message": "A link's handler raised", "transport": transport}
            transport.driver.loop.call_exception_handler({**context, "exception": error})
        if not transport.is_closing():
            transport.abort()

    # Collection

    def writer_collected(self) -> None:
        self._held_reader = None
        if self._link_transport.can_write_eof():
            self._after_collection(self._link_transport.write_eof)

    def _reader_collected(self, _: object) -> None:
        self._after_collection(self._link_transport.close)

    def _after_collection(self, action: Callable[[], None]) -> None:
        """The collector can run on any thread, or inside the engine, so act from the loop."""
        if self._is_receiver():
            with suppress(RuntimeError):  # the loop has closed
                self._link_transport.driver.loop.call_soon_threadsafe(action)
