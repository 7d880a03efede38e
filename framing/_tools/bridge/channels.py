"""A bridge that keeps one link open, and gives each local connection a channel of it.

The two bridges offer each other their names, with the role of each endpoint. For each name the end
with the more active role opens the channels, and the other accepts them. A listener thus opens one
for each client, and a dialler calls its server for each. A peer that offers nothing is a program
with `Channels`: only listeners then open.
"""

import asyncio
import os
from collections.abc import Coroutine, Mapping
from contextlib import suppress
from typing import Any, BinaryIO, cast

from framing._link import LinkError
from framing._streams.channels.channel import Channel
from framing._streams.channels.multiplexer import Multiplexer
from framing._streams.channels.records import MAX_CHANNELS
from framing._streams.options import LinkOptions
from framing._streams.streams import Streams
from framing._streams.throughput import Throughput
from framing._tools.bridge.base import PAUSE_SECONDS, Activity, BaseBridge
from framing._tools.bridge.offers import MAX_NAMES, TOKEN_BYTES, EndpointRole, Offer
from framing._tools.bridge.outlet import Outlet
from framing._tools.bridge.splice import GRACE_SECONDS
from framing._tools.endpoints.base import STARTUP_SECONDS, ByteEndpoint, Report
from framing._tools.race import race

MAX_CLIENTS = MAX_CHANNELS - MAX_NAMES
"""Of all listeners together. The rest of the numbers are kept for the other endpoints."""


class ChannelBridge(BaseBridge):
    def __init__(
        self,
        line: ByteEndpoint,
        endpoints: Mapping[str, ByteEndpoint],
        options: LinkOptions,
        *,
        capture: BinaryIO | None = None,
        report: Report,
    ) -> None:
        super().__init__(line, options, capture, report)
        self._outlets = {name: Outlet(name, each, report) for name, each in endpoints.items()}
        self._once = next((o for o in self._outlets.values() if o.endpoint.once), None)
        roles = {name: outlet.role for name, outlet in self._outlets.items()}
        self._offer = Offer(os.urandom(TOKEN_BYTES), roles)
        self._clients = asyncio.Semaphore(MAX_CLIENTS)
        self._accepted = 0
        self._multiplexer: Multiplexer | None = None  # of the latest link that opened
        # These outlive their link, since each may have data left for a slow local reader.
        self._connections: set[asyncio.Task[None]] = set()
        self._crash: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    @property
    def open_channels(self) -> dict[str, int]:
        return {name: outlet.connections for name, outlet in self._outlets.items()}

    async def _carry_links(self) -> None:
        # A device that is missing at the start is most likely mistyped, so do not wait long for it.
        for endpoint in self._line, *(outlet.endpoint for outlet in self._outlets.values()):
            if endpoint.endless or endpoint.once:
                await endpoint.reach(self._tell, STARTUP_SECONDS)
        if self._once and not self._line.passive:
            await self._line.reach(self._tell, STARTUP_SECONDS)
        chores = [outlet.expire_input(self._timeout) for outlet in self._outlets.values()]
        endings = [self._once.wait_finished()] if self._once else []
        timeout: float | None = GRACE_SECONDS
        try:
            await race(*endings, self._keep_linked(), self._raise_crash(), *chores)
            timeout = None  # the peer has yet to hear that all arrived, however slow the line
        finally:
            await self._shut_down(timeout)

    async def _stopped_cleanly(self) -> bool:
        return self._once is None or await self._once.stopped_cleanly()

    async def _shut_down(self, timeout: float | None) -> None:
        """Each connection ends as an interruption would end it, and then the link is closed."""
        try:
            for task in self._connections:
                task.cancel()
            await asyncio.gather(*self._connections, return_exceptions=True)
            if self._multiplexer is not None:
                self._multiplexer.close()
                with suppress(OSError):
                    await asyncio.wait_for(self._multiplexer.wait_closed(), timeout)
        finally:
            await self._drop_link()

    # Links

    async def _keep_linked(self) -> None:
        while True:
            self.activity = Activity.AWAITING_LINE
            line = await self._line.reach(self._tell)
            try:
                await self._run_link(line)
                self._tell("link closed")
                error: OSError = LinkError("the peer closed the link")
            except OSError as failure:
                error = failure
                if not self._once:
                    failed = self.activity is Activity.CONNECTED
                    self._tell(f"link failed: {error}" if failed else str(error))
            await self._drop_link()
            if self._once:
                if self._once.began:  # its own end decides, since its streams may be complete
                    await asyncio.Event().wait()
                raise error
            if self._line.once and not self._line.connected:
                if self._multiplexer is None or self._multiplexer.error:
                    raise error
                await asyncio.gather(*self._connections)
                return
            await self._rest_after(error)

    async def _run_link(self, line: Streams) -> None:
        driver, link = await self._open_link(line)
        self._multiplexer = multiplexer = Multiplexer(link, self._offer.pack())
        self._throughput = Throughput(driver)
        await self._await_greeting(multiplexer.wait_greeted(), "--channel")
        opened_here = self._agree(Offer.parse(multiplexer.peer_offer or b""))
        self.activity = Activity.CONNECTED
        openers = [self._keep_opening(multiplexer, self._outlets[name]) for name in opened_here]
        for outlet in self._outlets.values():
            outlet.linked = True
        try:
            await race(self._keep_accepting(multiplexer, opened_here), *openers)
        finally:
            for outlet in self._outlets.values():
                outlet.linked = False
        await multiplexer.wait_closed()

    async def _drop_link(self) -> None:
        if self._multiplexer is not None:
            self._multiplexer.abort()  # does nothing if it has closed
            with suppress(OSError):
                await self._multiplexer.wait_closed()

    def _agree(self, peer: Offer | None) -> list[str]:
        """The names whose channels this end opens."""
        missing = [name for name in self._outlets if peer and name not in peer.roles]
        if peer and missing:
            known = ", ".join(map(repr, peer.roles))
            news = f"the peer has no channel {', '.join(map(repr, missing))}: it has {known}"
            if self._once and self._once.name in missing:
                raise LinkError(news)
            self._tell(f"link open, but {news}")
        else:
            self._tell("link open")
        return [name for name in self._outlets if self._offer.opens(name, peer)]

    # Channels

    async def _keep_opening(self, multiplexer: Multiplexer, outlet: Outlet) -> None:
        """Returns only if the link is ending."""
        while not multiplexer.closing:
            if outlet.role is EndpointRole.LISTENER:
                await self._open_for_client(multiplexer, outlet)
                continue
            local = await outlet.keep_trying()
            await asyncio.wait([self._spawn(self._open(multiplexer, outlet, local))])
            await asyncio.sleep(PAUSE_SECONDS)

    async def _open_for_client(self, multiplexer: Multiplexer, outlet: Outlet) -> None:
        if self._clients.locked():
            outlet.tell(f"{MAX_CLIENTS} clients are connected: any more will wait")
        await self._clients.acquire()
        try:
            local = await outlet.keep_trying()
        except BaseException:
            self._clients.release()
            raise
        carrying = self._spawn(self._open(multiplexer, outlet, local))
        carrying.add_done_callback(lambda _: self._clients.release())

    async def _open(self, multiplexer: Multiplexer, outlet: Outlet, local: ByteEndpoint) -> None:
        await outlet.carry(local, multiplexer.open(outlet.name), self._throughput)

    async def _keep_accepting(self, multiplexer: Multiplexer, opened_here: list[str]) -> None:
        with suppress(EOFError):
            while True:
                name, reader, writer = await multiplexer.accept()
                channel = cast(Channel, writer.transport)
                if name not in self._outlets:
                    self._tell(f"refused the peer's channel {name!r}: no --channel has that name")
                    channel.reset("no --channel has that name there")
                elif name in opened_here:
                    channel.reset("that bridge opens it, and does not accept it")
                elif self._accepted >= MAX_CHANNELS:
                    channel.reset(f"that bridge has {MAX_CHANNELS} connections already")
                else:
                    self._accepted += 1
                    self._spawn(self._serve(self._outlets[name], (reader, writer)))

    async def _serve(self, outlet: Outlet, streams: Streams) -> None:
        try:
            await outlet.serve(streams, self._throughput)
        finally:
            self._accepted -= 1

    def _spawn(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        task = asyncio.create_task(work)
        self._connections.add(task)
        task.add_done_callback(self._on_connection_end)
        return task

    def _on_connection_end(self, task: "asyncio.Task[None]") -> None:
        self._connections.discard(task)
        if not task.cancelled() and (error := task.exception()) and not self._crash.done():
            self._crash.set_exception(error)

    async def _raise_crash(self) -> None:
        await self._crash
