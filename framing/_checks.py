"""The checks on arguments, for every layer. Each names the argument, and each refuses NaN."""

import math
from numbers import Integral, Real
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
    if isinstance(value, bool) or not isinstance(value, Real):
        raise WrongTypeError(f"{name} must be a number, not {type(value).__name__}")
    return float(value)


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


def check_choice(name: str, value: Any, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def byte_view(name: str, value: bytes | bytearray | memoryview) -> memoryview:
    """The bytes of any buffer, whatever the width and the stride of its items."""
    try:
        view = memoryview(value)
    except TypeError:
        raise TypeError(f"{name} must be bytes-like, not {type(value).__name__}") from None
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())
