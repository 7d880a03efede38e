"""Puts data back in order, by its offset in the stream.

    window_start          received                        window_start + window
    |--- in order, unread ---|--- gaps and early data ---|

`window_start` is the acknowledgement in every header, and follows the reader. That is all of flow
control. The same data may arrive again, cut differently, so pieces can overlap.
"""

from bisect import bisect_left
from typing import Final

from framing._link.buffers import ReceiveBuffer
from framing._link.stats import Stats
from framing._wire.adaptive.layouts import DATA, FINAL, MESSAGE_END, OFFSET_MASK

_HALF_THE_OFFSETS: Final = (OFFSET_MASK + 1) // 2
_MOST_EARLY_PIECES: Final = 4096


class Receiver:
    def __init__(self, window_bytes: int, buffer: ReceiveBuffer, stats: Stats) -> None:
        self.received = 0
        """The first offset that is missing."""
        self.highest = 0
        """The end of the furthest data that has arrived."""
        self.window_bytes = window_bytes
        self._buffer = buffer
        self._stats = stats
        self._early: list[tuple[int, int, bytes, int]] = []  # start, end, data and kind, in order

    @property
    def window_start(self) -> int:
        return self._buffer.released

    @property
    def has_gap(self) -> bool:
        return bool(self._early)

    def ranges(self) -> list[tuple[int, int]]:
        """The stretches that are held past a gap, counted from `received`."""
        ranges: list[tuple[int, int]] = []
        for start, end, _, _ in self._early:
            if ranges and ranges[-1][1] == start - self.received:
                start = ranges.pop()[0] + self.received
            ranges.append((start - self.received, end - self.received))
        return ranges

    def accept(self, offset: int, data: bytes, kind: int, received_then: int) -> None:
        """Takes what is new. `received_then` is `received` as it was when the frame arrived."""
        ahead = (offset - received_then + _HALF_THE_OFFSETS & OFFSET_MASK) - _HALF_THE_OFFSETS
        start = received_then + ahead
        end = start + len(data) + (kind != DATA)
        if self._buffer.ended or end <= self.received or end == start:
            return
        if end > self.window_start + self.window_bytes:
            return
        self.highest = max(self.highest, end)
        if start > self.received:
            self._hold(start, end, data, kind)
            return
        self._deliver(start, end, data, kind)
        early, done = self._early, 0
        while done < len(early) and early[done][0] <= self.received and not self._buffer.ended:
            if early[done][1] > self.received:
                self._deliver(*early[done])
            done += 1
        del early[: len(early) if self._buffer.ended else done]

    def _hold(self, start: int, end: int, data: bytes, kind: int) -> None:
        """Keeps those parts of an early piece that are not held yet."""
        early = self._early
        index = max(bisect_left(early, (start,)) - 1, 0)
        place = start
        while place < end and len(early) < _MOST_EARLY_PIECES:
            if index < len(early) and early[index][0] <= place:
                place = max(place, early[index][1])
            else:
                stop = min(end, early[index][0]) if index < len(early) else end
                part = data[place - start : stop - start]
                early.insert(index, (place, stop, part, kind if stop == end else DATA))
                place = stop
            index += 1

    def _deliver(self, start: int, end: int, data: bytes, kind: int) -> None:
        data = data[self.received - start :]
        self._stats.bytes_delivered += len(data)
        self._buffer.append(
            data, end - self.received, ends_message=kind == MESSAGE_END, ends_stream=kind == FINAL
        )
        self.received = end
