"""A trace: what one direction of a line did to a known stream, byte by byte, and its file.

The file is JSON, and lists only the damage, so its size follows the number of errors.
"""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from framing._checks import check_count, check_duration, check_positive
from framing._text import read_text
from framing.sim._line import Line
from framing.sim._replay import Replay

MAX_TRACE_BYTES = 4_000_000
MAX_SLIPS = 1_000_000
MAX_FILE_BYTES = 32 << 20  # above the largest trace that `save` can write

_FORMAT, _VERSION = "framing trace", 1


def stretches(flips: bytes, gap: int) -> Iterator[tuple[int, bytes]]:
    """The offset and masks of each damaged stretch. One may span `gap` clean bytes in a row."""
    for match in re.finditer(rb"[^\0]++(?:\0{1,%d}+[^\0]++)*+" % gap, flips):
        yield match.start(), match[0]


@dataclass(frozen=True, kw_only=True)
class Trace:
    """The result of a probe.

    flips: one mask for each byte sent, with a 1 for each bit that was flipped.
    slips: ascending `(offset, change)`: so many bytes were inserted before that offset, or dropped
        from it on if `change` is negative.
    blocked: the byte values that never got through. Their damage is not in `flips` or `slips`.
    baudrate: the rate at which bytes arrived, in 8N1 terms; None if it was too high to time.
    delay: seconds one way, or all the way round if the line was `looped` back.
    """

    flips: bytes = field(repr=False)
    slips: tuple[tuple[int, int], ...] = field(default=(), repr=False)
    blocked: bytes = b""
    baudrate: float | None = None
    delay: float = 0.0
    looped: bool = False

    def __post_init__(self) -> None:
        size = len(self.flips)
        check_count("the length of flips", size, most=MAX_TRACE_BYTES)
        check_count("the number of slips", len(self.slips), least=0, most=MAX_SLIPS)
        check_duration("delay", self.delay)
        if self.baudrate is not None:
            check_positive("baudrate", self.baudrate)
        last = dropped_to = inserted = 0
        for offset, change in self.slips:
            overlaps = change < 0 and offset < dropped_to
            if overlaps or not change or not last <= offset < size or offset - change > size:
                raise ValueError(f"the slip {[offset, change]} is out of order or out of range")
            last, dropped_to = offset, max(dropped_to, offset - change)
            inserted += max(0, change)
        check_count("the bytes inserted", inserted, least=0, most=min(8 * size, MAX_TRACE_BYTES))

    def line(self) -> Line:
        """A simulated line that replays this trace, at its rate and with its delay."""
        return Line(
            baudrate=self.baudrate or Line.baudrate, delay=self.delay, faults=[Replay(self)]
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        fields = {
            "format": _FORMAT,
            "version": _VERSION,
            "bytes": len(self.flips),
            "baudrate": self.baudrate,
            "delay": self.delay,
            "looped": self.looped,
            "blocked": list(self.blocked),
            "slips": self.slips,
            "flips": [(offset, masks.hex()) for offset, masks in stretches(self.flips, gap=8)],
        }
        lines = ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in fields.items())
        Path(path).write_text(f"{{\n{lines}\n}}\n", encoding="ascii", newline="\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a trace file. Anything wrong in it is a ValueError that names the file."""
        text = read_text(path, max_bytes=MAX_FILE_BYTES)
        try:
            return cls(**_decode(json.loads(text)))
        except (ValueError, OverflowError, RecursionError) as error:
            raise ValueError(f"{os.fspath(path)} is not a usable trace: {error}") from None


def _decode(document: object) -> dict[str, Any]:
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError(f'its "format" is not "{_FORMAT}"')
    if (version := _field(document, "version", int)) != _VERSION:
        raise ValueError(f"it has version {version}, and this release reads {_VERSION}")
    size = _field(document, "bytes", int)
    check_count('"bytes"', size, most=MAX_TRACE_BYTES)
    flips = bytearray(size)
    end = 0
    for offset, digits in _pairs(document, "flips", str):
        if not re.fullmatch(r"(?:[0-9a-fA-F]{2})++", digits):
            raise ValueError(f"the flips at {offset} are not bytes in hexadecimal")
        if not end <= offset <= size - len(digits) // 2:
            raise ValueError(f"the flips at {offset} are out of order or out of range")
        end = offset + len(digits) // 2
        flips[offset:end] = bytes.fromhex(digits)
    blocked = _field(document, "blocked", list)
    if not all(type(value) is int and 0 <= value <= 255 for value in blocked):
        raise ValueError('"blocked" must list byte values from 0 to 255')
    baudrate = _field(document, "baudrate", int, float, type(None))
    return {
        "flips": bytes(flips),
        "slips": tuple(_pairs(document, "slips", int)),
        "blocked": bytes(sorted(set(blocked))),
        "baudrate": None if baudrate is None else float(baudrate),
        "delay": float(_field(document, "delay", int, float)),
        "looped": _field(document, "looped", bool),
    }


def _field(document: dict[str, Any], name: str, *kinds: type) -> Any:
    if name not in document or type(document[name]) not in kinds:
        raise ValueError(f'"{name}" is missing or has the wrong type')
    return document[name]


def _pairs(document: dict[str, Any], name: str, kind: type) -> Iterator[tuple[int, Any]]:
    for index, pair in enumerate(_field(document, name, list), start=1):
        if type(pair) is not list or list(map(type, pair)) != [int, kind]:
            raise ValueError(f'entry {index} of "{name}" is not an [offset, {kind.__name__}] pair')
        yield pair[0], pair[1]
