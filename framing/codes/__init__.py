"""Codes for any set of errors: name the set, and get a linear hash that is proved to handle it."""

from framing.codes._code import Code, Decoded, DecodedFrames, Status, from_polynomial
from framing.codes._limits import DesignError
from framing.codes._sets import (
    Distortions,
    bit_errors,
    bursts,
    byte_bursts,
    byte_errors,
    patterns,
)

__all__ = [
    "Code",
    "Decoded",
    "DecodedFrames",
    "DesignError",
    "Distortions",
    "Status",
    "bit_errors",
    "bursts",
    "byte_bursts",
    "byte_errors",
    "from_polynomial",
    "patterns",
]
