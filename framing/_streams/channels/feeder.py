"""Writes to the stream beneath as late as it can, since nothing can overtake what waits there."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from framing._link import write_just_in_time
from framing._streams.throughput import Throughput
from framing._streams.transport import LinkTransport

Produce = Callable[[int], bytes]
"""Returns about so many bytes to send, or fewer if there are no more."""

_BATCH_SECONDS = 0.04  # short frames are filled several at a time, which saves headers
_STREAM_BATCH_BYTES = 1 << 14


class LinkFeeder:
    """Fills each frame at the moment when the link cuts it.

    A little is left over each time, which tells the link that more will follow.
    """

    def __init__(self, transport: LinkTransport, produce: Produce) -> None:
        self._transport, self._produce = transport, produce
        self._driver = transport.driver
        self._throughput = Throughput(self._driver)
        write_just_in_time(self._driver.link, self._fill)
        self._driver.watch(self._restart)

    def wake(self) -> None:
        self._driver.wake()

    async def run(self) -> None:
        """Returns when the link has ended."""
        await self._driver.released.wait()

    def _restart(self) -> None:
        if not self._transport.get_write_buffer_size():  # so the link plans no frame of data
            self._fill()

    def _fill(self) -> None:
        frame_bytes = self._driver.link.stats.frame_bytes
        unsent = self._transport.get_write_buffer_size()
        if unsent < frame_bytes and not (self._transport.is_closing() or self._driver.ended):
            room = max(frame_bytes, self._throughput.bytes_in(_BATCH_SECONDS)) - unsent
            self._transport.write(self._produce(room))


class StreamFeeder:
    """For a stream that is no link, and shows how far behind it is only through `drain`."""

    def __init__(self, writer: asyncio.StreamWriter, produce: Produce) -> None:
        self._writer, self._produce = writer, produce
        self._woken = asyncio.Event()

    def wake(self) -> None:
        self._woken.set()

    async def run(self) -> None:
        """Returns when the stream has failed."""
        with suppress(OSError):  # its reader reports that
            while True:
                self._woken.clear()
                while data := self._produce(_STREAM_BATCH_BYTES):
                    self._writer.write(data)
                    await self._writer.drain()
                await self._woken.wait()


def make_feeder(writer: asyncio.StreamWriter, produce: Produce) -> LinkFeeder | StreamFeeder:
    if isinstance(writer.transport, LinkTransport):
        return LinkFeeder(writer.transport, produce)
    return StreamFeeder(writer, produce)
