"""What a link still sends once no more data will move: statuses that say GONE.

The peer may lack the last acknowledgement, and no exchange of frames can make both ends sure that
it arrived. So the end that finishes first repeats GONE until the peer says the same, or until a
peer that was still there would very likely have heard it. After that, and at an end that aborted
or was left, GONE is sent only in answer to a poll.
"""

import math
from typing import Final

from framing._link.exchange import Exchange, Frame
from framing._link.stats import Stats, loss_rate

_FEWEST_TRIES: Final = 6
_MOST_TRIES: Final = 64
_CHANCE_UNHEARD: Final = 1e-6
_LAST_WAIT: Final = 1.0  # the last tries are spread out, to outlast a short fade


class Linger:
    def __init__(self, exchange: Exchange, stats: Stats) -> None:
        self.send_at = math.inf
        self.repeating = False
        self._exchange = exchange
        self._stats = stats
        self._tries = self._tries_left = self._sent = 0

    def start(self, now: float) -> None:
        self.repeating = True
        self._tries = self._tries_left = _tries_for(self._stats)
        self.send_at = self._exchange.clear_to_send_at(now)

    def stop(self) -> None:
        """Ends the repeats. An answer that is owed still goes out."""
        if self.repeating:
            self.repeating, self.send_at = False, math.inf

    def send_once(self, at: float) -> None:
        self.send_at = at

    def on_frame(self, frame: Frame, answer_at: float) -> None:
        if self.repeating:
            # The peer is there and has not heard yet. Go on trying, up to a fixed limit.
            self._tries_left = max(self._tries_left, min(self._tries, _MOST_TRIES - self._sent))
        if frame.poll or (frame.turn and self.repeating):
            self.send_at = answer_at

    def send(self, now: float) -> None:
        if not self.repeating:
            self.send_at = math.inf
            self._exchange.send_gone(now, poll=False)
        elif not self._tries_left:
            self.stop()
        else:
            self._tries_left -= 1
            self._sent += 1
            wait = max(self._exchange.reply_timeout, _LAST_WAIT / 2**self._tries_left)
            self.send_at = self._exchange.send_gone(now, poll=True) + wait


def _tries_for(stats: Stats) -> int:
    """Enough to outlast the losses seen so far in the worse direction."""
    loss = loss_rate(stats)
    tries = math.log(_CHANCE_UNHEARD) / math.log(loss) if loss else 0
    return int(min(max(tries, _FEWEST_TRIES), _MOST_TRIES))
