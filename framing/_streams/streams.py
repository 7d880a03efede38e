"""asyncio's reader and writer over a `LinkTransport`, mended where they would break the promise.

- What arrived before a failure can be read before the error is raised. The peer may have been
  told that it arrived.
- Bytes stay in the link until the reader is first used, so the pair can still be given to
  `Messages` or to TLS, however early the peer spoke.
- A cancelled `wait_closed` does not cancel the others.
- `drain` on a failed link raises the link's own error.
- Either end can be the TLS server, on any event loop, and a TLS handshake that fails ends the link.
- A handler that crashes aborts its link, where asyncio would close it cleanly.

asyncio has no public hooks for these, so this is the one module that uses its streams' private
attributes.
"""

import asyncio
import inspect
import sys
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Any, cast

from framing._checks import check_int
from framing._link import LinkError
from framing._streams.transport import LinkTransport

if TYPE_CHECKING:
    import ssl

Streams = tuple[asyncio.StreamReader, asyncio.StreamWriter]
Handler = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[None] | None]

DEFAULT_LIMIT = 1 << 16
"""asyncio's own default for the longest line that `readline` accepts."""

READ_BYTES = 1 << 16
"""How much a loop that copies asks of a reader at once."""


def check_limit(limit: int) -> None:
    check_int("limit", limit, 1)


class Reader(asyncio.StreamReader):
    _exception: BaseException | None
    _transport: LinkTransport

    def __init__(self, limit: int) -> None:
        super().__init__(limit)
        self._failure: BaseException | None = None
        self._started = False
        self._surrendered = False

    def start(self) -> None:
        """Let bytes flow from the link into this reader."""
        if not self._started and not self._surrendered:
            self._started = True
            self._transport.resume_reading()

    def surrender(self) -> LinkTransport:
        """Give up the link, untouched, to someone who reads it another way."""
        if self._started or self._surrendered or not self._reads_the_link_itself():
            raise RuntimeError("the reader is already in use: take messages from a fresh pair")
        self._surrendered = True
        return self._transport

    def at_eof(self) -> bool:
        self.start()
        return super().at_eof()

    def exception(self) -> Any:
        return self._failure

    def set_exception(self, exc: Any) -> None:
        super().set_exception(exc)  # wakes a read that needs more than is buffered
        self._failure, self._exception = exc, None

    async def _wait_for_data(self, func_name: str) -> None:
        if self._surrendered:
            raise RuntimeError("this link carries messages: receive them from its Messages")
        if self._failure is None:
            self.start()
            await super()._wait_for_data(func_name)  # type: ignore[misc]
        elif not self._salvage():
            raise self._failure

    def _salvage(self) -> bool:
        """Take what the failed link still holds, and its end of stream if that arrived too."""
        if self._transport.discarding or not self._reads_the_link_itself():
            return False
        link = self._transport.driver.link
        if data := link.read():
            self.feed_data(data)
        elif link.at_eof:
            self.feed_eof()
        return bool(data) or link.at_eof

    def _reads_the_link_itself(self) -> bool:
        """False once TLS has come between."""
        return isinstance(self._transport.get_protocol(), StreamProtocol)


class Writer(asyncio.StreamWriter):
    _protocol: "StreamProtocol"
    _loop: asyncio.AbstractEventLoop
    _transport: Any

    async def drain(self) -> None:
        if self._protocol.link.driver.error is not None:
            await self._protocol.lost.wait()  # which gives the reader the error that is raised next
        await super().drain()

    async def wait_closed(self) -> None:
        await self._protocol.lost.wait()
        await super().wait_closed()

    async def start_tls(self, sslcontext: "ssl.SSLContext", **options: Any) -> None:
        """Start TLS, as the server if `sslcontext` is a server's context."""
        import ssl

        role = getattr(sslcontext, "protocol", None)
        server_side = role == ssl.PROTOCOL_TLS_SERVER or (
            role != ssl.PROTOCOL_TLS_CLIENT and self._protocol.accepted
        )
        await self.drain()
        try:
            # uvloop's own method refuses foreign transports; asyncio's needs only a public API.
            self._transport = await asyncio.BaseEventLoop.start_tls(
                cast(asyncio.BaseEventLoop, self._loop),
                self._transport,
                self._protocol,
                sslcontext,
                server_side=server_side,
                **options,
            )
        except BaseException:
            if self._transport.get_protocol() is not self._protocol:
                await self._protocol.end_after_failed_tls()
            raise
        self._protocol._over_ssl = True


class StreamProtocol(asyncio.StreamReaderProtocol):
    link: LinkTransport  # even once TLS has come between
    _over_ssl: bool

    def __init__(self, limit: int, handler: Handler | None = None) -> None:
        self.reader = Reader(limit)
        self.lost = asyncio.Event()
        self.accepted = handler is not None
        self._handler = handler
        super().__init__(self.reader)

    def make_pair(self, transport: LinkTransport) -> Streams:
        return self.reader, Writer(transport, self, self.reader, transport.driver.loop)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, LinkTransport)
        super().connection_made(transport)
        self.link = transport
        transport.pause_reading()
        if self._handler is not None:
            self._serve(self._handler, self.make_pair(transport))

    def _serve(self, handler: Handler, pair: Streams) -> None:
        self._pair = pair  # a collected writer would close the link
        if inspect.isawaitable(serving := handler(*pair)):
            self._serving = asyncio.ensure_future(serving)
            self._serving.add_done_callback(self._after_handler)

    def _after_handler(self, task: "asyncio.Future[None]") -> None:
        if not task.cancelled():
            if (error := task.exception()) is None:
                if sys.version_info >= (3, 13):  # where asyncio too closes a forgotten writer
                    del self._pair
                return
            context = {"message": "A link's handler raised", "transport": self.link}
            self.link.driver.loop.call_exception_handler({**context, "exception": error})
        if not self.link.is_closing():
            self.link.abort()

    def pause_writing(self) -> None:
        super().pause_writing()
        self.reader.start()  # two ends that both write first need the room of their readers

    def connection_lost(self, exc: Exception | None) -> None:
        if not self.lost.is_set():
            super().connection_lost(exc)
            self.lost.set()

    async def end_after_failed_tls(self) -> None:
        """asyncio's TLS layer has taken our place, and would never pass on the end."""
        self.link.abort()
        await self.link.driver.released.wait()
        self.connection_lost(self.link.driver.error or LinkError("the TLS handshake failed"))
