"""TLS over a link, on the standard library's `ssl.SSLObject`.

asyncio's own TLS layer suits a fast socket, and would break the promise here. It queues 512 KiB
before `drain` waits, gives up a close after 30 s or when the peer sends during it, and drops
undecrypted data when the connection fails.

As in asyncio there is no half-close. An end that closes sends close_notify after its data, and
waits for the peer's before it closes the link, so that the peer's answer is not lost.
"""

import asyncio
import ssl
from contextlib import suppress
from typing import Any

from framing._link import LinkError
from framing._streams.driver import Driver
from framing._streams.transport.byte_stream import ByteStream

HANDSHAKE_SECONDS = 60.0

CLOSE_NOTIFY_SECONDS = 30.0
"""How long to wait for the peer's close_notify once all was sent. The link then closes without."""

_RECORD_BYTES = 1 << 14
_HEADER_BYTES = 5  # of a record. The last two are the length of its body


class _Boundaries:
    """Follows where records end. OpenSSL keeps part of a record to itself, and does not say so."""

    def __init__(self) -> None:
        self._header = b""
        self._body_left = 0

    @property
    def inside_record(self) -> bool:
        return bool(self._header or self._body_left)

    def follow(self, data: bytes) -> None:
        place = 0
        while self._body_left < len(data) - place:
            start = place + self._body_left
            place = min(start + _HEADER_BYTES - len(self._header), len(data))
            self._header, self._body_left = self._header + data[start:place], 0
            if len(self._header) == _HEADER_BYTES:
                self._header, self._body_left = b"", int.from_bytes(self._header[-2:])
        self._body_left -= len(data) - place


class TlsStream(ByteStream):
    """An error of TLS aborts the link, and becomes its error."""

    def __init__(
        self,
        driver: Driver,
        lower: ByteStream,
        context: ssl.SSLContext,
        *,
        server_side: bool,
        server_hostname: str | None,
        shutdown_timeout: float | None,
    ) -> None:
        super().__init__()
        self._driver, self._lower = driver, lower
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._boundaries = _Boundaries()
        hostname = None if server_side else server_hostname or None
        self._ssl = context.wrap_bio(self._incoming, self._outgoing, server_side, hostname)
        self._shutdown_timeout = shutdown_timeout
        self._plaintext = bytearray()  # written during a handshake
        self._established = self._broken = self._discarded = False
        self._notify_sent = self._notify_received = False
        self._timer: asyncio.TimerHandle | None = None

    async def handshake(self, timeout: float) -> dict[str, Any]:
        """Wait for the handshake, and return the extra info that asyncio gives of a session."""
        self._driver.wake()
        try:
            async with asyncio.timeout(timeout):
                await self._driver.wait_for(lambda: self._established or self._driver.error)
        except TimeoutError:
            self._fail(ConnectionAbortedError(f"the TLS handshake took more than {timeout:g} s"))
        if self._driver.error is not None and (self._broken or not self._established):
            raise self._driver.error
        return {
            "sslcontext": self._ssl.context,
            "ssl_object": self._ssl,
            "peercert": self._ssl.getpeercert(),
            "cipher": self._ssl.cipher(),
            "compression": self._ssl.compression(),
        }

    @property
    def discarded(self) -> bool:
        if self._discarded or self._notify_received:
            return self._discarded
        return self._lower.discarded or self._boundaries.inside_record

    @property
    def unsent(self) -> int:
        return len(self._plaintext) + self._lower.unsent

    def write(self, data: bytes | bytearray) -> None:
        self._plaintext += data
        self.advance()

    def close(self) -> None:
        super().close()
        if not self._established:
            self._fail(ConnectionAbortedError("the link was closed during the TLS handshake"))
        elif self._shutdown_timeout is not None:
            error = TimeoutError(f"the TLS shutdown took more than {self._shutdown_timeout:g} s")
            self._timer = self._driver.loop.call_later(self._shutdown_timeout, self._fail, error)
        self.advance()

    def advance(self) -> None:
        if not self._broken and not self._lower.closed:
            try:
                with suppress(ssl.SSLWantReadError):
                    self._run_session()
            except ssl.SSLError as error:
                self._fail(error)
            self._flush()
        self._lower.advance()
        if self._timer is not None and (self._lower.closed or self._driver.error):
            self._timer.cancel()

    def _run_session(self) -> None:
        if not self._established:
            self._shake_hands()
        if self.closed and self._receive():
            self._discarded = True
        while self._plaintext:
            del self._plaintext[: self._ssl.write(self._plaintext[:_RECORD_BYTES])]
        if self.closed:
            self._shut_down()

    def _shake_hands(self) -> None:
        self._fetch()
        try:
            self._ssl.do_handshake()
        except ssl.SSLWantReadError:
            if self._lower.at_eof:
                self._fail(ConnectionResetError("the peer closed during the TLS handshake"))
            raise
        self._established = True

    def _shut_down(self) -> None:
        # To a peer that has closed the link, even a close_notify would count as data that was lost.
        if not (self._notify_sent or self._lower.at_eof or self._driver.link.peer_left):
            self._notify_sent = True
            with suppress(ssl.SSLWantReadError):
                self._ssl.unwrap()
        self._flush()
        if self._received_all():
            self._lower.close()
        elif self._timer is None and not self.unsent:
            self._timer = self._driver.loop.call_later(CLOSE_NOTIFY_SECONDS, self._lower.close)

    def _fetch(self) -> None:
        self._boundaries.follow(data := self._lower.read())
        self._incoming.write(data)

    def _flush(self) -> None:
        if self._outgoing.pending and not self._lower.closed:
            self._lower.write(self._outgoing.read())

    def _receive(self) -> bytes:
        if self._broken or self._notify_received or not self._established:
            return b""
        self._fetch()
        records = []
        try:
            while record := self._ssl.read(_RECORD_BYTES):
                records.append(record)
            self._notify_received = True
        except ssl.SSLZeroReturnError:  # how close_notify shows once we have sent ours
            self._notify_received = True
        except ssl.SSLWantReadError:
            self._flush()  # a renegotiation needs an answer
            if self._lower.at_eof and self._boundaries.inside_record:
                self._fail(LinkError("the peer's stream ended inside a TLS record"))
        except ssl.SSLError as error:
            self._fail(error)
        return b"".join(records)

    def _received_all(self) -> bool:
        # As in asyncio, an end between two records counts even without a close_notify.
        if self._broken or not self._established:
            return False
        between_records = not (self._incoming.pending or self._boundaries.inside_record)
        return self._notify_received or (self._lower.at_eof and between_records)

    def _fail(self, error: Exception) -> None:
        self._broken = True
        self._driver.abort(error)
