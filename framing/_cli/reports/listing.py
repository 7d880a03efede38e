"""The lines that ``framing dump`` prints: a row for each record, as text or as JSON.

Both forms are printable ASCII whatever was on the line, so neither can drive a terminal.
"""

import json
from collections import Counter
from datetime import UTC, datetime, timedelta
from typing import Any, Final

from framing._capture.records import Record, Source
from framing._wire.hello import ADAPTIVE_VERSION, HALF_DUPLEX, OFFERS_ADAPTIVE
from framing._wire.profile import AUTO, shipped_name
from framing._wire.verdicts import Verdict

_LINKS_REMEMBERED: Final = 1024
_SPELLINGS: Final = {byte: f"\\x{byte:02x}" for byte in range(256) if not 0x20 <= byte < 0x7F} | {
    ord(character): "\\" + letter for character, letter in zip('\t\n\r"\\', 'tnr"\\', strict=True)
}
_NUMBERS: Final = "sequence", "ack", "count", "stamp", "echo", "heard"
_FLAGS: Final = "message_start", "message_end", "turn", "poll", "damage", "gone", "truncated"
_TALLY: Final = (
    "echo",
    "heard",
    "examined",
    "wrong",
    "failed",
    "slips",
    "slipped",
    "bursts",
    "burst_bytes",
)
_MOST_BYTES_IN_BINARY: Final = 4


class Listing:
    """Numbers the links in the order that they appear, and keeps the totals."""

    def __init__(self, *, as_json: bool) -> None:
        self._as_json = as_json
        self._links: dict[Source, int] = {}
        self._link_count = 0
        self._began: float | None = None
        self._counts: Counter[Verdict] = Counter()
        self._rejected_bytes = 0

    def lines(self, record: Record, fields: dict[str, Any]) -> list[str]:
        self._counts[record.verdict] += 1
        self._rejected_bytes += record.size * (record.verdict is Verdict.REJECTED)
        source, lines = record.source, []
        if source is not None and source not in self._links:
            self._number(source)
            lines.append(f"link {self._link_count}: {_heading(source, record.time)}")
        link = None if source is None else self._links[source]
        if self._as_json:
            return [_json(record, link, fields)]
        verdict = record.verdict.name.lower()
        lines.append(
            f"{self._when(record):>12} {link or '':>2} {verdict:9} {_text(record, fields)}"
        )
        if record.repaired is not None:
            lines.append(f"{'':25} {_repair(record, fields)}")
        return lines

    def totals(self) -> str:
        shown = (v for v in Verdict if self._counts[v] or v is not Verdict.TOPPED_UP)
        counts = ", ".join(f"{self._counts[v]:,} {v.name.lower()}" for v in shown)
        return f"{counts}; {self._rejected_bytes:,} bytes rejected"

    def _number(self, source: Source) -> None:
        if len(self._links) == _LINKS_REMEMBERED:
            del self._links[next(iter(self._links))]
        self._link_count += 1
        self._links[source] = self._link_count

    def _when(self, record: Record) -> str:
        if record.time is None:
            return f"@{record.place}"
        if self._began is None:
            self._began = record.time
        return f"{record.time - self._began:.6f}"


def _json(record: Record, link: int | None, fields: dict[str, Any]) -> str:
    row: dict[str, Any] = {"place": record.place} if record.time is None else {"time": record.time}
    row |= {"link": link, "verdict": record.verdict.name.lower(), "size": record.size}
    row |= fields | {"received": record.received}
    if record.repaired is not None:
        row["repaired"] = record.repaired
    return json.dumps(row, default=bytes.hex)


def _heading(source: Source, time: float | None) -> str:
    heading = (
        f"profile {AUTO}" if source.adaptive else _profile(source.fingerprint, source.frame_bytes)
    )
    heading += ", one-way" * source.one_way
    if time is None or time >= 1 << 32:  # pcapng can hold times that no calendar reaches
        return heading
    began = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time)
    return f"{heading}, from {began:%Y-%m-%d %H:%M:%S} UTC"


def _profile(fingerprint: int, frame_bytes: int) -> str:
    name = shipped_name(fingerprint)
    return f"profile {name or f'{fingerprint:08x} ({frame_bytes}-byte frames)'}"


def _text(record: Record, fields: dict[str, Any]) -> str:
    if record.verdict is Verdict.HELLO:
        return _hello(fields)
    if record.verdict is Verdict.REJECTED:
        return _quoted(record.received, record.size)
    words = [f"{fields.get('kind', 'cut').upper():6}"]
    words += _adaptive_words(fields) if "strength" in fields else _fixed_words(fields)
    words += [name.upper() for name in _FLAGS if fields.get(name)]
    if "data" in fields:
        words.append(_quoted(fields["data"], len(fields["data"])))
    return " ".join(words)


def _fixed_words(fields: dict[str, Any]) -> list[str]:
    names = {"sequence": "received" if fields["kind"] == "status" else "seq"}
    words = [f"{names.get(name, name)}={fields[name]}" for name in _NUMBERS if name in fields]
    return [*words, f"held={_ranges(fields['held'])}"] if fields.get("held") else words


def _adaptive_words(fields: dict[str, Any]) -> list[str]:
    shape = f"shape={fields['body_bytes']}+{fields['lanes']}x{fields['strength']}"
    if "kind" not in fields:
        return [shape]
    words = [f"#{fields['number']}", shape]
    if "target" in fields:
        first, lanes = fields["known"] + 1, _ranges(fields["target_lanes"])
        last = fields["known"] + fields["syndromes"]
        words.append(f"for=#{fields['target']} lanes={lanes} syndromes={first}-{last}")
    else:
        words.append(f"{'received' if 'heard' in fields else 'offset'}={fields['offset']}")
    words.append(f"ack={fields['ack']}")
    words += [f"{name}={fields[name]}" for name in _TALLY if name in fields]
    if fields.get("ranges"):
        words.append("held=" + ",".join(f"{start}..{end}" for start, end in fields["ranges"]))
    for frame in fields.get("damaged", ()):
        kept = f"lanes={_ranges(frame['lanes'])} syndromes={frame['syndromes']}"
        slip = f" slip={frame['slip']}" if frame["slip"] else ""
        words.append(f"damaged=#{frame['number']}({kept if frame['lanes'] else 'lost'}{slip})")
    return words


def _hello(fields: dict[str, Any]) -> str:
    modes = {0: "", HALF_DUPLEX: " HALF_DUPLEX"}.get(
        fields["modes"], f" modes={fields['modes']:#x}"
    )
    who = f"{fields['stage'].upper():6} identity={fields['identity']:08x} echo={fields['echo']:08x}"
    if fields["version"] == ADAPTIVE_VERSION:
        names = "window_bytes", "frame_bytes", "syndromes", "kept_frames", "version"
        return f"{who} {' '.join(f'{name}={fields[name]}' for name in names)}{modes} profile {AUTO}"
    return (
        f"{who} window={fields['window']} version={fields['version']}{modes} "
        f"{_profile(fields['fingerprint'], fields['frame_bytes'])}"
        + f", or {AUTO}"
        * bool(fields["offers"] & OFFERS_ADAPTIVE)
    )


def _quoted(data: bytes, size: int) -> str:
    return f'{size} B "{data.decode("latin-1").translate(_SPELLINGS)}"' + "..." * (size > len(data))


def _ranges(numbers: list[int]) -> str:
    members = set(numbers)
    firsts = (number for number in numbers if number - 1 not in members)
    lasts = (number for number in numbers if number + 1 not in members)
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=False))


def _repair(record: Record, fields: dict[str, Any]) -> str:
    assert record.repaired is not None
    if slip := fields.get("slip"):
        return f"slip repaired: {abs(slip)} B {'added' if slip > 0 else 'lost'}"
    flipped = fields["flipped"]
    if "strength" in fields and len(flipped) > _MOST_BYTES_IN_BINARY:  # it may be hundreds
        return f"flipped {len(flipped)} bytes: {_ranges([flip['byte'] for flip in flipped])}"
    return f"flipped {_flips(record.repaired, flipped)}"


def _flips(repaired: bytes, flipped: list[dict[str, int]]) -> str:
    """Each repaired byte in binary, with brackets round the bits that were wrong."""

    def marked(byte: int, mask: int) -> str:
        bits = zip(f"{repaired[byte]:08b}", f"{mask:08b}", strict=True)
        return "".join(f"[{bit}]" if wrong == "1" else bit for bit, wrong in bits).replace("][", "")

    return ", ".join(f"byte {flip['byte']} {marked(**flip)}" for flip in flipped)
