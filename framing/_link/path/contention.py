"""Shares a half-duplex line that belongs to nobody while it is idle.

Either end may begin on a free line, after listening. Its last frame ends its turn. If that turn
needs an answer, or the peer has said that it has more, the line is then the peer's; otherwise it is
free again. So a lone request goes at once, and two busy ends alternate with no gap.

An end that waits for the peer stops waiting after a silence. The follower waits twice as long as
the leader, the end with the greater identity, so that after a collision only one of them speaks.
"""

import math
from typing import Final

from framing._link.path.rtt import RttEstimator
from framing._link.settings import Settings

# A turn is long beside the cost of turning round, and short enough that the other end is heard.
_SHORTEST_TURN: Final = 0.2
_SHORTEST_TURN_BYTES: Final = 1600
_ROUND_TRIPS_PER_TURN: Final = 12
_TURNS_PER_TIMEOUT: Final = 6
_QUIET_BYTES: Final = 8  # the silence after noise that shows that it was not the start of a frame
_SHORTEST_QUIET: Final = 0.002


class Contention:
    def __init__(self, settings: Settings, rtt: RttEstimator, leader: bool, now: float) -> None:
        self.speaking = False
        self.unanswered = leader
        """Whether this end must poll and be answered before it sends data.

        The leader begins so, since the peer's last hellos may still be on the line.
        """
        self._settings, self._rtt, self._leader = settings, rtt, leader
        self._waiting = not leader  # for the peer to speak, or to finish
        self._spent = 0
        self._changed_at = now  # when this end last spoke, or knew that the peer was speaking
        self._noise_until = -math.inf
        self._frame_began_at = math.inf
        self._longest_wait = settings.timeout / _TURNS_PER_TIMEOUT
        longest_frame = settings.longest_frame(settings.rate) / settings.rate
        self._longest_noise = min(2 * longest_frame or self._longest_wait / 4, self._longest_wait)
        self._quiet = max(_QUIET_BYTES / settings.rate, _SHORTEST_QUIET)

    def clear_at(self, reply_timeout: float) -> float:
        """When this end may speak."""
        if self.speaking:
            return -math.inf
        # Cap the wait for silence, or continuous noise would block the turn for ever.
        silent_from = min(self._noise_until, self._changed_at + self._longest_noise)
        if self._waiting:
            return max(silent_from, self._changed_at) + reply_timeout * (1 if self._leader else 2)
        return max(silent_from + self._quiet, self._changed_at + self._settings.turnaround)

    def bytes_left(self, rate: float) -> float:
        """What remains of this end's turn, on a line of this rate."""
        seconds = max(_SHORTEST_TURN, _ROUND_TRIPS_PER_TURN * (self._rtt.minimum or 0.0))
        return (
            min(max(seconds * rate, _SHORTEST_TURN_BYTES), self._longest_wait * rate) - self._spent
        )

    def spend(self, size: int) -> None:
        self.speaking = True
        self._spent += size

    def end_turn(self, time: float, *, asks: bool, peer_has_more: bool) -> None:
        """`asks` says that the turn held something that the peer must answer."""
        self.speaking, self._spent = False, 0
        self.unanswered = asks
        self._waiting = asks or peer_has_more
        self._changed_at, self._frame_began_at = time, math.inf

    def on_frame(self, now: float, *, ends_turn: bool) -> None:
        self.speaking, self._spent = False, 0
        self.unanswered = False
        self._waiting = not ends_turn
        self._changed_at, self._frame_began_at = now, math.inf

    def on_partial_frame(self, now: float) -> None:
        """Notes bytes of a frame of the peer's, which is still arriving or has failed."""
        self._frame_began_at = min(self._frame_began_at, now)
        if not self.speaking:
            self._waiting = True
            # A frame that was cut short is filled up by stray bytes, so this wait has a cap too.
            latest = min(now, self._frame_began_at + self._longest_wait)
            self._changed_at = max(self._changed_at, latest)

    def on_noise(self, until: float) -> None:
        if not self._waiting and until > self._noise_until + self._quiet:
            self._changed_at = max(self._changed_at, until)  # a new burst of it has its own cap
        self._noise_until = max(self._noise_until, until)
