"""An open link as an `asyncio.Transport`, with or without TLS.

    protocol <-> LinkTransport <-> [TlsStream] <-> LinkStream <-> Link

Incoming bytes are pulled through these layers only when the protocol wants them. So a reader that
stops closes the link's window, and what a failed link still holds can be fetched afterwards.
"""

from framing._streams.transport.byte_stream import ByteStream, LinkStream
from framing._streams.transport.link_transport import LinkTransport, PullProtocol

__all__ = ["ByteStream", "LinkStream", "LinkTransport", "PullProtocol"]
