"""Numbers every frame that is sent, and tracks which of them have left the line.

A line keeps order. So when one frame is known to have arrived, every earlier one has either
arrived or been lost, and is no longer in flight.
"""

from collections import deque
from typing import Final, NamedTuple

from framing._wire.adaptive.layouts import NUMBER_MASK

_REMEMBERED: Final = NUMBER_MASK + 1


class Transmission(NamedTuple):
    """A run of frames of one length. The counts and the time are those at the end of its last."""

    number: int
    frame_bytes: int
    position: int
    data_bytes: int
    """The part of `position` that was data or top-ups."""
    time: float
    is_data: bool
    prompt: bool
    """Whether the peer is to answer at once, so that its answer measures the round trip."""


class History:
    def __init__(self, rate: float) -> None:
        self.next_number = 1
        """Counted without wrapping. An echo of 0 means that nothing has arrived."""
        self.position = 0
        self.arrived = Transmission(0, 0, 0, 0, 0.0, False, False)
        """The latest frame that is known to have arrived."""
        self._rate = rate
        self._data_bytes = self._data_bytes_gone = 0
        self._sent: deque[Transmission] = deque(maxlen=_REMEMBERED)

    @property
    def in_flight(self) -> int:
        """The bytes of data frames and top-ups that may still be on the line."""
        return self._data_bytes - self._data_bytes_gone

    def unwrap(self, number: int) -> int:
        """The latest frame sent that has these low bits."""
        return self.next_number - 1 - (self.next_number - 1 - number & NUMBER_MASK)

    def on_sent(self, frames: int, size: int, time: float, *, is_data: bool, prompt: bool) -> None:
        self.next_number += frames
        self.position += size
        self._data_bytes += size * is_data
        number, counts = self.next_number - 1, (self.position, self._data_bytes)
        self._sent.append(Transmission(number, size // frames, *counts, time, is_data, prompt))

    def on_arrival(self, number: int) -> bool:
        """Learns that this frame arrived. False if a later one was already known to have."""
        if number <= self.arrived.number:
            return False
        while self._sent[0].number < number:
            self._sent.popleft()
        self.arrived = self._find(number)
        self._data_bytes_gone = max(self._data_bytes_gone, self.arrived.data_bytes)
        return True

    def left_by(self, time: float) -> int:
        """The last frame that was sent, if it had left by then, and otherwise 0."""
        return self.next_number - 1 if self._sent and self._sent[-1].time <= time else 0

    def on_settled(self, number: int) -> None:
        """Learns that this frame is no longer on the line, though it may not have arrived."""
        if number > self.arrived.number:
            self._data_bytes_gone = max(self._data_bytes_gone, self._find(number).data_bytes)

    def _find(self, number: int) -> Transmission:
        run = next(run for run in self._sent if run.number >= number)
        if not (after := (run.number - number) * run.frame_bytes):
            return run
        return run._replace(
            number=number,
            position=run.position - after,
            data_bytes=run.data_bytes - after * run.is_data,
            time=run.time - after / self._rate,
        )
