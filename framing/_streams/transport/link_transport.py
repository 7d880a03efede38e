"""The transport: flow control in both directions, and the end of the connection.

It differs from a socket's only so that no loss is silent. `connection_lost(None)` means that the
peer acknowledged everything written, so an abort and a write after `close` both report an error.
What had arrived before a failure is delivered before the error.
"""

import asyncio
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

from framing._link import LinkError
from framing._streams.driver import Driver
from framing._streams.transport.byte_stream import ByteStream, LinkStream
from framing._streams.transport.hooks import FlowControlledTransport, adapt_tls, is_sendfile
from framing._streams.transport.tls import TlsStream


class PullProtocol(asyncio.Protocol):
    """A protocol that is given data only while it wants some.

    After `connection_lost` it reads whatever is left from the transport's `stream` by itself.
    """

    def wants_data(self) -> bool:
        raise NotImplementedError


class LinkTransport(FlowControlledTransport):
    def __init__(self, driver: Driver, protocol: asyncio.BaseProtocol) -> None:
        super().__init__({**driver.line_info, "link_stats": driver.link.stats}, driver.loop)
        self.driver = driver
        self.stream: ByteStream = LinkStream(driver)
        self.receiver = protocol
        """The protocol that gets the data, even while `sendfile` has put another in its place."""
        self._protocol = protocol
        self._asyncio_tls: asyncio.Transport | None = None  # from `loop.start_tls`
        self._tls_info: dict[str, Any] = {}
        self._scaled_to: int | None = 0  # None once the user has chosen the write limits
        self._reading = True
        self._eof_written = self._eof_delivered = False
        self._closing = self._lost = False
        self._late_write: LinkError | None = None
        self._scale_write_limits()

    def start(self) -> None:
        """Introduce the protocol. Data follows in a later turn of the loop."""
        self.driver.watch(self._update)
        self.driver.wake()
        self._guarded(self._protocol.connection_made, self)

    def __repr__(self) -> str:
        state = self.driver.link.state.name
        return f"<LinkTransport {state} unsent={self.get_write_buffer_size()}>"

    @property
    def error(self) -> Exception | None:
        """Why not everything that was written will arrive, if that is known."""
        return self.driver.error or self._late_write

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        return self._tls_info.get(name, super().get_extra_info(name, default))

    def get_protocol(self) -> asyncio.BaseProtocol:
        return self._protocol

    def set_protocol(self, protocol: asyncio.BaseProtocol) -> None:
        if self._sending_file:
            self._protocol_paused = False  # `sendfile` leaves the user's protocol unpaused
        self._protocol = protocol
        if not is_sendfile(protocol):
            self.receiver = protocol
            self._asyncio_tls = adapt_tls(protocol)
        self.driver.wake()

    @property
    def _sending_file(self) -> bool:
        return self._protocol is not self.receiver

    async def start_tls(
        self, context: ssl.SSLContext, early: bytes, handshake_timeout: float, **options: Any
    ) -> None:
        """Put TLS between this transport and the link. `early` was read, but belongs to TLS."""
        plain = self.stream
        self.stream = tls = TlsStream(self.driver, plain, context, **options)
        plain.unread(early)
        try:
            self._tls_info = await tls.handshake(handshake_timeout)
        except BaseException:
            self.abort()
            await self.driver.released.wait()
            raise

    # Reading

    def is_reading(self) -> bool:
        return self._reading and not self._closing

    def pause_reading(self) -> None:
        self._reading = False

    def resume_reading(self) -> None:
        self._reading = True
        self.driver.wake()

    def _receiver_is_ready(self) -> bool:
        if not isinstance(self.receiver, PullProtocol):
            return self._reading
        # `sendfile` pauses reading, which would deadlock with a peer that answers as it reads.
        return self.receiver.wants_data() and (self._reading or self._sending_file)

    def _deliver(self, despite_pause: bool = False) -> None:
        while not (self._closing or self._eof_delivered):
            if not (despite_pause or self._receiver_is_ready()):
                return
            if not self._deliver_data():
                if not self.stream.at_eof:
                    return
                self._eof_delivered = True
                keep_open = cast(asyncio.Protocol, self.receiver).eof_received()
                if not (keep_open and self.can_write_eof()):
                    self.close()

    def _deliver_data(self) -> bool:
        protocol = self.receiver
        if not isinstance(protocol, asyncio.BufferedProtocol):
            if data := self.stream.read():
                cast(asyncio.Protocol, protocol).data_received(data)
            return bool(data)
        if not self.stream.readable():
            return False
        with memoryview(protocol.get_buffer(-1)) as view, view.cast("B") as buffer:
            if not buffer:
                raise RuntimeError("get_buffer() returned an empty buffer")
            data = self.stream.read(len(buffer))
            buffer[: len(data)] = data
        protocol.buffer_updated(len(data))
        return True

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
        if self._closing:
            # asyncio does not raise here, because someone else may have closed the transport.
            self._late_write = self._late_write or LinkError("data written after close() was lost")
            return
        self.stream.write(data)
        self._maybe_pause_protocol()

    def get_write_buffer_size(self) -> int:
        return 0 if self._lost else self.stream.unsent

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
        size = self.driver.link.send_buffer_bytes
        if self._scaled_to not in (None, size):
            self._scaled_to = size
            self._set_write_buffer_limits(size, size // 2)

    # Ending

    def can_write_eof(self) -> bool:
        return isinstance(self.stream, LinkStream)

    def write_eof(self) -> None:
        if not isinstance(self.stream, LinkStream):
            raise NotImplementedError("TLS has no half-close: call close()")
        if not self._eof_written and not self._closing:
            self._eof_written = True
            self.stream.write_eof()

    def is_closing(self) -> bool:
        return self._closing

    def close(self) -> None:
        if self._closing:
            return
        if self._asyncio_tls is not None and self._protocol_paused:
            # asyncio's TLS layer closes without writing what it has queued during a pause.
            self._protocol_paused = False
            self._protocol.resume_writing()
        self._closing = True
        self.stream.close()
        self.driver.wake()

    def abort(self) -> None:
        self._force_close(None)

    def _force_close(self, exc: Exception | None) -> None:
        """Abort with a cause. asyncio's TLS layer calls this by name."""
        if not self._lost:
            self._closing = True
            self.driver.abort(exc)

    # Following the link

    def _update(self) -> None:
        self.stream.advance()
        self._guarded(self._deliver)
        if self.driver.error is None:
            self._scale_write_limits()
            self._maybe_resume_protocol()
            self._maybe_pause_protocol()
        if not self.driver.released.is_set():
            return
        if self.driver.error is not None and not self._closing:
            if self._failure_can_wait():
                return
            self._deliver_before_failure()
        if self._closing or self.driver.error is not None:
            self._closing = self._lost = True
            self.driver.unwatch(self._update)
            self.driver.loop.call_soon(self._report_loss)

    def _failure_can_wait(self) -> bool:
        """As on a socket, a protocol that neither reads nor writes hears of a failure later."""
        if isinstance(self.receiver, PullProtocol) or self._asyncio_tls or self._sending_file:
            return False
        return not self.stream.unsent and not self._protocol_paused and self.stream.readable()

    def _deliver_before_failure(self) -> None:
        """Hand over what the peer knows to have arrived, as there will be no later chance."""
        if not isinstance(self.receiver, PullProtocol):
            self._guarded(self._deliver, True)
        if self._asyncio_tls is not None:
            with suppress(AttributeError):  # after a second close() it has let go of its layer
                self._asyncio_tls.resume_reading()

    def _report_loss(self) -> None:
        self._protocol.connection_lost(self.error)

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
