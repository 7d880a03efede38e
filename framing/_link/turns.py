"""Takes turns on a half-duplex line.

Only the end that holds the turn speaks, and the last frame it sends hands the turn over. The
follower always answers at once, if only to hand it back. The leader, the end with the greater
identity, keeps the turn while both are idle, and takes it back after a silence. As only one end
ever does that, a lost turn cannot lead to both speaking again and again.
"""

import math
from collections import deque
from typing import Final

from framing._link.round_trip import RoundTrip
from framing._link.settings import Settings

# A turn is long beside the cost of turning round, and short enough that the other end is heard.
_SHORTEST_TURN: Final = 16
_LONGEST_TURN: Final = 128
_ROUND_TRIPS_PER_TURN: Final = 8
_TURNS_PER_TIMEOUT: Final = 6
_SLOWEST_OFFER: Final = 0.25


class Turns:
    def __init__(self, settings: Settings, round_trip: RoundTrip, leader: bool, now: float) -> None:
        self.leader = leader
        self.is_first = leader
        """The first turn is one poll: the peer's last hellos may still be on the line."""
        self.frames_left = int(leader)
        """What remains of this end's turn: 0 while it is the peer's."""
        self.begun = False
        """Whether this end has spoken in its turn, and so must hand it over."""
        self.handed_over: deque[int] = deque(maxlen=16)
        """The places of the last few frames that ended a turn."""
        self._settings = settings
        self._round_trip = round_trip
        self._changed_at = self._sound_at = self._data_at = now

    @property
    def speak_at(self) -> float:
        """When this end, which holds the turn, may speak."""
        return self._changed_at + self._settings.turnaround

    @property
    def offer_at(self) -> float:
        """When to hand the turn over with nothing to say: less often, the longer both are idle."""
        if self.begun or not self.leader:
            return self._changed_at
        pause = min((self._changed_at - self._data_at) / 4, _SLOWEST_OFFER)
        return self._changed_at + max(pause, self._settings.frame_time, 0.001)

    def reclaim_at(self, patience: float) -> float:
        """When to take back a turn that is the peer's."""
        if not self.leader:
            return math.inf
        # Noise that never stops must not pass for a peer that is still speaking.
        longest = _LONGEST_TURN * self._settings.frame_time or self._settings.timeout
        longest = min(longest, self._settings.timeout / _TURNS_PER_TIMEOUT)
        return min(max(self._sound_at, self._changed_at), self._changed_at + longest) + patience

    def sound(self, time: float) -> None:
        """Notes that the line was in use until `time`."""
        self._sound_at = max(self._sound_at, time)

    def data_moved(self, now: float) -> None:
        self._data_at = now

    def take(self, now: float) -> None:
        frames = float(_SHORTEST_TURN)
        if frame_time := self._settings.frame_time:
            frames = max(frames, _ROUND_TRIPS_PER_TURN * (self._round_trip.least or 0) / frame_time)
            frames = min(frames, self._settings.timeout / _TURNS_PER_TIMEOUT / frame_time)
        # A status and a data frame always fit, or reports of loss could crowd out the data.
        self.frames_left = int(min(max(frames, 2), _LONGEST_TURN))
        self._changed_at = now
        self.begun = self.is_first = False

    def spend(self, frames: int) -> None:
        self.frames_left -= frames
        self.begun = True

    def give_up(self, time: float) -> None:
        self.frames_left, self.is_first = 0, False
        self._changed_at = time
