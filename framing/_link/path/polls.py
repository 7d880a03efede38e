"""Decides when to poll the peer: for an overdue answer, a closed window, or a sign of life.

A poll is a status that asks for a status. It is the only thing that a timer sends.
"""

import math
from typing import Final

from framing._link.path.rtt import RttEstimator
from framing._link.settings import Settings

_KEEPALIVES_PER_TIMEOUT: Final = 6
_LONGEST_INTERVAL: Final = 10.0  # for an end with no timeout
_FOLLOWER_DELAY: Final = 1.25  # so that two idle ends do not both poll
_SLOWEST_POLL: Final = 1.0  # so that a line that heals is soon noticed
_POLLS_BEFORE_BACK_OFF: Final = 12  # a few lost polls mean noise, and waiting does not cure that
_GROWTH: Final = 1.2
_GROWTH_UNKNOWN_RATE: Final = 2.0  # polls may be queueing on a very slow line
_MOST_ALLOWANCE: Final = 4.0
_MOST_STEPS: Final = 64


class PollTimer:
    def __init__(
        self,
        settings: Settings,
        rtt: RttEstimator,
        leader: bool,
        now: float,
        *,
        adaptive: bool = False,
    ) -> None:
        self.heard_at = now
        """When the last good frame arrived."""
        self._rtt = rtt
        self._sent = 0
        self._unanswered = 0
        may_queue = not settings.rate_known and not settings.half_duplex
        self._growth = _GROWTH_UNKNOWN_RATE if may_queue else _GROWTH
        # An end polls for its own timeout alone. The peer's is the peer's to look after.
        self._keepalive = settings.timeout / _KEEPALIVES_PER_TIMEOUT
        self._longest = self._keepalive if self._keepalive < math.inf else _LONGEST_INTERVAL
        if (settings.half_duplex or adaptive) and not leader:
            self._keepalive *= _FOLLOWER_DELAY
        self._collides = settings.half_duplex and adaptive
        # Under a duty cycle a poll is dear, and silence is no sign of noise.
        self._slowest = max(_SLOWEST_POLL, settings.pauses / 4)
        self._free_polls = 1 if settings.pauses else _POLLS_BEFORE_BACK_OFF
        self._doubts_peer = False
        self._waiting_since = now
        self._polled_at = -math.inf

    @property
    def first_interval(self) -> float:
        """How long to wait for an answer, before any backing off."""
        interval = self._rtt.reply_timeout
        if self._rtt.minimum is None:
            # The round trip is only a guess, and polls that come too soon can prevent measuring it.
            interval *= self._growth ** min(self._sent, _MOST_STEPS)
        return interval if interval < self._longest else self._longest

    @property
    def interval(self) -> float:
        """How long to wait for an answer now. It grows while polls bring no news."""
        interval = self.first_interval
        if not self._unanswered:
            return interval
        if self._collides and self._rtt.minimum is not None:
            # A poll that comes too soon destroys the answer to the last one.
            growth = min(_GROWTH ** min(self._unanswered, _MOST_STEPS), _MOST_ALLOWANCE)
            interval = min(interval * growth, self._longest)
        steps = min(self._unanswered - self._free_polls, _MOST_STEPS)
        if steps > 0 and interval < self._slowest:
            return min(interval * 2.0**steps, self._slowest, self._longest)
        return interval

    @property
    def awaits_answer(self) -> bool:
        """Whether no good frame has arrived since the last poll."""
        return self._polled_at > self.heard_at

    def poll_at(self, blocked: bool) -> float:
        """When to poll. `blocked` says that this end cannot go on without an answer."""
        overdue = self._waiting_since + self.interval
        if blocked or self._doubts_peer:
            return overdue
        idle_until = self.heard_at + self._keepalive
        return overdue if overdue > idle_until else idle_until

    def keepalive_due(self, now: float) -> bool:
        return now >= self.heard_at + self._keepalive

    def doubt_peer(self) -> None:
        """Polls until the peer is heard."""
        self._doubts_peer = True
        self.reset_back_off()

    def restart(self, time: float) -> None:
        """Waits for an answer from this time on."""
        if time > self._waiting_since:
            self._waiting_since = time

    def reset_back_off(self) -> None:
        self._unanswered = 0

    def on_damage(self) -> None:
        """The line is noisy and not dead, so waiting would not help.

        Unless polls can collide: then the damage may be an answer that the last poll destroyed.
        """
        self._unanswered = min(self._unanswered, self._free_polls) if self._collides else 0

    def on_frame(self, now: float) -> None:
        self.heard_at, self._doubts_peer = now, False

    def on_poll_sent(self, time: float) -> None:
        self._sent += 1
        self._unanswered += 1
        self._polled_at = time
        self.restart(time)
