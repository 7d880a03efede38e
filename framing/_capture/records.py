"""A record: one frame, hello or stretch of noise, whether it comes from a capture or a raw log."""

from typing import Any, Final, NamedTuple

from construct import ConstructError

from framing._wire.fixed.layouts import HEADER, PADDING_MARK, SEQUENCE_BITS
from framing._wire.fixed.status import parse_status
from framing._wire.hello import CHALLENGE, READY, SEEK, parse_hello
from framing._wire.profile import HEADER_BYTES, MIN_PAYLOAD_BYTES
from framing._wire.verdicts import Verdict
from framing.codes._internal import positions

STAGE_NAMES: Final = {SEEK: "seek", READY: "ready", CHALLENGE: "challenge"}


class Source(NamedTuple):
    """One direction of one link, and the shape of its frames."""

    tag: int
    fingerprint: int
    frame_bytes: int
    check_bytes: int
    one_way: bool = False


class Record(NamedTuple):
    verdict: Verdict
    received: bytes
    """Of a long stretch of noise, only the beginning."""
    repaired: bytes | None
    size: int
    source: Source | None
    time: float | None = None
    """In a capture, the seconds since 1970."""
    place: int | None = None
    """In a raw log, the bytes that came before."""


def describe(record: Record) -> dict[str, Any]:
    """The fields of the hello or frame. Raises ValueError if it is not what its verdict says."""
    if record.verdict is Verdict.REJECTED:
        return {}
    if record.verdict is Verdict.HELLO:
        return _describe_hello(record.received)
    assert record.source is not None
    fields = _describe_frame(record.repaired or record.received, record.source)
    if record.repaired is not None:
        pairs = enumerate(zip(record.received, record.repaired, strict=True))
        fields["flipped"] = [{"byte": i, "mask": a ^ b} for i, (a, b) in pairs if a != b]
    return fields


def _describe_hello(received: bytes) -> dict[str, Any]:
    if (hello := parse_hello(received)) is None:
        raise ValueError("its hello is damaged")
    return hello._asdict() | {"stage": STAGE_NAMES.get(hello.stage, str(hello.stage))}


def _describe_frame(frame: bytes, source: Source) -> dict[str, Any]:
    payload = frame[HEADER_BYTES : -source.check_bytes]
    if len(frame) != source.frame_bytes or len(payload) < MIN_PAYLOAD_BYTES:
        raise ValueError("its frame has the wrong size")
    try:
        header = HEADER.parse(frame)
    except ConstructError:
        raise ValueError("its frame has no header") from None
    fields: dict[str, Any] = {"kind": str(header.kind)}
    if source.one_way:
        fields["count"] = header.ack << SEQUENCE_BITS | header.sequence
        fields |= {"message_start": header.turn, "message_end": header.message_end}
    else:
        names = "sequence", "ack", "message_end", "turn", "poll"
        fields |= {name: header[name] for name in names}
    if header.kind == "status":
        status = parse_status(payload)
        held = [(header.sequence + i) % (1 << SEQUENCE_BITS) for i in positions(status.held)]
        return fields | status._asdict() | {"held": held}
    if header.kind != "full":
        payload = payload.rstrip(b"\0").removesuffix(PADDING_MARK)
    return fields | {"data": payload}
