"""A record: one frame, hello or stretch of noise, whether it comes from a capture or a raw log."""

from typing import Any, Final, NamedTuple

from construct import ConstructError

from framing._capture.adaptive_fields import describe_frame
from framing._wire.adaptive.terms import terms_of
from framing._wire.fixed.layouts import HEADER, PADDING_MARK, SEQUENCE_BITS
from framing._wire.fixed.status import parse_status
from framing._wire.hello import ADAPTIVE_VERSION, CHALLENGE, HELLO_BYTES, READY, SEEK, parse_hello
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
    adaptive: bool = False


def adaptive_source(tag: int) -> Source:
    """A source in wire format 2, where each frame has its own shape."""
    return Source(tag, 0, 0, 0, adaptive=True)


class Record(NamedTuple):
    verdict: Verdict
    received: bytes
    """Of a long stretch of noise, only the beginning."""
    repaired: bytes | None
    """Of a frame of wire format 2, only the body."""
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
    received, repaired = record.received, record.repaired
    if record.verdict is Verdict.HELLO:
        fields = _describe_hello(repaired or received)
    elif record.source is not None and record.source.adaptive:
        fields = describe_frame(received, repaired, echo=record.verdict is Verdict.ECHO)
    else:
        assert record.source is not None
        fields = _describe_frame(repaired or received, record.source)
    if repaired is not None and not fields.get("slip"):  # after a slip, the bytes do not line up
        pairs = enumerate(zip(received, repaired, strict=False))
        fields["flipped"] = [{"byte": i, "mask": a ^ b} for i, (a, b) in pairs if a != b]
    return fields


def _describe_hello(wire: bytes) -> dict[str, Any]:
    # In a raw log, its check bytes may come first.
    if (hello := parse_hello(wire[-HELLO_BYTES:])) is None:
        raise ValueError("its hello is damaged")
    fields = hello._asdict() | {"stage": STAGE_NAMES.get(hello.stage, str(hello.stage))}
    return terms_of(hello)._asdict() | fields if hello.version == ADAPTIVE_VERSION else fields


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
