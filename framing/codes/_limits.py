"""The limits of this package, and the errors that callers get past them."""

from typing import Any

from framing._checks import check_number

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


def check_margin(margin: Any) -> float:
    return check_number("margin", margin, 0, MAX_CHECK_BITS)
