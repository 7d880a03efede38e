"""The hello: one layout and one check, whatever the profile, so that a mismatch can be named."""

import zlib
from functools import cache
from typing import Final, NamedTuple

from construct import Checksum, Const, Int8ub, Int16ub, Int32ub, RawCopy, Struct, this

from framing.codes._internal import reed_solomon_checks

FIXED_VERSION: Final = 1
ADAPTIVE_VERSION: Final = 2
MAX_WINDOW: Final = 1024

SEEK: Final = 0
READY: Final = 1
CHALLENGE: Final = 2

HALF_DUPLEX: Final = 0x01
OFFERS_ADAPTIVE: Final = 0x01

# The byte values that lines most often eat or alter, and one escape byte. A line that would stall
# a transfer later then fails the handshake instead, and the damaged canary shows why.
CANARY: Final = bytes([0x00, 0x0A, 0x0D, 0x11, 0x13, 0x58, 0xFF])
BEFORE_CANARY: Final = b"Lf"
AFTER_CANARY: Final = b"H"
HELLO_MAGIC: Final = BEFORE_CANARY + CANARY + AFTER_CANARY

HELLO_BODY: Final = Struct(
    "magic" / Const(HELLO_MAGIC),
    "version" / Int8ub,
    "stage" / Int8ub,
    "modes" / Int8ub,
    "offers" / Int8ub,
    "window" / Int16ub,
    "frame_bytes" / Int16ub,
    "fingerprint" / Int32ub,
    "identity" / Int32ub,
    "echo" / Int32ub,
)
HELLO: Final = Struct(
    "body" / RawCopy(HELLO_BODY),
    "check" / Checksum(Int32ub, zlib.crc32, this.body.data),
)
HELLO_BYTES: Final[int] = HELLO.sizeof()
HELLO_CHECK_BYTES: Final = 16
"""Reed-Solomon checks. They go first, so that a hello ends at the same byte for every reader."""


class Hello(NamedTuple):
    stage: int
    identity: int
    echo: int
    """The identity that this hello answers, or 0."""
    window: int
    frame_bytes: int
    fingerprint: int
    modes: int = 0
    """Feature bits that must be equal at both ends."""
    offers: int = 0
    """Feature bits that count only when both ends set them."""
    version: int = FIXED_VERSION

    def pack(self) -> bytes:
        wire: bytes = HELLO.build({"body": {"value": self._asdict()}})
        if self.version == ADAPTIVE_VERSION:
            return reed_solomon_checks(wire, HELLO_CHECK_BYTES) + wire
        return wire


def parse_hello(buffer: bytes, start: int = 0) -> Hello | None:
    """The hello that begins at `start`, with one wrong byte after its magic corrected."""
    if not buffer.startswith(HELLO_MAGIC, start):
        return None
    wire = buffer[start : start + HELLO_BYTES]
    if len(wire) < HELLO_BYTES:
        return None
    # Checked here, because `construct` would take far longer to refuse a flood of false ones.
    if syndrome := _syndrome(wire):
        if (error := _single_byte_errors().get(syndrome)) is None:
            return None
        wire = (int.from_bytes(wire) ^ error).to_bytes(HELLO_BYTES)
    fields = HELLO.parse(wire).body.value
    return Hello(*(fields[name] for name in Hello._fields))


def parse_stretched_hello(wire: bytes) -> Hello | None:
    """The hello that gained a byte after its magic, which pushed its last byte out of `wire`."""
    for place in range(len(HELLO_MAGIC), HELLO_BYTES):
        shorter = wire[:place] + wire[place + 1 :] + b"\0"
        if _syndrome(shorter) < 256:
            return parse_hello(shorter)
    return None


def _syndrome(wire: bytes) -> int:
    return zlib.crc32(wire[:-4]) ^ int.from_bytes(wire[-4:])


@cache
def _single_byte_errors() -> dict[int, int]:
    """Each by its syndrome. They take up about one syndrome in 700,000."""
    zero = _syndrome(bytes(HELLO_BYTES))
    places = range(HELLO_BYTES - len(HELLO_MAGIC))
    errors = (value << 8 * place for place in places for value in range(1, 256))
    return {_syndrome(error.to_bytes(HELLO_BYTES)) ^ zero: error for error in errors}
