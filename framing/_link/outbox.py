"""What has been written and not yet framed. It is cut only when the line has room for a frame."""

from collections import deque

from framing._wire.fixed.layouts import FINAL, FULL, MESSAGE_END, SHORT


class Outbox:
    def __init__(self, payload_bytes: int, capacity_frames: int) -> None:
        # A whole number of payloads, so that a writer who keeps it full causes no short frames.
        self.capacity = payload_bytes * capacity_frames
        self.closed = False
        self._payload_bytes = payload_bytes
        self._capacity_frames = capacity_frames
        self._data = bytearray()
        self._taken = 0
        self._message_ends: deque[int] = deque()  # counted from the start of the stream
        self._final_taken = False

    def __len__(self) -> int:
        return len(self._data)

    @property
    def has_data(self) -> bool:
        return bool(self._data or self._message_ends)

    @property
    def has_frames(self) -> bool:
        return bool(self._data or self._message_ends) or self.closed != self._final_taken

    def write(self, data: memoryview) -> int:
        count = max(min(len(data), self.capacity - len(self._data)), 0)
        self._data += data[:count]
        return count

    def write_message(self, message: memoryview) -> bool:
        if len(self._data) >= self.capacity or len(self._message_ends) >= self._capacity_frames:
            return False
        self._data += message
        self._message_ends.append(self._taken + len(self._data))
        return True

    def take(self, most: int) -> tuple[int, bytes, int]:
        """The next run of up to `most` frames: the flags of its last, its payload, its frames."""
        ends = self._message_ends
        available = ends[0] - self._taken if ends else len(self._data)
        frames, rest = divmod(available, self._payload_bytes)
        if frames >= most or (frames and not rest):
            flags, frames = FULL, min(frames, most)
            size = frames * self._payload_bytes
        else:
            flags, frames, size = SHORT, frames + 1, available
        if ends and size == available:
            ends.popleft()
            flags |= MESSAGE_END
        elif flags == SHORT and self.closed:
            flags, self._final_taken = FINAL, True
        with memoryview(self._data) as view:
            payload = bytes(view[:size])
        del self._data[:size]
        self._taken += size
        return flags, payload, frames
