"""The hello: one layout and one check, whatever the profile, so that a mismatch can be named."""

import zlib
from typing import Final, NamedTuple

from framing._wire.layouts import HELLO, HELLO_BYTES, HELLO_MAGIC, WIRE_VERSION

SEEK: Final = 0
READY: Final = 1
CHALLENGE: Final = 2

HALF_DUPLEX: Final = 0x01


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
    """Feature bits that count only when both ends set them. None is defined."""
    version: int = WIRE_VERSION

    def pack(self) -> bytes:
        wire: bytes = HELLO.build({"body": {"value": self._asdict()}})
        return wire


def parse_hello(buffer: bytes, start: int = 0) -> Hello | None:
    """The hello that begins at `start`, if a whole and undamaged one does."""
    if not buffer.startswith(HELLO_MAGIC, start):
        return None
    wire = buffer[start : start + HELLO_BYTES]
    # Checked here, because `construct` would take far longer to refuse a flood of false ones.
    if len(wire) < HELLO_BYTES or zlib.crc32(wire[:-4]) != int.from_bytes(wire[-4:]):
        return None
    fields = HELLO.parse(wire).body.value
    return Hello(*(fields[name] for name in Hello._fields))
