"""Profile format 1: a JSON object that gives a hash and the sets that it is claimed to handle.

A file is only data. Reading one checks its form and its limits, and proves nothing.
"""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple, TypeVar

from framing import codes
from framing._checks import check_int
from framing._text import read_text
from framing.codes import Code, DesignError, Distortions
from framing.codes._internal import (
    MAX_CHECK_BITS,
    MAX_LENGTH,
    MAX_PATTERNS,
    NOTHING,
    SIZED_KINDS,
    BitOrder,
    LinearHash,
    PolynomialHash,
    ReedSolomonHash,
    check_bit_order,
    check_margin,
    check_size,
    hash_of_columns,
)

FORMAT = 1
MAX_FILE_BYTES = 16 << 20

_KEYS = ("format", "name", "frame_bytes", "bit_order", "margin", "hash", "correct", "detect")
#: The key for the patterns that slide by each step, and the same as an argument of `patterns`.
_PATTERN_KEYS: dict[int, tuple[str, bool | Literal["bytes"]]] = {
    0: ("patterns", False),
    1: ("sliding_patterns", True),
    8: ("byte_sliding_patterns", "bytes"),
}
_TYPE_NAMES = {dict: "an object", list: "a list", str: "a string", int: "a whole number"}
_T = TypeVar("_T")


class Saved(NamedTuple):
    name: str
    margin: float
    form: LinearHash
    bit_order: BitOrder
    correct: Distortions
    detect: Distortions


def read(path: str | os.PathLike[str]) -> Saved:
    text = read_text(path, max_bytes=MAX_FILE_BYTES)
    with blaming(path):
        return parse(text)


@contextmanager
def blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Put the file's name in front of a complaint about what it holds."""
    try:
        yield
    except json.JSONDecodeError as error:
        raise ValueError(f"{os.fspath(path)}, line {error.lineno}: not JSON: {error.msg}") from None
    except (TypeError, ValueError) as error:
        kind = DesignError if isinstance(error, DesignError) else ValueError
        raise kind(f"{os.fspath(path)}: {error}") from None


def parse(text: str) -> Saved:
    if not text.strip():
        raise ValueError("not a profile: the file is empty")
    try:
        document = json.loads(text, object_pairs_hook=_lower_keys)
    except RecursionError:
        raise ValueError("not a profile: it is nested too deeply") from None
    if not isinstance(document, dict) or "format" not in document:
        raise ValueError("not a profile: there is no 'format'")
    if (version := _get(document, "format", int)) != FORMAT:
        raise ValueError(f"this is profile format {version}, and this version reads only {FORMAT}")
    _refuse_unknown(document, "the profile", _KEYS)
    frame_bytes = check_int("frame_bytes", _get(document, "frame_bytes", int), 1, MAX_LENGTH // 8)
    bit_order: Any = _get(document, "bit_order", str, "little").lower()
    check_bit_order(bit_order)
    return Saved(
        name=_get(document, "name", str, "custom"),
        margin=check_margin(document.get("margin", 32)),
        form=_parse_hash(_get(document, "hash", dict), frame_bytes),
        bit_order=bit_order,
        correct=_parse_set(_get(document, "correct", dict, {}), "correct"),
        detect=_parse_set(_get(document, "detect", dict, {}), "detect"),
    )


def write(path: str | os.PathLike[str], name: str, code: Code, margin: int) -> None:
    document = {
        "format": FORMAT,
        "name": name,
        "frame_bytes": code.length // 8,
        "bit_order": code.bit_order,
        "margin": margin,
        "hash": _hash_object(code.form),
        "correct": _set_object(code.correct),
        "detect": _set_object(code.detect),
    }
    content = json.dumps(document, indent=2).encode() + b"\n"
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(f"the patterns would take the file over {MAX_FILE_BYTES:,} bytes")
    with open(path, "wb") as file:
        file.write(content)


def check_hash(form: LinearHash) -> None:
    """Refuse a hash that this format cannot hold, and that the C endpoint could not decode."""
    check_size(form.length, form.check_bits)
    if isinstance(form, ReedSolomonHash) and not form.has_link_roots:
        raise ValueError(
            "a profile's Reed-Solomon code must have field=0x11D, first_root=1 and alpha=2, "
            "which corrects just as much as any other"
        )


def identity(code: Code) -> bytes:
    """What the two ends of a link must agree on, in one canonical spelling."""
    agreed = [code.length // 8, code.bit_order, _hash_object(code.form), _set_object(code.correct)]
    return json.dumps(agreed, sort_keys=True, separators=(",", ":")).encode()


def _hash_object(form: LinearHash) -> dict[str, Any]:
    if isinstance(form, PolynomialHash):
        return {"polynomial": hex(form.generator)}
    if isinstance(form, ReedSolomonHash):
        return {"reed_solomon": form.check_bytes}
    return {"columns": [hex(column) for column in form.columns]}


def _parse_hash(given: dict[str, Any], frame_bytes: int) -> LinearHash:
    kinds = ("polynomial", "reed_solomon", "columns")
    _refuse_unknown(given, "'hash'", kinds)
    if len(given) != 1:
        raise ValueError(f"'hash' must hold exactly one of {', '.join(kinds)}")
    length = 8 * frame_bytes
    if "reed_solomon" in given:
        check_bytes = check_int("reed_solomon", given["reed_solomon"], 1, MAX_CHECK_BITS // 8)
        return ReedSolomonHash(frame_bytes, check_bytes)
    if "polynomial" in given:
        generator = _hexadecimal("'polynomial'", given["polynomial"])
        check_size(length, generator.bit_length() - 1)
        if not generator & 1:
            raise ValueError("'polynomial' must be odd: write its highest and its lowest term")
        return PolynomialHash(generator, length)
    columns = _get(given, "columns", list)
    if len(columns) != length:
        raise ValueError(f"'columns' must have {length} entries, one a bit, not {len(columns)}")
    return hash_of_columns(_hexadecimal(f"columns[{i}]", text) for i, text in enumerate(columns))


def _set_object(errors: Distortions) -> dict[str, Any]:
    members = {kind: getattr(errors, kind) for kind in SIZED_KINDS}
    for step, (key, _) in _PATTERN_KEYS.items():
        members[key] = sorted(str(pattern) for pattern in errors.patterns if pattern.step == step)
    return {key: value for key, value in members.items() if value}


def _parse_set(given: dict[str, Any], name: str) -> Distortions:
    sliding = dict(_PATTERN_KEYS.values())
    _refuse_unknown(given, repr(name), (*SIZED_KINDS, *sliding))
    errors = NOTHING
    for key, value in given.items():
        try:
            if key in SIZED_KINDS:
                errors |= getattr(codes, key)(value)
            elif isinstance(value, list) and all(isinstance(word, str) for word in value):
                errors |= codes.patterns(value, sliding=sliding[key])
            else:
                raise ValueError(f"it must be a list of up to {MAX_PATTERNS} strings of 0 and 1")
        except (TypeError, ValueError) as error:
            raise ValueError(f"{name}.{key}: {error}") from None
    return errors


def _hexadecimal(name: str, text: object) -> int:
    digits = text.strip().lower() if isinstance(text, str) else ""
    if not digits.startswith("0x") or not digits[2:] or digits[2:].strip("0123456789abcdef"):
        raise ValueError(f'{name} must be a hexadecimal string such as "0x1d"')
    return int(digits, 16)


def _get(members: dict[str, Any], key: str, kind: type[_T], default: _T | None = None) -> _T:
    if key not in members and default is None:
        raise ValueError(f"{key!r} is missing")
    value = members.get(key, default)
    if type(value) is not kind:
        raise ValueError(f"{key!r} must be {_TYPE_NAMES[kind]}")
    return value


def _lower_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = {}
    for key, value in pairs:
        if key.lower() in members:
            raise ValueError(f"{key[:40]!r} is given twice")
        members[key.lower()] = value
    return members


def _refuse_unknown(members: dict[str, Any], where: str, known: tuple[str, ...]) -> None:
    for key in members:
        if key not in known:
            raise ValueError(f"{where} has an unknown key {key[:40]!r}; known: {', '.join(known)}")
