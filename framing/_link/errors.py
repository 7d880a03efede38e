"""The ways a link dies. Line noise is a counter, and a caller's mistake raises at once."""


class LinkError(ConnectionError):
    """The link has ended, and not everything that was written is known to have arrived."""


class PeerRestarted(LinkError):
    """The other end began a new connection. Open a new link on the same line."""


class LinkTimeout(LinkError):
    """Nothing got through for the length of the timeout. The message says what was heard."""


class ProfileMismatch(LinkError):
    """The two ends differ in profile, duplex mode or wire version."""
