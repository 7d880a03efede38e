"""The phases of a link, and the one table that moves it between them.

    CONNECTING -------> OPEN --------> PEER_LEFT
        |                |                 |
        v                v                 v
    CLOSE_PENDING --> CLOSING --> LINGERING --> CLOSED          any phase --> FAILED

An event that the table does not list for a phase changes nothing.
"""

import logging
from enum import Enum, auto
from typing import Final

from framing._link.errors import LinkError

logger: Final = logging.getLogger("framing.link")


class State(Enum):
    """What a link's user sees of its phase."""

    CONNECTING = "connecting"
    OPEN = "open"
    CLOSING = "closing"
    CLOSED = "closed"
    FAILED = "failed"


class Phase(Enum):
    CONNECTING = auto()
    CLOSE_PENDING = auto()
    """Still connecting, and `close` has been called."""
    OPEN = auto()
    CLOSING = auto()
    """This end's stream has ended, and data is still moving in one direction or both."""
    LINGERING = auto()
    """Nothing is left to move. This end tells the peer so, and waits a little for its answer."""
    PEER_LEFT = auto()
    """The peer has closed with nothing lost, and this end has not yet called `close`."""
    CLOSED = auto()
    FAILED = auto()


class Event(Enum):
    CONNECT = auto()
    CLOSE = auto()
    FINISH = auto()
    """All that was written is acknowledged, and the peer's stream is complete or unwanted."""
    PEER_LEAVE = auto()
    """The peer said that it is gone, and neither stream was cut."""
    LINGER_END = auto()
    DISCONNECT = auto()
    """The line or the peer was lost. That is a failure only while data could still be moving."""
    FAIL = auto()


_BROKEN: Final = {Event.DISCONNECT: Phase.FAILED, Event.FAIL: Phase.FAILED}
_SETTLED: Final = {Event.DISCONNECT: Phase.CLOSED, Event.FAIL: Phase.FAILED}

TRANSITIONS: Final[dict[Phase, dict[Event, Phase]]] = {
    Phase.CONNECTING: {Event.CONNECT: Phase.OPEN, Event.CLOSE: Phase.CLOSE_PENDING, **_BROKEN},
    Phase.CLOSE_PENDING: {Event.CONNECT: Phase.CLOSING, **_BROKEN},
    Phase.OPEN: {Event.CLOSE: Phase.CLOSING, Event.PEER_LEAVE: Phase.PEER_LEFT, **_BROKEN},
    Phase.CLOSING: {Event.FINISH: Phase.LINGERING, Event.PEER_LEAVE: Phase.CLOSED, **_BROKEN},
    Phase.LINGERING: {Event.PEER_LEAVE: Phase.CLOSED, Event.LINGER_END: Phase.CLOSED, **_SETTLED},
    Phase.PEER_LEFT: {Event.CLOSE: Phase.CLOSED, **_SETTLED},
    # A write that comes too late, or a message that proves unreadable, is still a loss.
    Phase.CLOSED: {Event.FAIL: Phase.FAILED},
    Phase.FAILED: {},
}

_STATES: Final = {
    Phase.CONNECTING: State.CONNECTING,
    Phase.CLOSE_PENDING: State.CONNECTING,
    Phase.OPEN: State.OPEN,
    Phase.PEER_LEFT: State.OPEN,
    Phase.CLOSING: State.CLOSING,
    Phase.LINGERING: State.CLOSING,
    Phase.CLOSED: State.CLOSED,
    Phase.FAILED: State.FAILED,
}


class Lifecycle:
    """The present phase. What follows from it is worked out once, as it is read at every call."""

    def __init__(self, name: str) -> None:
        self.error: LinkError | None = None
        self._name = name
        self._enter(Phase.CONNECTING)

    def handle(self, event: Event, error: LinkError | None = None) -> None:
        """`error` is kept if the event makes the link fail."""
        if (phase := TRANSITIONS[self.phase].get(event)) is None:
            return
        if phase is Phase.FAILED:
            assert error is not None
            self.error = error
        self._enter(phase)
        if event is Event.CONNECT:
            logger.info("<Link %r %s>: opened", self._name, self.state.value)
        elif self.ended:
            outcome = self.error or "all was delivered"
            logger.info("<Link %r %s>: %s", self._name, self.state.value, outcome)

    def _enter(self, phase: Phase) -> None:
        self.phase = phase
        self.state = _STATES[phase]
        self.connecting = self.state is State.CONNECTING
        self.exchanging = phase in (Phase.OPEN, Phase.CLOSING)
        self.ended = phase in (Phase.CLOSED, Phase.FAILED)
