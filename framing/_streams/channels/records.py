"""Version 1 of the channel format: a greeting, and then records with a header of three bytes.

    | side | number | kind | value | body ...
       1       7       4      12     bits

A channel's *address* is the first byte as this end sends it. The side bit is set by the end that
did not open the channel, so the peer's address for the same channel differs in that bit alone.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import Final, NamedTuple

from framing._link import LinkError

GREETING: Final = b"framing channels 1\n"

HEADER_BYTES: Final = 3
MAX_VALUE: Final = 0xFFF
MAX_NAME_BYTES: Final = 255
MAX_CHANNELS: Final = 128
"""How many channels each end may have opened at once."""
ACCEPTED: Final = 0x80

WINDOW_BYTES: Final = 64 << 10
"""The credit with which each direction of a channel begins."""
CREDIT_UNIT: Final = 1 << 10
COUNT_BYTES: Final = 4


class Kind(IntEnum):
    DATA = 0
    OPEN = 1
    CREDIT = 2
    END = 3
    CLOSE = 4
    RESET = 5
    OFFER = 6
    BYE = 7


_LENGTHS: Final = {
    Kind.DATA: range(1, MAX_VALUE + 1),
    Kind.OPEN: range(MAX_NAME_BYTES + 1),
    Kind.END: range(1),
    Kind.CLOSE: range(COUNT_BYTES, COUNT_BYTES + 1),
    Kind.RESET: range(MAX_NAME_BYTES + 1),
    Kind.OFFER: range(MAX_VALUE + 1),
    Kind.BYE: range(1),
}


class Record(NamedTuple):
    kind: Kind
    address: int = 0
    body: bytes = b""
    credit: int = 0
    """In units. A CREDIT has this for its value, where the others have their body's length."""

    def pack(self) -> bytes:
        value = self.kind << 12 | self.credit | len(self.body)
        return bytes([self.address]) + value.to_bytes(2) + self.body


def violation(what: str) -> LinkError:
    return LinkError(f"the peer broke the channel format: {what}")


def pack_count(count: int) -> bytes:
    return (count % 256**COUNT_BYTES).to_bytes(COUNT_BYTES)


def encode_name(name: str) -> bytes:
    if not isinstance(name, str):
        raise TypeError(f"a channel's name must be a str, not {type(name).__name__}")
    if len(encoded := name.encode()) > MAX_NAME_BYTES:
        raise ValueError(f"a channel's name has at most {MAX_NAME_BYTES} bytes, not {len(encoded)}")
    return encoded


def decode_name(body: bytes) -> str:
    try:
        return body.decode()
    except UnicodeDecodeError:
        raise violation("a name is not UTF-8") from None


class Parser:
    """Turns the peer's stream, cut anywhere, into records. It holds less than one of them.

    DATA is passed on as it arrives, so one such record may come out as several.
    """

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._greeted = False
        self._data_address = self._data_left = 0

    def feed(self, data: bytes) -> Iterator[Record]:
        """Raises `LinkError` at the first byte that no valid stream could have."""
        self._buffer += data
        if not self._greeted:
            self._check_greeting()
        while self._greeted and (record := self._next()):
            yield record

    def _check_greeting(self) -> None:
        heard = bytes(self._buffer[: len(GREETING)])
        if heard == GREETING:
            self._take(len(heard))
            self._greeted = True
        elif not GREETING.startswith(heard):
            if heard.startswith(GREETING[:-2]):
                raise LinkError("the peer has another version of the channel format than 1")
            raise LinkError(f"the peer does not use channels: its stream begins {heard!r}")

    def _next(self) -> Record | None:
        if not self._data_left:
            if len(self._buffer) < HEADER_BYTES:
                return None
            address, kind, value = self._header()
            if kind is Kind.CREDIT:
                self._take(HEADER_BYTES)
                return Record(kind, address, credit=value)
            if kind is not Kind.DATA:
                if len(self._buffer) < HEADER_BYTES + value:
                    return None
                return Record(kind, address, self._take(HEADER_BYTES + value)[HEADER_BYTES:])
            self._take(HEADER_BYTES)
            self._data_address, self._data_left = address, value
        data = self._take(self._data_left)
        self._data_left -= len(data)
        return Record(Kind.DATA, self._data_address, data) if data else None

    def _header(self) -> tuple[int, Kind, int]:
        code, value = divmod(int.from_bytes(self._buffer[1:HEADER_BYTES]), MAX_VALUE + 1)
        if code >= len(Kind):
            raise violation(f"a record is of the unknown kind {code}")
        kind = Kind(code)
        if kind in _LENGTHS and value not in _LENGTHS[kind]:
            raise violation(f"{kind.name} has a body of {value} bytes")
        return self._buffer[0], kind, value

    def _take(self, size: int) -> bytes:
        data = bytes(self._buffer[:size])
        del self._buffer[:size]
        return data
