"""Every deadline of a link, by name. The earliest is when the link must next be called.

They are derived from the link's state each time, and never stored, so `Link.deadline` and
`Link.transmit` cannot disagree. A deadline that is not running is infinity.
"""

from typing import NamedTuple


class Deadlines(NamedTuple):
    # When one of these comes, something is sent.
    hello: float
    """The handshake has a hello to send or to repeat."""
    frame: float
    """The exchange has data, an acknowledgement or a poll to send, or a turn to pass or take."""
    linger: float
    """A link that has finished says so again, or answers a peer that asks."""
    rest: float
    """The line has room for more of a long frame."""

    # When one of these comes, the link fails.
    connect: float
    """No peer has answered for the whole timeout."""
    restart: float
    """A new end has met the challenge, and the peer has not been heard since."""
    silence: float
    """No good frame has arrived for the whole timeout."""
    stall: float
    """Data has waited for the whole timeout, and none of it was acknowledged."""
