"""The limits of this package, and the errors that callers get past them."""

from numbers import Integral, Real
from typing import Any

MAX_LENGTH = 1 << 17
MAX_CHECK_BITS = 256
#: The most words in one ``patterns`` set, before sliding.
MAX_PATTERNS = 1 << 16
#: The most patterns that a set lists, or that a locator keeps in a table.
MAX_LISTED = 1 << 21
#: An effort of 1 takes seconds, so this is weeks.
MAX_EFFORT = 10**6


class DesignError(ValueError):
    """No code could be made, or proved, for what was asked."""


class TooLargeError(DesignError):
    """The code may well exist, but proving or decoding it would take too much time or memory."""


def as_int(name: str, value: Any) -> int:
    """Any integer as a Python int, which cannot overflow as one of numpy's would."""
    if type(value) is int:
        return value
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    return int(value)


def check_int(name: str, value: Any, least: int, most: int | None = None) -> int:
    """Return the argument called ``name`` as an int, or raise an error that names it."""
    number = as_int(name, value)
    if number < least or (most is not None and number > most):
        allowed = f"at least {least}" if most is None else f"from {least} to {most}"
        shown = number if number.bit_length() <= 64 else f"a number of {number.bit_length()} bits"
        raise ValueError(f"{name} must be {allowed}, not {shown}")
    return number


def check_number(name: str, value: Any, most: float) -> float:
    """Return the argument called ``name`` as a float from 0 to ``most``."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    if value < 0 or not value <= most:  # The second catches NaN.
        raise ValueError(f"{name} must be from 0 to {most}, not {value}")
    return float(value)


def check_margin(margin: Any) -> float:
    return check_number("margin", margin, MAX_CHECK_BITS)
