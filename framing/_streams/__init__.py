"""Links as asyncio streams, over TCP, a serial port or any existing pair.

From the line upwards: a `driver.Driver` runs one engine on one line, a
`transport.LinkTransport` shows it to a protocol, and `streams` makes that a reader and a writer.
No protocol logic lives here.
"""

from framing._streams.channels import Channels
from framing._streams.messages import Messages
from framing._streams.one_way import OneWayPort
from framing._streams.openers import (
    create_connection,
    create_serial_connection,
    open_connection,
    open_serial,
    wrap,
)
from framing._streams.server import create_server, start_server

__all__ = [
    "Channels",
    "Messages",
    "OneWayPort",
    "create_connection",
    "create_serial_connection",
    "create_server",
    "open_connection",
    "open_serial",
    "start_server",
    "wrap",
]
