"""Version 1 of the packet format, which docs/specs/packet-format.md specifies.

Two ends share no clock. So a packet's deadline is written in the receiver's own time, which the
sender works out from readings of that clock. A reading is old by the time it arrives, so the sender
takes the peer's clock to be behind what it is. A deadline can then be early, but never late.
"""

import asyncio
import math
from typing import Final

from framing._link import LinkError

GREETING: Final = b"framing packets 1\n"
END: Final = 0
CLOCK: Final = 1
"""Any greater head is that of a packet: its length and this."""

MAX_PACKET_BYTES: Final = 4096
TICK: Final = 0.001

DRIFT: Final = 0.001
"""How much faster one clock may run than the other. Crystals differ by a tenth of this."""

_MAX_NUMBER_BYTES: Final = 8


def pack_numbers(*numbers: int) -> bytes:
    """Seven bits to a byte, lowest first. The top bit says that another byte follows."""
    packed = bytearray()
    for number in numbers:
        while number > 0x7F:
            packed.append(number & 0x7F | 0x80)
            number >>= 7
        packed.append(number)
    return bytes(packed)


def violation(what: str) -> LinkError:
    return LinkError(f"the peer broke the packet format: {what}")


class Decoder:
    """Reads the fields of a record. They are consumed only by `commit`, so a wait can be cancelled.

    Each read raises `EOFError` if the stream ends first.
    """

    def __init__(self, reader: asyncio.StreamReader) -> None:
        self._reader = reader
        self._record = bytearray()
        self._position = 0

    @property
    def inside_record(self) -> bool:
        return bool(self._record)

    def rewind(self) -> None:
        self._position = 0

    def commit(self) -> None:
        del self._record[: self._position]
        self._position = 0

    async def take(self, size: int) -> bytes:
        end = self._position + size
        while len(self._record) < end:
            if not (data := await self._reader.read(end - len(self._record))):
                raise EOFError
            self._record += data
        field, self._position = bytes(self._record[self._position : end]), end
        return field

    async def number(self) -> int:
        number = 0
        for index in range(_MAX_NUMBER_BYTES):
            (byte,) = await self.take(1)
            number |= (byte & 0x7F) << 7 * index
            if byte < 0x80:
                return number
        raise violation(f"a number is longer than {_MAX_NUMBER_BYTES} bytes")

    async def greeting(self) -> None:
        for index, expected in enumerate(GREETING):
            if (await self.take(1))[0] != expected:
                if index >= len(GREETING) - 2:
                    raise LinkError("the peer has another version of the packet format than 1")
                raise LinkError("the peer does not send packets: give --gap at both ends")


class PeerClock:
    """The least that the peer's clock can show at any time of ours."""

    def __init__(self) -> None:
        self._reading, self._heard_at = -math.inf, 0.0

    def on_reading(self, ticks: int, now: float) -> None:
        if ticks * TICK > self.at_least(now):  # it was less delayed than the best so far
            self._reading, self._heard_at = ticks * TICK, now

    def at_least(self, time: float) -> float:
        elapsed = time - self._heard_at
        return self._reading + elapsed - DRIFT * abs(elapsed)
