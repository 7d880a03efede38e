"""A reliable asyncio stream over a noisy byte line.

`open_serial`, `open_connection`, `start_server` and `wrap` give ordinary readers and writers.
`Link` is the protocol alone, with no I/O. `codes`, `analysis` and `sim` are imported by name.
"""

import logging

from framing._link import (
    Gap,
    Link,
    LinkError,
    LinkTimeout,
    OneWayReceiver,
    OneWaySender,
    PeerRestarted,
    ProfileMismatch,
    ResendPolicy,
    State,
    Stats,
)
from framing._streams import (
    Channels,
    Messages,
    OneWayPort,
    create_connection,
    create_serial_connection,
    create_server,
    open_connection,
    open_serial,
    start_server,
    wrap,
)
from framing._wire.profile import Profile

__all__ = [
    "Channels",
    "Gap",
    "Link",
    "LinkError",
    "LinkTimeout",
    "Messages",
    "OneWayPort",
    "OneWayReceiver",
    "OneWaySender",
    "PeerRestarted",
    "Profile",
    "ProfileMismatch",
    "ResendPolicy",
    "State",
    "Stats",
    "create_connection",
    "create_serial_connection",
    "create_server",
    "open_connection",
    "open_serial",
    "start_server",
    "wrap",
]

logging.getLogger(__name__).addHandler(logging.NullHandler())
