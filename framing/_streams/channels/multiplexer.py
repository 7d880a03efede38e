"""The channels of one link: their numbers, the records between them, and the end of them all.

An end that is done closes its channels, waits until their numbers are free, and sends BYE. The peer
answers with its own. After both, nothing is on its way, so closing the link loses nothing.

A peer cannot make this end hold more than a window for each channel, and nothing that it sends
queues an answer: a channel's records are made only when the link has room for them.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from framing._link import LinkError
from framing._streams.channels.channel import Channel
from framing._streams.channels.fair_queue import FairQueue
from framing._streams.channels.feeder import make_feeder
from framing._streams.channels.losses import Losses
from framing._streams.channels.records import (
    ACCEPTED,
    GREETING,
    MAX_CHANNELS,
    Kind,
    Parser,
    Record,
    decode_name,
    encode_name,
    violation,
)
from framing._streams.channels.writer import streams_of
from framing._streams.streams import READ_BYTES, Streams

Accepted = tuple[str, asyncio.StreamReader, asyncio.StreamWriter]


class Multiplexer:
    """It owns the pair. `offer` is given to the peer before any channel, and is not read here."""

    def __init__(self, pair: Streams, offer: bytes = b"") -> None:
        self.peer_offer: bytes | None = None
        self.error: Exception | None = None
        self.closing = False
        self._reader, self._writer = pair
        self._channels: dict[int, Channel] = {}  # by address, until both last records have crossed
        self._backlog: deque[Channel] = deque()
        self._opening = asyncio.Lock()  # or every free number would wake every waiting `open`
        self._losses = Losses()
        self._closed_here = False
        self._queue = FairQueue()
        self._changed = asyncio.Event()
        self._preamble = GREETING + Record(Kind.OFFER, body=offer).pack()
        self._bye_sent = self._bye_received = False
        self._feeder = make_feeder(self._writer, self._produce)
        self._feeder.wake()
        self._task = asyncio.create_task(self._run())

    async def wait_greeted(self) -> None:
        await self.wait_for(lambda: self.peer_offer is not None or self.error)
        if self.error is not None:
            raise self.error.with_traceback(None)

    async def open(self, name: str) -> Streams:
        encode_name(name)
        async with self._opening:
            await self.wait_for(self._can_answer_open)
        if self.error is not None:
            raise self.error.with_traceback(None)
        if self.closing:
            raise LinkError("cannot open a channel: the channels have been closed")
        for number in range(MAX_CHANNELS):
            if number not in self._channels:
                return streams_of(self._add(name, number))
        raise LinkError(f"cannot open a channel: {MAX_CHANNELS} opened here are still in use")

    def _can_answer_open(self) -> bool:
        """False while every number is taken, but one is about to be free."""
        own = [channel for address, channel in self._channels.items() if not address & ACCEPTED]
        leaving = (channel.is_closing() or channel.peer_left for channel in own)
        return self.closing or len(own) < MAX_CHANNELS or not any(leaving)

    async def accept(self) -> Accepted:
        await self.wait_for(lambda: self._backlog or self.closing)
        if self._backlog:
            channel = self._backlog.popleft()
            return channel.name, *streams_of(channel)
        if self.error is not None:
            raise self.error.with_traceback(None)
        raise EOFError("the channels have been closed")

    def close(self) -> None:
        self.closing = self._closed_here = True
        for channel in self._backlog:
            channel.reset("it was never accepted")
        self._backlog.clear()
        for channel in self._channels.values():
            channel.close()
        self._changed.set()
        self._feeder.wake()

    def abort(self, error: Exception | None = None) -> None:
        if not self._task.done():
            self._fail(error or LinkError("the channels were aborted at this end"))

    async def wait_closed(self) -> None:
        """Wait until the link has ended, and raise if it failed or a channel lost data."""
        await asyncio.wait([self._task])
        if self.error is not None:
            raise self.error.with_traceback(None)
        self._losses.check()

    async def wait_for(self, condition: Callable[[], object]) -> None:
        while not condition():
            self._changed.clear()
            await self._changed.wait()

    def _add(self, name: str, address: int) -> Channel:
        channel = Channel(name, address, self._writer.transport, self._on_ready, self._on_loss)
        self._channels[address] = channel
        self._on_ready(channel)
        return channel

    def _on_ready(self, channel: Channel) -> None:
        self._queue.add(channel)
        self._feeder.wake()

    def _on_loss(self, error: Exception) -> None:
        self._losses.add(error, final=self._closed_here)

    def _forget_if_finished(self, channel: Channel) -> None:
        if channel.finished:
            del self._channels[channel.address]
            self._queue.remove(channel)
            self._changed.set()
            self._feeder.wake()  # BYE may be due

    # Sending

    def _produce(self, room: int) -> bytes:
        if self.error is not None or self._bye_sent:
            return b""
        output, self._preamble = bytearray(self._preamble), b""
        while len(output) < room and (record := self._queue.take(room - len(output))):
            output += record.pack()
            self._forget_if_finished(self._channels[record.address])
        if self.closing and not self._channels:
            output += Record(Kind.BYE).pack()
            self._bye_sent = True
            self._changed.set()
        return bytes(output)

    # Receiving

    async def _receive(self) -> None:
        parser = Parser()
        while data := await self._reader.read(READ_BYTES):
            for record in parser.feed(data):
                self._on_record(record)
                if self._bye_received:
                    return
        if self.peer_offer is None:
            raise LinkError("the peer does not use channels: its stream ended with no greeting")
        raise LinkError("the peer's stream ended before its channels were closed")

    def _on_record(self, record: Record) -> None:
        if self.error is not None:
            raise self.error
        address = record.address ^ ACCEPTED
        if (record.kind is Kind.OFFER) != (self.peer_offer is None):
            raise violation("OFFER must be the first record, and come only once")
        if record.kind is Kind.OFFER:
            self.peer_offer = record.body
            self._changed.set()
        elif record.kind is Kind.BYE:
            self._on_bye()
        elif self._bye_sent:
            pass  # It is of a channel whose OPEN crossed our BYE, which fails it at the peer.
        elif record.kind is Kind.OPEN:
            self._on_open(decode_name(record.body), address)
        elif channel := self._channels.get(address):
            channel.on_record(record)
            self._forget_if_finished(channel)
        else:
            raise violation(f"{record.kind.name} came for a channel that is not open")

    def _on_open(self, name: str, address: int) -> None:
        if not address & ACCEPTED or address in self._channels:
            raise violation("it opened a channel under a number that is not free")
        channel = self._add(name, address)
        if self.closing:
            channel.reset("its channels are closing")
        elif len(self._backlog) >= MAX_CHANNELS:
            channel.reset(f"{MAX_CHANNELS} others are waiting to be accepted")
        else:
            self._backlog.append(channel)
            self._changed.set()

    def _on_bye(self) -> None:
        self._bye_received = True
        self._drop_channels()
        self._feeder.wake()

    # The end

    async def _run(self) -> None:
        works = self._feeder.run(), self._receive(), self.wait_for(self._may_close)
        feeding, receiving, closing = tasks = [asyncio.create_task(work) for work in works]
        try:
            await asyncio.wait([receiving, closing], return_when=asyncio.FIRST_COMPLETED)
            if receiving.done():
                receiving.result()
                await asyncio.wait([feeding, closing], return_when=asyncio.FIRST_COMPLETED)
            self._writer.close()
            await self._writer.wait_closed()
        except Exception as error:
            if not self._bye_received:  # after that, each channel's fate is known already
                self._fail(error)
            with suppress(Exception):  # the line is free by the time anyone hears
                await self._writer.wait_closed()
        except asyncio.CancelledError:
            self.abort()
            raise
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def _may_close(self) -> bool:
        # A peer that has not greeted may never read, so its BYE is not waited for.
        said_all = self._bye_sent and (self._bye_received or self.peer_offer is None)
        return said_all or self.error is not None

    def _fail(self, error: Exception) -> None:
        if self.error is None:
            self.error = error
            self._drop_channels()
            self._writer.transport.abort()

    def _drop_channels(self) -> None:
        self.closing = True
        for channel in list(self._channels.values()):
            channel.on_lost(self.error or LinkError("the peer has closed its channels"))
            self._forget_if_finished(channel)
        self._changed.set()
