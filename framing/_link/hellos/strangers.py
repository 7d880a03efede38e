"""Tells a peer that has restarted from a third station on the same line.

Both are a new end that answers a challenge. But a line keeps order, so once a restarted peer has
been heard, no frame of its old connection can follow. A new end is therefore a stranger if a good
frame arrives after its hello, and the restarted peer if none does although the peer was polled.
"""

import math
from typing import Final

from framing._link.exchange import Exchange
from framing._link.settings import Settings
from framing._link.stats import Stats, loss_rate

_REMEMBERED: Final = 16
# A stranger is looked at again after this long, in case the frame that cleared it was a duplicate.
_IGNORED_FOR: Final = 10.0
_POLLS: Final = 1
_POLLS_HALF_DUPLEX: Final = 3  # the new end's hellos collide with some
_IDLE_TURNS: Final = 0.5  # a follower of wire format 1 cannot poll, and waits for the leader's turn
_MOST_POLLS: Final = 12
_CHANCE_UNHEARD: Final = 1e-3
_SOME_LOSS: Final = 0.25


class Strangers:
    def __init__(self) -> None:
        self.met_at = math.inf
        """When a new end met the challenge, if no good frame has arrived since."""
        self.restart_at = math.inf
        """When that end is taken for the restarted peer, unless a good frame arrives first."""
        self._loss: float | None = None
        self._suspects: list[int] = []
        self._ignored_until: dict[int, float] = {}

    @property
    def needs_probation(self) -> bool:
        return self.met_at < self.restart_at == math.inf

    def is_known(self, identity: int, now: float) -> bool:
        return now < self._ignored_until.get(identity, -math.inf)

    def on_hello(self, stats: Stats) -> None:
        if self._loss is None:  # what follows a restart says nothing about the line
            self._loss = loss_rate(stats, assumed_good=16)

    def on_new_end(self, identity: int) -> None:
        if identity not in self._suspects:
            self._suspects = [*self._suspects[1 - _REMEMBERED :], identity]

    def on_challenge_met(self, now: float) -> None:
        self.met_at = min(self.met_at, now)

    def start_probation(self, exchange: Exchange | None, settings: Settings, now: float) -> None:
        """Gives the peer time to be heard. With no exchange to poll it, there is no waiting."""
        self.restart_at = now
        if exchange is not None:
            exchange.doubt_peer()
            wait = _time_to_be_heard(exchange, settings.half_duplex, self._loss or 0)
            # A restarted peer is waiting to connect, and must not reach its own timeout first.
            self.restart_at += min(wait, settings.timeout / 2) + settings.pauses

    def stop(self) -> None:
        self.restart_at = math.inf

    def on_frame(self, now: float) -> None:
        self.met_at = self.restart_at = math.inf
        self._loss = None
        if self._suspects:
            known = self._ignored_until | dict.fromkeys(self._suspects, now + _IGNORED_FOR)
            self._ignored_until = dict(sorted(known.items(), key=lambda x: x[1])[-_REMEMBERED:])
            self._suspects = []


def _time_to_be_heard(exchange: Exchange, half_duplex: bool, loss: float) -> float:
    """How long a peer that is still there may take to be heard, when frames are lost so often."""
    if not half_duplex and not exchange.round_trip_known:
        return 0.0
    polls: float = _POLLS_HALF_DUPLEX if half_duplex else _POLLS
    if loss > _SOME_LOSS:
        polls = min(polls * math.log(_CHANCE_UNHEARD) / math.log(loss), _MOST_POLLS)
    return polls * exchange.reply_timeout + _IDLE_TURNS * half_duplex
