"""The status: what a frame with no data says about the frames that have arrived."""

import struct
from typing import Final, NamedTuple

# The fast twin of `layouts.STATUS_BODY`, with `heard` in two parts.
_FIELDS: Final = struct.Struct(">BHHBH")
_DAMAGE: Final = 0x01
_GONE: Final = 0x02

STAMP_MASK: Final = 0xFFFF
_HEARD_MASK: Final = 0xFFFFFF


class Status(NamedTuple):
    stamp: int
    """Numbers this status, so that the peer can echo it."""
    echo: int
    """The stamp of the last status that arrived, or 0."""
    heard: int
    """The bytes that arrived up to the end of the last good frame, damaged ones included."""
    held: int
    """Bit `i` is set if the frame `i` places after the first missing one has arrived."""
    damage: bool = False
    """Something that began like a frame was lost after the last good one."""
    gone: bool = False
    """This end accepts nothing more and sends no more data."""

    def pack(self, payload_bytes: int) -> bytes:
        bits = bitmap_bits(payload_bytes)
        flags = self.damage * _DAMAGE | self.gone * _GONE
        heard = divmod(self.heard & _HEARD_MASK, 1 << 16)
        bitmap = (self.held & ((1 << bits) - 1)).to_bytes(bits // 8, "little")
        return _FIELDS.pack(flags, self.stamp, self.echo, *heard) + bitmap


def parse_status(payload: bytes) -> Status:
    flags, stamp, echo, heard_high, heard_low = _FIELDS.unpack_from(payload)
    held = int.from_bytes(payload[_FIELDS.size :].rstrip(b"\0"), "little")
    heard = heard_high << 16 | heard_low
    return Status(stamp, echo, heard, held, bool(flags & _DAMAGE), bool(flags & _GONE))


def bitmap_bits(payload_bytes: int) -> int:
    """How many frames one status can speak of."""
    return 8 * (payload_bytes - _FIELDS.size)
