"""The frames and hellos of wire format 2 in a raw log.

It makes the repairs that a receiver makes, top-ups included, through the same gate. Unlike a
receiver it follows several keys at once, and it can see where the next frame begins before it
decides about this one. Places in a `Record` are those of the buffer that was passed in.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Final

from framing._capture.adaptive_keys import Key, extend, prefix_keys
from framing._capture.records import Record, adaptive_source
from framing._wire.adaptive.frames import key_for, run_of
from framing._wire.adaptive.hashes import BODY_HASHES, PREFIX_HASH
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import (
    FINAL,
    KIND,
    MAX_SLIP,
    MAX_TOP_UPS,
    NUMBER_MASK,
    PREFIX_BYTES,
    TOP_UP,
    Shape,
    parse_header,
    shape_of,
)
from framing._wire.adaptive.status import parse_top_up
from framing._wire.adaptive.terms import KEPT_FRAMES
from framing._wire.hello import ADAPTIVE_VERSION, CHALLENGE, HELLO_BYTES, HELLO_CHECK_BYTES, Hello
from framing._wire.hello_finder import HelloFinder
from framing._wire.verdicts import Verdict

LOOK_BACK: Final = max(MAX_SLIP, HELLO_CHECK_BYTES)

# Both directions of a shared pair of wires, before and after a restart.
_MOST_DIRECTIONS: Final = 4
_NEAR: Final = sorted(range(-MAX_SLIP, MAX_SLIP + 1), key=abs)


@dataclass(slots=True)
class _Damaged:
    record: Record
    shape: Shape
    # Its number comes from the frames beside it or from its own header. Any of those may be wrong,
    # so the top-ups for each number are kept apart.
    extra: dict[int, list[bytes]]
    tries: int = 0


@dataclass(slots=True, eq=False)
class _Direction:
    key: Key
    number: int = 0  # of its last frame
    data_shape: Shape | None = None
    rejected_shape: Shape | None = None  # of the last frame that was rejected
    damaged: deque[_Damaged] = field(default_factory=lambda: deque(maxlen=KEPT_FRAMES))

    @property
    def tag(self) -> int:
        return self.key.value & PREFIX_HASH.mask

    def count(self, record: Record, number: int) -> None:
        """Takes a good frame, which also numbers a rejected one just before it."""
        self.number = number
        last = self.damaged[-1] if self.damaged else None
        if last and (last.record.place or 0) + last.record.size == record.place:
            last.extra.setdefault(number - 1 & NUMBER_MASK, [b""] * last.shape.lanes)

    def keep(self, record: Record) -> None:
        shape = self.rejected_shape
        assert shape is not None
        self.number = self.number + 1 & NUMBER_MASK
        numbers = self.number, parse_header(record.received).number
        self.damaged.append(_Damaged(record, shape, {n: [b""] * shape.lanes for n in numbers}))


class AdaptiveReader:
    def __init__(self, look_ahead: int) -> None:
        self._look_ahead = look_ahead
        self._kernel = chosen_kernel()
        self._hellos = HelloFinder()
        self._directions: deque[_Direction] = deque(maxlen=_MOST_DIRECTIONS)  # the latest first

    def meet(self, hello: Hello) -> None:
        if hello.echo and hello.stage != CHALLENGE:
            met = _Direction(Key(key_for(hello.identity, hello.echo), max(BODY_HASHES)))
            self._prefer(next((d for d in self._directions if d.key == met.key), met))

    def survey(self, data: bytes) -> bool:
        """Whether `data` has frames of a direction that was not known."""
        known = {direction.tag for direction in self._directions}
        keys = (extend(k, data, self._kernel) for k in prefix_keys(data) if k.value not in known)
        found = [_Direction(key) for key in keys if key is not None]
        self._directions.extendleft(reversed(found))
        return bool(found)

    def find(self, buffer: bytes, start: int, end: int) -> int:
        """The first place from `start` with a clean prefix or a hello, or else `end`."""
        end = self._next_prefix(buffer, start, end)
        found = self._next_hello(buffer, start, end)
        return end if found is None else found[0]

    def hello_at(self, buffer: bytes, start: int) -> Hello | None:
        """The hello of this format at `start`, corrected if need be."""
        found = self._next_hello(buffer, start, start + 1)
        return found and found[1]

    def frame_at(self, buffer: bytes, start: int, *, expected: bool) -> Record | None:
        """The frame at `start`, good or not. Only one that is `expected` needs no clean prefix."""
        for direction in self._directions:
            if self._kernel.find(direction.key.value, buffer, start, start + 1) == start:
                shape = self._shape(direction, buffer, start)
                assert shape is not None
                return self._read(direction, buffer, start, shape)
        if not (expected and self._directions):
            return None
        # The last frame may have had a slip among its checks, which its clean body did not show.
        near = start + LOOK_BACK + 1
        if self.find(buffer, max(start - MAX_SLIP, 0), near) < near:
            return None
        for place in start, max(start - 1, 0), start + 1:
            for direction in self._directions:
                if shape := self._shape(direction, buffer, place):
                    return self._read(direction, buffer, place, shape)
        return self._guess(self._directions[0], buffer, start)

    def follow(self, record: Record) -> Iterator[Record]:
        """Takes what `frame_at` has just returned, and yields the frame that it tops up, if any."""
        direction, body = self._directions[0], record.repaired or record.received
        if record.verdict is Verdict.REJECTED:
            direction.keep(record)
            return
        shape = shape_of(int.from_bytes(body[:2]))
        assert shape is not None
        run = run_of(shape, body[: shape.body_bytes])
        direction.count(record, run.number)
        if run.payload and run.flags & KIND <= FINAL:
            direction.data_shape = shape
        if run.flags & KIND != TOP_UP or (top_up := parse_top_up(run.payload)) is None:
            return
        for kept in reversed(direction.damaged):
            extra = kept.extra.get(run.offset & NUMBER_MASK)
            if (
                extra
                and kept.tries < len(kept.extra) * MAX_TOP_UPS
                and top_up.add_to(extra, kept.shape)
            ):
                kept.tries += 1
                if repaired := self._repair(direction, kept.shape, kept.record.received, extra):
                    direction.damaged.remove(kept)
                    yield kept.record._replace(verdict=Verdict.TOPPED_UP, repaired=repaired)
                    return

    def _read(self, direction: _Direction, buffer: bytes, start: int, shape: Shape) -> Record:
        if shape.hash_bytes > direction.key.sure_bytes:
            ahead = buffer[start : start + self._look_ahead]
            direction.key = extend(direction.key, ahead, self._kernel) or direction.key
        self._prefer(direction)
        source, whole = adaptive_source(direction.tag), buffer[start : start + shape.frame_bytes]
        if self._kernel.open(direction.key.value, whole, 0):
            return Record(Verdict.CLEAN, whole, None, len(whole), source, place=start)
        slipped = buffer[start : self._end_of(buffer, start, shape) or start + shape.frame_bytes]
        longer = buffer[start : start + shape.frame_bytes + 1]  # as a link tries it too
        # A slip among its last bytes may be mended either way, and the true length is better.
        # But a frame seldom gains many bytes, and noise can fake the prefix that suggests it.
        likely = whole if len(slipped) > len(longer) else slipped
        for received in dict.fromkeys([likely, slipped, whole, longer]):
            if body := self._repair(direction, shape, received, []):
                return Record(Verdict.CORRECTED, received, body, len(received), source, place=start)
        direction.rejected_shape = shape
        return Record(Verdict.REJECTED, slipped, None, len(slipped), source, place=start)

    def _guess(self, direction: _Direction, buffer: bytes, start: int) -> Record | None:
        """A frame whose prefix is beyond repair, if it has the shape of the last data."""
        if (shape := direction.data_shape) is None:
            return None
        record = self._read(direction, buffer, start, shape)
        if record.verdict is not Verdict.REJECTED:
            return record
        # It may be mere noise, unless another frame begins where it should end.
        if (end := self._end_of(buffer, start, shape)) is not None:
            return record if abs(end - start - shape.frame_bytes) <= MAX_SLIP else None
        following = buffer[start + shape.frame_bytes : start + 2 * shape.frame_bytes]
        return record if self._repair(direction, shape, following, []) else None

    def _end_of(self, buffer: bytes, start: int, shape: Shape) -> int | None:
        """Where the next thing begins, if that is before or near the frame's stated end."""
        stated = start + shape.frame_bytes
        limit = stated + MAX_SLIP + 1
        end = self._next_prefix(buffer, start + 1, limit)
        if hello := self._next_hello(buffer, start + 1, end + HELLO_CHECK_BYTES, any_format=True):
            checks = HELLO_CHECK_BYTES if hello[1].version == ADAPTIVE_VERSION else 0
            end = min(end, max(hello[0] - checks, start + PREFIX_BYTES))
        if end < limit:
            return end
        places = (stated + shift for shift in _NEAR)
        return next(
            (p for p in places if any(self._shape(d, buffer, p) for d in self._directions)), None
        )

    def _repair(
        self, direction: _Direction, shape: Shape, received: bytes, extra: list[bytes]
    ) -> bytes | None:
        if abs(len(received) - shape.frame_bytes) > MAX_SLIP:
            return None
        return self._kernel.repair(direction.key.value, shape.code, received, extra)[0]

    def _shape(self, direction: _Direction, buffer: bytes, start: int) -> Shape | None:
        code = self._kernel.read_prefix(direction.key.value, buffer, start)
        return None if code < 0 else shape_of(code)

    def _next_prefix(self, buffer: bytes, start: int, end: int) -> int:
        for direction in self._directions:
            if (place := self._kernel.find(direction.key.value, buffer, start, end)) >= 0:
                end = place
        return end

    def _next_hello(
        self, buffer: bytes, start: int, end: int, *, any_format: bool = False
    ) -> tuple[int, Hello] | None:
        self._hellos.resume_at = start
        while found := self._hellos.find(buffer, min(end - 1 + HELLO_BYTES, len(buffer))):
            if any_format or found.hello.version == ADAPTIVE_VERSION:
                return found.end - HELLO_BYTES, found.hello
        return None

    def _prefer(self, direction: _Direction) -> None:
        for other in [other for other in self._directions if other.tag == direction.tag]:
            self._directions.remove(other)
        self._directions.appendleft(direction)
