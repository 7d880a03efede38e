"""Distortion sets as text: ``bursts:8,bits:3`` on a command line, and files of patterns."""

import os
import re
from typing import Literal

from framing._text import read_text
from framing.codes._limits import MAX_PATTERNS
from framing.codes._sets import (
    NOTHING,
    Distortions,
    bit_errors,
    bursts,
    byte_bursts,
    byte_errors,
    pattern_of,
    patterns,
)

MAX_FILE_BYTES = 16 << 20

_SIZED = {
    "bursts": bursts,
    "byte-bursts": byte_bursts,
    "bits": bit_errors,
    "bytes": byte_errors,
}
_FILES: dict[str, bool | Literal["bytes"]] = {
    "patterns": False,
    "sliding-patterns": True,
    "byte-sliding-patterns": "bytes",
}
SYNTAX = ", ".join([*(f"{kind}:N" for kind in _SIZED), *(f"{kind}:FILE" for kind in _FILES)])


def parse_set(text: str) -> Distortions:
    """The union of the terms ``KIND:VALUE`` that commas separate."""
    errors = NOTHING
    # A comma that no kind follows is part of a file's name.
    for term in re.split(r",(?=\s*[\w-]+\s*:)", text):
        kind, _, value = (part.strip() for part in term.partition(":"))
        kind = kind.lower().replace("_", "-")
        if kind in _FILES and value:
            errors |= patterns(read_patterns(value), sliding=_FILES[kind])
        elif kind in _SIZED and re.fullmatch("[0-9]{1,9}", value):
            try:
                errors |= _SIZED[kind](int(value))
            except ValueError as error:
                raise ValueError(f"{kind}:{value}: {error}") from None
        else:
            raise ValueError(f"{term!r} is not a set of errors; use {SYNTAX}")
    return errors


def read_patterns(path: str | os.PathLike[str]) -> list[int]:
    """A file with one pattern of 0 and 1 a line. ``#`` starts a comment."""
    words, name = [], os.fspath(path)
    for number, line in enumerate(read_text(path, max_bytes=MAX_FILE_BYTES).split("\n"), 1):
        if word := line.partition("#")[0].strip():
            words.append(pattern_of(f"{name}, line {number}: the pattern", word))
        if len(words) > MAX_PATTERNS:
            raise ValueError(f"{name}, line {number}: over the limit of {MAX_PATTERNS} patterns")
    if not words:
        raise ValueError(f"{name}: the file holds no pattern")
    return words
