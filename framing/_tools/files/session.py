"""Finding the other end on a line, and finding it again when a link fails.

Each link carries a whole copy from the list on, and the receiver's disk makes it a resumed one.
So an end that was restarted and an end that waited for it do just the same.
"""

import asyncio
import math
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import BinaryIO, Final

from framing._link import Link, LinkError, LinkTimeout, PeerRestarted, ProfileMismatch
from framing._streams.driver import Driver
from framing._streams.openers import open_over
from framing._streams.options import LinkOptions
from framing._streams.streams import Streams
from framing._tools.endpoints.base import (
    RETRY_SECONDS,
    STARTUP_SECONDS,
    ByteEndpoint,
    without_repeats,
)
from framing._tools.files.peer import Peer, Role, talking_to
from framing._tools.files.progress import Progress, Summary

MAX_FRUITLESS_LINKS: Final = 5
"""So many links in a row that fail with no byte of a file moved end the copy."""


class Session:
    """One end of a copy. `line` must have been entered."""

    def __init__(
        self,
        line: ByteEndpoint,
        options: LinkOptions,
        role: Role,
        progress: Progress,
        capture: BinaryIO | None = None,
    ) -> None:
        self._line, self._options, self._capture = line, options, capture
        self._peer_role, self._progress = role.other, progress
        self._timeout = Link(**options).timeout
        self._tell = without_repeats(progress.note)

    async def run(self, copy: Callable[[Peer], Awaitable[Summary]]) -> Summary:
        """Run `copy` on one link after another. Raises `CopyError`, or the last `LinkError`."""
        line, peer_name = self._line, self._peer_role.value
        if line.endless:  # a device that is missing at the start is most likely mistyped
            await line.reach(self._tell, STARTUP_SECONDS)
        self._tell(f"waiting for the {peer_name} on {line.name}")
        # Someone may have to walk to the other end, so only a stated timeout limits the first wait.
        wait = self._options.get("timeout") or math.inf
        fruitless = 0
        while True:
            link, moved = await self._open_link(wait), self._progress.moved
            self._tell("link open")
            try:
                async with talking_to(link, self._peer_role, self._timeout) as peer:
                    summary = await copy(peer)
                break
            except LinkError as error:
                fruitless = fruitless + 1 if self._progress.moved == moved else 0
                if line.once or fruitless == MAX_FRUITLESS_LINKS:
                    raise
                self._tell(f"interrupted: {error}; waiting for the {peer_name} to come back")
                await self._recover(error)
                wait = self._timeout
        with suppress(OSError):
            await line.disconnect()
        return summary

    async def _open_link(self, wait: float) -> Streams:
        clock = asyncio.get_running_loop().time
        give_up_at = clock() + wait
        while True:
            try:
                async with asyncio.timeout_at(None if wait == math.inf else give_up_at):
                    line = await self._line.reach(self._tell)
            except TimeoutError:
                raise LinkTimeout(f"no {self._peer_role.value} after {wait:g} s") from None
            try:
                return await open_over(line, Driver(self._options, self._capture), borrowed=True)
            except LinkError as error:
                if isinstance(error, ProfileMismatch) or self._line.once or clock() >= give_up_at:
                    raise
                self._tell(f"still waiting: {error}")
                await self._recover(error)

    async def _recover(self, error: LinkError) -> None:
        if isinstance(error, LinkTimeout) and self._line.has_waiting_client:
            await self._line.disconnect(broken=True)  # a dead peer must not keep the next one out
        elif not isinstance(error, PeerRestarted):
            await asyncio.sleep(RETRY_SECONDS)
