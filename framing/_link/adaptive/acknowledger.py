"""Decides when the peer must hear from this end, and whether that takes a status.

Every frame acknowledges all that has been read, and an empty data frame does only that. A status
is needed for the rest: a gap, damage, unread data, or the counts that the peer adapts to.
"""

import math
from typing import Final

from framing._link.adaptive.receiver import Receiver
from framing._link.adaptive.repairs import Repairs
from framing._link.settings import Settings
from framing._wire.adaptive.layouts import MIN_FRAME_BYTES
from framing._wire.adaptive.status import DAMAGE_BYTES, RANGE_BYTES, STATUS_BYTES, Status, Tally

_BYTES_PER_ACK: Final = 512
_BYTES_PER_REPORT: Final = 4096
# While data waits, this much of it goes between two statuses, which bounds their share of the line.
_DATA_PER_STATUS: Final = 480
_MOST_RANGES: Final = 32
_REPLY_DELAY: Final = 0.001  # long enough for an application to reply at once
_ACK_DELAY: Final = 0.01
# Cap the reports of damage, or two ends that hear only damage would answer each other for ever.
_DAMAGE_REPORTS: Final = 16


class Acknowledger:
    def __init__(
        self, settings: Settings, receiver: Receiver, repairs: Repairs, tally: Tally
    ) -> None:
        self.send_at = math.inf
        """When to send an acknowledgement or a status, if there is no data to send."""
        self.tally = tally
        self._receiver, self._repairs = receiver, repairs
        self._echo = 0
        self._batch = min(_BYTES_PER_ACK, receiver.window_bytes // 4)
        self._spacing = min(_DATA_PER_STATUS, receiver.window_bytes // 4)
        # A reply that comes sooner than an acknowledgement could be sent is better off without one.
        self._reply_delay = max(_REPLY_DELAY, MIN_FRAME_BYTES / settings.rate)
        self._ack_delay = _ACK_DELAY + _BYTES_PER_ACK / settings.rate
        self._status_at = math.inf
        self._unacknowledged = 0
        self._data_since_status = self._spacing
        self._acked_start = 0
        self._reported = Tally()
        self._damage_reports = 0

    @property
    def status_was_last(self) -> bool:
        return not self._data_since_status

    def needs_status(self, now: float) -> bool:
        """Whether there is news that the header of a data frame cannot carry."""
        return self._is_awaited(now) or self._unreported >= _BYTES_PER_REPORT

    def prefers_status(self, now: float) -> bool:
        """Whether an acknowledgement that goes alone should be a status."""
        news = self._unreported >= _BYTES_PER_ACK or self.tally.wrong != self._reported.wrong
        return news or self.needs_status(now)

    def precedes_reply(self, now: float) -> bool:
        """Whether a half-duplex turn begins with a status. One with only counts does not."""
        if self._unacknowledged >= self._batch or self.tally.wrong != self._reported.wrong:
            return self.prefers_status(now)
        return self._is_awaited(now)

    def precedes_data(self, now: float) -> bool:
        return self._data_since_status >= self._spacing and self.needs_status(now)

    def on_frame(self, number: int) -> None:
        self._echo = number
        self._damage_reports = 0

    def on_data(self, now: float, size: int, *, poll: bool) -> None:
        self._unacknowledged += size
        if self._unacknowledged >= self._batch or self._receiver.has_gap:
            wait = 0.0
        else:
            wait = self._reply_delay if poll else self._ack_delay
        self.send_at = min(self.send_at, now + wait)

    def on_damage(self, report_at: float) -> None:
        if self._damage_reports < _DAMAGE_REPORTS:
            self._damage_reports += self._status_at == math.inf
            self.request_status(report_at)

    def on_read(self, now: float) -> None:
        opened = self._receiver.window_start - self._acked_start
        caught_up = self._receiver.window_start == self._receiver.received
        if opened and (caught_up or opened >= self._batch) and not self._unacknowledged:
            self.send_at = min(self.send_at, now)

    def request_status(self, at: float) -> None:
        self._status_at = min(self._status_at, at)
        self.send_at = min(self.send_at, at)

    def on_data_sent(self, size: int, now: float) -> None:
        """Notes a frame that was not a status. It carried the acknowledgement."""
        self._data_since_status += size
        if self.needs_status(now):
            self._status_at = min(self._status_at, now)
        self._on_ack_sent()

    def take_status(self, payload_bytes: int, now: float, *, gone: bool) -> Status:
        """The status to send now, with as many entries as fit in about that payload."""
        # One range always goes, for without it the sender could prove no loss.
        room = max(payload_bytes - STATUS_BYTES, DAMAGE_BYTES + RANGE_BYTES)
        damaged = self._repairs.take_reports(now, (room - RANGE_BYTES) // DAMAGE_BYTES)
        fit = min((room - len(damaged) * DAMAGE_BYTES) // RANGE_BYTES, _MOST_RANGES)
        ranges = self._receiver.ranges()
        self._data_since_status = 0
        self._reported = self.tally.copy()
        if self._status_at <= now:
            self._status_at = math.inf
        self._on_ack_sent()
        return Status(self._echo, self._reported, damaged, ranges[:fit], len(ranges) > fit, gone)

    @property
    def _unreported(self) -> int:
        return self.tally.heard - self._reported.heard

    def _is_awaited(self, now: float) -> bool:
        receiver = self._receiver
        held = receiver.has_gap or receiver.window_start != receiver.received
        return self._status_at <= now or (held and self._unacknowledged > 0)

    def _on_ack_sent(self) -> None:
        self._unacknowledged = 0
        self._acked_start = self._receiver.window_start
        self.send_at = self._status_at
