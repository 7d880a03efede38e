"""A link's time, and every deadline by name. The earliest is when the link must next be called.

The deadlines are worked out from the link's state each time that they are read, so `Link.deadline`
and `Link.transmit` cannot disagree. A deadline that is not running is infinity.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass


class Clock:
    """The latest time that the caller has given. It never runs backwards."""

    def __init__(self, on_start: Callable[[float], None]) -> None:
        self.now = 0.0
        self.started_at = math.inf
        self._on_start = on_start

    def advance(self, now: float) -> float:
        try:
            finite = math.isfinite(now)
        except TypeError:
            raise TypeError(f"now must be a number of seconds, not {now!r}") from None
        if not finite:
            raise ValueError(f"now must be finite, not {now!r}")
        if self.started_at == math.inf:
            self.started_at = self.now = now
            self._on_start(now)
        elif now > self.now:
            self.now = now
        return self.now


@dataclass(slots=True)
class Deadlines:
    # When one of these comes, something is sent.
    hello: float = math.inf
    """The handshake has a hello to send or to repeat."""
    frame: float = math.inf
    """There is data, an acknowledgement or a poll to send, a turn to pass, or an end to tell of."""
    rest: float = math.inf
    """The line has room for more of a long frame."""

    # When one of these comes, the link fails.
    connect: float = math.inf
    """No peer has answered for the whole timeout."""
    restart: float = math.inf
    """A new end has met the challenge, and the peer has not been heard since."""
    silence: float = math.inf
    """No good frame has arrived for the whole timeout."""
    stall: float = math.inf
    """Data has waited for the whole timeout, and none of it was acknowledged."""
