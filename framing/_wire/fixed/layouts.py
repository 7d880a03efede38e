"""The structures of wire format 1, declared once.

A frame is a header, a payload and check bytes. A status is the payload of a frame that carries no
data. Parsing a `BitStruct` costs more than checking a whole frame, so `frames` and `status` pack
these layouts by hand, and the tests hold the two equal.
"""

from typing import Final

from construct import (
    BitsInteger,
    BitStruct,
    Const,
    Enum,
    Flag,
    GreedyBytes,
    Int16ub,
    Int24ub,
    Struct,
)

# No UTF-8 text contains this byte, and it is no valid flags byte, so a run of it starts no frame.
SYNC: Final = 0xC1

# The flags byte: a kind in the low two bits, then three flags. The top three bits are zero.
KIND: Final = 0x03
FULL: Final = 0
SHORT: Final = 1
FINAL: Final = 2
STATUS: Final = 3
MESSAGE_END: Final = 0x04
TURN: Final = 0x08
POLL: Final = 0x10
RESERVED: Final = 0xE0

SEQUENCE_BITS: Final = 12
SEQUENCE_MASK: Final = (1 << SEQUENCE_BITS) - 1

# The data of a SHORT or FINAL frame is followed by this byte and then zeros.
PADDING_MARK: Final = b"\x80"

HEADER: Final = BitStruct(
    "sync" / Const(SYNC, BitsInteger(8)),
    "reserved" / Const(0, BitsInteger(3)),
    "poll" / Flag,
    "turn" / Flag,
    "message_end" / Flag,
    "kind" / Enum(BitsInteger(2), full=FULL, short=SHORT, final=FINAL, status=STATUS),
    "sequence" / BitsInteger(SEQUENCE_BITS),
    "ack" / BitsInteger(SEQUENCE_BITS),
)

STATUS_BODY: Final = Struct(
    "flags" / BitStruct("reserved" / BitsInteger(6), "gone" / Flag, "damage" / Flag),
    "stamp" / Int16ub,
    "echo" / Int16ub,
    "heard" / Int24ub,
    "bitmap" / GreedyBytes,
)
