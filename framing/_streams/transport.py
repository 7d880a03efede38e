"""An open link as an `asyncio.Transport`.

Writes go to the engine, and what it will not take yet waits in a backlog. Pausing the reading
just stops emptying the engine, whose window then closes towards the peer.

Two things differ from a socket, both so that a loss is never silent: `connection_lost(None)`
means that the peer acknowledged everything, and so `abort` reports an error.
"""

import asyncio
import asyncio.constants
import asyncio.transports
import logging
from collections.abc import Callable
from typing import Any, cast

from framing._link import LinkError
from framing._streams.driver import Driver

logger = logging.getLogger("framing")


# `loop.sendfile` accepts only transports with this private base, which also keeps the calls to
# pause_writing and resume_writing alternating.
class LinkTransport(asyncio.transports._FlowControlMixin):
    _sendfile_compatible = asyncio.constants._SendfileMode.FALLBACK
    _start_tls_compatible = True

    # Inherited, but absent from the type stubs.
    _maybe_pause_protocol: Callable[[], None]
    _maybe_resume_protocol: Callable[[], None]
    _set_write_buffer_limits: Callable[[int | None, int | None], None]

    def __init__(self, driver: Driver, protocol: asyncio.BaseProtocol) -> None:
        super().__init__({**driver.line_info, "link_stats": driver.link.stats}, driver.loop)
        self.driver = driver
        self.discarding = False  # the user closed or aborted, and wants no more data
        self._link = driver.link
        self._protocol = protocol
        self._backlog = bytearray()
        self._scaled_to: int | None = 0  # None once the user has chosen the write limits
        self._reading = True
        self._eof_written = False
        self._eof_delivered = False
        self._end_requests: list[bool] = []  # `reading` for each close that awaits the backlog
        self._lost = False
        self._scale_write_limits()

    def start(self) -> None:
        """Introduce the protocol. Data follows in a later turn of the loop."""
        self.driver.watch(self._update)
        self.driver.wake()
        self._guarded(self._protocol.connection_made, self)

    def __repr__(self) -> str:
        return f"<LinkTransport {self._link.state.name} unsent={self.get_write_buffer_size()}>"

    def get_protocol(self) -> asyncio.BaseProtocol:
        return self._protocol

    def set_protocol(self, protocol: asyncio.BaseProtocol) -> None:
        self._protocol = protocol

    # Reading

    def is_reading(self) -> bool:
        return self._reading and not self.discarding and not self._lost

    def pause_reading(self) -> None:
        self._reading = False

    def resume_reading(self) -> None:
        if not self._reading:
            self._reading = True
            self.driver.wake()

    def _deliver(self) -> None:
        while self.is_reading() and not self._eof_delivered:
            if self._deliver_data():
                self.driver.wake()  # the window has opened
            elif self._link.at_eof:
                self._eof_delivered = True
                if not cast(asyncio.Protocol, self._protocol).eof_received():
                    self.close()
            else:
                return

    def _deliver_data(self) -> bool:
        protocol = self._protocol
        if not isinstance(protocol, asyncio.BufferedProtocol):
            if data := self._link.read():
                cast(asyncio.Protocol, protocol).data_received(data)
            return bool(data)
        with memoryview(protocol.get_buffer(-1)) as view, view.cast("B") as buffer:
            if not buffer:
                raise RuntimeError("get_buffer() returned an empty buffer")
            data = self._link.read(len(buffer))
            buffer[: len(data)] = data
        if data:
            protocol.buffer_updated(len(data))
        return bool(data)

    # Writing

    def write(self, data: "bytes | bytearray | memoryview[Any]") -> None:
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"data must be a bytes-like object, not {type(data).__name__}")
        if self._eof_written:
            raise RuntimeError("cannot write after write_eof()")
        if isinstance(data, memoryview):
            data = data.tobytes()  # its items may be wider than bytes, or not adjacent
        if not data:
            return
        if self.discarding or self._lost:
            logger.debug("dropped %d bytes written to a closed link", len(data))
            return
        taken = 0 if self._backlog else self._offer(data)
        self._backlog += memoryview(data)[taken:]
        self.driver.wake()
        self._maybe_pause_protocol()

    def _offer(self, data: bytes | bytearray) -> int:
        try:
            return self._link.write(data)
        except LinkError as error:  # a transport reports it through `connection_lost`
            error.__traceback__ = None  # its frames hold a view of `data`, which bars resizing
            return 0

    def _feed_link(self) -> None:
        if self._backlog and self.driver.error is None:
            taken = self._offer(self._backlog)
            if taken or self.driver.error is not None:
                del self._backlog[:taken]
                self.driver.wake()
        while self._end_requests and not self._backlog:
            self._link.close(reading=self._end_requests.pop(0))
            self.driver.wake()

    def get_write_buffer_size(self) -> int:
        return 0 if self._lost else len(self._backlog) + self._link.unsent

    def set_write_buffer_limits(self, high: int | None = None, low: int | None = None) -> None:
        if high is None and low is None:
            self._scaled_to = 0
            self._scale_write_limits()
        else:
            self._set_write_buffer_limits(high, low)
            self._scaled_to = None
        self._maybe_pause_protocol()

    def _scale_write_limits(self) -> None:
        """Follow the engine's send buffer: asyncio's 64 KiB are a minute of a 9600 baud line."""
        size = self._link.send_buffer_bytes
        if self._scaled_to not in (None, size):
            self._scaled_to = size
            self._set_write_buffer_limits(size, size // 2)

    # Ending

    def can_write_eof(self) -> bool:
        return True

    def write_eof(self) -> None:
        if not self._eof_written and not self.is_closing():
            self._eof_written = True
            self._end_requests.append(True)
            self._feed_link()

    def is_closing(self) -> bool:
        return self.discarding or self._lost

    def close(self) -> None:
        if not self.is_closing():
            self.discarding = True
            self._end_requests.append(False)
            self._feed_link()
            self.driver.wake()

    def abort(self) -> None:
        self._force_close(None)

    def _force_close(self, exc: Exception | None) -> None:
        """Abort with a cause. asyncio's TLS layer calls this by name."""
        if not self._lost:
            self.discarding = True
            self.driver.abort(exc)

    # Following the link

    def _update(self) -> None:
        self._feed_link()
        if not self.discarding:
            self._guarded(self._deliver)
        elif self._link.read():  # a peer that waits for us to read may never read our backlog
            self.driver.wake()
        if self.driver.error is None:
            self._scale_write_limits()
            self._maybe_resume_protocol()
        if self.driver.released.is_set() and (self.discarding or self.driver.error):
            self._lost = True
            self._backlog.clear()
            self.driver.unwatch(self._update)
            self.driver.loop.call_soon(self._report_loss)

    def _report_loss(self) -> None:
        self._protocol.connection_lost(self.driver.error)

    def _guarded(self, call: Callable[..., object], *arguments: object) -> None:
        """Run the protocol's code. If it raises, the peer must not see a clean end."""
        try:
            call(*arguments)
        except Exception as error:
            self.driver.loop.call_exception_handler(
                {
                    "message": "A link's protocol raised an exception",
                    "exception": error,
                    "transport": self,
                    "protocol": self._protocol,
                }
            )
            self._force_close(error)
