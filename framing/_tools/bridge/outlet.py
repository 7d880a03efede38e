"""The local side of one named channel: its endpoint, and the connections that are made on it.

A TCP endpoint has a connection for each channel. Any other is a single stream, which one channel
at a time may have.
"""

import asyncio
import errno
import math
from collections.abc import Awaitable
from contextlib import suppress
from typing import cast

from framing._link import LinkError
from framing._streams.channels.channel import Channel
from framing._streams.streams import Streams
from framing._streams.throughput import Throughput
from framing._tools.bridge.base import MAX_UNREAD_BYTES, PAUSE_SECONDS, discarded
from framing._tools.bridge.copiers import byte_copiers
from framing._tools.bridge.offers import EndpointRole
from framing._tools.bridge.splice import GRACE_SECONDS, Splice, stopped_cleanly
from framing._tools.endpoints.base import ByteEndpoint, Report, without_repeats
from framing._tools.endpoints.tcp import Dialler, Listener
from framing._tools.race import race


class Outlet:
    def __init__(self, name: str, endpoint: ByteEndpoint, report: Report) -> None:
        self.name, self.endpoint = name, endpoint
        self.tell = without_repeats(lambda news: report(f"{name}: {news}"))
        self.connections = 0
        self.linked = False
        self.role = EndpointRole.DIALLER if isinstance(endpoint, Dialler) else EndpointRole.SINGLE
        if endpoint.passive:
            self.role = EndpointRole.LISTENER
        self._turn = asyncio.Lock()  # to have the single stream, or the listener's next client
        self._uses = 0
        self._splice: Splice | None = None
        self._finished = asyncio.Event()
        self._error: OSError | None = None

    # Getting a connection

    async def keep_trying(self) -> ByteEndpoint:
        """The next connection, which must be given to `carry`."""
        while True:
            try:
                return await self._connect()
            except OSError as error:
                self.tell(f"waiting for {self.endpoint.name}: {error.strerror}")
            await asyncio.sleep(PAUSE_SECONDS)

    async def _connect(self) -> ByteEndpoint:
        endpoint = self.endpoint
        if isinstance(endpoint, Listener):
            async with self._turn:
                return await endpoint.branch()
        if isinstance(endpoint, Dialler):
            return await endpoint.branch()
        try:
            async with asyncio.timeout(GRACE_SECONDS):  # its last user may be just leaving
                await self._turn.acquire()
        except TimeoutError:
            raise OSError(errno.EBUSY, "another connection has it") from None
        try:
            await endpoint.connect()
            if endpoint.unsent >= MAX_UNREAD_BYTES:
                raise OSError(errno.EBUSY, "its program is not reading")
        except BaseException:
            self._turn.release()
            raise
        return endpoint

    async def serve(self, streams: Streams, throughput: Throughput) -> None:
        """Connect a channel that the peer opened, or tell the peer why not."""
        channel = cast(Channel, streams[1].transport)
        connecting = asyncio.create_task(self._connect())
        try:
            await race(_done(connecting), channel.wait_for(lambda: channel.error))
        except asyncio.CancelledError:
            channel.abort()
            await self._give_up(connecting)
            raise
        if not connecting.done():
            await self._give_up(connecting)
            return
        try:
            local = connecting.result()
        except OSError as error:
            self.tell(f"{self.endpoint.name}: {error.strerror}")
            channel.reset(error.strerror or "")  # the endpoint's name is not the peer's business
            return
        await self.carry(local, _ready(streams), throughput)

    async def _give_up(self, connecting: "asyncio.Task[ByteEndpoint]") -> None:
        connecting.cancel()
        await asyncio.wait([connecting])
        if not connecting.cancelled() and connecting.exception() is None:
            await self._release(connecting.result())

    # Using it

    async def carry(
        self, local: ByteEndpoint, opening: Awaitable[Streams], throughput: Throughput
    ) -> None:
        self.connections += 1
        self._uses += 1
        try:
            streams = await opening
            copiers = byte_copiers(await local.current(), streams, local, throughput)
            channel = cast(Channel, streams[1].transport)
            self._splice = Splice(streams[1], channel, copiers, local, self.tell)
            await self._splice.run()
            if local.once or not local.endless:
                await local.disconnect()
        except OSError as error:
            self._error = error
            if not local.once:
                cause = error if isinstance(error, LinkError) else error.strerror or error
                self.tell(f"connection failed: {cause}")
        finally:
            self.connections -= 1
            await self._release(local)
        self._finished.set()

    async def _release(self, local: ByteEndpoint) -> None:
        if local is not self.endpoint:
            await local.disconnect(broken=True)  # does nothing after a clean end
        elif not local.once:
            self._turn.release()

    # Standard input and output

    @property
    def began(self) -> bool:
        return self._uses > 0

    async def wait_finished(self) -> None:
        """Wait for the end of the first connection, and raise its error."""
        await self._finished.wait()
        if self._error is not None:
            raise self._error

    async def stopped_cleanly(self) -> bool:
        return await stopped_cleanly(self.endpoint, self._splice)

    # Waiting too long

    async def expire_input(self, timeout: float) -> None:
        """What has waited for a whole `timeout` must not reach a later peer. Never returns."""
        if timeout == math.inf or self.endpoint.once or self.role is EndpointRole.DIALLER:
            await asyncio.Event().wait()
        while True:
            uses, was_idle = self._uses, self._is_idle()
            await asyncio.sleep(timeout)
            if was_idle and self._is_idle() and uses == self._uses:
                async with self._turn:
                    await self._discard_input()

    def _is_idle(self) -> bool:
        return not self._turn.locked() and not (self.role is EndpointRole.LISTENER and self.linked)

    async def _discard_input(self) -> None:
        if not isinstance(self.endpoint, Listener):
            if count := await self.endpoint.discard_input():
                self.tell(discarded(count, self.endpoint))
            return
        with suppress(OSError):
            while self.endpoint.has_waiting_client and not self.linked:
                await (await self.endpoint.branch()).disconnect(broken=True)
                self.tell("there is no link: a client that had waited was reset")


async def _done(task: "asyncio.Task[ByteEndpoint]") -> None:
    await asyncio.wait([task])


async def _ready(streams: Streams) -> Streams:
    return streams
