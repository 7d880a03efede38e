"""What a scanner of either wire format says about the bytes that it is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum


class Verdict(IntEnum):
    CLEAN = 0
    CORRECTED = 1
    REJECTED = 2
    HELLO = 3
    ECHO = 4
    TOPPED_UP = 5
    """Rejected earlier, and now repaired with the syndromes of a top-up."""


@dataclass(frozen=True, slots=True)
class Damage:
    """What a scanner yields for something that began like a frame and could not be repaired."""


Observer = Callable[[Verdict, bytes, bytes | None], None]
"""Told of each frame: the verdict, the bytes as received, and as repaired if they were.

Of a repaired frame of wire format 2 only the body is given.
"""


@dataclass(slots=True)
class FrameCounters:
    frames_clean: int = 0
    """Frames that arrived undamaged."""
    frames_corrected: int = 0
    """Frames that were repaired."""
    frames_rejected: int = 0
    """Frame lengths of input that could not be repaired."""
    resynchronisations: int = 0
    """Frames found somewhere other than where the one before them led the receiver to look."""
    slips_repaired: int = field(default=0, kw_only=True)
    """Frames that had lost or gained bytes, and were repaired in place."""
