"""The bytes of a frame of wire format 2.

    |------------------------ body ------------------------|
    | prefix | header | payload              | hash        | Reed-Solomon checks |
        5        7                             6, 7 or 8     lanes * strength

The prefix holds the frame's *shape*: the length of its body, and its strength. The hash covers
everything before it, and the checks cover the whole body. Byte `i` of the frame lies in lane
`i % lanes`.
"""

from functools import cache
from typing import Final, NamedTuple

from construct import BitsInteger, BitStruct, Enum, Flag

PREFIX_BYTES: Final = 5
PAYLOAD_START: Final = 12
LANE_BYTES: Final = 255
MAX_LANES: Final = 4
MAX_FRAME_BYTES: Final = MAX_LANES * LANE_BYTES
MAX_STRENGTH: Final = 126
MAX_SYNDROMES: Final = 128
"""The most that a lane can have: its own checks, and those of all its top-ups."""
MAX_TOP_UPS: Final = 4
"""The most times that one frame is decoded again."""
MAX_SLIP: Final = 16
"""The most bytes that a frame may have lost or gained and still be repaired."""

HASH_BYTES: Final = ((32, 6), (128, 7), (MAX_FRAME_BYTES, 8))
"""The bytes of hash in a body of up to each length."""
MIN_FRAME_BYTES: Final = PAYLOAD_START + HASH_BYTES[0][1]

# The six flag bits: a kind in the low three, then two flags, then one that is reserved.
KIND: Final = 0x07
DATA: Final = 0
MESSAGE_END: Final = 1
FINAL: Final = 2
STATUS: Final = 3
TOP_UP: Final = 4
TURN: Final = 0x08
POLL: Final = 0x10
RESERVED: Final = 0x20
MAX_FLAGS: Final = 0x3F

NUMBER_BITS: Final = 10
NUMBER_MASK: Final = (1 << NUMBER_BITS) - 1
OFFSET_BITS: Final = 20
OFFSET_MASK: Final = (1 << OFFSET_BITS) - 1

# For the dissector. The code below packs the same by hand, and the tests hold the two equal.
HEADER: Final = BitStruct(
    "body_bytes" / BitsInteger(10),
    "half_strength" / BitsInteger(6),
    "prefix_check" / BitsInteger(24),
    "reserved" / Flag,
    "poll" / Flag,
    "turn" / Flag,
    "kind"
    / Enum(
        BitsInteger(3),
        data=DATA,
        message_end=MESSAGE_END,
        final=FINAL,
        status=STATUS,
        top_up=TOP_UP,
    ),
    "number" / BitsInteger(NUMBER_BITS),
    "offset" / BitsInteger(OFFSET_BITS),
    "ack" / BitsInteger(OFFSET_BITS),
)


class Shape(NamedTuple):
    code: int
    """The 16 bits that stand for it in a prefix."""
    body_bytes: int
    strength: int
    """The check bytes of each lane."""
    lanes: int
    hash_bytes: int
    payload_bytes: int
    frame_bytes: int


@cache
def shape_of(code: int) -> Shape | None:
    """The shape that a prefix names, or None if no frame can have it."""
    body, strength = code >> 6, 2 * (code & 0x3F)
    lanes = -(-body // (LANE_BYTES - strength))
    if body < MIN_FRAME_BYTES or lanes > MAX_LANES:
        return None
    hash_bytes = next(size for longest, size in HASH_BYTES if body <= longest)
    payload_bytes = body - PAYLOAD_START - hash_bytes
    return Shape(code, body, strength, lanes, hash_bytes, payload_bytes, body + lanes * strength)


def shape_for(payload_bytes: int, strength: int) -> Shape | None:
    """The shortest frame of this even strength that holds the payload, if there is one."""
    for longest, hash_bytes in HASH_BYTES:
        if (body := PAYLOAD_START + payload_bytes + hash_bytes) <= longest:
            return shape_of(body << 6 | strength // 2)
    return None


class Header(NamedTuple):
    flags: int
    number: int
    offset: int
    ack: int

    def pack(self) -> bytes:
        """Numbers that are too wide lose their high bits."""
        start = self.flags << NUMBER_BITS | self.number & NUMBER_MASK
        rest = (self.offset & OFFSET_MASK) << OFFSET_BITS | self.ack & OFFSET_MASK
        return (start << 2 * OFFSET_BITS | rest).to_bytes(PAYLOAD_START - PREFIX_BYTES)


def parse_header(frame: bytes) -> Header:
    bits = int.from_bytes(frame[PREFIX_BYTES:PAYLOAD_START])
    flags, number = divmod(bits >> 2 * OFFSET_BITS, 1 << NUMBER_BITS)
    return Header(flags, number, bits >> OFFSET_BITS & OFFSET_MASK, bits & OFFSET_MASK)
