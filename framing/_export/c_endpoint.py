"""Writes the C endpoint for a profile: the files of ``c/`` as they are, and a few of constants.

The files that every wire format shares and those of one format go into a single flat folder. Users
build all of its ``framing_*.c``, and only the other format's files are ever deleted from it. So a
file that was once released must keep its name, or the old copy would stay and break their build.

Only numbers are generated. No text of a profile's, not even its name, reaches the C.
"""

import random
import textwrap
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path
from typing import NamedTuple

from framing._export.c_plan import Listed, Plan
from framing._wire.fixed.frames import FrameCodec
from framing._wire.fixed.layouts import FULL
from framing._wire.hello import HELLO_MAGIC, SEEK, Hello
from framing._wire.offsets import check_offset
from framing._wire.profile import AutoProfile, Profile
from framing.codes import Distortions
from framing.codes._internal import field, from_positions

#: Tables past this size do not fit the flash of most small microcontrollers.
LARGE_TABLE_BYTES = 32_000
#: And past this size, of any: they are refused.
MAX_TABLE_BYTES = 4_000_000

_SOURCES = Path(__file__).with_name("c")
_USERS_OWN = "framing_config.h", "CMakeLists.txt"
_VECTORS = "selftest/vectors.h"
_AUTO_MARK = "#define FRAMING_AUTO 1"
_NOTICE = "/* Written by `framing generate c`. Generate it again rather than edit it. */\n"
_SENDER, _RECEIVER = 0x11223344, 0x55667788


class Endpoint(NamedTuple):
    files: list[Path]
    table_bytes: int


def write_endpoint(profile: Profile, directory: Path) -> Endpoint:
    """Write the library, its self-test and its example. Settings that are there already stay."""
    adaptive = isinstance(profile, AutoProfile)
    generated, table_bytes = _generate_auto() if adaptive else _generate_fixed(profile)
    texts = _sources("common") | _sources("adaptive" if adaptive else "fixed") | generated
    for name in _written_before(directory) - set(texts):
        (directory / name).unlink(missing_ok=True)
    for name in _USERS_OWN:
        if (directory / name).exists():
            del texts[name]
    for name, text in texts.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text(text, encoding="ascii", newline="\n")
    return Endpoint([directory / name for name in sorted(texts)], table_bytes)


def _sources(part: str) -> dict[str, str]:
    return {
        source.relative_to(_SOURCES / part).as_posix(): source.read_text(encoding="ascii")
        for source in (_SOURCES / part).rglob("*")
        if source.suffix in (".c", ".h", ".ld", ".txt")
    }


def _written_before(directory: Path) -> set[str]:
    """The files of the wire format that the folder holds. Any other may be the user's own."""
    constants = directory / "framing_profile.h"
    if not constants.is_file():
        return set()
    if _AUTO_MARK.encode() in constants.read_bytes():
        return set(_sources("adaptive"))
    return {*_sources("fixed"), _VECTORS}


def _generate_auto() -> tuple[dict[str, str], int]:
    powers, logarithms = [*field(8).exp[:255], 1], [0, *field(8).log[1:]]
    tables = [
        _NOTICE + '#include "framing_adaptive.h"\n',
        _table("uint8_t framing_magic[]", _lines(HELLO_MAGIC)),
        "#if FRAMING_REED_SOLOMON",
        _table("uint8_t framing_exp[]", _lines(powers)),
        _table("uint8_t framing_log[]", _lines(logarithms)) + "#endif\n",
    ]
    texts = {
        "framing_profile.h": f"{_NOTICE}/* Frames fit themselves to the line. */\n{_AUTO_MARK}\n",
        "framing_profile.c": "\n".join(tables),
    }
    return texts, len(HELLO_MAGIC) + len(powers) + len(logarithms)


def _generate_fixed(profile: Profile) -> tuple[dict[str, str], int]:
    plan = Plan(profile.code)
    if plan.table_bytes > MAX_TABLE_BYTES:
        raise ValueError(
            f"to correct {profile.code.correct} this profile needs {plan.table_bytes:,} bytes of "
            f"tables, far too many for a microcontroller (the limit is {MAX_TABLE_BYTES:,}): "
            "design one for bursts or byte errors, or with shorter frames"
        )
    texts = {
        "framing_profile.h": _constants(profile, plan),
        "framing_profile.c": "\n".join([_NOTICE + '#include "framing_code.h"\n', *_tables(plan)]),
        _VECTORS: "\n".join([_NOTICE, *_vectors(profile)]),
    }
    return texts, plan.table_bytes


def _constants(profile: Profile, plan: Plan) -> str:
    groups: dict[str, dict[str, int | str]] = {
        "The frame": {
            "FRAME_BYTES": profile.frame_bytes,
            "PAYLOAD_BYTES": profile.payload_bytes,
            "CHECK_BYTES": profile.check_bytes,
            "FINGERPRINT": f"0x{profile.fingerprint:08X}u",
        },
        "The hash": {
            "HIGH_BIT_FIRST": int(profile.code.bit_order == "big"),
            "LANES": plan.lanes,
            "SLIDES": int(plan.slides),
            "REED_SOLOMON": int(plan.reed_solomon),
        },
        "What each locator finds": {
            "TRAPPED_BITS": plan.trapped.bursts,
            "TRAPPED_BYTES": plan.trapped.byte_bursts,
            "ALGEBRAIC_ERRORS": plan.algebraic_errors,
            "FIELD_MODULUS": f"0x{plan.field_modulus if plan.algebraic_errors else 0:X}u",
            "LISTED_PATTERNS": plan.listed_count,
            "LISTED_WEIGHT": plan.listed_weight,
            "SOLVED_BITS": plan.solved.bursts,
            "SOLVED_BYTES": plan.solved.byte_bursts,
            "SOLVED_SCATTERED_BYTES": plan.solved.byte_errors,
        },
    }
    lines = [_NOTICE + "#ifndef FRAMING_PROFILE_H", "#define FRAMING_PROFILE_H"]
    for title, constants in groups.items():
        lines += ["", f"/* {title} */"]
        lines += [f"#define FRAMING_{name} {value}" for name, value in constants.items()]
    return "\n".join([*lines, "", "#endif", ""])


def _tables(plan: Plan) -> Iterator[str]:
    if plan.lanes:
        yield _byte_map("framing_feedback", plan.feedback())
    if plan.slides:
        yield _byte_map("framing_slide_back", plan.slide_back())
    if plan.needs_columns:
        columns = map(_braces, plan.columns())
        yield _table("uint8_t framing_columns[][FRAMING_CHECK_BYTES]", columns)
    if plan.needs_logarithms:
        yield _table("uint8_t framing_exp[255]", _lines(field(8).exp[:255]))
        yield _table("uint8_t framing_log[256]", _lines([0, *field(8).log[1:]]))
    if plan.listed_count:
        rows = (_pattern(*entry, plan.listed_weight) for entry in plan.patterns())
        yield _table("framing_pattern framing_patterns[]", rows)


def _pattern(syndrome: bytes, entry: Listed, weight: int) -> str:
    places = [*map(str, entry.positions), *["NO_POSITION"] * (weight - len(entry.positions))]
    return f"{{{_braces(syndrome)}, {entry.least}, {entry.most}, {{{', '.join(places)}}}}}"


def _vectors(profile: Profile) -> Iterator[str]:
    """What the Python side sends, and what it makes of some damage."""
    size, kernel = profile.frame_bytes, profile.code.kernel
    hello = Hello(SEEK, _SENDER, _RECEIVER, 8, size, profile.fingerprint).pack()
    offset = check_offset(_SENDER, _RECEIVER, profile.check_bytes)
    payload = bytes(index % 256 for index in range(profile.payload_bytes))
    frame = FrameCodec(profile).seal(offset, FULL, 1, 2, payload)

    def damaged(pattern: int) -> bytes:
        return (int.from_bytes(frame, "little") ^ kernel.renumber(pattern)).to_bytes(size, "little")

    samples = [0, *(_sample(part, 8 * size) for part in profile.code.correct.parts())]
    rows = [_block(_lines(damaged(pattern))) for pattern in samples]
    yield f"#define VECTOR_SENDER 0x{_SENDER:X}u\n#define VECTOR_RECEIVER 0x{_RECEIVER:X}u\n"
    yield "static " + _definition("uint8_t vector_hello[]", _lines(hello))
    yield "static " + _definition("uint8_t vector_frame[]", _lines(frame))
    yield "static " + _definition("uint8_t vector_repairable[][FRAMING_FRAME_BYTES]", rows)
    # A perfect code would have no such damage, but none has whole bytes of data and of checks.
    garbage = (random.Random(seed).getrandbits(profile.code.check_bits) for seed in count())
    syndrome = next(each for each in garbage if profile.code.locate(each) is None)
    beyond = damaged(syndrome << profile.code.data_bits)
    yield "static " + _definition("uint8_t vector_beyond_repair[]", _lines(beyond))


def _sample(part: Distortions, length: int) -> int:
    """One of the heaviest patterns of a set of one kind."""
    if part.patterns:
        pattern = max(part.patterns)
        return pattern.shape << pattern.starts(length)[-1]
    if part.window:
        return (1 << part.window) - 1 << (11 if part.bursts else 8)
    if part.bit_errors:
        return from_positions(random.Random(0).sample(range(length), part.bit_errors))
    places = random.Random(0).sample(range(length // 8), part.byte_errors)
    return sum(0xA7 << 8 * place for place in places)


def _byte_map(name: str, rows: list[bytes]) -> str:
    halves = [_block(map(_braces, half)) for half in (rows[:16], rows[16:])]
    return _table(f"framing_byte_map {name}", halves)


def _table(declaration: str, items: Iterable[str]) -> str:
    return _definition(f"{declaration} IN_FLASH", items)


def _definition(declaration: str, items: Iterable[str]) -> str:
    return f"const {declaration} = {_block(items)};\n"


def _block(items: Iterable[str]) -> str:
    return "{\n" + textwrap.indent("".join(f"{item},\n" for item in items), "    ") + "}"


def _braces(values: Iterable[int]) -> str:
    return "{" + _hexadecimal(values) + "}"


def _lines(values: bytes | list[int]) -> list[str]:
    return [_hexadecimal(values[start : start + 15]) for start in range(0, len(values), 15)]


def _hexadecimal(values: Iterable[int]) -> str:
    return ", ".join(f"0x{value:02X}" for value in values)
