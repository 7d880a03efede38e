"""Gives each frame its shape, from the estimates and the limits that hold at that moment."""

import math
from typing import Final

from framing._link.adaptive.shaping.choice import Conditions, Limits, best_shape, shape_to_hold
from framing._link.adaptive.shaping.estimator import WORST_ERROR_RATE, Estimator
from framing._link.settings import Settings
from framing._link.stats import Stats
from framing._wire.adaptive.layouts import HASH_BYTES, PAYLOAD_START, Shape
from framing._wire.adaptive.status import Tally
from framing._wire.adaptive.terms import Terms

# Until the peer has examined this much, assume that the way out is like the way in.
_FIRST_REPORT_BYTES: Final = 200
# Silence suggests noise that no report can get through. Each unanswered frame doubles this.
_SILENT_ERROR_RATE: Final = 1 / 256
# While all data arrives damaged, assume this much more noise after each such share of the timeout.
_FAILING_ERROR_RATE: Final = 0.05
_FAILING_SHARE: Final = 1 / 6
_WORST_FAILING_RATE: Final = 0.2
_FIRST_FRAME: Final = 128
_PROOF: Final = 2048  # bytes that must arrive for each further step of that length
_SHORTEST_FRAME: Final = 24
_SHORTEST_STATUS: Final = 48
_AMPLE_KEPT: Final = 4  # damaged frames that a peer can keep
_CLEAN: Final = Conditions()


class Shaper:
    def __init__(self, settings: Settings, peer: Terms, stats: Stats) -> None:
        self._settings, self._stats = settings, stats
        self._longest = self._longest_control = min(settings.max_frame_bytes, peer.frame_bytes)
        if settings.packet_bytes is not None:
            # Escapes vary from frame to frame, so leave them room for twice their mean.
            room = int(settings.packet_bytes / (2 * settings.expansion - 1))
            self._longest = max(room // math.ceil(room / self._longest), _SHORTEST_FRAME)
            self._longest_control = max(self._longest, _SHORTEST_STATUS)
        kept = peer.kept_frames
        self.limits = Limits(self._longest, peer.syndromes, kept > 0, kept < _AMPLE_KEPT)
        self._outward, self._inward = Estimator(), Estimator()
        self._silences = 0
        self._least_error_rate = 0.0
        self._choose()

    @property
    def control_payload_bytes(self) -> int:
        """The most that a status or a top-up may hold, leaving its share to the checks."""
        share = 1 - min(3 * self._control_conditions().error_rate, 0.5)
        return int(share * (self._control_bytes - PAYLOAD_START - HASH_BYTES[-1][1]))

    def on_report(self, tally: Tally, *, overflowed: bool) -> None:
        """Takes the peer's counts of what this end has sent."""
        if overflowed:
            self._outward.forget_losses()
        self._outward.on_report(tally)
        self._choose()

    @property
    def most_in_one_frame(self) -> int:
        """The most data that is better sent as one frame than as a full one and a short one."""
        stream = self.stream
        fits = stream.payload_bytes * self.limits.frame_bytes // stream.frame_bytes - 1
        return min(fits, stream.payload_bytes * 3 // 2)

    @property
    def line_is_clean(self) -> bool:
        return self.conditions == _CLEAN

    def on_loss(self) -> None:
        self._outward.on_loss()

    def on_own_tally(self, tally: Tally) -> None:
        self._inward.on_report(tally.copy())
        if self._outward.bytes_examined < _FIRST_REPORT_BYTES:
            self._choose()

    def on_silence(self) -> None:
        """Notes that a frame which asked for an answer, or gave one, did not get through."""
        self._silences += 1

    def on_failing(self, seconds: float) -> None:
        """Takes how long frames have kept arriving damaged, with no data acknowledged.

        A failed lane counts only the fewest errors that it could have, so the estimate rises step
        by step. A slow line has too few round trips for that before its timeout.
        """
        share = seconds / self._settings.timeout
        rate = min(_FAILING_ERROR_RATE * int(share / _FAILING_SHARE), _WORST_FAILING_RATE)
        self._least_error_rate = rate

    def on_arrival(self) -> None:
        self._silences = 0

    def on_path(self, rate: float, flight_limit: float, *, cautious: bool) -> None:
        """Takes the line's rate as it is now known, and the most that may be in flight.

        A `cautious` link lengthens its frames only as the peer reports that they arrive.
        """
        longest: float = min(self._longest, self._settings.longest_frame(rate))
        if self._settings.packet_bytes is None:
            longest = min(longest, flight_limit // 4)
            if cautious:
                longest = min(longest, _FIRST_FRAME * (1 + self._outward.bytes_examined // _PROOF))
        if longest != self.limits.frame_bytes:
            self.limits = self.limits._replace(frame_bytes=int(longest))
            self._choose()

    def for_data(self, size: int) -> Shape:
        """The shape for data that does not fill a frame of the stream."""
        return shape_to_hold(size, Conditions(self.conditions.error_rate), self.limits)

    def for_control(self, size: int) -> Shape:
        """The shape for a status, an acknowledgement or a top-up."""
        limits = self.limits._replace(frame_bytes=self._control_bytes)
        return shape_to_hold(size, self._control_conditions(), limits)

    @property
    def _control_bytes(self) -> int:
        # No strength saves a frame with two slips. But heavy noise can look like slips, and a short
        # frame has no room for checks, so a silence makes it try each way in turn.
        rate = max(self.conditions.slip_rate, self._inward.conditions.slip_rate)
        if not rate or self._silences % 2:
            return self._longest_control
        return min(self._longest_control, max(int(1 / rate), _SHORTEST_STATUS))

    def _control_conditions(self) -> Conditions:
        # These frames are short and much waits on them, so they allow for the worse direction.
        rate = max(self.conditions.error_rate, self._inward.conditions.error_rate)
        if self._silences:
            rate = max(
                rate, min(_SILENT_ERROR_RATE * 2 ** min(self._silences, 8), WORST_ERROR_RATE)
            )
        return Conditions(rate)

    def _choose(self) -> None:
        self.conditions: Conditions = self._outward.conditions
        least = self._least_error_rate
        if self._outward.bytes_examined < _FIRST_REPORT_BYTES:
            least = max(least, self._inward.conditions.error_rate)
        if self.conditions.error_rate < least:
            self.conditions = self.conditions._replace(error_rate=least)
        if self._settings.packet_bytes is not None:  # a packet is lost whole, however full it is
            self.conditions = self.conditions._replace(loss_rate=0.0)
        self.stream: Shape = best_shape(self.conditions, self.limits)
        stats = self._stats
        stats.frame_bytes, stats.strength = self.stream.frame_bytes, self.stream.strength
        stats.error_rate = self.conditions.error_rate
