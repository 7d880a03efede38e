"""Whose turn it is. Busy channels share the line equally, and a quiet one goes ahead of them.

Each channel has a tag, which grows by the bytes that it sends. The next record is the one that
would leave its channel's tag lowest. A channel that wakes has its tag raised to that of the latest
turn, so it saves up nothing while it is idle, and cannot starve the others by pausing.
"""

from bisect import bisect_left, insort
from itertools import count

from framing._streams.channels.channel import Channel
from framing._streams.channels.records import HEADER_BYTES, MAX_VALUE, Kind, Record

_SHORTEST_PIECE = 16  # or the end of the room would go to little more than a header


class _Ranking:
    """Channels in the order of a number that each is given. Equals go as they came."""

    def __init__(self) -> None:
        self._entries: dict[Channel, tuple[int, int, Channel]] = {}
        self._sorted: list[tuple[int, int, Channel]] = []
        self._arrivals = count()

    def __len__(self) -> int:
        return len(self._sorted)

    def __contains__(self, channel: Channel) -> bool:
        return channel in self._entries

    def lowest(self) -> tuple[int, Channel]:
        number, _, channel = self._sorted[0]
        return number, channel

    def put(self, channel: Channel, number: int) -> None:
        if channel not in self._entries or self._entries[channel][0] != number:
            self.discard(channel)
            self._entries[channel] = entry = number, next(self._arrivals), channel
            insort(self._sorted, entry)

    def discard(self, channel: Channel) -> None:
        if entry := self._entries.pop(channel, None):
            del self._sorted[bisect_left(self._sorted, entry)]


class FairQueue:
    def __init__(self) -> None:
        self._tags: dict[Channel, int] = {}
        # The channels that are ready: by tag, and by what that would be once they had sent all.
        self._starts, self._finishes = _Ranking(), _Ranking()
        self._latest = 0

    def add(self, channel: Channel) -> None:
        """Note that `channel` may have something to send, or something else than before."""
        if channel not in self._starts:
            self._tags[channel] = max(self._tags.get(channel, 0), self._latest)
        tag, size = self._tags[channel], channel.next_data_bytes
        self._starts.put(channel, tag)
        # Any record but data goes first: it is short, and the peer may be waiting for it.
        self._finishes.put(channel, tag + size if size else 0)

    def remove(self, channel: Channel) -> None:
        self._rest(channel)
        self._tags.pop(channel, None)

    def take(self, room: int) -> Record | None:
        """The next record, with about `room` bytes at most."""
        piece = min(max(room - HEADER_BYTES, _SHORTEST_PIECE), MAX_VALUE)
        while self._starts:
            (start, earliest), (finish, shortest) = self._starts.lowest(), self._finishes.lowest()
            channel = shortest if finish <= start + piece else earliest
            record = channel.take_record(piece)
            if record is not None and record.kind is Kind.DATA:
                self._latest = max(self._latest, self._tags[channel])
                self._tags[channel] += len(record.body)
            if channel.has_record:
                self.add(channel)
            else:
                self._rest(channel)
            if record is not None:
                return record
        return None

    def _rest(self, channel: Channel) -> None:
        self._starts.discard(channel)
        self._finishes.discard(channel)
