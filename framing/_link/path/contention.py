"""Shares a half-duplex line that belongs to nobody while it is idle.

Either end may begin on a free line, after listening. Its last frame ends its turn. If that turn
needs an answer, or the peer has said that it has more, the line is then the peer's; otherwise it is
free again. So a lone request goes at once, and two busy ends alternate with no gap.

An end that waits for the peer stops waiting after a silence. The follower waits longer than the
leader, the end with the greater identity, so that after a collision only one of them speaks.
Their estimates of the round trip can differ enough to cancel that. So every second time in a row
the follower waits longer still, and the two cannot go on colliding in step.

A modem may be slower than it is said to be, and then goes on sending after a long turn has been
handed over. That *drain* is measured, and kept apart from the round trip. A modem whose buffer
overflows loses the end of each turn, so a turn whose end arrives has overflowed nothing.
"""

import math
from typing import Final

from framing._link.path.rtt import RttEstimator
from framing._link.settings import Settings

# A turn is long beside the cost of turning round, and short enough that the other end is heard.
_SHORTEST_TURN: Final = 0.2
_SHORTEST_TURN_BYTES: Final = 1600
_ROUND_TRIPS_PER_TURN: Final = 12
_TURN_GROWTH: Final = 8
_TURNS_PER_TIMEOUT: Final = 6
_LONGEST_WAIT_WITHOUT_TIMEOUT: Final = 60.0
_FIRST_DRAIN: Final = 0.25  # of a turn's length, until it is measured
_DRAIN_SAMPLE_BYTES: Final = 256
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
        self._repeats = 0  # turns that followed an unanswered one, in a row
        self._peer_has_more = False
        self._data_bytes = 0  # in this end's present turn
        self._asks = False  # that turn holds something that the peer must answer
        self._changed_at = now  # when this end last spoke, or knew that the peer was speaking
        self._noise_until = -math.inf
        self._frame_began_at = math.inf
        self._longest_turn = settings.timeout / _TURNS_PER_TIMEOUT
        if self._longest_turn == math.inf:
            self._longest_turn = _LONGEST_WAIT_WITHOUT_TIMEOUT
        longest_frame = settings.longest_frame(settings.rate) / settings.rate
        self._longest_noise = min(2 * longest_frame or self._longest_turn / 4, self._longest_turn)
        self._quiet = max(_QUIET_BYTES / settings.rate, _SHORTEST_QUIET)
        self._drain = _FIRST_DRAIN / settings.rate  # seconds for each byte of a turn
        self._drain_measured, self._slowest_drain = False, 0.0
        self._last_turn_bytes = 0
        self._ends_lost = 0  # of turns with data, in a row
        self._proven_turn = 0  # the most data in a turn whose end arrived

    @property
    def may_overflow(self) -> bool:
        return self._ends_lost >= 2

    def on_unpaced(self, rate: float) -> None:
        """Takes a lower bound on the rate, for a line that is not paced."""
        self._slowest_drain = 1 / rate

    def without_drain(self, sample: float) -> float:
        """The round trip within `sample`, the time that the last turn took to be answered."""
        minimum, size = self._rtt.minimum, self._last_turn_bytes
        if size < _DRAIN_SAMPLE_BYTES:
            return sample
        self._ends_lost, self._proven_turn = 0, max(self._proven_turn, size)
        if minimum is None:
            return max(sample - self._drain * size, sample / 3)
        drain = max(sample - minimum, 0.0) / size
        self._drain += (drain - self._drain) / (2 if self._drain_measured else 1)
        self._drain_measured = True
        return max(sample - self._drain * size, min(minimum, sample))

    def clear_at(self, reply_timeout: float) -> float:
        """When this end may speak."""
        if self.speaking:
            return -math.inf
        # Cap the wait for silence, or continuous noise would block the turn for ever.
        silent_from = min(self._noise_until, self._changed_at + self._longest_noise)
        if self._waiting:
            drain = max(self._drain, self._slowest_drain) * self._last_turn_bytes
            wait = reply_timeout + self.unanswered * drain
            if not self._leader:  # until the leader's poll would have been heard
                lag = (reply_timeout + (self._rtt.minimum or reply_timeout)) / 2
                wait += lag * (1 + self._repeats % 2)
            return max(silent_from, self._changed_at) + wait
        return max(silent_from + self._quiet, self._changed_at + self._settings.turnaround)

    def room(self, rate: float, frame_bytes: int, after_bytes: int) -> float:
        """How much more data this turn can hold, after some that is not yet recorded."""
        if self.unanswered:
            return 0
        seconds = max(_SHORTEST_TURN, _ROUND_TRIPS_PER_TURN * (self._rtt.minimum or 0.0))
        size = min(seconds * rate, max(_SHORTEST_TURN * rate, _TURN_GROWTH * self._proven_turn))
        size = min(max(size, _SHORTEST_TURN_BYTES), self._longest_turn * rate)
        if not (spent := self._data_bytes + after_bytes):
            return size
        return size - spent - frame_bytes / 2  # so it ends at the frame nearest to its length

    def on_sent(self, data_bytes: int, *, asks: bool) -> None:
        self.speaking = True
        self._data_bytes += data_bytes
        self._asks |= asks

    def end_turn(self, time: float) -> None:
        self._ends_lost += self._data_bytes >= _DRAIN_SAMPLE_BYTES  # until it is answered
        self._repeats += self.unanswered
        self.unanswered, self._last_turn_bytes = self._asks, self._data_bytes
        self._change(time, waiting=self._asks or self._peer_has_more)
        self._peer_has_more = False

    def on_frame(self, now: float, *, ends_turn: bool, has_more: bool | None) -> None:
        """`has_more` is what the frame says of the peer's data, if it says anything."""
        self.unanswered, self._repeats = False, 0
        self._change(now, waiting=not ends_turn)
        if has_more is not None:
            self._peer_has_more = has_more

    def on_partial_frame(self, now: float) -> None:
        """Notes bytes of a frame of the peer's, which is still arriving or has failed."""
        self._frame_began_at = min(self._frame_began_at, now)
        if not self.speaking:
            self._waiting = True
            # A frame that was cut short is filled up by stray bytes, so this wait has a cap too.
            latest = min(now, self._frame_began_at + self._longest_turn)
            self._changed_at = max(self._changed_at, latest)

    def on_noise(self, until: float) -> None:
        if not self._waiting and until > self._noise_until + self._quiet:
            self._changed_at = max(self._changed_at, until)  # a new burst of it has its own cap
        self._noise_until = max(self._noise_until, until)

    def _change(self, time: float, *, waiting: bool) -> None:
        self.speaking = self._asks = False
        self._data_bytes = 0
        self._waiting, self._changed_at, self._frame_began_at = waiting, time, math.inf
