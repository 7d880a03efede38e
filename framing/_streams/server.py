"""A TCP server whose connections are links.

A new connection waits in a lobby until its handshake is done, and the application never hears of
one that fails there. The lobby is bounded in time and in size. When it is full the oldest guest
goes: a real peer needs only a few round trips, so idle connections cannot lock it out.
"""

import asyncio
import logging
import socket
from collections.abc import Callable, Sequence
from typing import Unpack, cast

from framing._link import LinkError, LinkTimeout, State
from framing._streams.driver import Driver
from framing._streams.options import LinkOptions, settled
from framing._streams.pair import DEFAULT_LIMIT, Handler, StreamProtocol, check_limit
from framing._streams.transport import LinkTransport

logger = logging.getLogger("framing")

LOOPBACK = "127.0.0.1"
HANDSHAKE_SECONDS = 30.0
MAX_HANDSHAKES = 512
BACKLOG = 1024
SWEEP_SECONDS = 0.1
"""How often a lobby that is not empty looks for overdue guests, and whether its server closed."""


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
    if not (isinstance(handshake_timeout, int | float) and handshake_timeout > 0):
        raise ValueError(f"handshake_timeout must be positive, not {handshake_timeout!r}")
    if not (isinstance(max_handshakes, int) and max_handshakes > 0):
        raise ValueError(f"max_handshakes must be a positive number, not {max_handshakes!r}")
    if cast(dict[str, object], options).get("capture") is not None:
        raise ValueError("capture records one link, and a server has many: capture at the client")
    lobby = Lobby(protocol_factory, settled(options), handshake_timeout, max_handshakes)
    loop = asyncio.get_running_loop()
    if sock is None:
        lobby.server = await loop.create_server(lobby.admit, host, port, backlog=BACKLOG)
    else:
        lobby.server = await loop.create_server(lobby.admit, sock=sock, backlog=BACKLOG)
    return lobby.server


class Lobby:
    def __init__(
        self,
        protocol_factory: Callable[[], asyncio.BaseProtocol],
        options: LinkOptions,
        seconds: float,
        size: int,
    ) -> None:
        self.server: asyncio.Server | None = None
        self._protocol_factory = protocol_factory
        self._options = options
        self._seconds = seconds
        self._size = size
        self._loop = asyncio.get_running_loop()
        self._deadlines: dict[Driver, float] = {}  # oldest first
        self._sweeper: asyncio.TimerHandle | None = None

    def admit(self) -> Driver:
        if len(self._deadlines) >= self._size:
            oldest = next(iter(self._deadlines))
            self._dismiss(oldest, LinkError(f"more than {self._size} handshakes at once"))
        driver = Driver(self._options)
        self._deadlines[driver] = self._loop.time() + self._seconds
        self._keep_sweeping()

        def check() -> None:
            if driver.link.state is not State.CONNECTING:
                driver.unwatch(check)
                self._leave(driver)

        driver.watch(check)
        return driver

    def _dismiss(self, driver: Driver, reason: LinkError) -> None:
        del self._deadlines[driver]
        driver.abort(reason)

    def _leave(self, driver: Driver) -> None:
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
            LinkTransport(driver, protocol).start()

    def _keep_sweeping(self) -> None:
        if self._deadlines and self._sweeper is None:
            self._sweeper = self._loop.call_later(SWEEP_SECONDS, self._sweep)

    def _sweep(self) -> None:
        self._sweeper = None
        closed = self.server is not None and not self.server.is_serving()
        now = self._loop.time()
        for driver, deadline in list(self._deadlines.items()):
            if closed:
                self._dismiss(driver, LinkError("the server closed"))
            elif deadline <= now:
                self._dismiss(driver, LinkTimeout(f"no handshake within {self._seconds:g} s"))
        self._keep_sweeping()
