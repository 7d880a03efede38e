"""One local connection carried over one link, both ways, until both streams have ended.

An end of stream is passed on only when it is a real one. Anything else raises, and aborts the link.
"""

import asyncio
from contextlib import suppress

from framing._link import LinkError
from framing._streams.endpoints import Endpoint
from framing._streams.pair import Pair

CHUNK_BYTES = 1 << 16

QUIET_SECONDS = 0.5
"""After the peer's end of stream, this much silence ends the reply of an endless endpoint."""

GRACE_SECONDS = 2.0
"""How long a failed link may take to hand over what arrived, or an interrupted one to close."""


class Session:
    def __init__(self, link: Pair, local: Pair, endpoint: Endpoint) -> None:
        self.cut_short = False
        self._link_reader, self._link_writer = link
        self._local_reader, self._local_writer = local
        self._endpoint = endpoint
        self._chunks_sent = 0
        self._awaiting_input = False

    async def run(self) -> None:
        """Raises `LinkError` if the link failed, and another `OSError` if the local end did."""
        self._sending = asyncio.create_task(self._send())
        self._receiving = asyncio.create_task(self._receive())
        tasks = [self._sending, self._receiving, asyncio.create_task(self._watch_link())]
        try:
            await self._finish(*tasks)
        except asyncio.CancelledError:
            await self._close_if_idle()
            raise
        finally:
            for task in tasks:
                task.cancel()
            self._link_writer.transport.abort()  # nothing, if it has closed
            *_, end = await asyncio.gather(
                *tasks, self._link_writer.wait_closed(), return_exceptions=True
            )
            self.cut_short = end is not None

    async def _finish(self, *tasks: "asyncio.Task[None]") -> None:
        pending = set(tasks)
        while pending:
            done, pending = await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                if not task.cancelled():
                    task.result()
            if self._sending.done() and self._receiving.done():
                self._link_writer.close()

    async def _send(self) -> None:
        with suppress(LinkError):  # `_watch_link` raises it, after what arrived is handed over
            while data := await self._read_local():
                self._chunks_sent += 1
                self._link_writer.write(data)
                await self._link_writer.drain()
            if self._endpoint.endless and not self._endpoint.once:
                raise ConnectionResetError(f"{self._endpoint.name} went away")
            self._link_writer.write_eof()

    async def _read_local(self) -> bytes:
        self._awaiting_input = True
        data = await self._local_reader.read(CHUNK_BYTES)
        self._awaiting_input = False
        return data

    async def _receive(self) -> None:
        while data := await self._link_reader.read(CHUNK_BYTES):
            self._local_writer.write(data)
            await self._local_writer.drain()
        if self._endpoint.endless:
            await self._await_silence()
            self._sending.cancel()
        else:
            self._local_writer.write_eof()

    async def _await_silence(self) -> None:
        while not self._sending.done():
            seen = self._chunks_sent
            await asyncio.wait([self._sending], timeout=QUIET_SECONDS)
            if self._awaiting_input and seen == self._chunks_sent:
                return

    async def _watch_link(self) -> None:
        try:
            await self._link_writer.wait_closed()
        except LinkError:
            await asyncio.wait([self._receiving], timeout=GRACE_SECONDS)
            raise

    async def _close_if_idle(self) -> None:
        """On an interruption the peer gets a clean end only if nothing was on its way."""
        resting = self._awaiting_input and not self._endpoint.resets
        if (resting or self._sending.done()) and not (
            self._link_writer.transport.get_write_buffer_size()
        ):
            self._sending.cancel()
            self._receiving.cancel()
            self._link_writer.close()
            with suppress(OSError):
                await asyncio.wait_for(self._link_writer.wait_closed(), GRACE_SECONDS)
