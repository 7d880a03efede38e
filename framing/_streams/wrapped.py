"""An existing reader and writer as the line of a link.

Only their public methods are used, so the two may have different transports (the pipes of a
subprocess), and bytes that the reader already holds are not lost.
"""

import asyncio
from contextlib import suppress
from typing import Any

from framing._streams.streams import READ_BYTES, Streams


class WrappedTransport(asyncio.Transport):
    """Closing it closes the pair, unless that is `borrowed` and must serve the next link too."""

    def __init__(self, pair: Streams, protocol: asyncio.Protocol, *, borrowed: bool) -> None:
        super().__init__()
        self._reader, self._writer = pair
        self._protocol = protocol
        self._borrowed = borrowed
        self._closing = False
        self._cause: Exception | None = None
        self._task = asyncio.create_task(self._serve())
        self._task.add_done_callback(lambda _: protocol.connection_lost(self._cause))
        protocol.connection_made(self)

    async def _serve(self) -> None:
        try:
            while data := await self._reader.read(READ_BYTES):
                self._protocol.data_received(data)
        except Exception as error:
            self._cause = error
        finally:  # also reached by `close`, which cancels the read
            self._closing = True
            if not self._borrowed:
                self._writer.close()
                with suppress(Exception):  # the link reports its own error
                    await self._writer.wait_closed()

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        return self._writer.get_extra_info(name, default)

    def get_write_buffer_size(self) -> int:
        return self._writer.transport.get_write_buffer_size()

    def write(self, data: "bytes | bytearray | memoryview[Any]") -> None:
        self._writer.write(data)

    def can_write_eof(self) -> bool:
        return not self._borrowed and self._writer.can_write_eof()

    def write_eof(self) -> None:
        self._writer.write_eof()

    def is_closing(self) -> bool:
        return self._closing or self._writer.is_closing()

    def close(self) -> None:
        if not self._closing:
            self._closing = True
            # Deferred, because a task cancelled before its first step skips its `finally`.
            asyncio.get_running_loop().call_soon(self._task.cancel)

    def abort(self) -> None:
        if not self._borrowed:
            self._writer.transport.abort()
        self._closing = True
        self._task.cancel()
