"""What both kinds of bridge share: links that follow one another on a line, and news of them."""

import asyncio
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Awaitable
from contextlib import suppress
from dataclasses import asdict
from enum import Enum, auto
from typing import BinaryIO, TypeVar

from framing._link import Link, LinkError, LinkTimeout, PeerRestarted, Stats
from framing._streams.driver import Driver
from framing._streams.openers import open_over
from framing._streams.options import LinkOptions
from framing._streams.streams import Streams
from framing._tools.endpoints.base import ByteEndpoint, Report, without_repeats
from framing._wire.profile import AutoProfile

T = TypeVar("T")

PAUSE_SECONDS = 0.5
"""The rest after a failure that would otherwise repeat at full speed."""

MAX_UNREAD_BYTES = 1 << 20
"""No further stream begins while a pty or a device has this much of earlier ones still to take."""

_GREETING_SECONDS = 5.0


class Activity(Enum):
    STARTING = auto()
    AWAITING_LINE = auto()
    AWAITING_CLIENT = auto()
    AWAITING_PEER = auto()
    CONNECTED = auto()


def discarded(count: int, endpoint: ByteEndpoint) -> str:
    return f"discarded {count:,} byte{'s' * (count != 1)} that had waited on {endpoint.name}"


class BaseBridge(ABC):
    """Its endpoints must be entered before it runs. `report` gets a line of news at each change."""

    def __init__(
        self, line: ByteEndpoint, options: LinkOptions, capture: BinaryIO | None, report: Report
    ) -> None:
        self.activity = Activity.STARTING
        self.stats: Stats | None = None  # of the latest link
        self._line, self._options, self._capture = line, options, capture
        sample = Link(**options)
        self.adaptive = isinstance(sample.profile, AutoProfile)
        self._timeout = sample.timeout
        self._tell = without_repeats(report)
        self._earlier: Counter[str] = Counter()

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
            clean = False
            with suppress(asyncio.CancelledError):  # a second signal cuts the wait, and the rest
                clean = await self._stopped_cleanly()
            if not clean:
                raise LinkError("interrupted before both streams were complete") from None
            raise

    @abstractmethod
    async def _carry_links(self) -> None: ...

    @abstractmethod
    async def _stopped_cleanly(self) -> bool: ...

    async def _open_link(self, line: Streams) -> tuple[Driver, Streams]:
        self.activity = Activity.AWAITING_PEER
        driver = Driver(self._options, self._capture)
        self._earlier, self.stats = self.totals(), driver.link.stats
        return driver, await open_over(line, driver, borrowed=True)

    async def _await_greeting(self, greeting: Awaitable[T], flag: str) -> T:
        """A peer that lacks `flag` opens the link and may then say nothing, so say that."""
        question = f"the peer has not greeted: does it have {flag} too?"
        hint = asyncio.get_running_loop().call_later(_GREETING_SECONDS, self._tell, question)
        try:
            async with asyncio.timeout(self._timeout if self._timeout < math.inf else None):
                return await greeting
        except TimeoutError:
            raise LinkTimeout(question) from None
        finally:
            hint.cancel()

    async def _rest_after(self, error: OSError) -> None:
        if isinstance(error, LinkTimeout) and self._line.has_waiting_client:
            await self._line.disconnect(broken=True)  # a dead peer must not keep the next one out
        elif not isinstance(error, PeerRestarted):
            await asyncio.sleep(PAUSE_SECONDS)
