"""Keeps data until it is acknowledged, and decides what to do about each frame that failed.

Data is placed by its *offset* in the stream. A byte takes one offset, and so does the end of a
message or of the stream. A frame's number is never used again, so data that was lost can be cut
into whatever frames suit the line by then.

    send buffer --> pieces --> flights --> acknowledged
                      ^          |  ^
                      +-- lost --+  +-- damaged: topped up

A flight has failed when a status does not hold its data, and either reports it damaged or echoes
a later frame. No timer ever causes a resend.
"""

from bisect import bisect_right, insort
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Final, NamedTuple

from framing._link.adaptive.prefix_guard import PrefixGuard
from framing._link.adaptive.shaping.shaper import Shaper
from framing._link.adaptive.shaping.top_ups import TopUpPolicy
from framing._link.buffers import SendBuffer
from framing._link.stats import Stats
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import (
    DATA,
    FINAL,
    MAX_SLIP,
    MESSAGE_END,
    NUMBER_MASK,
    OFFSET_MASK,
    PAYLOAD_START,
    Shape,
)
from framing._wire.adaptive.status import DamageReport, TopUp, lanes_in

MAX_MESSAGES_IN_WINDOW: Final = 1024
_MAX_FRAMES_OUT: Final = (NUMBER_MASK + 1) // 2  # so that a frame's number names one frame
_SMALL_WINDOW_FRAMES: Final = 8
_OFFSET: Final = attrgetter("offset")


class Piece(NamedTuple):
    """Data that waits to be sent."""

    offset: int
    data: bytes
    kind: int
    resend: bool

    @property
    def end(self) -> int:
        return self.offset + len(self.data) + (self.kind != DATA)

    def split(self, size: int) -> tuple["Piece", "Piece"]:
        first = Piece(self.offset, self.data[:size], DATA, self.resend)
        return first, self._replace(offset=self.offset + size, data=self.data[size:])


@dataclass(slots=True, eq=False)
class Flight:
    """A run of frames that was sent, and is not yet acknowledged."""

    offset: int
    end: int
    kind: int
    number: int
    frames: int
    shape: Shape
    wire: bytes | memoryview
    latest: int
    """The number of the last frame sent for it: its own, or a top-up."""
    top_ups: int = 0
    slip: int = 0
    """As it was last reported."""
    report: DamageReport | None = None
    """Set while it waits for a top-up."""

    def split(self, frames: int) -> "Flight":
        """Takes off its first frames."""
        end, size = self.offset + frames * self.shape.payload_bytes, frames * self.shape.frame_bytes
        wire, last = memoryview(self.wire), self.number + frames - 1
        first = Flight(self.offset, end, DATA, self.number, frames, self.shape, wire[:size], last)
        self.offset, self.number, self.wire = end, last + 1, wire[size:]
        self.frames -= frames
        return first


class Sender:
    def __init__(
        self,
        buffer: SendBuffer,
        shaper: Shaper,
        guard: PrefixGuard,
        windows: tuple[int, int],
        stats: Stats,
    ) -> None:
        """`windows` are the most bytes and the most frames that may be unacknowledged."""
        self.base = 0
        """The first offset that is not acknowledged."""
        self.next = 0
        """The first offset that is still in the send buffer."""
        self.window_start = 0
        self.lost_bytes = 0
        """The size of all frames that had to be sent again."""
        self._buffer, self._shaper, self._stats = buffer, shaper, stats
        self._guard = guard
        self._window_bytes, self._window_frames = windows[0], min(windows[1], _MAX_FRAMES_OUT)
        self._policy = TopUpPolicy(shaper)

        self._pieces: list[Piece] = []  # in order of offset, as are the flights
        self._flights: list[Flight] = []
        self._frames_out = 0
        self._last_lost = -1
        self._damaged: list[Flight] = []
        self._marks: deque[int] = deque()  # the ends of messages that the peer has not read
        self._marks_read = 0
        self._final: int | None = None  # the offset of the end of the stream

    @property
    def awaits_ack(self) -> bool:
        return self.base != self.next

    @property
    def finished(self) -> bool:
        return self._final is not None and self.base > self._final

    @property
    def owes_data(self) -> bool:
        return self.base < (self.next if self._final is None else self._final)

    @property
    def room(self) -> int:
        """How many new offsets the peer's window allows."""
        if len(self._marks) >= MAX_MESSAGES_IN_WINDOW:
            return 0
        return self.window_start + self._window_bytes - self.next

    def can_send(self, after_frames: int = 0) -> bool:
        """Whether there is a frame that may go, after some that are not yet recorded."""
        if self._damaged:
            return True
        if self._frames_out + after_frames >= self._window_frames:
            return False
        if self._pieces or not self._buffer.pending:
            return bool(self._pieces)
        # While more room is on its way, wait for it and do not send a sliver.
        least = self._shaper.stream.payload_bytes
        if self._window_bytes < _SMALL_WINDOW_FRAMES * least:
            least //= 2  # half a frame is much of such a window
        wanted = min(self._buffer.contiguous + 1, least)
        return self.room >= (wanted if self.awaits_ack else 1)

    # Sending

    def take_top_up(self) -> tuple[Flight, TopUp] | None:
        while self._damaged:
            flight = self._damaged.pop(0)
            report, flight.report = flight.report, None
            assert report is not None
            if count := self._policy.syndromes_for(flight.shape, report, flight.top_ups):
                wire, lanes, first = bytes(flight.wire), flight.shape.lanes, report.syndromes + 1
                sums = chosen_kernel().syndromes
                more = {at: sums(wire[at::lanes], first, count) for at in lanes_in(report.lanes)}
                return flight, TopUp(report.syndromes, more)
            self._flights.remove(flight)
            self._requeue(flight)
        return None

    def on_top_up_sent(self, flight: Flight, number: int) -> None:
        flight.latest = number
        flight.top_ups += 1
        self._stats.top_ups += 1

    def take_run(self, most_bytes: float) -> tuple[Piece, Shape]:
        """The data of the next frames, which take up to `most_bytes` unless one is longer."""
        shape = self._shaper.stream
        frames = min(most_bytes / shape.frame_bytes, self._window_frames - self._frames_out)
        size = max(int(frames), 1) * shape.payload_bytes
        piece = self._take_waiting(size) if self._pieces else self._take_new(size)
        if size < len(piece.data) <= self._shaper.most_in_one_frame:
            shape = self._shaper.for_data(size := len(piece.data))  # and leave no sliver over
        size = self._guard.safe_size(piece.data, size, piece.offset)
        if (size := min(size, len(piece.data))) > shape.payload_bytes:
            size -= size % shape.payload_bytes
        if size < len(piece.data):
            piece, rest = piece.split(size)
            self._pieces.insert(0, rest)
        return piece, shape if size >= shape.payload_bytes else self._shaper.for_data(size)

    def on_sent(self, piece: Piece, shape: Shape, number: int, wire: bytes) -> None:
        frames = len(wire) // shape.frame_bytes
        last = number + frames - 1
        flight = Flight(piece.offset, piece.end, piece.kind, number, frames, shape, wire, last)
        insort(self._flights, flight, key=_OFFSET)
        self._frames_out += frames
        self._stats.frames_resent += frames * piece.resend

    def _take_waiting(self, size: int) -> Piece:
        """The first piece, joined to those that follow on from it until it has `size` bytes."""
        pieces, piece = self._pieces, self._pieces.pop(0)
        while len(piece.data) < size and piece.kind == DATA and pieces:
            if pieces[0].offset != piece.end:
                break
            following = pieces.pop(0)
            piece = piece._replace(data=piece.data + following.data, kind=following.kind)
        return piece

    def _take_new(self, size: int) -> Piece:
        buffer, room, step = self._buffer, self.room, self._shaper.stream.payload_bytes
        if (size := min(size, room, buffer.contiguous)) > step:
            size -= size % step  # the rest may yet be joined by more
        data, kind = buffer.take(size), DATA
        if size < room and buffer.take_message_end():
            kind = MESSAGE_END
            self._marks.append(self.next + size)
        elif size < room and buffer.take_stream_end():
            kind, self._final = FINAL, self.next + size
        piece = Piece(self.next, data, kind, False)
        self.next = piece.end
        return piece

    # Acknowledgements

    def unwrap(self, received: int) -> int:
        """The whole of a status's `received`, which is at or after all that is acknowledged."""
        return self.base + (received - self.base & OFFSET_MASK)

    def on_window(self, ack: int) -> bool:
        """Takes a header's `ack`. False if it covers what was never sent: that frame is stale."""
        start = self.window_start + (ack - self.window_start & OFFSET_MASK)
        if start > self.next:
            return False
        self.window_start = start
        while self._marks and self._marks[0] < start:
            self._marks.popleft()
            self._marks_read += 1
        return True

    def on_ack(self, received: int) -> int:
        """Acknowledges all before `received`. Returns the latest frame that this proves, or 0."""
        if received <= self.base:
            return 0
        self.base, latest, flights = received, 0, self._flights
        marks = self._marks_read + bisect_right(self._marks, received - 1) + self.finished
        self._stats.bytes_acknowledged = received - marks
        done = bisect_right(flights, received, key=attrgetter("end"))
        arrived, flights[:done] = flights[:done], []
        if flights and (run := flights[0]).frames > 1:
            frames = min((received - run.offset) // run.shape.payload_bytes, run.frames - 1)
            if frames > 0:
                arrived.append(run.split(frames))
        for flight in arrived:
            latest = max(latest, self._retire(flight))
        while self._pieces and self._pieces[0].end <= received:
            del self._pieces[0]
        return latest

    def on_status(
        self,
        settled: int,
        held: list[tuple[int, int]],
        reach: float,
        damaged: dict[int, DamageReport],
    ) -> bool:
        """Acts on what a status says of the offsets below `reach`. Its numbers are unwrapped.

        No frame up to `settled` is still on the line. Returns whether it held anything new.
        """
        waiting, progress = [], False
        for flight in self._singly_up_to(max([settled, *damaged])):
            report = damaged.get(flight.number)
            index = bisect_right(held, (flight.offset, float("inf"))) - 1
            if flight.end <= (held[index][1] if index >= 0 else self.base):
                self._retire(flight)
                progress = True
            elif flight.report or (flight.latest > settled and flight.latest not in damaged):
                waiting.append(flight)
            elif report is not None and report.lanes:
                self._policy.on_outcome(flight.top_ups, flight.slip, repaired=False)
                flight.report, flight.slip = report, report.slip
                self._damaged.append(flight)
                waiting.append(flight)
            elif flight.offset >= reach:
                waiting.append(flight)
            else:
                flight.slip = flight.slip if report is None else report.slip
                self._requeue(flight)
        self._flights = waiting
        return progress

    def _singly_up_to(self, number: int) -> Iterator[Flight]:
        """The flights, with each frame up to this number as a flight of its own."""
        for flight in self._flights:
            while flight.frames > 1 and flight.number <= number:
                yield flight.split(1)
            yield flight

    def _retire(self, flight: Flight) -> int:
        """Returns the latest frame that must have arrived for this one to be acknowledged."""
        self._frames_out -= flight.frames
        if flight.report is not None:
            self._damaged.remove(flight)
        if not flight.top_ups:
            return flight.latest
        self._policy.on_outcome(flight.top_ups, flight.slip, repaired=True)
        return flight.number  # the bytes after it may have shown a slip, with no need of the top-up

    def _requeue(self, flight: Flight) -> None:
        data = bytes(flight.wire[PAYLOAD_START : PAYLOAD_START + flight.shape.payload_bytes])
        insort(self._pieces, Piece(flight.offset, data, flight.kind, True), key=_OFFSET)
        self._frames_out -= 1
        self.lost_bytes += flight.shape.frame_bytes
        # Slips have an estimate of their own, and one outage takes many frames in a row.
        in_outage = flight.number == self._last_lost + 1 and not flight.slip
        if not 0 < flight.slip <= MAX_SLIP and not in_outage:
            self._shaper.on_loss()
        self._last_lost = flight.number
