"""Decides when the peer must hear what has arrived, and whether a data frame can tell it.

A status costs a whole frame. So a plain acknowledgement waits a moment for a data frame to carry
it, and a status that has to compete with data is sent only once in several frames.
"""

import math
from typing import Final

from framing._link.fixed.receiver import Receiver
from framing._wire.fixed.layouts import POLL

_FRAMES_PER_ACK: Final = 4
_FRAMES_PER_STATUS: Final = 8
_REPLY_DELAY: Final = 0.001  # long enough for an application to reply at once
_ACK_DELAY: Final = 0.01
# Cap the reports of damage, or two ends that hear only damage would answer each other for ever.
_DAMAGE_REPORTS: Final = 16


class Acknowledger:
    def __init__(self, receiver: Receiver, window: int, frame_time: float) -> None:
        """`window` is the smaller of the two ends' windows."""
        self.send_at = math.inf
        """When to send a status, if there is no data to send."""
        self.damage = False
        self._receiver = receiver
        self._batch = max(min(_FRAMES_PER_ACK, window // 4), 1)
        self._spacing = min(_FRAMES_PER_STATUS, window // 4)
        self._ack_delay = _ACK_DELAY + _FRAMES_PER_ACK * frame_time
        self.needs_status = False
        """Whether there is news that the header of a data frame cannot carry."""
        self._unacknowledged = 0
        self._data_since_status = self._spacing
        self._acked_start = 0
        self._damage_reports = 0

    @property
    def precedes_data(self) -> bool:
        return self.needs_status and self._data_since_status >= self._spacing

    def on_data(self, now: float, flags: int, frames: int, piggyback_within: float | None) -> None:
        """`piggyback_within` is how soon this end expects to send data, if it does."""
        self.on_frame()
        self._unacknowledged += frames
        receiver = self._receiver
        if receiver.held or receiver.window_start != receiver.next:
            self.needs_status = True
        if piggyback_within is not None:
            pressing = self.precedes_data or self._unacknowledged > self._spacing
            wait = 0.0 if pressing else self._ack_delay + piggyback_within
        elif self.needs_status or self._unacknowledged >= self._batch:
            wait = 0.0
        else:
            wait = _REPLY_DELAY if flags & POLL else self._ack_delay
        self.send_at = min(self.send_at, now + wait)

    def on_frame(self) -> None:
        self.damage = False
        self._damage_reports = 0

    def on_damage(self, now: float) -> None:
        if self._damage_reports < _DAMAGE_REPORTS:
            self._damage_reports += not self.damage
            self.damage = True
            self.send_at = min(self.send_at, now)

    def on_refusal(self, now: float) -> None:
        self.request_status(now)
        self.damage = True

    def on_read(self, now: float) -> None:
        if self._receiver.window_start != self._acked_start and not self._unacknowledged:
            self.send_at = min(self.send_at, now)

    def request_status(self, now: float) -> None:
        self.needs_status = True
        self.send_at = min(self.send_at, now)

    def on_data_sent(self, frames: int) -> None:
        self._data_since_status += frames
        self._on_ack_sent()

    def on_status_sent(self) -> None:
        self._data_since_status = 0
        self.needs_status = self.damage = False
        self._on_ack_sent()

    def _on_ack_sent(self) -> None:
        self._unacknowledged = 0
        self._acked_start = self._receiver.window_start
        if not self.needs_status and not self.damage:
            self.send_at = math.inf
