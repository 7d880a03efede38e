"""A bridge with one local endpoint.

One link carries one local connection, so streams are never joined. A listener opens a link when
a client arrives, and a dialler calls its server when a link opens; a connection through two
bridges therefore begins and ends as a direct one would. The line outlives its links, and is
opened again when it is lost. A pty or a device has no connections, and carries on from link to
link, but loses what it had queued when no link comes up. Standard input and output carry one link,
whose failure is the bridge's.
"""

import asyncio
import math
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, BinaryIO

from framing._link import LinkError
from framing._streams.driver import Driver
from framing._streams.options import LinkOptions
from framing._streams.streams import READ_BYTES, Streams
from framing._streams.throughput import Throughput
from framing._tools.bridge.base import (
    MAX_UNREAD_BYTES,
    PAUSE_SECONDS,
    Activity,
    BaseBridge,
    discarded,
)
from framing._tools.bridge.copiers import Copier, byte_copiers
from framing._tools.bridge.packets import Packets
from framing._tools.bridge.splice import FarSideOfLink, Splice, stopped_cleanly
from framing._tools.endpoints.base import STARTUP_SECONDS, ByteEndpoint, Report
from framing._tools.race import race

WAITING_SECONDS = 1.0
"""How often to look for a client that is waiting for its turn."""


class Bridge(BaseBridge):
    """With `packets`, the local endpoint's data is framed by pauses."""

    def __init__(
        self,
        line: ByteEndpoint,
        local: ByteEndpoint,
        options: LinkOptions,
        *,
        packets: Packets | None = None,
        capture: BinaryIO | None = None,
        report: Report,
    ) -> None:
        super().__init__(line, options, capture, report)
        self._local, self.packets = local, packets
        self._used_line: Streams | None = None  # the connection that carried the latest link
        self._splice: Splice | None = None

    async def _carry_links(self) -> None:
        try:
            await self._carry_each()
        finally:
            if self.packets is not None:
                await self.packets.stop()

    async def _carry_each(self) -> None:
        # A device that is missing at the start is most likely mistyped, so do not wait long for it.
        for endpoint in self._line, self._local:
            if endpoint.endless or (self._local.once and not endpoint.passive):
                await endpoint.reach(self._tell, STARTUP_SECONDS)
        while True:
            self.activity = Activity.AWAITING_LINE
            await self._gather_input()
            await race(self._line.reach(self._tell), self._expire_input())
            await self._carry_one(await self._line.current())
            if self._local.once or (self._line.once and not self._line.connected):
                await self._line.disconnect()
                await self._local.disconnect()
                return

    async def _carry_one(self, line: Streams) -> None:
        # A peer that owns its line closes it after each link. That is not reported, and must not
        # fail the next client, who may arrive before the close does.
        may_close = line is self._used_line
        if self._local.passive and not self._local.engaged:
            self.activity = Activity.AWAITING_CLIENT
            if not await _ignoring(line, self._local.reach(self._tell)):
                if not may_close:
                    self._tell(f"lost {self._line.name}")
                    await asyncio.sleep(PAUSE_SECONDS)
                return
        elif self._local.endless and not self._local_is_ready():
            if not await _ignoring(line, self._wait_for_local()):
                await asyncio.sleep(PAUSE_SECONDS)
            return
        try:
            await self._run_link(line)
        except OSError as error:
            closed = not (self.activity is Activity.CONNECTED or self._line.connected)
            client_is_stranded = self._line.once and self._local.passive  # there is no next line
            if not (may_close and closed) or client_is_stranded:
                await self._recover(error)

    async def _run_link(self, line: Streams) -> None:
        await self._gather_input()
        driver, link = await self._open_link(line)
        self._used_line = line
        try:
            copiers = await self._make_copiers(driver, link)
        except BaseException:
            link[1].transport.abort()
            await driver.released.wait()
            raise
        self.activity = Activity.CONNECTED
        self._tell("link open")
        self._splice = Splice(link[1], FarSideOfLink(driver), copiers, self._local, self._tell)
        noticing = asyncio.create_task(self._notice_waiting_client())
        try:
            await self._splice.run()
        finally:
            noticing.cancel()
        if self._local.once or (self._line.once and not self._local.endless):
            await self._local.disconnect()  # waits, because the process is about to exit
        elif not self._local.endless:
            await self._local.release()
        self._tell("link closed")

    async def _make_copiers(self, driver: Driver, link: Streams) -> tuple[Copier, Copier]:
        try:
            local = await self._local.current()
        except OSError:
            self.activity = Activity.CONNECTED  # the local end failed, and not the handshake
            raise
        if self.packets is None:
            return byte_copiers(local, link, self._local, Throughput(driver))
        return await self._await_greeting(self.packets.greet(driver, link, local), "--gap")

    async def _gather_input(self) -> None:
        if self.packets is not None and self._local.engaged:
            reader, _ = await self._local.current()
            await self.packets.follow(reader)

    async def _notice_waiting_client(self) -> None:
        while self._local.passive:
            await asyncio.sleep(WAITING_SECONDS)
            if self._local.has_waiting_client:
                self._tell(
                    "a client is waiting until this one has finished: "
                    "to carry several at once, use --channel at both ends"
                )
                return

    async def _stopped_cleanly(self) -> bool:
        return not self._local.once or await stopped_cleanly(self._local, self._splice)

    async def _recover(self, error: OSError) -> None:
        if self._local.once or (self._line.once and not self._line.connected):
            raise error
        if self.activity is not Activity.CONNECTED:
            self._tell(str(error))
            await self._discard_stale_input()
        elif isinstance(error, LinkError):
            self._tell(f"link failed: {error}")
        else:
            self._tell(f"link aborted: {self._local.name}: {error.strerror or error}")
        if not (self._local.endless and self._local.connected):
            await self._local.disconnect(broken=True)
        await self._rest_after(error)

    def _local_is_ready(self) -> bool:
        """Whether a pty or a device is there, and has room for the data of another link."""
        return self._local.once or (self._local.connected and self._local.unsent < MAX_UNREAD_BYTES)

    async def _wait_for_local(self) -> None:
        _, writer = await self._local.reach(self._tell)
        if self._local.unsent >= MAX_UNREAD_BYTES:
            self._tell(f"waiting for the program on {self._local.name} to read")
            with suppress(OSError):  # it is then no longer connected, and is opened again
                await writer.drain()

    async def _expire_input(self) -> None:
        """While there is no line, give up as often as a link's handshake would. Never returns."""
        if self._local.once or not self._local.endless or self._timeout == math.inf:
            await asyncio.Event().wait()
        while True:
            await asyncio.sleep(self._timeout)
            self._tell(f"no link after {self._timeout:g} s: waiting for {self._line.name}")
            await self._discard_stale_input()

    async def _discard_stale_input(self) -> None:
        """Commands that waited on a pty or a device must not reach a peer that comes later."""
        if self._local.endless:
            packets = self.packets
            if count := packets.discard_input() if packets else await self._local.discard_input():
                self._tell(discarded(count, self._local))


async def _ignoring(line: Streams, work: Coroutine[Any, Any, object]) -> bool:
    """Do `work` while dropping what the line brings. False if the line ended first."""

    async def discard() -> None:
        with suppress(OSError):
            while await line[0].read(READ_BYTES):
                pass

    return await race(work, discard()) == 0
