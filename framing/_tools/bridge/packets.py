"""Carries input that is framed by pauses, as Modbus RTU is, in whole packets that may expire.

    local input -> Gatherer -> _Sender -> link -> _Receiver -> one write, after a pause

A link delivers whatever it has been given, however late. So the sender gives it a packet only when
it is about to be sent, and the receiver checks the packet's deadline just before it writes.
"""

import asyncio
import math
from collections import Counter
from collections.abc import Callable

from framing._link import LinkError
from framing._streams.driver import Driver
from framing._streams.streams import Streams
from framing._tools.bridge.copiers import Copier
from framing._tools.bridge.gatherer import Gatherer, Packet
from framing._tools.bridge.packet_format import (
    CLOCK,
    DRIFT,
    END,
    GREETING,
    MAX_PACKET_BYTES,
    TICK,
    Decoder,
    PeerClock,
    pack_numbers,
    violation,
)

_DRIFT_SHARE = 0.02  # of the peer's expiry, which drift may use up between two readings
_SHORTEST_INTERVAL = 1.0
_GAPS_BETWEEN_PACKETS = 2  # so that a reader with the same gap sees the pause

Count = Callable[[str], None]


class Packets:
    """The packets of one bridge, across its links. `baudrate` is the local endpoint's."""

    def __init__(self, gap: float, expire: float = math.inf, baudrate: float | None = None) -> None:
        self.counts: Counter[str] = Counter()
        """Of packets sent, delivered, expired (before they were sent) and late (on arrival)."""
        self._gap, self._expire = gap, expire
        self._byte_seconds = 10 / baudrate if baudrate else 0.0
        self._gatherer: Gatherer | None = None

    async def follow(self, reader: asyncio.StreamReader) -> None:
        """Gather from `reader` from now on, if that is not so already."""
        if self._gatherer is None or self._gatherer.reader is not reader:
            await self.stop()
            self._gatherer = Gatherer(
                reader, self._gap, self._expire, lambda: self._count("expired")
            )

    def discard_input(self) -> int:
        return self._gatherer.clear() if self._gatherer else 0

    async def stop(self) -> None:
        if self._gatherer is not None:
            await self._gatherer.stop()

    async def greet(self, driver: Driver, link: Streams, local: Streams) -> tuple[Copier, Copier]:
        """Exchange greetings on a new link. Returns the outgoing and the incoming direction."""
        await self.follow(local[0])
        assert self._gatherer is not None
        sender = _Sender(driver, link[1], self._gatherer, self._count)
        receiver = _Receiver(driver, link[0], local[1], sender, self._pause_after, self._count)
        sender.greet(self._expire)
        await receiver.read_greeting()
        return sender, receiver

    def _pause_after(self, size: int) -> float:
        return size * self._byte_seconds + _GAPS_BETWEEN_PACKETS * self._gap

    def _count(self, name: str) -> None:
        self.counts[name] += 1


class _Sender:
    """Writes all of this end's records: its packets, and its clock for the peer's packets."""

    def __init__(
        self, driver: Driver, writer: asyncio.StreamWriter, gatherer: Gatherer, count: Count
    ) -> None:
        self.peer_clock = PeerClock()
        self._driver, self._writer, self._gatherer, self._count = driver, writer, gatherer, count
        self._clock = driver.loop.time
        self.origin = self._told_at = self._clock()
        """The time at which the clock of this link showed 0."""
        self._interval = math.inf
        self._timer: asyncio.TimerHandle | None = None
        self._deadline = 0

    def greet(self, expire: float) -> None:
        ticks = 0 if expire == math.inf else math.ceil(expire / TICK)
        self._writer.write(GREETING + pack_numbers(ticks))

    async def take(self) -> bool:
        return await self._gatherer.wait()

    async def put(self, *, drain: bool) -> None:
        await self._driver.wait_for(self._link_is_ready)
        await self._writer.drain()
        if packet := self._gatherer.pop():
            self._send(packet)

    def end(self) -> None:
        self._writer.write(pack_numbers(END))  # the link stays open for the clock

    def _link_is_ready(self) -> bool:
        unsent = self._writer.transport.get_write_buffer_size()
        return unsent < self._driver.link.stats.frame_bytes or self._driver.ended

    def _send(self, packet: Packet) -> None:
        numbers = [CLOCK + len(packet.data)]
        if packet.expires_at < math.inf:
            latest = self.peer_clock.at_least(packet.expires_at)
            deadline = max(math.floor(latest / TICK), self._deadline)  # an earlier one holds too
            numbers.append(deadline - self._deadline)
            self._deadline = deadline
        # A reading that goes with a packet needs no turn of its own. The first ones come often,
        # since the peer may have no good one yet.
        due = min(self._interval / 2, self._told_at - self.origin)
        if self._interval < math.inf and self._clock() - self._told_at >= due:
            self.tell_time()
        self._writer.write(pack_numbers(*numbers) + packet.data)
        self._count("sent")

    # The clock

    def on_peer_expiry(self, seconds: float) -> None:
        self._interval = max(seconds * _DRIFT_SHARE / DRIFT, _SHORTEST_INTERVAL)
        self.tell_time()  # our greeting may have waited long for the line

    def _set_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer = self._driver.loop.call_later(self._interval, self.tell_time)

    def tell_time(self) -> None:
        if self._writer.is_closing() or self._driver.link.peer_left:
            return
        self._told_at = self._clock()
        self._set_timer()
        # A peer that does not read must not make readings pile up here.
        if self._writer.transport.get_write_buffer_size() <= 2 * MAX_PACKET_BYTES:
            self._writer.write(pack_numbers(CLOCK, int((self._told_at - self.origin) / TICK)))


class _Receiver:
    def __init__(
        self,
        driver: Driver,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        sender: _Sender,
        pause_after: Callable[[int], float],
        count: Count,
    ) -> None:
        self._decoder, self._writer, self._sender = Decoder(reader), writer, sender
        self._pause_after, self._count = pause_after, count
        self._driver, self._clock = driver, driver.loop.time
        self._timed = self._ended = False
        self._deadline = 0
        self._packet: Packet | None = None
        self._quiet_at = -math.inf

    async def read_greeting(self) -> None:
        try:
            await self._decoder.greeting()
            if ticks := await self._decoder.number():
                self._timed = True
                self._sender.on_peer_expiry(ticks * TICK)
            self._sender.peer_clock.on_reading(0, self._clock())
        except EOFError:
            raise LinkError("the peer does not send packets: give --gap at both ends") from None
        self._decoder.commit()

    async def take(self) -> bool:
        while self._packet is None and not self._ended:
            if not await self._read_whole_record():
                self._ended = True
        return self._packet is not None

    async def _read_after_end(self) -> None:
        """This end may send packets for long yet, and needs the peer's clock for them."""
        try:
            while await self._read_whole_record():
                pass
        except LinkError as error:
            if not self._driver.ended:  # the splice hears of any failure from the link
                self._driver.abort(error)

    async def _read_whole_record(self) -> bool:
        """False at the end of the link's stream."""
        self._decoder.rewind()
        try:
            await self._read_record()
        except EOFError:
            if self._decoder.inside_record:
                raise violation("its stream ended inside a record") from None
            return False
        self._decoder.commit()
        return True

    async def _read_record(self) -> None:
        head = await self._decoder.number()
        if head == CLOCK:
            self._sender.peer_clock.on_reading(await self._decoder.number(), self._clock())
        elif self._ended:
            raise violation("a record other than CLOCK came after END")
        elif head == END:
            self._ended = True
            self._following = asyncio.create_task(self._read_after_end())  # it ends with the link
        elif head - CLOCK > MAX_PACKET_BYTES:
            raise violation(f"a packet has more than {MAX_PACKET_BYTES:,} bytes")
        else:
            step = await self._decoder.number() if self._timed else 0
            data = await self._decoder.take(head - CLOCK)
            self._deadline += step
            expires_at = self._sender.origin + self._deadline * TICK if self._timed else math.inf
            self._packet = Packet(data, expires_at)

    async def put(self, *, drain: bool) -> None:
        assert self._packet is not None
        data, expires_at = self._packet
        if drain or self._timed:
            while self._is_blocked() and self._clock() <= expires_at:
                await asyncio.sleep(self._pause_after(0))
                self._quiet_at = max(self._quiet_at, self._clock() + self._pause_after(0))
        if self._clock() < self._quiet_at:
            await asyncio.sleep(min(self._quiet_at, expires_at + TICK) - self._clock())
        self._packet, now = None, self._clock()
        if now >= expires_at:
            self._count("late")
            self._sender.tell_time()  # it may only have seemed late, for want of a good reading
            return
        self._writer.write(data)
        self._quiet_at = now + self._pause_after(len(data))
        self._count("delivered")
        if drain and self._writer.is_closing():
            await self._writer.drain()  # raises the cause

    def _is_blocked(self) -> bool:
        """Whether a write would only be queued, behind bytes that the system has not taken."""
        return (
            bool(self._writer.transport.get_write_buffer_size()) and not self._writer.is_closing()
        )

    def end(self) -> None:
        self._writer.write_eof()
