"""One local connection carried over one link or channel, until both streams have ended.

An end of stream is passed on only when it is a real one. Anything else raises, and aborts the link.
Once either side has left, the splice ends without waiting for the other, so that the line is free.
"""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, Protocol

from framing._link import LinkError
from framing._streams.driver import Driver
from framing._tools.bridge.copiers import Copier
from framing._tools.endpoints.base import ByteEndpoint, Report
from framing._tools.race import race

IDLE_SECONDS = 0.5
"""A stream that has not ended is idle after this much silence."""

GRACE_SECONDS = 2.0
"""How long a failed link may take to hand over what arrived, or an interrupted one to close."""


class FarSide(Protocol):
    """The state of what lies towards the peer. A channel is one, and `FarSideOfLink` another."""

    @property
    def error(self) -> Exception | None: ...

    @property
    def peer_left(self) -> bool: ...

    async def wait_for(self, condition: Callable[[], object]) -> None: ...


class FarSideOfLink:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver

    @property
    def error(self) -> Exception | None:
        return self._driver.error

    @property
    def peer_left(self) -> bool:
        return self._driver.link.peer_left or self._driver.released.is_set()

    async def wait_for(self, condition: Callable[[], object]) -> None:
        await self._driver.wait_for(condition)


class _Flow:
    """One direction. Its task is `run`, which awaits `copy` and then passes on the end."""

    def __init__(self, copier: Copier, run: Callable[[], Coroutine[Any, Any, None]]) -> None:
        self.copier = copier
        self.chunks = 0
        self.waiting = False  # for its source, with everything so far handed on
        self.ended = False  # its source has
        self.task = asyncio.create_task(run())

    async def copy(self, *, drain: bool = True) -> None:
        while True:
            self.waiting = True
            if not await self.copier.take():
                self.ended = True
                return
            self.waiting = False
            self.chunks += 1
            await self.copier.put(drain=drain)

    async def finished(self) -> None:
        await asyncio.wait([self.task])

    async def is_idle(self) -> bool:
        """Watch it for a moment. True if it finished, or had nothing to carry."""
        chunks = self.chunks
        await asyncio.wait([self.task], timeout=IDLE_SECONDS)
        return self.task.done() or (self.waiting and chunks == self.chunks)


class Splice:
    """`writer` and `far_side` are the link's or the channel's. The outgoing copier is the first."""

    def __init__(
        self,
        writer: asyncio.StreamWriter,
        far_side: FarSide,
        copiers: tuple[Copier, Copier],
        endpoint: ByteEndpoint,
        report: Report,
    ) -> None:
        self.cut_short = True
        """False once it is known that no stream was cut, in either direction."""
        self._link_writer, self._far_side, self._copiers = writer, far_side, copiers
        self._endpoint = endpoint
        self._report = report

    async def run(self) -> None:
        """Raises `LinkError` if the link failed, and another `OSError` if the local end did."""
        self._outgoing = _Flow(self._copiers[0], self._send)
        self._incoming = _Flow(self._copiers[1], self._receive)
        watchers = self._watch_link(), self._watch_peer(), self._watch_local()
        tasks = [self._outgoing.task, self._incoming.task, *map(asyncio.create_task, watchers)]
        try:
            await self._finish(*tasks)
            self.cut_short = False
        except asyncio.CancelledError:
            closed = await self._close_if_idle()
            self.cut_short = not (closed and (self._incoming.ended or self._endpoint.watched))
            raise
        finally:
            for task in tasks:
                task.cancel()
            self._link_writer.transport.abort()  # does nothing if it has closed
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

    # The two directions

    async def _send(self) -> None:
        with suppress(LinkError):  # `_watch_link` raises it, after what arrived is handed over
            await self._outgoing.copy()
            if self._endpoint.endless and not self._endpoint.once:
                raise ConnectionResetError(f"{self._endpoint.name} went away")
            self._outgoing.copier.end()

    async def _receive(self) -> None:
        await race(self._incoming.copy(), self._far_side.wait_for(self._rest_can_be_queued))
        await self._incoming.copy(drain=False)
        if self._endpoint.endless:
            while not await self._outgoing.is_idle():
                pass
            self._outgoing.task.cancel()
            return
        self._incoming.copier.end()
        if self._endpoint.once and self._incoming.chunks and not self._outgoing.task.done():
            # An input that was merely inherited holds up both bridges, and nothing else shows it.
            self._report("the peer's stream has ended: waiting for the end of standard input")

    def _rest_can_be_queued(self) -> bool:
        """Whether no more can arrive, and the endpoint can deliver the rest by itself."""
        if self._far_side.error is not None:
            return self._endpoint.endless and not self._endpoint.once
        return self._far_side.peer_left and not self._endpoint.once

    # The ways in which either side can go

    async def _watch_link(self) -> None:
        try:
            await self._link_writer.wait_closed()
        except LinkError:
            await asyncio.wait([self._incoming.task], timeout=GRACE_SECONDS)
            raise

    async def _watch_peer(self) -> None:
        """After the peer has left, do not wait for a local connection to end its own stream."""
        await self._far_side.wait_for(lambda: self._far_side.peer_left)
        await self._incoming.finished()
        if not self._endpoint.once:
            self._outgoing.task.cancel()
            return
        await asyncio.wait([self._outgoing.task], timeout=IDLE_SECONDS)
        if not self._outgoing.task.done() and self._far_side.error is None:
            # Only the end of the input can tell whether the peer has missed any of it.
            self._report("the peer has left: waiting for the end of standard input")

    async def _watch_local(self) -> None:
        """After a local connection has gone, do not wait for the peer to end its stream."""
        await self._outgoing.finished()
        if self._outgoing.ended:
            await race(self._incoming.finished(), self._endpoint.wait_gone())
            self._incoming.task.cancel()

    # An interruption

    async def _close_if_idle(self) -> bool:
        """Give the peer a clean end, but only if nothing is on its way or still to be sent."""
        if not (self._all_sent() and await self._incoming.is_idle() and self._all_sent()):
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
        # A silent pipe or socket may have more to come. A terminal has no end to wait for.
        idle = self._endpoint.endless and self._outgoing.waiting
        unsent = self._link_writer.transport.get_write_buffer_size()
        return (idle or self._outgoing.task.done()) and not unsent


async def stopped_cleanly(endpoint: ByteEndpoint, splice: Splice | None) -> bool:
    """Whether an interruption left standard input and output complete."""
    if splice is None:
        return endpoint.endless and endpoint.watched
    if splice.cut_short:
        return False
    # What was acknowledged to the peer may still be waiting for the next program.
    try:
        await asyncio.wait_for(endpoint.disconnect(), GRACE_SECONDS)
    except TimeoutError:
        return False
    return True
