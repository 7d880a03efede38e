"""Keeps damaged frames, reports them, and decodes them again as their top-ups arrive.

Forgetting a frame is always safe, because the sender then sends its data again. A frame is
forgotten when it is repaired, when newer ones need its room, or when the stream has moved past
whatever it could have held.
"""

from dataclasses import dataclass
from typing import Final

from framing._link.stats import Stats
from framing._wire.adaptive.frames import DamagedFrame, Run, run_of
from framing._wire.adaptive.kernel import Kernel
from framing._wire.adaptive.layouts import (
    FINAL,
    KIND,
    MAX_TOP_UPS,
    NUMBER_MASK,
    RESERVED,
    STATUS,
    parse_header,
)
from framing._wire.adaptive.scanner import Scanner
from framing._wire.adaptive.status import DamageReport, TopUp, lanes_in
from framing._wire.adaptive.terms import KEPT_FRAMES

_SHORTEST_KEPT_BODY: Final = 40  # anything shorter is cheaper to send again
_OLDEST_KEPT: Final = (NUMBER_MASK + 1) // 2  # in frames, so that a number names one frame


@dataclass(slots=True)
class _Kept:
    frame: DamagedFrame
    lanes: int  # those that need a top-up; with none, it is only reported, and only once
    extra: list[bytes]
    received: int  # the receiver's count when it arrived
    report_at: float
    top_ups: int = 0
    stale_at: int | None = None  # the end of the first new data that followed it


class Repairs:
    def __init__(self, kernel: Kernel, key: int, scanner: Scanner, stats: Stats) -> None:
        self._kernel, self._key, self._scanner, self._stats = kernel, key, scanner, stats
        self._tally = scanner.tally
        self._kept: dict[int, _Kept] = {}  # by number, oldest first

    def __bool__(self) -> bool:
        return bool(self._kept)

    def keep(self, frame: DamagedFrame, received: int, report_at: float) -> None:
        shape = frame.shape
        is_status = parse_header(frame.received).flags & KIND == STATUS
        lanes = 0 if is_status or shape.body_bytes < _SHORTEST_KEPT_BODY else frame.lanes
        self._kept.pop(frame.number, None)
        self._kept[frame.number] = _Kept(frame, lanes, [b""] * shape.lanes, received, report_at)
        if len(self._kept) > KEPT_FRAMES:
            del self._kept[next(iter(self._kept))]

    def on_frame(self, run: Run, received: int, new_data_at: int | None) -> None:
        """Forgets what a good frame makes needless.

        `new_data_at` is the end of that frame's data, if that is the furthest yet.
        """
        for number, kept in list(self._kept.items()):
            if kept.stale_at is None:
                kept.stale_at = new_data_at
            # A number at or after the good frame's was a wrong guess, or that frame itself.
            age = run.number - number & NUMBER_MASK
            if not 0 < age < _OLDEST_KEPT or (
                kept.stale_at is not None and received >= kept.stale_at
            ):
                del self._kept[number]

    def take_reports(self, now: float, most: int) -> list[DamageReport]:
        reports: list[DamageReport] = []
        for number, kept in list(self._kept.items()):
            if kept.report_at <= now and len(reports) < most:
                known = min((len(kept.extra[lane]) for lane in lanes_in(kept.lanes)), default=0)
                known += kept.frame.shape.strength
                reports.append(DamageReport(number, kept.lanes, known, kept.frame.slip))
                if not kept.lanes:
                    del self._kept[number]
        return reports

    def on_top_up(self, number: int, top_up: TopUp) -> tuple[Run, int] | None:
        """The frame of data that this repairs, and the receiver's count when it first arrived."""
        kept = self._kept.get(number & NUMBER_MASK)
        if kept is None or not kept.lanes or not top_up.add_to(kept.extra, kept.frame.shape):
            return None
        frame = kept.frame
        kept.top_ups += 1
        body, outcome = self._kernel.repair(self._key, frame.shape.code, frame.received, kept.extra)
        if body is None and kept.top_ups < MAX_TOP_UPS:
            kept.lanes = outcome
            return None
        del self._kept[frame.number]
        if body is None:
            return None
        self._stats.frames_topped_up += 1
        self._scanner.on_topped_up(frame.received, body)
        if lost := frame.shape.frame_bytes - len(frame.received):
            self._stats.slips_repaired += 1
            self._tally.slipped += max(lost, 0)
        else:
            self._tally.on_decoded(frame.received, body, outcome)
        run = run_of(frame.shape, body)
        return (run, kept.received) if run.flags & (KIND | RESERVED) <= FINAL else None
