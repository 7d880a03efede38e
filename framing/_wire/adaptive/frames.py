"""What the scanner of wire format 2 finds: runs of good frames, and frames that need help."""

from dataclasses import dataclass
from typing import Final, NamedTuple

from framing._wire.adaptive.layouts import (
    KIND,
    PAYLOAD_START,
    POLL,
    RESERVED,
    STATUS,
    TURN,
    Shape,
    parse_header,
)
from framing._wire.adaptive.status import parse_status
from framing._wire.offsets import check_offset
from framing._wire.verdicts import Damage

_KEY_BYTES: Final = 8


def key_for(sender: int, receiver: int) -> int:
    """The key of the frames from one identity to another."""
    return check_offset(sender, receiver, _KEY_BYTES)


class Run(NamedTuple):
    """Frames of one shape whose data follows on. The engine's cost is for each run."""

    code: int
    flags: int
    """Of the last frame. The others are plain data."""
    number: int
    offset: int
    """Of the first frame, as is `number`."""
    ack: int
    payload: bytes
    frames: int

    @property
    def poll(self) -> bool:
        return bool(self.flags & POLL)

    @property
    def turn(self) -> bool:
        return bool(self.flags & TURN)

    @property
    def gone(self) -> bool:
        status = parse_status(self.payload) if self.flags & (KIND | RESERVED) == STATUS else None
        return status is not None and status.gone


def run_of(shape: Shape, body: bytes) -> Run:
    """The one frame with this body."""
    return Run(shape.code, *parse_header(body), body[PAYLOAD_START : -shape.hash_bytes], 1)


@dataclass(frozen=True, slots=True)
class DamagedFrame(Damage):
    number: int
    """Inferred from the frames around it, since its own header may be wrong."""
    shape: Shape
    received: bytes
    lanes: int
    """Those that need a top-up. 0 if so much is missing that none could help."""
    settled: bool
    """False while the bytes that follow may still show a slip, and so repair it."""
    slip: int = 0
    """As a status reports it."""
