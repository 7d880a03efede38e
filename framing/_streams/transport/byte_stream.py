"""The two directions of a link, with the buffers that a transport needs around the engine.

Closing a stream delivers what was written, keeps what has arrived, and discards what comes later.
The stream remembers whether it discarded anything, so that a cut is never read as an end.
"""

from abc import ABC, abstractmethod
from collections import deque

from framing._link import LinkError
from framing._streams.driver import Driver

DISCARDED = "the link was closed at this end while the peer was still sending"


class ByteStream(ABC):
    """Nothing here waits. The owner calls `advance` whenever the link may have changed."""

    def __init__(self) -> None:
        self.closed = False
        self._unread = bytearray()
        self._ended_before_close = False

    @property
    def at_eof(self) -> bool:
        """Whether the peer's stream has ended and all of it has been read."""
        ended = self._ended_before_close if self.closed else self._received_all()
        return ended and not self._unread

    def readable(self) -> bool:
        """Whether `read` would return anything."""
        if not self._unread and not self.closed:
            self._unread += self._receive()
        return bool(self._unread)

    def read(self, limit: int | None = None) -> bytes:
        """What has arrived, or at most `limit` bytes of it."""
        if limit is None:
            arrived = b"" if self.closed else self._receive()
            if not self._unread:
                return arrived
            self._unread += arrived
        elif not self.readable():
            return b""
        data = bytes(self._unread[:limit])
        del self._unread[:limit]
        return data

    def unread(self, data: bytes) -> None:
        """Put back bytes that were read too early."""
        self._unread[:0] = data

    def close(self) -> None:
        self._unread += self._receive()
        self._ended_before_close = self._received_all()
        self.closed = True

    @property
    @abstractmethod
    def discarded(self) -> bool:
        """Whether data arrived after `close`."""

    @property
    @abstractmethod
    def unsent(self) -> int:
        """The bytes that were written and are not yet in a frame."""

    @abstractmethod
    def write(self, data: bytes | bytearray) -> None:
        """Take all of `data`, however much is waiting."""

    @abstractmethod
    def advance(self) -> None:
        """Do whatever was waiting for the link."""

    @abstractmethod
    def _receive(self) -> bytes:
        """Take all that has arrived from the layer beneath."""

    @abstractmethod
    def _received_all(self) -> bool:
        """Whether `_receive` has reached the end of the peer's stream."""


class LinkStream(ByteStream):
    def __init__(self, driver: Driver) -> None:
        super().__init__()
        self._driver, self._link = driver, driver.link
        self._backlog = bytearray()  # what the engine has no room for yet
        self._eof_pending = self._close_pending = False  # each follows the backlog
        self._delivered_at_close = 0
        self._carries_messages = False
        self._unread_messages: deque[bytes] = deque()

    @property
    def discarded(self) -> bool:
        return self.closed and self._link.stats.bytes_delivered > self._delivered_at_close

    @property
    def unsent(self) -> int:
        return len(self._backlog) + self._link.unsent

    def use_messages(self) -> None:
        self._carries_messages = True

    def read_message(self) -> bytes | None:
        if self.closed:
            return self._unread_messages.popleft() if self._unread_messages else None
        return self._link.read_message()

    def write(self, data: bytes | bytearray) -> None:
        taken = 0 if self._backlog else self._offer(data)
        self._backlog += memoryview(data)[taken:]
        self._driver.wake()

    def write_eof(self) -> None:
        self._eof_pending = True
        self.advance()

    def close(self) -> None:
        if self._carries_messages:
            self._unread_messages.extend(iter(self._link.read_message, None))
        super().close()
        self._delivered_at_close = self._link.stats.bytes_delivered
        self._close_pending = True
        self.advance()

    def advance(self) -> None:
        if self.closed:
            self._receive()  # the peer may not read our backlog until its own data is taken
        if self._backlog and self._driver.error is None:
            taken = self._offer(self._backlog)
            if taken or self._driver.error is not None:
                del self._backlog[:taken]
                self._driver.wake()
        if (self._eof_pending or self._close_pending) and not self._backlog:
            self._link.close(reading=not self._close_pending)
            self._eof_pending = self._close_pending = False
            self._driver.wake()

    def _offer(self, data: bytes | bytearray) -> int:
        try:
            return self._link.write(data)
        except LinkError as error:  # a transport reports it through `connection_lost`
            error.__traceback__ = None  # its frames hold a view of `data`, which bars resizing
            return 0

    def _receive(self) -> bytes:
        if data := self._link.read():
            self._driver.wake()  # to tell the peer that the window has opened
        return data

    def _received_all(self) -> bool:
        return self._link.at_eof
