"""What users see of channels."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Self

from framing._streams.channels.multiplexer import Accepted, Multiplexer
from framing._streams.streams import Streams


class Channels:
    """Many named streams on one link, each with its own flow control, end and reset.

    It takes over a reader and a writer, after `start_tls` if there is to be any. Both ends must use
    it, and either can open a channel. Leaving an `async with` block closes every channel and then
    the link, or aborts them all on an exception.
    """

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if not hasattr(reader, "read") or not hasattr(writer, "transport"):
            kinds = f"{type(reader).__name__} and {type(writer).__name__}"
            raise TypeError(f"reader and writer must be asyncio's, in that order, not {kinds}")
        self._multiplexer = Multiplexer((reader, writer))

    async def open(self, name: str) -> Streams:
        """A new channel's reader and writer. It does not wait for the peer to accept.

        Any number of channels may have one name. Raises `LinkError` if the link has ended, or if
        128 channels that were opened at this end are still in use.
        """
        return await self._multiplexer.open(name)

    async def accept(self) -> Accepted:
        """The name, reader and writer of the next channel that the peer opened.

        Raises `EOFError` once either end has closed, and `LinkError` if the link failed.
        """
        return await self._multiplexer.accept()

    async def __aiter__(self) -> AsyncIterator[Accepted]:
        while True:
            try:
                yield await self.accept()
            except EOFError:
                return

    def close(self) -> None:
        """Close every channel, delivering what was written to it, and then the link."""
        self._multiplexer.close()

    def abort(self) -> None:
        """Fail every channel and the link, at both ends."""
        self._multiplexer.abort()

    async def wait_closed(self) -> None:
        """Wait for the link's end.

        Raises `LinkError` if it failed, if `close` could not deliver everything, or if a channel
        had lost written data before and none of its own calls raised that.
        """
        await self._multiplexer.wait_closed()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self.close()
                await self.wait_closed()
        finally:
            self.abort()  # does nothing if the link has closed
            with suppress(Exception):
                await self.wait_closed()
