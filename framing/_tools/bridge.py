"""A bridge: frames on one endpoint, the line, and plain bytes on the other.

One link carries one local connection, so streams are never joined. A listener opens a link when
a client arrives, and a dialler calls its server when a link opens; a connection through two
bridges therefore begins and ends as a direct one would. The line outlives its links, and is
opened again when it is lost. A pty or a device has no connections, and carries on from link to
link, but loses what it had queued when no link comes up. Standard input and output carry one link,
whose failure is the bridge's.
"""

import asyncio
import math
from collections import Counter
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import asdict
from enum import Enum, auto
from typing import Any, BinaryIO

from framing._link import Link, LinkError, LinkTimeout, PeerRestarted, Stats
from framing._streams.driver import Driver
from framing._streams.openers import open_over
from framing._streams.options import LinkOptions
from framing._streams.streams import READ_BYTES, Streams
from framing._tools.endpoints import STARTUP_SECONDS, Endpoint, Report
from framing._tools.race import race
from framing._tools.splice import GRACE_SECONDS, Splice
from framing._wire.profile import AutoProfile

PAUSE_SECONDS = 0.5
"""The rest after a failure that would otherwise repeat at full speed."""

MAX_UNREAD_BYTES = 1 << 20
"""No further link opens while a pty or a device has this much of earlier ones still to take."""


class Phase(Enum):
    STARTING = auto()
    AWAITING_LINE = auto()
    AWAITING_CLIENT = auto()
    AWAITING_PEER = auto()
    CONNECTED = auto()


class Bridge:
    """Both endpoints must have been entered. `report` gets a line of news at each change."""

    def __init__(
        self,
        line: Endpoint,
        local: Endpoint,
        options: LinkOptions,
        *,
        capture: BinaryIO | None = None,
        report: Report,
    ) -> None:
        self.phase = Phase.STARTING
        self.stats: Stats | None = None  # of the latest link
        self._line, self._local = line, local
        self._options, self._capture = options, capture
        sample = Link(**options)
        self.adaptive = isinstance(sample.profile, AutoProfile)
        self._timeout = sample.timeout
        self._report = report
        self._last_news = ""
        self._earlier: Counter[str] = Counter()
        self._used_line: Streams | None = None  # the connection that carried the latest link
        self._splice: Splice | None = None

    def totals(self) -> Counter[str]:
        """The counters of all links so far."""
        latest = asdict(self.stats) if self.stats else {}
        return self._earlier + Counter({k: v for k, v in latest.items() if isinstance(v, int)})

    async def run(self) -> None:
        """Run until cancelled, or until an endpoint with a single connection has ended.

        Raises `LinkError` in place of a cancellation that cuts standard input or output.
        """
        try:
            await self._carry_links()
        except asyncio.CancelledError:
            if self._local.once and not await self._stopped_cleanly():
                raise LinkError("interrupted before both streams were complete") from None
            raise

    async def _carry_links(self) -> None:
        # A device that is missing at the start is most likely mistyped, so do not wait long for it.
        for endpoint in self._line, self._local:
            if endpoint.endless or (self._local.once and not endpoint.passive):
                await endpoint.reach(self._tell, STARTUP_SECONDS)
        while True:
            self.phase = Phase.AWAITING_LINE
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
            self.phase = Phase.AWAITING_CLIENT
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
            if not (may_close and self.phase is not Phase.CONNECTED and not self._line.connected):
                await self._recover(error)

    async def _run_link(self, line: Streams) -> None:
        self.phase = Phase.AWAITING_PEER
        driver = Driver(self._options, self._capture)
        self._earlier, self.stats = self.totals(), driver.link.stats
        link = await open_over(line, driver, borrowed=True)
        self.phase, self._used_line = Phase.CONNECTED, line
        try:
            local = await self._local.current()
        except BaseException:
            driver.abort()
            await driver.released.wait()
            raise
        self._tell("link open")
        self._splice = Splice(link, local, self._local, self._tell)
        await self._splice.run()
        if self._local.once or (self._line.once and not self._local.endless):
            await self._local.disconnect()  # waits, because the process is about to exit
        elif not self._local.endless:
            await self._local.release()
        self._tell("link closed")

    async def _stopped_cleanly(self) -> bool:
        if self._splice is None:
            return self._local.endless and self._local.watched
        if self._splice.cut_short:
            return False
        # What was acknowledged to the peer may still be waiting for the next program.
        try:
            await asyncio.wait_for(self._local.disconnect(), GRACE_SECONDS)
        except TimeoutError:
            return False
        return True

    async def _recover(self, error: OSError) -> None:
        if self._local.once or (self._line.once and not self._line.connected):
            raise error
        if self.phase is not Phase.CONNECTED:
            self._tell(str(error))
            await self._discard_stale_input()
        elif isinstance(error, LinkError):
            self._tell(f"link failed: {error}")
        else:
            self._tell(f"link aborted: {self._local.name}: {error.strerror or error}")
        if not (self._local.endless and self._local.connected):
            await self._local.disconnect(broken=True)
        if isinstance(error, LinkTimeout) and self._line.has_waiting_client:
            await self._line.disconnect(broken=True)  # a dead peer must not keep the next one out
        elif not isinstance(error, PeerRestarted):
            await asyncio.sleep(PAUSE_SECONDS)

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
        if self._local.endless and (count := await self._local.discard_input()):
            size = f"{count:,} byte{'s' * (count != 1)}"
            self._tell(f"discarded {size} that had waited on {self._local.name}")

    def _tell(self, news: str) -> None:
        if news != self._last_news:
            self._last_news = news
            self._report(news)


async def _ignoring(line: Streams, work: Coroutine[Any, Any, object]) -> bool:
    """Do `work` while dropping what the line brings. False if the line ended first."""

    async def discard() -> None:
        with suppress(OSError):
            while await line[0].read(READ_BYTES):
                pass

    return await race(work, discard()) == 0
