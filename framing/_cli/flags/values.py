"""The values of flags, as people type them: 115k2, 5s, 1%, 64kB, HALF.

Each reader takes the text and returns the value, or raises `WrongValue`. What could mean two things
is refused: 5m might be minutes or milliseconds.
"""

import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, TypeAlias

import typer

from framing._streams.serial_port import MAX_BAUDRATE

Reader: TypeAlias = Callable[[str], Any]

_TIME_UNITS = {"us": "1e-6", "ms": "1e-3", "s": "1", "sec": "1", "min": "60", "h": "3600"}
_MULTIPLES = {"k": "1e3", "m": "1e6"}
_SIZE_UNITS = {**_MULTIPLES, "b": "1", "kb": "1e3", "mb": "1e6", "kib": "1024", "mib": "1048576"}
_LEVELS = {"on": True, "high": True, "1": True, "true": True}
_LEVELS |= {"off": False, "low": False, "0": False, "false": False}


class WrongValue(typer.BadParameter):
    """Its message follows the name of the flag: "takes a time, such as 5s, not 'soon'"."""


def _number(text: str, units: Mapping[str, str]) -> float:
    """A number and perhaps its unit, or NaN. Decimal arithmetic keeps 0.1% exactly 0.001."""
    text = text.strip().lower()
    unit = max((unit for unit in units if text.endswith(unit)), key=len, default="")
    try:
        return float(Decimal(text.removesuffix(unit)) * Decimal(units.get(unit, 1)))
    except ArithmeticError:
        return math.nan


def _checked(text: str, value: float, kind: str, least: float, most: float) -> float:
    if math.isnan(value):
        raise WrongValue(f"takes {kind}, not {text!r}")
    if not least <= value <= most:
        allowed = f"at least {least:,}" if most == math.inf else f"from {least:,} to {most:,}"
        raise WrongValue(f"must be {allowed}, not {text}")
    return value


def _whole(text: str, value: float) -> int:
    if not value.is_integer():
        raise WrongValue(f"takes a whole number, not {text!r}")
    return int(value)


def number(text: str) -> float:
    return _checked(text, _number(text, {}), "a number", -math.inf, math.inf)


def integer(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise WrongValue(f"takes a whole number, not {text!r}") from None


def count(text: str) -> int:
    if (value := integer(text)) < 1:
        raise WrongValue(f"must be at least 1, not {text}")
    return value


def size(text: str) -> int:
    kind = "a number of bytes, such as 500 or 64kB"
    return _whole(text, _checked(text, _number(text, _SIZE_UNITS), kind, 0, math.inf))


def seconds(text: str) -> float:
    kind = "a time, such as 0.5, 20ms, 5s or 2min"
    return _checked(text, _number(text, _TIME_UNITS), kind, 0, math.inf)


def delay(text: str) -> float:
    return _checked(text, seconds(text), "a time", 0, 3600)


def probability(text: str) -> float:
    return _checked(text, _number(text, {"%": "0.01"}), "a share, such as 0.01 or 1%", 0, 1)


def rate(text: str, most: int = 10**10) -> float:
    plain = re.sub(r"\s*(baud|bd|bps)$", "", text.strip().lower())
    plain = re.sub(r"^(\d+)([km])(\d+)$", r"\1.\3\2", plain)  # 115k2
    plain = re.sub(r"(?<=\d),(?=\d{3}\b)", "", plain)  # 115,200
    return _checked(text, _number(plain, _MULTIPLES), "a rate, such as 9600 or 115k2", 1, most)


def baudrate(text: str) -> int:
    return _whole(text, rate(text, MAX_BAUDRATE))


def one_of(*words: str, **meanings: Any) -> Reader:
    """A reader of one of `words`, in any case, or of a key of `meanings` as its value."""
    choices = {word: word for word in words} | meanings
    *others, last = choices

    def read(text: str) -> Any:
        word = text.strip().lower().replace("_", "-")
        if word not in choices:
            raise WrongValue(f"takes {', '.join(others)} or {last}, not {text!r}")
        return choices[word]

    return read


def parity(text: str) -> str:
    names = {"n": "none", "e": "even", "o": "odd"}
    return str(one_of(none="N", even="E", odd="O")(names.get(text.lower(), text)))


def level(text: str) -> bool:
    if text.lower() not in _LEVELS:
        raise WrongValue(f"takes on or off, not {text!r}")
    return _LEVELS[text.lower()]


def byte_values(text: str) -> bytes:
    values: set[int] = set()
    for item in text.split(",") if text else ():
        found = re.fullmatch(
            r"(?:0x)?([0-9a-f]{1,2})(?:-(?:0x)?([0-9a-f]{1,2}))?", item.strip().lower()
        )
        span = found and range(int(found[1], 16), int(found[2] or found[1], 16) + 1)
        if not span:
            raise WrongValue(f"takes hex bytes and ranges, such as 11,13,80-ff, not {item!r}")
        values.update(span)
    return bytes(sorted(values))


def periods(text: str) -> list[tuple[float, float]]:
    found = []
    for item in text.split(","):
        times = [_number(part, _TIME_UNITS) for part in item.split("-")]
        if len(times) != 2 or not times[0] < times[1]:
            raise WrongValue(f"takes a start and a later end, such as 10s-15s, not {item!r}")
        found.append((times[0], times[1]))
    return found
