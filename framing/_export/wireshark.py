"""A Wireshark dissector for captures: `dissector.lua`, with its table of layouts filled in.

Each `construct` declaration is flattened into fields with a place, a size and a mask, so the Lua
holds no number of the wire format. Text goes in only as string literals with every byte escaped
that is not a letter, a digit or an underscore.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final

import construct

from framing._capture import capture
from framing._capture.records import STAGE_NAMES
from framing._wire.adaptive import layouts as adaptive
from framing._wire.adaptive import status
from framing._wire.fixed import layouts
from framing._wire.hello import ADAPTIVE_VERSION, FIXED_VERSION, HELLO
from framing._wire.profile import AUTO, SHIPPED, Profile

_TEMPLATE: Final = Path(__file__).with_name("dissector.lua")
_PLACEHOLDER: Final = 'error("run: framing generate wireshark")'
_LAYOUTS: Final = {
    "record": capture.RECORD_HEADER,
    "header": layouts.HEADER,
    "status": layouts.STATUS_BODY,
    "hello": HELLO,
    "auto_record": capture.ADAPTIVE_RECORD_HEADER,
    "auto_header": adaptive.HEADER,
    "auto_status": status.STATUS_BODY,
    "auto_damaged": status.DAMAGE_ENTRY,
    "auto_range": status.RANGE_ENTRY,
    "auto_top_up": status.TOP_UP_BODY,
}


def write_dissector(
    profile: str | os.PathLike[str] | Profile, directory: str | os.PathLike[str]
) -> Path:
    """Writes framing.lua. It reads captures of any profile, and knows this one by name."""
    profiles = [Profile.load(each) for each in (profile, *SHIPPED)]
    wire = {
        "capture_magic": capture.CAPTURE_MAGIC,
        "fixed_version": FIXED_VERSION,
        "adaptive_version": ADAPTIVE_VERSION,
        "adaptive_profile": AUTO,
        "lane_bytes": adaptive.LANE_BYTES,
        "hashes": [{"longest": longest, "size": size} for longest, size in adaptive.HASH_BYTES],
        "padding_mark": layouts.PADDING_MARK[0],
        "sequence_numbers": 1 << layouts.SEQUENCE_BITS,
        "stages": STAGE_NAMES,
        "profiles": {each.fingerprint: each.name for each in profiles},
        "layouts": {name: list(_fields(layout)) for name, layout in _LAYOUTS.items()},
    }
    before, after = _TEMPLATE.read_text(encoding="ascii").split(_PLACEHOLDER)
    path = Path(directory, "framing.lua")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(before + _literal(wire) + after, encoding="ascii", newline="\n")
    return path


def _fields(layout: Any) -> Iterator[dict[str, Any]]:
    place = 0
    for name, declared, bits in _leaves(layout, "", 8):
        start, skipped = divmod(place, 8)
        size = -(-(skipped + bits) // 8)
        field = {"name": name, "type": _type(declared, size), "start": start, "size": size}
        if bits != 8 * size:
            field["mask"] = (1 << bits) - 1 << 8 * size - skipped - bits
        if isinstance(declared, construct.Enum):
            field["names"] = {value: str(label) for value, label in declared.decmapping.items()}
        yield field
        place += bits


def _leaves(node: Any, name: str, unit: int) -> Iterator[tuple[str, Any, int]]:
    """Each field's name, declaration and bits, where `sizeof` counts in `unit` bits."""
    if isinstance(node, construct.Struct):
        for member in node.subcons:
            yield from _leaves(member.subcon, member.name, unit)
    elif isinstance(node, construct.Transformed):  # a BitStruct
        yield from _leaves(node.subcon, name, 1)
    elif isinstance(node, construct.RawCopy | construct.Const):
        yield from _leaves(node.subcon, name, unit)
    elif isinstance(node, construct.Checksum):
        yield from _leaves(node.checksumfield, name, unit)
    elif not isinstance(node, construct.Array | construct.GreedyRange):  # those have own layouts
        yield name, node, 0 if node is construct.GreedyBytes else unit * node.sizeof()


def _type(declared: Any, size: int) -> str:
    """The name of the constructor in Wireshark's ProtoField."""
    if declared is construct.Flag:
        return "bool"
    if declared is construct.GreedyBytes or isinstance(declared, construct.Bytes):
        return "bytes"
    return f"uint{8 * size}"


def _literal(value: object, indent: str = "") -> str:
    if isinstance(value, int):
        return str(value)
    if isinstance(value, str | bytes):
        raw = value.encode() if isinstance(value, str) else value
        return '"' + re.sub(rb"\W", lambda byte: b"\\%03d" % ord(byte[0]), raw).decode() + '"'
    inner = indent + "    "
    if isinstance(value, list):
        items = [_literal(item, inner) for item in value]
    else:
        assert isinstance(value, dict)
        items = [f"[{_literal(key)}] = {_literal(item, inner)}" for key, item in value.items()]
    if not any("{" in item for item in items):
        return "{ " + ", ".join(items) + " }"
    return "{\n" + "".join(f"{inner}{item},\n" for item in items) + indent + "}"
