"""Whole messages over a link. The engine marks and limits them; this module only waits."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Self

from framing._link import LinkError
from framing._streams.reader import Reader
from framing._streams.transport.byte_stream import DISCARDED


class Messages:
    """Sends and receives whole messages on a pair that an opener has just returned.

    The size limit is the opener's `max_message_bytes`. Cancelling `send` or `receive` never cuts
    or loses a message. Leaving an `async with` block closes the link, or aborts it on an exception.
    `writer` remains for `write_eof`, `close`, `wait_closed` and `get_extra_info`.
    """

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if not isinstance(reader, Reader):
            raise TypeError("reader must be a link's: pass any other pair through wrap() first")
        self.writer = writer
        self._stream = reader.use_messages()
        self._driver = reader.link_transport.driver
        self._link = self._driver.link
        self._changed = asyncio.Event()
        self._driver.watch(self._changed.set)
        self._turn = asyncio.Lock()  # or short messages could starve a long one

    async def send(self, message: bytes | bytearray | memoryview) -> None:
        """Queue one message, waiting for room if the line is behind."""
        if not isinstance(message, bytes | bytearray | memoryview):
            raise TypeError(f"message must be a bytes-like object, not {type(message).__name__}")
        message = bytes(message)
        async with self._turn:
            with suppress(LinkError):
                while not self._link.write_message(message):
                    await self._change()
                self._driver.wake()
                return
        raise await self._failure()

    async def receive(self) -> bytes:
        """The next message. Raises `EOFError` after the last one, and `LinkError` on a failure."""
        while (message := self._stream.read_message()) is None:
            if self._stream.at_eof:
                raise EOFError("the peer has sent its last message")
            if self._driver.error is not None:
                raise await self._failure()
            if self._stream.closed and self._driver.released.is_set():
                if self._stream.discarded or self._stream.readable():  # part of a message
                    raise LinkError(DISCARDED)
                raise EOFError("the link was closed at this end")
            self._driver.follow_deadline()  # part of a long message may have opened the window
            await self._change()
        self._driver.wake()
        return message

    async def __aiter__(self) -> AsyncIterator[bytes]:
        while True:
            try:
                message = await self.receive()
            except EOFError:
                return
            yield message

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self.writer.close()
            await self.writer.wait_closed()
        else:
            self.writer.transport.abort()
            await self._driver.released.wait()

    async def _change(self) -> None:
        self._changed.clear()
        await self._changed.wait()

    async def _failure(self) -> Exception:
        """The link's error, once its line is free."""
        self._driver.wake()  # it may be this very call that failed the link
        await self._driver.released.wait()
        return self._driver.error or LinkError("the link has ended")
