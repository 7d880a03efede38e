"""The flash and RAM that the default settings take, for `framing generate` to print.

The user's compiler has the last word, so these are estimates. Tests hold them close to what GCC
makes.
"""

from typing import NamedTuple

from framing._wire.profile import AutoProfile, Profile


class Board(NamedTuple):
    """What `framing_defaults.h` chooses for a kind of Arduino."""

    auto_bytes: int
    frame_budget: int


UNO = Board(auto_bytes=790, frame_budget=380)
MEGA = Board(auto_bytes=3490, frame_budget=2600)
#: Half of an Uno's RAM, less what `Serial` and the clock take.
UNO_ROOM = 1024 - 210

_AUTO_BYTES = 3690
_HELLO_BYTES = 34
_WINDOW = 4


def code_kilobytes(profile: Profile) -> int:
    """The flash of the library on a Cortex-M0, without its tables."""
    return 13 if isinstance(profile, AutoProfile) else 7


def link_bytes(profile: Profile) -> int:
    """A `framing_link` on a 32-bit processor."""
    if isinstance(profile, AutoProfile):
        return _AUTO_BYTES
    return round(240 + _buffers(profile, _WINDOW), -1)


def arduino_link_bytes(profile: Profile, board: Board) -> int:
    """A `FramingLink` on an AVR."""
    if isinstance(profile, AutoProfile):
        return board.auto_bytes
    window = min(max((board.frame_budget // profile.frame_bytes - 3) // 2, 1), 16)
    return round(300 + _buffers(profile, window), -1)


def _buffers(profile: Profile, window: int) -> int:
    """Three frames and three hashes that are being worked on, and a window each way."""
    working = 3 * (max(profile.frame_bytes, _HELLO_BYTES) + profile.check_bytes)
    return working + window * (2 * profile.payload_bytes + 12)
