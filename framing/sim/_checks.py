"""Argument checks. Each names the argument, and each refuses NaN."""

import errno
import math
import os
from pathlib import Path


def check_probability(name: str, value: float) -> None:
    if not 0 <= value <= 1:
        raise ValueError(f"{name} must be a probability from 0 to 1, not {value!r}")


def check_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be a finite number above 0, not {value!r}")


def check_duration(name: str, value: float) -> None:
    if not 0 <= value < math.inf:
        raise ValueError(f"{name} must be a finite time of 0 seconds or more, not {value!r}")


def check_count(name: str, value: int, *, least: int = 1, most: float = math.inf) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        span = f"of {least:,} or more" if most == math.inf else f"from {least:,} to {most:,}"
        raise ValueError(f"{name} must be a whole number {span}, not {value!r}")


def check_writable(path: Path) -> None:
    """Refuse a place for results before a long run is spent on them, leaving it untouched."""
    if path.is_dir():
        code = errno.EISDIR
    elif not path.parent.is_dir():
        code = errno.ENOENT
    elif not os.access(path if path.exists() else path.parent, os.W_OK):
        code = errno.EACCES
    else:
        return
    raise OSError(code, os.strerror(code), str(path))
