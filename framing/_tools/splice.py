"""One local connection carried over one link, both ways, until both streams have ended.

An end of stream is passed on only when it is a real one. Anything else raises, and aborts the link.
"""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from framing._link import LinkError
from framing._streams.streams import READ_BYTES, Streams
from framing._tools.endpoints import Endpoint, Report

QUIET_SECONDS = 0.5
"""A stream that has not ended is at rest after this much silence."""

GRACE_SECONDS = 2.0
"""How long a failed link may take to hand over what arrived, or an interrupted one to close."""


class _Flow:
    """One direction. Its task is `run`, which awaits `copy` and then passes on the end."""

    def __init__(
        self,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        run: Callable[[], Coroutine[Any, Any, None]],
    ) -> None:
        self.chunks = 0
        self.waiting = False  # for its source, with everything so far handed on
        self._reader, self._writer = reader, writer
        self.task = asyncio.create_task(run())

    async def copy(self) -> None:
        while True:
            self.waiting = True
            if not (data := await self._reader.read(READ_BYTES)):
                return
            self.waiting = False
            self.chunks += 1
            self._writer.write(data)
            await self._writer.drain()

    async def rests(self) -> bool:
        """Watch it for a moment. True if it ended, or had nothing to carry."""
        chunks = self.chunks
        await asyncio.wait([self.task], timeout=QUIET_SECONDS)
        return self.task.done() or (self.waiting and chunks == self.chunks)


class Splice:
    def __init__(self, link: Streams, local: Streams, endpoint: Endpoint, report: Report) -> None:
        self.cut_short = False
        """Whether bytes were on their way, in either direction, when it ended."""
        self._link_reader, self._link_writer = link
        self._local_reader, self._local_writer = local
        self._endpoint = endpoint
        self._report = report

    async def run(self) -> None:
        """Raises `LinkError` if the link failed, and another `OSError` if the local end did."""
        self._outgoing = _Flow(self._local_reader, self._link_writer, self._send)
        self._incoming = _Flow(self._link_reader, self._local_writer, self._receive)
        tasks = [self._outgoing.task, self._incoming.task, asyncio.create_task(self._watch_link())]
        try:
            await self._finish(*tasks)
        except asyncio.CancelledError:
            self.cut_short = True  # stays so if a second interruption ends the wait
            self.cut_short = not await self._close_if_idle()
            raise
        finally:
            for task in tasks:
                task.cancel()
            self._link_writer.transport.abort()  # nothing, if it has closed
            await asyncio.gather(*tasks, self._link_writer.wait_closed(), return_exceptions=True)

    async def _finish(self, *tasks: "asyncio.Task[None]") -> None:
        pending = set(tasks)
        while pending:
            done, pending = await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                if not task.cancelled():
                    task.result()
            if self._outgoing.task.done() and self._incoming.task.done():
                self._link_writer.close()

    async def _send(self) -> None:
        with suppress(LinkError):  # `_watch_link` raises it, after what arrived is handed over
            await self._outgoing.copy()
            if self._endpoint.endless and not self._endpoint.once:
                raise ConnectionResetError(f"{self._endpoint.name} went away")
            self._link_writer.write_eof()

    async def _receive(self) -> None:
        await self._incoming.copy()
        if self._endpoint.endless:
            while not await self._outgoing.rests():
                pass
            self._outgoing.task.cancel()
            return
        self._local_writer.write_eof()
        if self._endpoint.once and self._incoming.chunks and not self._outgoing.task.done():
            # An input that was merely inherited holds up both bridges, and nothing else shows it.
            self._report("the peer's stream has ended: waiting for the end of standard input")

    async def _watch_link(self) -> None:
        try:
            await self._link_writer.wait_closed()
        except LinkError:
            await asyncio.wait([self._incoming.task], timeout=GRACE_SECONDS)
            raise

    async def _close_if_idle(self) -> bool:
        """On an interruption the peer gets a clean end only if nothing is on its way."""
        if not (self._all_sent() and await self._incoming.rests() and self._all_sent()):
            return False
        self._outgoing.task.cancel()
        self._incoming.task.cancel()
        self._link_writer.close()
        try:
            await asyncio.wait_for(self._link_writer.wait_closed(), GRACE_SECONDS)
        except OSError:
            return False
        return True

    def _all_sent(self) -> bool:
        # A TCP client's silence is no end: its connection is about to be cut.
        resting = self._outgoing.waiting and not self._endpoint.resets
        unsent = self._link_writer.transport.get_write_buffer_size()
        return (resting or self._outgoing.task.done()) and not unsent
