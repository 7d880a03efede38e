"""Reads a raw log: the bytes of a line, with nothing to say what they are.

Frames are looked for where a receiver would look. But a receiver is told its profile, offset and
escaping, and must answer at once, while this reader is told nothing and can look ahead. It takes
what it needs from the hellos or from a survey of the coming bytes, and accounts for every byte.
A log may change its wire format at a restart, so `adaptive_log` is asked at the same places.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Final

from framing._capture.adaptive_log import LOOK_BACK, AdaptiveReader
from framing._capture.records import Record
from framing._capture.survey import SURVEY_FRAMES, Coset, survey
from framing._wire.escaping import Escaper
from framing._wire.fixed.frames import FrameCodec
from framing._wire.hello import (
    ADAPTIVE_VERSION,
    CHALLENGE,
    HELLO_BYTES,
    HELLO_CHECK_BYTES,
    Hello,
    parse_hello,
)
from framing._wire.offsets import check_offset
from framing._wire.profile import AUTO, MAX_FRAME_BYTES, SHIPPED, Profile, shipped_name
from framing._wire.verdicts import Verdict

# Both directions of a shared pair of wires, before and after a restart.
_MOST_COSETS: Final = 4
_FLYWHEEL_FRAMES: Final = 4
# A repair costs far more than a check, so noise gets only so many for each frame length.
_REPAIRS_PER_FRAME: Final = 8
_SAMPLE_BYTES: Final = 1 << 15


class NothingFound(ValueError):
    """The log holds no hello and no frame."""


def read_raw_log(chunks: Iterable[bytes], profile: Profile | None = None) -> Iterator[Record]:
    """The records in a log. Raises ValueError at the end if it needed some other profile."""
    profiles = [profile] if profile else [Profile.load(name) for name in SHIPPED]
    reader = _Reader(profiles)
    for chunk in _unescaped(iter(chunks), profiles):
        yield from reader.feed(chunk)
    yield from reader.feed(b"", last=True)
    if not reader.hellos + reader.frames:
        names = ", ".join(dict.fromkeys([AUTO, *(profile.name for profile in profiles)]))
        raise NothingFound(
            f"this is no capture, and as raw bytes it holds no hello and no frames of {names}: "
            "check the baud rate of the recording, or give the link's profile with --profile"
        )
    yield from reader.rest()
    if (hello := reader.stranger) is not None and not reader.frames:
        raise ValueError(
            f"the hellos name a profile with {hello.frame_bytes}-byte frames and the fingerprint "
            f"{hello.fingerprint:08x}: give its file with --profile to see the frames"
        )


def _unescaped(chunks: Iterator[bytes], profiles: Sequence[Profile]) -> Iterator[bytes]:
    """Undoes escaping from the first sample on in which that shows more, unless it shows less."""
    sample, gain = b"", 0
    for chunk in chunks:
        sample += chunk
        if len(sample) >= 2 * _SAMPLE_BYTES:
            if gain := _gain_from_unescaping(sample, profiles):
                break
            yield sample[:-_SAMPLE_BYTES]
            sample = sample[-_SAMPLE_BYTES:]
    else:
        gain = _gain_from_unescaping(sample, profiles)
    escaper = _escaper(on=gain > 0)
    yield escaper.unescape(sample)
    yield from map(escaper.unescape, chunks)


def _gain_from_unescaping(sample: bytes, profiles: Sequence[Profile]) -> int:
    def score(data: bytes) -> int:
        # Bytes, not frames: the wrong reading may lay bare many small frames that are payload.
        # A frame that the wrong reading only damages is corrected, and so counts a little less.
        records = _Reader(profiles).feed(data, last=True)
        return sum(r.size - bool(r.repaired) for r in records if r.verdict is not Verdict.REJECTED)

    unescaped = _escaper(on=True).unescape(sample)
    return 0 if unescaped == sample else score(unescaped) - score(sample)


def _escaper(*, on: bool) -> Escaper:
    """Unescaping is the same whichever values are kept off the line."""
    return Escaper(b"\0" if on else b"")


class _Reader:
    def __init__(self, profiles: Sequence[Profile]) -> None:
        self.hellos = self.frames = 0
        self.stranger: Hello | None = None
        """A hello whose profile is neither shipped nor given."""

        self._profiles = profiles
        self._find = FrameCodec(profiles[0]).find
        self._look_ahead = SURVEY_FRAMES * max(1024, *(p.frame_bytes for p in profiles))
        self._cosets: deque[Coset] = deque(maxlen=_MOST_COSETS)  # the last to be used is first
        self._adaptive = AdaptiveReader(self._look_ahead)
        self._in_format_2 = False  # as the last frame or hello was
        self._look_back = 0
        self._repairs = 0  # tried since the boundary
        self._noise = b""  # what the buffer has dropped since the boundary, or its beginning

        # The places below index the buffer, and are negative once it has moved past them.
        self._buffer = b""
        self._dropped = 0
        self._boundary = 0  # where the last frame or hello ended
        self._next = 0  # the next place to try
        self._searching = False  # the boundary has been tried
        self._surveyed = 0  # places before this one need no new survey

    def feed(self, data: bytes, *, last: bool = False) -> Iterator[Record]:
        self._buffer += data
        end = len(self._buffer) - (0 if last else self._look_ahead)
        while (start := self._next) < end:
            record = self._read(start)
            if record is None and start >= self._surveyed and self._survey(start):
                record = self._read(start)
            if record is None:
                self._pass_over(start, end)
            else:
                yield from self._take(record)
        self._drop(max(self._next - max(self._look_back, LOOK_BACK) - LOOK_BACK, 0))

    def rest(self) -> Iterator[Record]:
        return self._noise_before(len(self._buffer))

    def _take(self, record: Record) -> Iterator[Record]:
        start, source = record.place, record.source
        assert start is not None
        yield from self._noise_before(start)
        yield (record := record._replace(place=self._dropped + start))
        if source is None:
            self._lock(start + record.size, 0)
            return
        self.frames += 1
        self._in_format_2 = source.adaptive
        if source.adaptive:
            yield from self._adaptive.follow(record)
        # Never look back as far as the start of this frame, or it would be read again.
        look_back = min(LOOK_BACK, record.size - 1) if source.adaptive else source.check_bytes
        self._lock(start + record.size, look_back)

    def _read(self, start: int) -> Record | None:
        """What begins at or just beside `start`, with its place in the buffer."""
        buffer, expected = self._buffer, self._in_format_2 and not self._searching
        if hello := parse_hello(buffer, start) or self._adaptive.hello_at(buffer, start):
            return self._accept_hello(hello, start)
        if record := self._adaptive.frame_at(buffer, start, expected=expected):
            return record
        words = [(c, self._buffer[start : start + c.source.frame_bytes]) for c in self._cosets]
        for coset, word in words:
            if coset.holds(word):
                return self._accept(coset, start, word, None)
        if not words or not self._may_repair(start, len(words[0][1])):
            return None
        for coset, word in words:
            if repaired := coset.repair(word):
                return self._accept(coset, start, word, repaired)
        return None

    def _may_repair(self, start: int, frame_bytes: int) -> bool:
        frames, out_of_step = divmod(max(start - self._boundary, 0), frame_bytes)
        if out_of_step and self._repairs >= _REPAIRS_PER_FRAME * (frames + 1):
            return False
        self._repairs += 1
        return True

    def _accept(self, coset: Coset, start: int, word: bytes, repaired: bytes | None) -> Record:
        self._prefer(coset)
        verdict = Verdict.CLEAN if repaired is None else Verdict.CORRECTED
        return Record(verdict, word, repaired, len(word), coset.source, place=start)

    def _accept_hello(self, hello: Hello, start: int) -> Record:
        self.hellos += 1
        self._in_format_2 = hello.version == ADAPTIVE_VERSION
        end = start + HELLO_BYTES
        if self._in_format_2:
            self._adaptive.meet(hello)
            start = max(start - HELLO_CHECK_BYTES, min(self._boundary, start))
        else:
            self._meet(hello)
        received = self._buffer[start:end]
        sent = hello.pack()[-len(received) :]
        repaired = None if received.endswith(sent[-HELLO_BYTES:]) else sent
        return Record(Verdict.HELLO, received, repaired, len(received), None, place=start)

    def _meet(self, hello: Hello) -> None:
        given = next((p for p in self._profiles if p.fingerprint == hello.fingerprint), None)
        if (choice := given or shipped_name(hello.fingerprint)) is None:
            self.stranger = hello
        elif hello.echo and hello.stage != CHALLENGE:
            profile = Profile.load(choice)
            offset = check_offset(hello.identity, hello.echo, profile.check_bytes)
            self._prefer(Coset(profile, offset))

    def _prefer(self, coset: Coset) -> None:
        for other in [other for other in self._cosets if other.source == coset.source]:
            self._cosets.remove(other)
        self._cosets.appendleft(coset)

    def _survey(self, start: int) -> bool:
        self._surveyed = start + self._look_ahead // 2
        ahead = self._buffer[start : start + self._look_ahead]
        found = survey(ahead, self._profiles, self._cosets)
        self._cosets.extendleft(reversed(found))
        return self._adaptive.survey(ahead) or bool(found)

    def _lock(self, boundary: int, look_back: int) -> None:
        self._boundary = self._next = boundary
        self._look_back, self._searching, self._repairs = look_back, False, 0

    def _pass_over(self, start: int, end: int) -> None:
        # A frame that lost its last bytes may have been repaired with the first bytes of this one.
        after = start + 1 if self._searching else start - self._look_back
        self._searching = True
        if self._cosets:
            size = self._cosets[0].source.frame_bytes
            frames = max(start - self._boundary, 0) // size + 1
            if frames < _FLYWHEEL_FRAMES:
                end = min(end, self._boundary + frames * size)
        self._next = self._adaptive.find(self._buffer, after, self._find(self._buffer, after, end))

    def _noise_before(self, end: int) -> Iterator[Record]:
        if (size := end - self._boundary) > 0:
            place = self._dropped + self._boundary
            yield Record(Verdict.REJECTED, self._noise_up_to(end), None, size, None, place=place)
        self._noise = b""

    def _noise_up_to(self, end: int) -> bytes:
        return (self._noise + self._buffer[max(self._boundary, 0) : end])[:MAX_FRAME_BYTES]

    def _drop(self, count: int) -> None:
        self._noise = self._noise_up_to(count)
        self._buffer = self._buffer[count:]
        self._dropped += count
        self._boundary -= count
        self._next -= count
        self._surveyed -= count
