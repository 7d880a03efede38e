"""The checks on arguments, for every layer. Each names the argument, and each refuses NaN."""

import errno
import math
import os
from numbers import Integral
from pathlib import Path
from typing import Any


class WrongTypeError(TypeError, ValueError):
    """An argument of the wrong type. Released code raised either base for it, so it is both."""


def as_int(name: str, value: Any) -> int:
    """Any integer as a Python int, which cannot overflow as one of numpy's would."""
    if type(value) is int:
        return value
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise WrongTypeError(f"{name} must be a whole number, not {type(value).__name__}")
    return int(value)


def as_float(name: str, value: Any) -> float:
    """Any real number as a float, or as infinity if it is too large for one."""
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        raise WrongTypeError(f"{name} must be a number, not {type(value).__name__}")
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def check_int(name: str, value: Any, least: int, most: int | None = None) -> int:
    number = as_int(name, value)
    if number < least or (most is not None and number > most):
        allowed = f"at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        shown = number if number.bit_length() <= 64 else f"a number of {number.bit_length()} bits"
        raise ValueError(f"{name} must be {allowed}, not {shown}")
    return number


def check_number(name: str, value: Any, least: float, most: float = math.inf) -> float:
    """A finite number from `least` to `most`."""
    number = as_float(name, value)
    if not (least <= number <= most and math.isfinite(number)):
        allowed = f"finite and at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name} must be {allowed}, not {value}")
    return number


def check_positive(name: str, value: Any, *, finite: bool = True) -> float:
    number = as_float(name, value)
    if not number > 0 or (finite and number == math.inf):
        raise ValueError(f"{name} must be a {'finite ' * finite}number above 0, not {value}")
    return number


def check_count(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    return check_int(name, _bool_as_int(value), least, most)


def check_probability(name: str, value: Any) -> float:
    return check_number(name, _bool_as_int(value), 0, 1)


def check_duration(name: str, value: Any) -> float:
    return check_number(name, _bool_as_int(value), 0)


def _bool_as_int(value: Any) -> Any:
    """An amount may be switched off by an expression such as ``noisy and 0.01``."""
    return int(value) if isinstance(value, bool) else value


def check_choice(name: str, value: Any, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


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


def byte_view(name: str, value: bytes | bytearray | memoryview) -> memoryview:
    """The bytes of any buffer, whatever the width and the stride of its items."""
    if isinstance(value, bytes):
        return memoryview(value)
    try:
        view = memoryview(value)
    except TypeError:
        raise TypeError(f"{name} must be bytes-like, not {type(value).__name__}") from None
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())
