"""What stands between a port and its user, so that the user sees only a port that is ready."""

import asyncio
from collections.abc import Callable


class Gate(asyncio.Protocol):
    """Drops what arrives until `open`, and from then on passes everything to a protocol.

    `prepare` runs before the port's first read. It may return a function that undoes its work,
    which runs on another thread before anyone is told that the port has closed.
    """

    def __init__(self, prepare: Callable[[asyncio.BaseTransport], Callable[[], None] | None]):
        self._prepare = prepare
        self._undo: Callable[[], None] | None = None
        self._protocol = asyncio.Protocol()
        self._error: Exception | None = None
        self._stopped, self.closed = asyncio.Event(), asyncio.Event()

    async def settle(self, seconds: float) -> None:
        """Let this long pass. Raises at once if the port could not be prepared, or is lost."""
        try:
            async with asyncio.timeout(seconds):
                await self._stopped.wait()
        except TimeoutError:
            pass
        if self._stopped.is_set():
            raise self._error or ConnectionResetError("the port closed as it was opened")

    def open(self, transport: asyncio.Transport, protocol: asyncio.Protocol) -> None:
        self._protocol = protocol
        protocol.connection_made(transport)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        try:
            self._undo = self._prepare(transport)
        except Exception as error:  # on Windows this is a callback, whose errors go nowhere
            self._stop(error)

    def data_received(self, data: bytes) -> None:
        self._protocol.data_received(data)

    def eof_received(self) -> bool | None:
        return self._protocol.eof_received()

    def pause_writing(self) -> None:
        self._protocol.pause_writing()

    def resume_writing(self) -> None:
        self._protocol.resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        def tell(_: object = None) -> None:
            self.closed.set()
            self._protocol.connection_lost(exc)

        self._stop(exc)
        if self._undo is None:
            tell()
        else:
            asyncio.get_running_loop().run_in_executor(None, self._undo).add_done_callback(tell)

    def _stop(self, error: Exception | None) -> None:
        self._error = self._error or error
        self._stopped.set()
