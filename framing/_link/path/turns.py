"""Takes turns on a half-duplex line by passing a token.

Only the end that holds the turn speaks, and the last frame it sends hands the turn over. The
follower always answers at once, if only to hand it back. The leader, the end with the greater
identity, keeps the turn while both are idle, and takes it back after a silence. As only one end
ever does that, a lost turn cannot lead to both speaking again and again.
"""

import math
from collections import deque
from typing import Final

from framing._link.path.rtt import RttEstimator
from framing._link.settings import Settings

# A turn is long beside the cost of turning round, and short enough that the other end is heard.
_SHORTEST_TURN_FRAMES: Final = 16
_LONGEST_TURN_FRAMES: Final = 128
_ROUND_TRIPS_PER_TURN: Final = 8
_TURNS_PER_TIMEOUT: Final = 6
_LONGEST_IDLE_HOLD: Final = 0.25
_LONGEST_WAIT_WITHOUT_SCALE: Final = 10.0  # for an end that has neither a rate nor a timeout


class Turns:
    def __init__(
        self, settings: Settings, frame_bytes: int, rtt: RttEstimator, leader: bool, now: float
    ) -> None:
        self.leader = leader
        self.is_first = leader
        """The first turn is one poll: the peer's last hellos may still be on the line."""
        self.bytes_left = frame_bytes * leader
        """What remains of this end's turn: 0 while it is the peer's."""
        self.begun = False
        """Whether this end has spoken in its turn, and so must hand it over."""
        self.hurried = False
        """Whether the leader gave up waiting in the last turn. Pacing had left the line silent for
        too long, so this turn is as short as can be, and is not paced."""
        self.handovers: deque[int] = deque(maxlen=16)
        """The positions of the last few frames that ended a turn."""
        self._settings = settings
        self._frame_bytes = frame_bytes
        self._frame_time = frame_bytes / settings.rate
        self._rtt = rtt
        self._changed_at = self._carrier_until = self._data_at = now

    @property
    def speak_at(self) -> float:
        """When this end, which holds the turn, may speak."""
        return self._changed_at + self._settings.turnaround

    @property
    def offer_at(self) -> float:
        """When to hand the turn over with nothing to say: less often, the longer both are idle."""
        if self.begun or not self.leader:
            return self._changed_at
        pause = min((self._changed_at - self._data_at) / 4, _LONGEST_IDLE_HOLD)
        return self._changed_at + max(pause, self._frame_time, 0.001)

    def reclaim_at(self, reply_timeout: float) -> float:
        """When to take back a turn that is the peer's."""
        if not self.leader:
            return math.inf
        # Cap the wait for silence, or continuous noise would block the turn for ever.
        longest = _LONGEST_TURN_FRAMES * self._frame_time or self._settings.timeout
        longest = min(longest, self._settings.timeout / _TURNS_PER_TIMEOUT)
        if longest == math.inf:
            longest = _LONGEST_WAIT_WITHOUT_SCALE
        silent_from = max(self._carrier_until, self._changed_at)
        return min(silent_from, self._changed_at + longest) + reply_timeout

    def on_carrier(self, until: float) -> None:
        self._carrier_until = max(self._carrier_until, until)

    def on_data(self, now: float) -> None:
        """Notes that data has moved, in either direction."""
        self._data_at = now

    def take(self, now: float, rate: float) -> None:
        """`rate` is the line's real one, which may be far below that of the port."""
        frames = float(_SHORTEST_TURN_FRAMES)
        if frame_time := self._frame_bytes / rate:
            frames = max(frames, _ROUND_TRIPS_PER_TURN * (self._rtt.minimum or 0) / frame_time)
            frames = min(frames, self._settings.timeout / _TURNS_PER_TIMEOUT / frame_time)
        self.hurried = self.bytes_left > 0 and not self.leader
        if self.hurried:
            frames = 0
        # A status and a data frame always fit, or reports of loss could crowd out the data.
        self.bytes_left = int(min(max(frames, 2), _LONGEST_TURN_FRAMES)) * self._frame_bytes
        self._changed_at = now
        self.begun = self.is_first = False

    def spend(self, size: int) -> None:
        self.bytes_left -= size
        self.begun = True

    def hand_over(self, position: int, time: float) -> None:
        self.handovers.append(position)
        self.lose(time)

    def lose(self, time: float) -> None:
        self.bytes_left, self.is_first = 0, False
        self._changed_at = time
