"""What has arrived in order and not yet been read, as a stream or as messages."""

from collections import deque

from framing._link.errors import LinkError


class Inbox:
    def __init__(self, max_message_bytes: int) -> None:
        self.frames_read = 0
        self.ended = False
        """Whether the end of the peer's stream has arrived."""
        self._max_message_bytes = max_message_bytes
        self._runs: deque[tuple[bytes | memoryview, int, bool]] = deque()
        self._message = bytearray()  # read out of the window, as a message may be longer than it

    @property
    def at_eof(self) -> bool:
        return self.ended and not self._runs and not self._message

    def append(self, data: bytes, frames: int, ends_message: bool) -> None:
        if data or ends_message:
            self._runs.append((data, frames, ends_message))
        else:
            self.frames_read += frames

    def read(self, limit: int) -> bytes:
        if self._message:
            self._runs.appendleft((bytes(self._message), 0, False))
            self._message.clear()
        parts: list[bytes | memoryview] = []
        while self._runs and limit:
            data, frames, ends_message = self._runs.popleft()
            if 0 < limit < len(data):
                view = memoryview(data)
                self._runs.appendleft((view[limit:], frames, ends_message))
                parts.append(view[:limit])
                break
            parts.append(data)
            limit -= len(data)
            self.frames_read += frames
        return b"".join(parts)

    def read_message(self) -> bytes | None:
        """The next whole message. Raises `LinkError` if it can never be had."""
        while self._runs:
            data, frames, ends_message = self._runs[0]
            if len(self._message) + len(data) > self._max_message_bytes:
                raise LinkError(
                    f"the peer sent a message past max_message_bytes ({self._max_message_bytes:,})"
                )
            self._runs.popleft()
            self._message += data
            self.frames_read += frames
            if ends_message:
                message, self._message = bytes(self._message), bytearray()
                return message
        if self.ended and self._message:
            raise LinkError("the peer's stream ended in the middle of a message")
        return None
