"""Keeps chosen byte values off the line, beneath the frames.

A forbidden byte is sent as an escape byte and then itself XOR that escape's mask. One mask could
not map the whole upper half into seven bits and still leave out XON and XOFF, so there are three.
The escape bytes are letters because no line gives a letter a meaning.
"""

import re
from collections.abc import Iterable
from typing import Final

_MASKS: Final = {ord("X"): 0x20, ord("Y"): 0x80, ord("Z"): 0xA0}
_ESCAPED: Final = re.compile(rb"[XYZ].?", re.DOTALL)


class Escaper:
    """Both directions of one end. With no values to keep off the line it changes nothing."""

    def __init__(self, values: Iterable[int]) -> None:
        forbidden = _byte_values(values)
        self._table = [_spell(value, forbidden) for value in range(256)] if forbidden else None
        self._unfinished = b""
        self.expansion = sum(map(len, self._table)) / 256 if self._table else 1.0
        """Line bytes for one random byte."""
        free = (value for value in range(256) if value not in forbidden and value not in _MASKS)
        self.filler = bytes([next(free)])
        """What may be sent between frames, where it means nothing: NUL, if the line allows it."""

    def escape(self, data: bytes) -> bytes:
        return data if self._table is None else b"".join(map(self._table.__getitem__, data))

    def padding(self, size: int) -> bytes:
        """So many line bytes, of which all but perhaps the last unescape to filler of format 2."""
        unit = self.filler if self.filler[0] <= 3 else self.escape(b"\0")
        return unit * (size // len(unit)) + self.filler * (size % len(unit))

    def unescape(self, wire: bytes) -> bytes:
        if self._table is None:
            return wire
        wire, self._unfinished = self._unfinished + wire, b""
        return _ESCAPED.sub(self._restore, wire)

    def _restore(self, match: re.Match[bytes]) -> bytes:
        pair = match.group()
        if len(pair) == 1:
            self._unfinished = pair
            return b""
        return bytes([pair[1] ^ _MASKS[pair[0]]])


def _byte_values(values: Iterable[int]) -> frozenset[int]:
    try:
        forbidden = frozenset(bytes(iter(values)))
    except (TypeError, ValueError) as error:
        raise type(error)(f"escape must be byte values from 0 to 255, not {values!r}") from None
    if forbidden & _MASKS.keys():
        raise ValueError(
            "escape cannot include X, Y or Z (0x58 to 0x5a): they are the escape bytes"
        )
    return forbidden


def _spell(value: int, forbidden: frozenset[int]) -> bytes:
    if value not in forbidden and value not in _MASKS:
        return bytes([value])
    for escape, mask in _MASKS.items():
        if value ^ mask not in forbidden and value ^ mask not in _MASKS:
            return bytes([escape, value ^ mask])
    free = ", ".join(f"{value ^ mask:#04x}" for mask in _MASKS.values())
    raise ValueError(f"escape leaves no way to send {value:#04x}: one of {free} must stay free")
