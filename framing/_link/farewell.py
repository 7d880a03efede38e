"""Leaving, once everything that this end wrote is acknowledged and it will read no more.

The peer may still lack the last acknowledgement, and no exchange can make both ends sure of that.
So the end that finishes first repeats a status marked `gone` until the peer answers in kind, or
until a peer that was still there would very likely have heard it.
"""

import math
from typing import Final

from framing._link.exchange import Exchange
from framing._link.stats import Stats
from framing._wire.fixed.frames import Run
from framing._wire.fixed.layouts import KIND, POLL, STATUS, TURN
from framing._wire.fixed.status import parse_status

_FEWEST_TRIES: Final = 6
_MOST_TRIES: Final = 64
_CHANCE_UNHEARD: Final = 1e-6
_LAST_WAIT: Final = 1.0  # the last tries are spread out, to outlast a short fade


class Farewell:
    def __init__(self, exchange: Exchange, stats: Stats, now: float) -> None:
        self._exchange = exchange
        self._tries = self._tries_left = _tries_for(stats)
        self._sent = 0
        self._next_at = exchange.free_to_speak_at(now)
        self._answer_at = math.inf

    @property
    def is_over(self) -> bool:
        """Whether this end has stopped waiting for the peer. It may still owe it an answer."""
        return self._tries_left < 0

    @property
    def due_at(self) -> float:
        return self._answer_at if self.is_over else self._next_at

    def give_up(self) -> None:
        self._tries_left = -1

    def answer(self, at: float) -> None:
        """Tells the peer once that this end is gone, and waits for nothing."""
        self.give_up()
        self._answer_at = at

    def frames_arrived(self, run: Run, answer_at: float) -> None:
        gone = run.flags & KIND == STATUS and parse_status(run.payload).gone
        if gone:
            self.give_up()
        if not self.is_over:
            # A peer that has not heard yet is worth the wait, but not for ever.
            self._tries_left = max(self._tries_left, min(self._tries, _MOST_TRIES - self._sent))
        if run.flags & POLL and (gone or self.is_over):
            self._answer_at = answer_at
        elif run.flags & (POLL | TURN):
            self._next_at = answer_at

    def send(self, now: float) -> None:
        if self.is_over:
            self._answer_at = math.inf
            self._exchange.send_status(now, poll=False, gone=True)
            return
        self._tries_left -= 1
        self._sent += 1
        if not self.is_over:
            self._exchange.prober.polls = 0
            patience = max(self._exchange.prober.patience, _LAST_WAIT / 2**self._tries_left)
            self._next_at = self._exchange.send_status(now, poll=True, gone=True) + patience


def _tries_for(stats: Stats) -> int:
    """Enough to outlast the losses seen so far in the worse direction."""
    arrived = stats.frames_clean + stats.frames_corrected + stats.frames_rejected
    loss = max(stats.frames_rejected / (arrived + 1), stats.frames_resent / (stats.frames_sent + 1))
    tries = math.log(_CHANCE_UNHEARD) / math.log(loss) if loss else 0
    return int(min(max(tries, _FEWEST_TRIES), _MOST_TRIES))
