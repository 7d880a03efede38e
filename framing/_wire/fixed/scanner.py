"""Finds frames and hellos in bytes that may have been damaged, lost or added to.

The scanner expects the next frame where the last one ended, and there it corrects damage to any
byte. When that fails it tries, in order, each place that begins like a frame or a hello, and for a
while also the places where frames would begin had nothing slipped. Every try may correct, since
under heavy noise no frame is clean. It holds little more than two frames between calls.
"""

from collections.abc import Generator, Iterator
from typing import Final

from framing._wire.fixed.frames import FrameCodec, Run
from framing._wire.fixed.layouts import SYNC
from framing._wire.hello import HELLO_BYTES, HELLO_MAGIC, Hello, parse_hello
from framing._wire.offsets import check_offset
from framing._wire.profile import Profile
from framing._wire.verdicts import Damage, FrameCounters, Observer, Verdict

# How many frames in a row may be rejected before the old boundaries count for nothing.
_FLYWHEEL_FRAMES: Final = 4
_SPENT_BYTES: Final = 512  # that may stay in the buffer, so that it is not cut at every call


class Scanner:
    def __init__(
        self, profile: Profile, counters: FrameCounters, observer: Observer | None = None
    ) -> None:
        self.heard = 0
        """The bytes up to the end of the last good frame, less the echoes."""

        self._codec = FrameCodec(profile)
        self._frame_bytes = profile.frame_bytes
        self._shortest = min(profile.frame_bytes, HELLO_BYTES)
        self._check_bytes = profile.check_bytes
        # A frame that lost its last bytes may be repaired with the first bytes of the next one.
        self._look_back = profile.check_bytes
        self._counters = counters
        self._observer = observer
        self._offset: int | None = None  # of the peer's frames; without it only hellos are found
        self._echo_offset: int | None = None  # of this end's own frames, which are passed over
        self._damage = False  # a frame that began with the sync byte was rejected

        # The places below index the buffer, and are negative once it has moved past them.
        self._buffer = b""
        self._dropped = 0  # bytes that came before the buffer, less the echoes
        self._boundary = 0  # where the last good frame or hello ended
        self._search_from: int | None = None  # None until the boundary has been tried
        self._unjudged = 0  # the first frame length past the boundary not yet counted as rejected
        self._hellos_from = 0  # hellos before this place have been reported

    def expect(self, own: int, peer: int | None) -> None:
        """Takes the identities of the two ends. With no peer, only hellos are found."""
        if peer is None:
            self.set_offsets(None)
        else:
            size = self._check_bytes
            self.set_offsets(check_offset(peer, own, size), check_offset(own, peer, size))

    def set_offsets(self, offset: int | None, echo_offset: int | None = None) -> None:
        self._offset, self._echo_offset = offset, echo_offset

    def after_hello(self) -> bytes:
        """The bytes that follow the hello that was just yielded."""
        return self._buffer[self._hellos_from :]

    def feed(self, wire: bytes) -> Iterator[Run | Hello | Damage]:
        """What `wire` completes, in order. The offsets may be changed between two items."""
        self._buffer += wire
        # Nearly always the next frame is clean and where it is expected, or is not complete yet.
        while run := self._open_expected():
            yield run
        if self._search_from is not None or self._boundary < len(self._buffer):
            yield from self._scan()
        resume = self._boundary if self._search_from is None else self._search_from
        if resume < len(self._buffer):
            yield from self._peek_at_hellos(resume)
        if (spent := resume - self._look_back) > _SPENT_BYTES:
            self._drop(spent)
        if self._damage:
            self._damage = False
            yield Damage()

    def _open_expected(self) -> Run | None:
        start, offset = self._boundary, self._offset
        if len(self._buffer) - start < self._frame_bytes or self._search_from is not None:
            return None
        if offset is None or not (run := self._codec.open(offset, self._buffer, start)):
            return None
        self._counters.frames_clean += run.frames
        self._accept(Verdict.CLEAN, start, run.frames)
        return run

    def _scan(self) -> Iterator[Run | Hello]:
        while True:
            start = self._next_start()
            if len(self._buffer) - start < self._shortest:
                return
            hello = parse_hello(self._buffer, start)
            if hello is not None:
                yield from self._report(hello, start)
                self._lock(start + HELLO_BYTES)
                continue
            needed = HELLO_BYTES if self._offset is None else self._frame_bytes
            if len(self._buffer) - start < needed or self._may_become_hello(start):
                return
            if self._offset is None or not (yield from self._try_frame(start, self._offset)):
                self._pass_over(start)

    def _next_start(self) -> int:
        if self._search_from is None:
            return self._boundary
        # The last byte is left for later, as it takes two to begin like a frame.
        end = max(len(self._buffer) - 1, self._search_from)
        rejected = (self._unjudged - self._boundary) // self._frame_bytes
        if 0 < rejected < _FLYWHEEL_FRAMES:
            end = min(end, self._unjudged)
        offsets = (
            None if self._offset is None else (self._offset, self._echo_offset or self._offset)
        )
        start = self._codec.find(self._buffer, self._search_from, end, offsets)
        if start == self._boundary:  # tried already
            start = self._codec.find(self._buffer, start + 1, max(end, start + 1), offsets)
        self._search_from = start
        self._reject_before(min(start, len(self._buffer) - self._frame_bytes + 1))
        return start

    def _may_become_hello(self, start: int) -> bool:
        """A hello can be longer than a frame."""
        incomplete = len(self._buffer) - start < HELLO_BYTES
        return incomplete and self._buffer.startswith(HELLO_MAGIC, start)

    def _try_frame(self, start: int, offset: int) -> Generator[Run, None, bool]:
        codec, buffer = self._codec, self._buffer
        if run := codec.open(offset, buffer, start):
            self._counters.frames_clean += run.frames
            self._accept(Verdict.CLEAN, start, run.frames)
        elif self._echo_offset is not None and (
            echo := codec.open(self._echo_offset, buffer, start)
        ):
            self._observe(Verdict.ECHO, start, echo.frames)
            self._dropped -= echo.frames * self._frame_bytes
            self._lock(start + echo.frames * self._frame_bytes)
            return True
        elif (fixed := codec.repair(offset, buffer, start)) and (
            run := codec.open(offset, fixed, 0)
        ):
            self._counters.frames_corrected += 1
            self._accept(Verdict.CORRECTED, start, 1, fixed)
        else:
            return False
        yield run
        return True

    def _accept(
        self, verdict: Verdict, start: int, frames: int, fixed: bytes | None = None
    ) -> None:
        if self._observer is not None:
            self._observe(verdict, start, frames, fixed)
        if (start - self._boundary) % self._frame_bytes:
            self._counters.resynchronisations += 1
        self._lock(start + frames * self._frame_bytes)
        self.heard = self._dropped + self._boundary
        self._damage = False

    def _lock(self, boundary: int) -> None:
        self._boundary = self._unjudged = boundary
        self._search_from = None

    def _pass_over(self, start: int) -> None:
        self._reject_before(start + 1)
        first_try = self._search_from is None
        self._search_from = max(start - self._look_back, 0) if first_try else start + 1

    def _reject_before(self, place: int) -> None:
        """Counts each frame length that begins before `place`: no frame begins there."""
        frames = -((self._unjudged - place) // self._frame_bytes)
        if frames <= 0:
            return
        if self._offset is not None:
            self._counters.frames_rejected += frames
            self._observe(Verdict.REJECTED, self._unjudged, frames)
            self._damage |= SYNC in self._buffer[self._unjudged : place : self._frame_bytes]
        self._unjudged += frames * self._frame_bytes

    def _peek_at_hellos(self, start: int) -> Iterator[Hello]:
        """Reports hellos behind an incomplete frame, which a restarted peer will never finish.

        They may be part of that frame's payload, so their bytes stay in the buffer.
        """
        start = max(start, self._hellos_from)
        while (start := self._buffer.find(HELLO_MAGIC, start)) >= 0:
            if hello := parse_hello(self._buffer, start):
                yield from self._report(hello, start)
            start += 1

    def _report(self, hello: Hello, start: int) -> Iterator[Hello]:
        if start >= self._hellos_from:
            self._hellos_from = start + HELLO_BYTES
            if self._observer is not None:
                # As corrected, since a capture of format 1 has no place for a damaged hello.
                self._observer(Verdict.HELLO, hello.pack()[-HELLO_BYTES:], None)
            yield hello

    def _observe(
        self, verdict: Verdict, start: int, frames: int, fixed: bytes | None = None
    ) -> None:
        if self._observer is not None:
            size = self._frame_bytes
            for place in range(start, start + frames * size, size):
                self._observer(verdict, self._buffer[place : place + size], fixed)

    def _drop(self, count: int) -> None:
        count = min(count, self._unjudged)
        self._buffer = self._buffer[count:]
        self._dropped += count
        self._boundary -= count
        self._unjudged -= count
        self._hellos_from -= count
        if self._search_from is not None:
            self._search_from -= count
