"""The limits of this package, and the errors that callers get past them."""

import operator
from typing import Any

MAX_LENGTH = 1 << 17
MAX_CHECK_BITS = 256
#: The most words in one ``patterns`` set, before sliding.
MAX_PATTERNS = 1 << 16
#: The most patterns that a set lists, or that a locator keeps in a table.
MAX_LISTED = 1 << 21


class DesignError(ValueError):
    """No code could be made, or proved, for what was asked."""


class TooLargeError(DesignError):
    """The code may well exist, but proving or decoding it would take too much time or memory."""


def check_int(name: str, value: Any, least: int, most: int | None = None) -> int:
    """Return the argument called ``name`` as an int, or raise an error that names it."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    number = operator.index(value)
    if number < least or (most is not None and number > most):
        allowed = f"at least {least}" if most is None else f"from {least} to {most}"
        shown = number if number.bit_length() <= 64 else f"a number of {number.bit_length()} bits"
        raise ValueError(f"{name} must be {allowed}, not {shown}")
    return number


def check_margin(margin: Any) -> float:
    if isinstance(margin, bool) or not isinstance(margin, int | float):
        raise TypeError(f"margin must be a number of bits, not {type(margin).__name__}")
    if not 0 <= margin <= MAX_CHECK_BITS:
        raise ValueError(f"margin must be from 0 to {MAX_CHECK_BITS} bits, not {margin}")
    return margin
