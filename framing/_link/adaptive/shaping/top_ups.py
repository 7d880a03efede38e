"""Decides whether a damaged frame is topped up or sent again, and with how many syndromes.

Some damage looks like errors and is not: two slips that cancel, for one. No top-up repairs that.
So the policy keeps the share of its top-ups that worked, and sends one only if it is likely to pay.
"""

from typing import Final

from framing._link.adaptive.shaping.choice import top_up_syndromes
from framing._link.adaptive.shaping.shaper import Shaper
from framing._wire.adaptive.layouts import MAX_TOP_UPS, MIN_FRAME_BYTES, Shape
from framing._wire.adaptive.status import TOP_UP_BYTES, UNKNOWN_SLIP, DamageReport

_GAIN: Final = 1 / 8
_RECOVERY: Final = 1 / 200  # for each top-up withheld, so that a change in the line is found


class TopUpPolicy:
    def __init__(self, shaper: Shaper) -> None:
        self._shaper = shaper
        # The chance that a frame's first top-up works, its second, and so on.
        self._after_errors = [1.0] * MAX_TOP_UPS
        self._after_slip = [1.0, 0.5, 0.25, 0.1]
        self._after_unknown = [0.3, 0.1, 0.1, 0.1]

    def syndromes_for(self, shape: Shape, report: DamageReport, earlier: int) -> int:
        """How many more for each lane in the report, or 0 to send the data again."""
        shaper, lanes = self._shaper, report.lanes.bit_count()
        if earlier >= MAX_TOP_UPS or report.lanes >> shape.lanes:
            return 0
        slip = 0 if report.slip == UNKNOWN_SLIP else report.slip
        count = min(
            top_up_syndromes(shape, report.syndromes, slip, earlier, shaper.conditions),
            shaper.limits.syndromes - report.syndromes,
            (shaper.control_payload_bytes - TOP_UP_BYTES) // lanes,
        )
        if count <= 0:
            return 0
        success = self._chances(report.slip)
        if MIN_FRAME_BYTES + TOP_UP_BYTES + lanes * count > success[earlier] * shape.body_bytes:
            success[earlier] += _RECOVERY * (1 - success[earlier])
            return 0
        return count

    def on_outcome(self, top_ups: int, slip: int, *, repaired: bool) -> None:
        """Notes how the last of a frame's `top_ups` turned out."""
        if top_ups:
            success = self._chances(slip)
            success[top_ups - 1] += _GAIN * (repaired - success[top_ups - 1])

    def _chances(self, slip: int) -> list[float]:
        if slip == UNKNOWN_SLIP:
            return self._after_unknown
        return self._after_slip if slip else self._after_errors
