"""Whose turn it is. Busy channels share the line equally, and a quiet one goes ahead of them.

Each channel has a tag, which grows by the bytes that it sends. The next record is the one that
would leave its channel's tag lowest. A channel that wakes has its tag raised to that of the latest
turn, so it saves up nothing while it is idle, and cannot starve the others by pausing.
"""

from framing._streams.channels.channel import Channel
from framing._streams.channels.records import HEADER_BYTES, MAX_VALUE, Kind, Record

_SHORTEST_PIECE = 16  # or the end of the room would go to little more than a header


class FairQueue:
    def __init__(self) -> None:
        self._tags: dict[Channel, int] = {}
        self._ready: dict[Channel, None] = {}  # ordered, so that equals go as they came
        self._latest = 0

    def add(self, channel: Channel) -> None:
        """Note that `channel` may have something to send."""
        if channel not in self._ready:
            self._ready[channel] = None
            self._tags[channel] = max(self._tags.get(channel, 0), self._latest)

    def remove(self, channel: Channel) -> None:
        self._ready.pop(channel, None)
        self._tags.pop(channel, None)

    def take(self, room: int) -> Record | None:
        """The next record, with about `room` bytes at most."""
        piece = min(max(room - HEADER_BYTES, _SHORTEST_PIECE), MAX_VALUE)
        while self._ready:
            channel = min(self._ready, key=lambda each: self._finish(each, piece))
            record = channel.take_record(piece)
            if not channel.has_record:
                del self._ready[channel]
            if record is not None:
                if record.kind is Kind.DATA:
                    self._latest = max(self._latest, self._tags[channel])
                    self._tags[channel] += len(record.body)
                return record
        return None

    def _finish(self, channel: Channel, piece: int) -> int:
        # Any record but data goes first: it is short, and the peer may be waiting for it.
        size = min(channel.next_data_bytes, piece)
        return self._tags[channel] + size if size else 0
