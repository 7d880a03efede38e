"""A TCP server whose connections are links.

The application hears of a connection only once its handshake has succeeded. Handshakes are limited
in time and in number. At the limit the oldest one is dropped: a real peer needs only a few round
trips, so idle connections cannot lock it out.
"""

import asyncio
import logging
import socket
import weakref
from collections.abc import Callable, Sequence
from typing import Unpack, cast

from framing._checks import check_int, check_positive
from framing._link import LinkError, LinkTimeout, State
from framing._streams.driver import Driver
from framing._streams.options import LinkOptions, checked_options
from framing._streams.streams import DEFAULT_LIMIT, Handler, StreamProtocol, check_limit
from framing._streams.transport import LinkTransport

logger = logging.getLogger("framing")

LOOPBACK = "127.0.0.1"
HANDSHAKE_SECONDS = 30.0
MAX_HANDSHAKES = 512
BACKLOG = 1024
SWEEP_SECONDS = 0.1
"""How often handshakes are checked for their timeout, and for a server that has closed."""


async def start_server(
    client_connected_cb: Handler,
    host: str | Sequence[str] | None = LOOPBACK,
    port: int = 0,
    *,
    sock: socket.socket | None = None,
    limit: int = DEFAULT_LIMIT,
    handshake_timeout: float = HANDSHAKE_SECONDS,
    max_handshakes: int = MAX_HANDSHAKES,
    **options: Unpack[LinkOptions],
) -> asyncio.Server:
    """Listen on TCP (or on the bound `sock`), and call back with each link's reader and writer.

    `options` are those of `Link`. At most `max_handshakes` connections are in their handshake at
    once, each for at most `handshake_timeout` seconds. `host=None` listens on every interface.
    """
    check_limit(limit)
    if not callable(client_connected_cb):
        raise TypeError(f"client_connected_cb must be callable, not {client_connected_cb!r}")
    return await create_server(
        lambda: StreamProtocol(limit, client_connected_cb),
        host,
        port,
        sock=sock,
        handshake_timeout=handshake_timeout,
        max_handshakes=max_handshakes,
        **options,
    )


async def create_server(
    protocol_factory: Callable[[], asyncio.BaseProtocol],
    host: str | Sequence[str] | None = LOOPBACK,
    port: int = 0,
    *,
    sock: socket.socket | None = None,
    handshake_timeout: float = HANDSHAKE_SECONDS,
    max_handshakes: int = MAX_HANDSHAKES,
    **options: Unpack[LinkOptions],
) -> asyncio.Server:
    """`start_server` for a protocol class, which is made once a handshake is done."""
    if not callable(protocol_factory):
        raise TypeError(f"protocol_factory must be callable, not {protocol_factory!r}")
    check_positive("handshake_timeout", handshake_timeout, finite=False)
    check_int("max_handshakes", max_handshakes, 1)
    if cast(dict[str, object], options).get("capture") is not None:
        raise ValueError("capture records one link, and a server has many: capture at the client")
    options = checked_options(options)
    acceptor = Acceptor(protocol_factory, options, handshake_timeout, max_handshakes)
    return await acceptor.listen(host, port, sock)


class Acceptor:
    """Runs the handshake of each connection, and gives each link that opens to a protocol."""

    def __init__(
        self,
        protocol_factory: Callable[[], asyncio.BaseProtocol],
        options: LinkOptions,
        handshake_timeout: float,
        max_handshakes: int,
    ) -> None:
        self._server: asyncio.Server | None = None
        self._protocol_factory = protocol_factory
        self._options = options
        self._timeout = handshake_timeout
        self._max_handshakes = max_handshakes
        self._loop = asyncio.get_running_loop()
        self._deadlines: dict[Driver, float] = {}  # oldest first
        self._sweeper: asyncio.TimerHandle | None = None
        self._links: weakref.WeakSet[LinkTransport] = weakref.WeakSet()

    async def listen(
        self, host: str | Sequence[str] | None, port: int, sock: socket.socket | None
    ) -> asyncio.Server:
        if sock is None:
            server = await self._loop.create_server(self._accept, host, port, backlog=BACKLOG)
        else:
            server = await self._loop.create_server(self._accept, sock=sock, backlog=BACKLOG)
        self._server = server
        # From Python 3.13. asyncio's own would close the sockets beneath the links, losing data.
        if isinstance(server, asyncio.Server) and hasattr(server, "close_clients"):
            vars(server).update(
                close_clients=lambda: self._end_clients(LinkTransport.close),
                abort_clients=lambda: self._end_clients(LinkTransport.abort),
            )
        return server

    def _end_clients(self, end: Callable[[LinkTransport], None]) -> None:
        for driver in list(self._deadlines):
            self._drop(driver, LinkError("the server closed its clients"))
        for transport in list(self._links):
            end(transport)

    def _accept(self) -> Driver:
        if len(self._deadlines) >= self._max_handshakes:
            oldest = next(iter(self._deadlines))
            self._drop(oldest, LinkError(f"more than {self._max_handshakes} handshakes at once"))
        driver = Driver(self._options)
        self._deadlines[driver] = self._loop.time() + self._timeout
        self._keep_sweeping()

        def check() -> None:
            if driver.link.state is not State.CONNECTING:
                driver.unwatch(check)
                self._handshake_ended(driver)

        driver.watch(check)
        return driver

    def _drop(self, driver: Driver, reason: LinkError) -> None:
        del self._deadlines[driver]
        driver.abort(reason)

    def _handshake_ended(self, driver: Driver) -> None:
        self._deadlines.pop(driver, None)
        if driver.error is not None:
            logger.info("no link with %s: %s", driver.line_info.get("peername"), driver.error)
            return
        try:
            protocol = self._protocol_factory()
        except Exception as error:
            driver.abort()
            context = {"message": "A server's protocol factory raised", "exception": error}
            self._loop.call_exception_handler(context)
        else:
            transport = LinkTransport(driver, protocol)
            self._links.add(transport)
            transport.start()

    def _keep_sweeping(self) -> None:
        if self._deadlines and self._sweeper is None:
            self._sweeper = self._loop.call_later(SWEEP_SECONDS, self._sweep)

    def _sweep(self) -> None:
        self._sweeper = None
        closed = self._server is not None and not self._server.is_serving()
        now = self._loop.time()
        for driver, deadline in list(self._deadlines.items()):
            if closed:
                self._drop(driver, LinkError("the server closed"))
            elif deadline <= now:
                self._drop(driver, LinkTimeout(f"no handshake within {self._timeout:g} s"))
        self._keep_sweeping()
