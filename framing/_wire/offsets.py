"""The offset added to the check bytes, which makes each direction of a connection its own coset.

All zeros is a codeword of every linear code, and a shifted codeword of a cyclic code is close to
another. Neither holds in a pseudo-random coset. Deriving the coset from the two identities also
turns the frames of an older connection, and an end's own echo, into noise at no cost in header.
"""

from typing import Final

from framing._wire.profile import Profile

_WORD: Final = 0xFFFFFFFF
_GOLDEN_RATIO: Final = 0x9E3779B9


def check_offset(sender: int, receiver: int, check_bytes: int) -> int:
    """The offset, as a little-endian number, of frames from `sender` to `receiver`."""
    offset = 0
    for index in range((check_bytes + 3) // 4):
        word = _mix(_mix((sender + (index + 1) * _GOLDEN_RATIO) & _WORD) ^ receiver)
        offset |= word << 32 * index
    # The low two bits keep the offset from being zero, and the two directions from being equal.
    direction = 1 if sender > receiver else 2
    return (offset & ((1 << 8 * check_bytes) - 4)) | direction


def one_way_offset(profile: Profile) -> int:
    """No link has the identity 0, so links and one-way receivers keep apart."""
    return check_offset(0, profile.fingerprint, profile.check_bytes)


def _mix(word: int) -> int:
    """A bijection on 32 bits that is far from linear, with MurmurHash3's final constants."""
    word = (word ^ word >> 16) * 0x85EBCA6B & _WORD
    word = (word ^ word >> 13) * 0xC2B2AE35 & _WORD
    return word ^ word >> 16
