"""Many streams on one link. docs/specs/channel-format.md specifies the format.

    writer -> Channel -> FairQueue -> Feeder -> link
    reader <- Channel <- Multiplexer <- Parser <- link

`Channels` is the public face of a `Multiplexer`.
"""

from framing._streams.channels.public import Channels

__all__ = ["Channels"]
