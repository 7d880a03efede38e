"""Decides when to poll the peer: for an overdue answer, a closed window, or a sign of life.

A poll is a status that asks for a status. It is the only thing that a timer sends.
"""

import math
from collections import deque
from typing import Final

from framing._link.round_trip import RoundTrip
from framing._link.sender import Departure
from framing._link.settings import Settings
from framing._wire.fixed.status import STAMP_MASK

_KEEPALIVES_PER_TIMEOUT: Final = 6
_KEEPALIVE: Final = 10.0  # with no timeout, the peer's own timeout is unknown
_SLOWEST_POLL: Final = 1.0  # so that a line that heals is noticed
_POLLS_BEFORE_BACK_OFF: Final = 12  # a few lost polls mean noise, and waiting does not cure that
_GROWTH: Final = 1.2
_GROWTH_UNKNOWN_RATE: Final = 2.0  # polls may be queueing on a very slow line
_MOST_STEPS: Final = 64
_REMEMBERED_STATUSES: Final = 64


class Prober:
    def __init__(self, settings: Settings, round_trip: RoundTrip, now: float) -> None:
        self.heard_at = now
        """When the last good frame arrived."""
        self.polls = 0
        """Polls sent since the peer last had news."""
        self._round_trip = round_trip
        self._all_polls = 0
        may_queue = not settings.frame_time and not settings.half_duplex
        self._growth = _GROWTH_UNKNOWN_RATE if may_queue else _GROWTH
        timeout = settings.timeout
        self._keepalive = timeout / _KEEPALIVES_PER_TIMEOUT if timeout < math.inf else _KEEPALIVE
        self._waiting_since = now
        self._stamp = 0
        self._statuses: deque[tuple[int, Departure]] = deque(maxlen=_REMEMBERED_STATUSES)

    @property
    def patience(self) -> float:
        """How long to wait for an answer. It grows while polls bring no news."""
        patience = self._round_trip.patience
        if self._round_trip.least is None:
            # It is only a guess, and polls that come too soon can prevent every measurement.
            patience *= self._growth ** min(self._all_polls, _MOST_STEPS)
        elif self.polls > _POLLS_BEFORE_BACK_OFF and patience < _SLOWEST_POLL:
            steps = min(self.polls - _POLLS_BEFORE_BACK_OFF, _MOST_STEPS)
            patience = min(patience * 2.0**steps, _SLOWEST_POLL)
        return min(patience, self._keepalive)

    def due_at(self, waiting: bool) -> float:
        """When to poll. `waiting` says that this end cannot go on without an answer."""
        overdue = self._waiting_since + self.patience
        return overdue if waiting else max(overdue, self.heard_at + self._keepalive)

    def wait_from(self, time: float) -> None:
        self._waiting_since = max(self._waiting_since, time)

    def next_stamp(self) -> int:
        """Stamps run from 1, since an echo of 0 means that none has arrived."""
        self._stamp = self._stamp % STAMP_MASK + 1
        return self._stamp

    def status_sent(self, place: int, time: float, poll: bool) -> None:
        self._statuses.append((self._stamp, Departure(place, time if poll else None)))
        if poll:
            self.polls += 1
            self._all_polls += 1
            self.wait_from(time)

    def echoed(self, stamp: int) -> Departure | None:
        """The status with this stamp, the first time that it is echoed."""
        statuses = self._statuses
        if not stamp or not statuses:
            return None
        older = (stamp - statuses[0][0]) % STAMP_MASK
        if older >= len(statuses):
            return None
        for _ in range(older):
            statuses.popleft()
        return statuses.popleft()[1]
