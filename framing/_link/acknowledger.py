"""Decides when the peer must hear what has arrived, and whether a data frame can tell it.

A status costs a whole frame. So a plain acknowledgement waits a moment for a data frame to carry
it, and a status that has to compete with data is sent only once in several frames.
"""

import math
from typing import Final

from framing._link.receiver import Receiver
from framing._wire.fixed.layouts import POLL

_FRAMES_PER_ACK: Final = 4
_FRAMES_PER_STATUS: Final = 8
_MOMENT: Final = 0.001  # long enough for an application to reply at once
_LINGER: Final = 0.01
# Two ends that can hear nothing but damage must not go on telling each other so.
_DAMAGE_REPORTS: Final = 16


class Acknowledger:
    def __init__(self, receiver: Receiver, window: int, frame_time: float) -> None:
        """`window` is the smaller of the two ends' windows."""
        self.due_at = math.inf
        """When to send a status, if there is no data to send."""
        self.damage = False
        self._receiver = receiver
        self._batch = max(min(_FRAMES_PER_ACK, window // 4), 1)
        self._spacing = min(_FRAMES_PER_STATUS, window // 4)
        self._linger = _LINGER + _FRAMES_PER_ACK * frame_time
        self.needs_status = False
        """Whether there is news that the header of a data frame cannot carry."""
        self._unacknowledged = 0
        self._data_since_status = self._spacing
        self._told_start = 0
        self._damage_reports = 0

    @property
    def precedes_data(self) -> bool:
        return self.needs_status and self._data_since_status >= self._spacing

    def data_arrived(self, now: float, flags: int, frames: int, ride_within: float | None) -> None:
        """`ride_within` is how soon this end expects to send data, if it does."""
        self.frame_arrived()
        self._unacknowledged += frames
        receiver = self._receiver
        if receiver.held or receiver.window_start != receiver.next:
            self.needs_status = True
        if ride_within is not None:
            pressing = self.precedes_data or self._unacknowledged > self._spacing
            wait = 0.0 if pressing else self._linger + ride_within
        elif self.needs_status or self._unacknowledged >= self._batch:
            wait = 0.0
        else:
            wait = _MOMENT if flags & POLL else self._linger
        self.due_at = min(self.due_at, now + wait)

    def frame_arrived(self) -> None:
        self.damage = False
        self._damage_reports = 0

    def frame_destroyed(self, now: float) -> None:
        if self._damage_reports < _DAMAGE_REPORTS:
            self._damage_reports += not self.damage
            self.damage = True
            self.due_at = min(self.due_at, now)

    def frame_refused(self, now: float) -> None:
        self.request_status(now)
        self.damage = True

    def data_read(self, now: float) -> None:
        if self._receiver.window_start != self._told_start and not self._unacknowledged:
            self.due_at = min(self.due_at, now)

    def request_status(self, now: float) -> None:
        self.needs_status = True
        self.due_at = min(self.due_at, now)

    def data_sent(self, frames: int) -> None:
        self._data_since_status += frames
        self._told()

    def status_sent(self) -> None:
        self._data_since_status = 0
        self.needs_status = self.damage = False
        self._told()

    def _told(self) -> None:
        self._unacknowledged = 0
        self._told_start = self._receiver.window_start
        if not self.needs_status and not self.damage:
            self.due_at = math.inf
