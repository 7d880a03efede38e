"""The two streams as the application sees them: bytes, the ends of messages, and a last end."""

from collections import deque
from typing import Final

from framing._link.errors import LinkError

# A window that is counted in bytes could fill with tiny pieces, each costing far more than a byte.
_MANY_PIECES: Final = 2048
_SMALL_PIECE_BYTES: Final = 256


class SendBuffer:
    """What has been written and is not yet in a frame. It is cut only when the line has room."""

    def __init__(self, capacity: int, most_messages: int) -> None:
        self.capacity = capacity
        self.closed = False
        self.pending = False
        """Whether anything waits to be sent, be it only the end of the stream."""
        self._most_messages = most_messages
        self._data = bytearray()
        self._taken = 0
        self._message_ends: deque[int] = deque()  # counted from the start of the stream
        self._end_taken = False

    def __len__(self) -> int:
        return len(self._data)

    @property
    def has_data(self) -> bool:
        return bool(self._data or self._message_ends)

    @property
    def contiguous(self) -> int:
        """The bytes up to the next end of a message, which no frame may reach past."""
        return self._message_ends[0] - self._taken if self._message_ends else len(self._data)

    def write(self, data: memoryview) -> int:
        if len(data) > (room := self.capacity - len(self._data)):
            data = data[: max(room, 0)]
        if data:
            self._data += data
            self.pending = True
        return len(data)

    def write_message(self, message: memoryview) -> bool:
        if len(self._data) >= self.capacity or len(self._message_ends) >= self._most_messages:
            return False
        self._data += message
        self._message_ends.append(self._taken + len(self._data))
        self.pending = True
        return True

    def close(self) -> None:
        self.closed = True
        self._update()

    def take(self, size: int) -> bytes:
        data = bytes(memoryview(self._data)[:size])
        del self._data[:size]
        self._taken += size
        self._update()
        return data

    def take_message_end(self) -> bool:
        """Whether a message ends with what was taken. Each end is reported once."""
        if self._message_ends and self._message_ends[0] == self._taken:
            self._message_ends.popleft()
            self._update()
            return True
        return False

    def take_stream_end(self) -> bool:
        """Whether the stream ends with what was taken."""
        self._end_taken = self.closed and not self.has_data
        self._update()
        return self._end_taken

    def _update(self) -> None:
        self.pending = bool(self._data or self._message_ends) or self.closed != self._end_taken


class ReceiveBuffer:
    """What has arrived in order and is not yet read.

    Each piece takes up some of the window, in whatever unit the exchange counts. `released` is how
    much of that the reader has given back.
    """

    def __init__(self, max_message_bytes: int) -> None:
        self.released = 0
        self.ended = False
        """Whether the end of the peer's stream has arrived."""
        self.discarding = False
        self._cut = False  # something was discarded, so what was read is not the whole stream
        self._max_message_bytes = max_message_bytes
        self._pieces: deque[tuple[bytes | memoryview, int, bool]] = deque()
        self._message = bytearray()  # taken out of the window, as a message may be longer than it

    @property
    def at_eof(self) -> bool:
        return self.ended and not self._pieces and not self._message and not self._cut

    def append(self, data: bytes, units: int, *, ends_message: bool, ends_stream: bool) -> None:
        self.ended = ends_stream
        if not data and not ends_message:
            self.released += units
        elif self.discarding:
            self.released += units
            self._cut = True
        elif len(self._pieces) >= _MANY_PIECES and self._can_extend_last():
            last, last_units, _ = self._pieces.pop()
            self._pieces.append((bytes(last) + data, last_units + units, ends_message))
        else:
            self._pieces.append((data, units, ends_message))

    def _can_extend_last(self) -> bool:
        data, _, ends_message = self._pieces[-1]
        return not ends_message and len(data) < _SMALL_PIECE_BYTES

    def discard(self) -> None:
        """Drops what is unread, and everything that arrives from now on."""
        self.discarding = True
        self._cut |= bool(self._pieces or self._message)
        self.read(-1)

    def read(self, limit: int) -> bytes:
        if self._message:
            self._pieces.appendleft((bytes(self._message), 0, False))
            self._message.clear()
        parts: list[bytes | memoryview] = []
        while self._pieces and limit:
            data, units, ends_message = self._pieces.popleft()
            if 0 < limit < len(data):
                view = memoryview(data)
                self._pieces.appendleft((view[limit:], units, ends_message))
                parts.append(view[:limit])
                break
            parts.append(data)
            limit -= len(data)
            self.released += units
        return b"".join(parts)

    def read_message(self) -> bytes | None:
        """The next whole message. Raises `LinkError` if it can never be had."""
        while self._pieces:
            data, units, ends_message = self._pieces[0]
            if len(self._message) + len(data) > self._max_message_bytes:
                raise LinkError(
                    f"the peer sent a message past max_message_bytes ({self._max_message_bytes:,})"
                )
            self._pieces.popleft()
            self._message += data
            self.released += units
            if ends_message:
                message, self._message = bytes(self._message), bytearray()
                return message
        if self.ended and self._message:
            raise LinkError("the peer's stream ended in the middle of a message")
        return None
