"""A channel's writer. It waits on the channel itself, and keeps the promise as a link's does."""

import asyncio
import warnings
from typing import Any

from framing._streams.channels.channel import Channel
from framing._streams.streams import Streams


class ChannelWriter(asyncio.StreamWriter):
    def __init__(self, channel: Channel) -> None:
        super().__init__(channel, asyncio.Protocol(), None, asyncio.get_running_loop())
        self._channel = channel

    def __del__(self) -> None:
        if not self.is_closing():
            self._channel.writer_collected()
            warnings.warn(f"unclosed {self!r}", ResourceWarning, stacklevel=1)

    async def drain(self) -> None:
        channel = self._channel
        if channel.is_closing():
            await asyncio.sleep(0)  # as asyncio does, so that a loop of writes cannot spin
        await channel.wait_for(lambda: channel.error or channel.writable)
        self._raise_error()

    async def wait_closed(self) -> None:
        channel = self._channel
        await channel.wait_for(lambda: channel.ended)
        self._raise_error()

    async def start_tls(self, *arguments: Any, **options: Any) -> None:
        raise NotImplementedError("start TLS on the link, before its pair is given to Channels")

    def _raise_error(self) -> None:
        if self._channel.error is not None:
            raise self._channel.error.with_traceback(None)


def streams_of(channel: Channel) -> Streams:
    return channel.claim_reader(), ChannelWriter(channel)
