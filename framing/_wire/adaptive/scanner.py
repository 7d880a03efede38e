"""Finds frames and hellos of wire format 2 in bytes that may have been damaged, lost or added to.

The stream is cut into *stretches*. One begins where the last ended, and only there is a prefix
corrected. It ends at its stated length or at the next clean prefix, whichever comes first. No
sender puts a clean prefix in a payload, so a false or truncated frame never hides a true one.

    | prefix ....... damaged ....... | prefix ...      fails at its stated length: is kept
    | prefix ...... slipped ... | prefix ...           ends early or late: is repaired in place
    | ?????? ....................... | prefix ...      is tried with the shape of the last frame

The scanner steps back only to a clean prefix, and to each only once, so every scan ends. It never
holds much more than one frame between calls.
"""

import re
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Final, TypeAlias

from framing._wire.adaptive.frames import DamagedFrame, Run, key_for, run_of
from framing._wire.adaptive.kernel import Kernel
from framing._wire.adaptive.layouts import (
    FINAL,
    KIND,
    MAX_FRAME_BYTES,
    MAX_SLIP,
    MIN_FRAME_BYTES,
    NUMBER_MASK,
    PAYLOAD_START,
    PREFIX_BYTES,
    Shape,
    parse_header,
    shape_of,
)
from framing._wire.adaptive.prefixes import Prefixes
from framing._wire.adaptive.status import UNKNOWN_SLIP, Tally
from framing._wire.hello import HELLO_BYTES, HELLO_CHECK_BYTES, Hello
from framing._wire.hello_finder import Found, HelloFinder
from framing._wire.verdicts import FrameCounters, Observer, Verdict

_FILLER: Final = re.compile(rb"[\0-\3]+")  # no prefix begins with one of these
_MOST_GUESSES: Final = 2  # of a shape, in a row
_GAIN_TRIES: Final = 8  # failures, after which a line is no longer taken to add bytes
_NEAR: Final = sorted(range(-MAX_SLIP, MAX_SLIP + 1), key=abs)
_LOOK_BACK: Final = HELLO_CHECK_BYTES + HELLO_BYTES
_LONGEST_JUMP: Final = 64  # of frame numbers, that a damaged header is believed about

Item: TypeAlias = Run | Hello | DamagedFrame
Step: TypeAlias = Generator[Item, None, bool]
"""Returns False when it needs more bytes."""


class _Kind(Enum):
    FRAME = auto()
    GUESS = auto()  # its prefix is beyond repair, so the last frame's shape is assumed
    ECHO = auto()
    JUNK = auto()


@dataclass(slots=True)
class _Stretch:
    kind: _Kind
    shape: Shape | None = None
    failed_lanes: int = 0  # set once it has been tried at its stated length
    may_have_gained: bool = False  # it is still to be tried one byte longer


class Scanner:
    def __init__(
        self, kernel: Kernel, counters: FrameCounters, observer: Observer | None = None
    ) -> None:
        self.tally = Tally()
        self.hears_echo = False
        """Whether a frame of this end's own has ever come back."""
        self._kernel = kernel
        self._counters = counters
        self._observer = observer
        self._peer: Prefixes | None = None  # without these, only hellos are found
        self._own: Prefixes | None = None  # for a line that echoes
        self._hellos = HelloFinder()

        self._buffer = b""
        self._before = 0  # bytes that count as heard and came before the buffer
        self._start = 0  # of the present stretch
        self._stretch: _Stretch | None = None  # None until its first bytes have been looked at
        self._search_from = 0
        self._unseen_from = 0  # no clean prefix before this place may begin a stretch again
        self._data_shape: Shape | None = None
        self._guesses = 0
        self._number = 0  # of the last frame, good or not
        self._lost_count = False  # frames may have gone by unseen since then
        self._gain_tries = 0
        self._in_filler = False

    @property
    def in_frame(self) -> bool:
        """Whether a frame of the peer's has begun and has not reached its stated length."""
        stretch = self._stretch
        return stretch is not None and stretch.kind is _Kind.FRAME and not stretch.failed_lanes

    @property
    def in_step(self) -> bool:
        """Whether the last byte ended a frame, a hello or an echo."""
        return self._start == len(self._buffer) and not self._in_filler

    def expect(self, own: int, peer: int | None) -> None:
        """Takes the identities of the two ends. With no peer, only hellos are found."""
        if peer is None:
            self.set_keys(None)
        else:
            self.set_keys(key_for(peer, own), key_for(own, peer))

    def set_keys(self, key: int | None, echo_key: int | None = None) -> None:
        if key != (self._peer and self._peer.key):
            self._stretch = None
        self._peer = None if key is None else Prefixes(self._kernel, key)
        self._own = None if echo_key is None else Prefixes(self._kernel, echo_key)

    def after_hello(self) -> bytes:
        """The bytes that follow the hello that was just yielded."""
        return self._buffer[self._hellos.resume_at :]

    def on_topped_up(self, received: bytes, body: bytes) -> None:
        """Tells the observer that a frame which was rejected here has been repaired."""
        self._observe(Verdict.TOPPED_UP, received, body)

    def feed(self, wire: bytes) -> Iterator[Item]:
        """What `wire` completes, in order. The keys may be changed between two items."""
        self._buffer += wire
        while (yield from (self._continue(self._stretch) if self._stretch else self._begin())):
            pass
        # A restarted peer will never finish its frame, so report the hellos within one. They may
        # be part of its payload, so the stretch goes on.
        while found := self._hellos.find(self._buffer, len(self._buffer)):
            yield self._report(found)
        if (count := self._start - _LOOK_BACK) > 0:
            self._buffer = self._buffer[count:]
            self._before += count
            self._start -= count
            self._search_from -= count
            self._unseen_from = max(self._unseen_from - count, 0)
            self._hellos.on_drop(count)

    # The start of a stretch

    def _begin(self) -> Step:
        if filler := _FILLER.match(self._buffer, self._start):
            self._before -= filler.end() - self._start
            self._move_to(filler.end())
            self._in_filler = True
        if len(self._buffer) - self._start <= PREFIX_BYTES:
            return False
        if run := self._open_clean():
            yield run
        else:
            self._stretch = self._identify()
        return True

    def _identify(self) -> _Stretch:
        peer, start, buffer = self._peer, self._start, self._buffer
        self._search_from = start + 1
        if peer is None:
            return _Stretch(_Kind.JUNK)
        if peer.is_clean(buffer, start):
            return self._begin_frame(peer, start)
        if self._own is not None and self._own.is_clean(buffer, start):
            self._unseen_from = start + 1
            return _Stretch(_Kind.ECHO, self._own.shape_at(buffer, start))
        # The last frame may have lost bytes, and been repaired with the first ones of this.
        self._search_from = max(start - MAX_SLIP, self._unseen_from)
        if (place := peer.near(buffer, start, _NEAR[:3])) is not None:
            return self._begin_frame(peer, place)
        if self._data_shape is not None and self._guesses < _MOST_GUESSES:
            self._guesses += 1
            return _Stretch(_Kind.GUESS, self._data_shape)
        return _Stretch(_Kind.JUNK)

    def _begin_frame(self, peer: Prefixes, place: int) -> _Stretch:
        self._start = place
        if peer.is_clean(self._buffer, place):
            # No sender can keep a prefix out of a header, and a resend would have it too.
            self._search_from = self._unseen_from = place + PAYLOAD_START
        return _Stretch(_Kind.FRAME, peer.shape_at(self._buffer, place))

    # The rest of it

    def _continue(self, stretch: _Stretch) -> Step:
        """Looks for the end of a stretch: a good frame, a hello, a prefix or its stated length."""
        if (shape := stretch.shape) is None:
            return (yield from self._continue_junk())
        size, end = len(self._buffer), self._start + shape.frame_bytes
        if stretch.kind is _Kind.FRAME and end <= size and (run := self._open_clean()):
            yield run
            return True
        if stretch.may_have_gained and size > end and (run := self._try_longer(stretch, shape)):
            yield run
            return True
        following = self._next_prefix(end + (MAX_SLIP + 1 if stretch.failed_lanes else 0))
        if stretch.kind is _Kind.GUESS and (found := self._hello_before(following, end)):
            yield found
        elif following is not None and not (size < end and self._may_be_header(following)):
            yield from self._finish(stretch, shape, following)
        elif size < end:
            return False
        elif stretch.kind is _Kind.ECHO:
            yield from self._finish(stretch, shape, end)
        elif not stretch.failed_lanes:
            yield from self._try_stated_length(stretch, shape)
        else:
            return (yield from self._continue_failed(stretch, shape, end))
        return True

    def _continue_failed(self, stretch: _Stretch, shape: Shape, end: int) -> Step:
        """For a frame that failed at its stated length, and has no clean prefix after it."""
        assert self._peer is not None
        if len(self._buffer) < end + MAX_SLIP + PREFIX_BYTES:
            return False
        if (following := self._peer.near(self._buffer, end, _NEAR)) is not None:
            yield from self._finish(stretch, shape, following)
        elif stretch.kind is _Kind.FRAME:
            sure = self._peer.resembles(self._buffer, end, (shape, self._data_shape or shape))
            yield from self._finish(stretch, shape, end, sure=sure)
        else:
            self._skip_to(end)
        return True

    def _may_be_header(self, prefix: int) -> bool:
        """Whether this prefix may be just the offsets in a header, which no resend changes."""
        assert self._peer is not None
        in_header = self._start < prefix < self._start + PAYLOAD_START
        return in_header and self._peer.is_unconfirmed(self._buffer, prefix)

    def _continue_junk(self) -> Step:
        size, limit = len(self._buffer), self._start + MAX_FRAME_BYTES
        echo = self._own.find(self._buffer, self._search_from, limit) if self._own else None
        if echo is not None and echo < self._start:
            echo = None
        if (following := self._next_prefix(limit if echo is None else echo)) is None:
            following = echo
        if found := self._hello_before(following, limit + HELLO_BYTES):
            yield found
        elif following is not None:
            self._skip_to(following)
        elif size < limit + _LOOK_BACK:
            return False
        else:
            self._skip_to(limit)
            self._stretch = _Stretch(_Kind.JUNK)  # no frame is expected here
        return True

    def _next_prefix(self, limit: int) -> int | None:
        if self._peer is None:
            return None
        if (place := self._peer.find(self._buffer, self._search_from, limit)) is not None:
            return place
        searched = min(limit, len(self._buffer) - PREFIX_BYTES + 1)
        self._search_from = max(self._search_from, searched)
        return None

    def _hello_before(self, prefix: int | None, limit: int) -> Hello | None:
        """Ends the stretch at a hello, if there is one before the next prefix and the limit."""
        end = min(limit, len(self._buffer)) if prefix is None else prefix
        if (found := self._hellos.find(self._buffer, end)) is None:
            return None
        self._skip_to(found.end - HELLO_BYTES)
        self._move_to(found.end)
        self._guesses = 0
        return self._report(found)

    # Its end

    def _try_stated_length(self, stretch: _Stretch, shape: Shape) -> Iterator[Item]:
        received = self._buffer[self._start : self._start + shape.frame_bytes]
        body, outcome = self._repair(shape, received)
        if body is not None:
            self.tally.on_decoded(received, body, outcome)
            yield self._accept_repair(shape, received, body)
            return
        stretch.failed_lanes, stretch.may_have_gained = outcome, self._gain_tries > 0
        if stretch.kind is _Kind.FRAME:
            yield DamagedFrame(self._infer_number(received), shape, received, outcome, False)

    def _try_longer(self, stretch: _Stretch, shape: Shape) -> Run | None:
        """For a radio that adds a byte to each packet: one more after the frame hides the slip."""
        stretch.may_have_gained = False
        received = self._buffer[self._start : self._start + shape.frame_bytes + 1]
        if (body := self._repair(shape, received)[0]) is None:
            self._gain_tries -= 1
            return None
        self._gain_tries = _GAIN_TRIES
        self.tally.slips += 1
        self._counters.slips_repaired += 1
        return self._accept_repair(shape, received, body)

    def _finish(
        self, stretch: _Stretch, shape: Shape, end: int, sure: bool = True
    ) -> Iterator[Item]:
        """Ends a stretch where the next one begins, or is assumed to if that is not `sure`."""
        received, tally = self._buffer[self._start : end], self.tally
        slip, lanes = len(received) - shape.frame_bytes, stretch.failed_lanes
        if stretch.kind is _Kind.ECHO:
            self.hears_echo = True
            self._observe(Verdict.ECHO, received)
            self._before -= len(received)
            self._move_to(end)
            return
        if end <= self._start or (stretch.kind is _Kind.GUESS and slip < -MAX_SLIP):
            self._skip_to(end)
            return
        if slip < -MAX_SLIP:
            lanes = 0
        elif slip:
            tally.slips += max(slip, 1)  # bytes are lost in runs, and gained one at a time
            self._gain_tries = _GAIN_TRIES if slip > 0 else self._gain_tries
            body, lanes = self._repair(shape, received)
            if body is not None:
                tally.slipped += max(-slip, 0)
                self._counters.slips_repaired += 1
                yield self._accept_repair(shape, received, body)
                return
        reported = abs(slip) if sure and lanes else UNKNOWN_SLIP
        damaged = DamagedFrame(self._infer_number(received), shape, received, lanes, True, reported)
        if not reported:
            tally.on_failed(shape, lanes)
        self._counters.frames_rejected += 1
        self._observe(Verdict.REJECTED, received)
        self._number, self._lost_count, self._guesses = damaged.number, not lanes, 0
        self._move_to(end)
        yield damaged

    def _repair(self, shape: Shape, received: bytes) -> tuple[bytes | None, int]:
        assert self._peer is not None
        return self._kernel.repair(self._peer.key, shape.code, received, ())

    def _open_clean(self) -> Run | None:
        if self._peer is None:
            return None
        if not (fields := self._kernel.open(self._peer.key, self._buffer, self._start)):
            return None
        run = Run._make(fields)
        shape = shape_of(run.code)
        assert shape is not None
        size = run.frames * shape.frame_bytes
        self._counters.frames_clean += run.frames
        self.tally.examined += size
        if self._observer is not None:
            for place in range(self._start, self._start + size, shape.frame_bytes):
                self._observe(Verdict.CLEAN, self._buffer[place : place + shape.frame_bytes])
        return self._accept(run, shape, size)

    def _accept_repair(self, shape: Shape, received: bytes, body: bytes) -> Run:
        self._counters.frames_corrected += 1
        self._observe(Verdict.CORRECTED, received, body)
        return self._accept(run_of(shape, body), shape, len(received))

    def _accept(self, run: Run, shape: Shape, size: int) -> Run:
        self._counters.resynchronisations += self._lost_count
        self._move_to(self._start + size)
        self._hellos.skip_to(self._start - MAX_SLIP)
        self.tally.heard = self._before + self._start
        self._number, self._lost_count, self._guesses = run.number + run.frames - 1, False, 0
        if run.payload and run.flags & KIND <= FINAL:
            self._data_shape = shape
        return run

    def _skip_to(self, place: int) -> None:
        """Passes over bytes that are no frame."""
        if place - self._start >= MIN_FRAME_BYTES and self._peer is not None:
            self._counters.frames_rejected += 1
            self._observe(Verdict.REJECTED, self._buffer[self._start : place])
            self._lost_count = True
        self._move_to(place)

    def _move_to(self, place: int) -> None:
        self._start = self._search_from = place
        self._stretch, self._in_filler = None, False

    def _infer_number(self, received: bytes) -> int:
        following = self._number + 1
        if self._lost_count:
            jump = parse_header(received).number - following & NUMBER_MASK
            following += jump if jump < _LONGEST_JUMP else 1
        return following & NUMBER_MASK

    def _report(self, found: Found) -> Hello:
        self.tally.examined += HELLO_BYTES
        self.tally.wrong += found.corrected
        if self._observer is not None:
            received = self._buffer[found.end - HELLO_BYTES : found.end]
            repaired = found.hello.pack()[-HELLO_BYTES:]
            self._observer(Verdict.HELLO, received, None if received == repaired else repaired)
        return found.hello

    def _observe(self, verdict: Verdict, received: bytes, body: bytes | None = None) -> None:
        if self._observer is not None:
            self._observer(verdict, received, body)
