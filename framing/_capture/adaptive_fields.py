"""The fields of a frame of wire format 2, under the names that `framing dump` gives them."""

from dataclasses import asdict
from typing import Any, Final

from framing._wire.adaptive.frames import Run, run_of
from framing._wire.adaptive.layouts import (
    DATA,
    FINAL,
    KIND,
    MESSAGE_END,
    NUMBER_MASK,
    OFFSET_MASK,
    RESERVED,
    STATUS,
    TOP_UP,
    shape_of,
)
from framing._wire.adaptive.status import lanes_in, parse_status, parse_top_up

_KINDS: Final = {
    DATA: "data",
    MESSAGE_END: "message_end",
    FINAL: "final",
    STATUS: "status",
    TOP_UP: "top_up",
}


def describe_frame(received: bytes, body: bytes | None, *, echo: bool) -> dict[str, Any]:
    """`body` is given if the frame was repaired. An echo is never checked, and may be cut short."""
    shape = shape_of(int.from_bytes((body or received)[:2]))
    if shape is None:
        raise ValueError("its frame has no prefix")
    fields: dict[str, Any] = {
        name: getattr(shape, name) for name in ("frame_bytes", "body_bytes", "lanes", "strength")
    }
    if echo and len(received) < shape.body_bytes:
        return fields
    if len(body) != shape.body_bytes if body else not echo and len(received) != shape.frame_bytes:
        raise ValueError("its frame has the wrong size")
    run = run_of(shape, body or received[: shape.body_bytes])
    kind = run.flags & (KIND | RESERVED)
    fields["kind"] = _KINDS.get(kind, "reserved")
    fields |= {name: getattr(run, name) for name in ("number", "offset", "ack", "turn", "poll")}
    if body:
        fields["slip"] = len(received) - shape.frame_bytes
    if kind == STATUS:
        return fields | _status(run)
    if kind == TOP_UP:
        return fields | _top_up(run)
    return fields | {"data": run.payload}


def _status(run: Run) -> dict[str, Any]:
    if (status := parse_status(run.payload)) is None:
        return {"data": run.payload}
    return {
        "echo": status.echo,
        "gone": status.gone,
        "truncated": status.truncated,
        **asdict(status.tally),
        "damaged": [each._asdict() | {"lanes": lanes_in(each.lanes)} for each in status.damaged],
        "ranges": [[run.offset + end & OFFSET_MASK for end in ends] for ends in status.ranges],
    }


def _top_up(run: Run) -> dict[str, Any]:
    if (top_up := parse_top_up(run.payload)) is None:
        return {"data": run.payload}
    return {
        "target": run.offset & NUMBER_MASK,
        "target_lanes": list(top_up.syndromes),
        "known": top_up.known,
        "syndromes": min(map(len, top_up.syndromes.values())),
    }
