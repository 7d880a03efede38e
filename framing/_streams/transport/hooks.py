"""What `loop.sendfile` and `loop.start_tls` need of a transport. asyncio keeps all of it private.

Both put a protocol of their own in place of the user's: `sendfile` while it runs, and `start_tls`
for good.
"""

import asyncio
import asyncio.base_events
import asyncio.constants
import asyncio.sslproto
import asyncio.transports
from collections.abc import Callable
from typing import Any

_NEVER = 1e9  # seconds: not every event loop takes an infinite delay


class FlowControlledTransport(asyncio.transports._FlowControlMixin):
    """The only base that `sendfile` accepts. It alternates `pause_writing` and `resume_writing`."""

    _sendfile_compatible = asyncio.constants._SendfileMode.FALLBACK
    _start_tls_compatible = True

    # Inherited, but absent from the type stubs.
    _protocol_paused: bool
    _maybe_pause_protocol: Callable[[], None]
    _maybe_resume_protocol: Callable[[], None]
    _set_write_buffer_limits: Callable[[int | None, int | None], None]


def is_sendfile(protocol: asyncio.BaseProtocol) -> bool:
    return isinstance(protocol, asyncio.base_events._SendfileFallbackProtocol)  # type: ignore[attr-defined]


def adapt_tls(protocol: asyncio.BaseProtocol) -> asyncio.Transport | None:
    """If `protocol` is asyncio's TLS layer, fit it to a slow line and return its own transport."""
    if not isinstance(protocol, asyncio.sslproto.SSLProtocol):
        return None
    layer: Any = protocol
    # A close takes as long as the line needs. The link's own timeout ends one that is stuck.
    if layer._ssl_shutdown_timeout == asyncio.constants.SSL_SHUTDOWN_TIMEOUT:
        layer._ssl_shutdown_timeout = _NEVER
    # The layer queues data only while the link has paused it, so any queue should pause the user.
    transport: asyncio.Transport = layer._app_transport
    transport.set_write_buffer_limits(high=1, low=0)
    return transport
