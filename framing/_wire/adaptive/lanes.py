"""The Reed-Solomon checks of a frame, in interleaved lanes, and decoding with any syndromes.

Syndrome `j` of a lane is its value at alpha**j. The checks make the first `strength` of them zero.
A top-up tells the receiver the next ones, of the lane as it was sent. Either way the receiver XORs
what it knows with the syndromes of what it received, and has the syndromes of the damage alone.
"""

from collections.abc import Sequence
from typing import Final, NamedTuple

from framing.codes._internal import locate_errors, power_sums, reed_solomon_checks

# A lane that decodes with no syndrome to spare is wrong about once in `errors` factorial.
_TRUSTED_ERRORS: Final = 8


class Decoded(NamedTuple):
    word: bytes | None
    """The whole frame, if every lane decoded. Only its hash can say whether that is right."""
    suspects: int
    """Bit `i` is set if lane `i` failed, or decoded with too little to spare to be trusted."""


def add_checks(body: bytes, lanes: int, strength: int) -> bytes:
    frame = bytearray(body) + bytes(lanes * strength)
    for lane in range(lanes if strength else 0):
        message = body[lane::lanes]
        frame[lane::lanes] = message + reed_solomon_checks(message, strength)
    return bytes(frame)


def decode(word: bytes, known: Sequence[bytes]) -> Decoded:
    """`known` holds the syndromes of each lane as it was sent, from the first on."""
    frame, suspects, whole = bytearray(word), 0, True
    for lane, syndromes in enumerate(known):
        errors = _correct(frame, lane, known, range(0)) if syndromes else None
        whole &= errors is not None
        if errors is None or (2 * errors + 2 > len(syndromes) and errors < _TRUSTED_ERRORS):
            suspects |= 1 << lane
    return Decoded(bytes(frame) if whole else None, suspects)


def decode_with_erasures(word: bytes, known: Sequence[bytes], erased: range) -> bytes | None:
    frame = bytearray(word)
    if all(_correct(frame, lane, known, erased) is not None for lane in range(len(known))):
        return bytes(frame)
    return None


def _correct(frame: bytearray, lane: int, known: Sequence[bytes], erased: range) -> int | None:
    """Corrects one lane in place, and returns how many bytes it located, or None if it fails."""
    lanes, syndromes = len(known), known[lane]
    word = frame[lane::lanes]
    difference = int.from_bytes(power_sums(word, 1, len(syndromes))) ^ int.from_bytes(syndromes)
    last = len(word) - 1
    erasures = [last - place // lanes for place in erased if place % lanes == lane]
    allowed = (len(syndromes) - len(erasures)) // 2
    if allowed < 0:
        return None
    errors = locate_errors(difference.to_bytes(len(syndromes)), len(word), allowed, erasures)
    if errors is None:
        return None
    for power, value in errors:
        frame[lane + (last - power) * lanes] ^= value
    return len(errors)
