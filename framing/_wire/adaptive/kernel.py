"""Sealing, finding, opening and repairing the frames of wire format 2.

Nothing here keeps state. A `key` is the offset of one direction of one connection, as a number of
64 bits, and a `code` is a shape as a prefix names it. Bytes may be any contiguous bytes-like
object. Of a number that is too wide for its field, the low bits count.

**One gate.** Whatever proposes a repair, `_passes` alone accepts it, and only if the body then
has the right prefix and a clean hash. docs/reasons/reliability.md counts the proposals for a frame.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Final, Protocol

from framing._native import PYTHON, chosen_path
from framing._wire.adaptive import lanes
from framing._wire.adaptive.hashes import BODY_HASHES, PREFIX_HASH, Hash
from framing._wire.adaptive.layouts import (
    DATA,
    FINAL,
    KIND,
    LANE_BYTES,
    MAX_FLAGS,
    MAX_SLIP,
    MAX_SYNDROMES,
    NUMBER_MASK,
    OFFSET_MASK,
    PAYLOAD_START,
    PREFIX_BYTES,
    RESERVED,
    Header,
    Shape,
    parse_header,
    shape_of,
)
from framing.codes._internal import power_sums

_STEPS_IN_SPARE: Final = 4


class Kernel(Protocol):
    def seal(
        self, key: int, code: int, flags: int, number: int, offset: int, ack: int, payload: bytes, /
    ) -> bytes:
        """A run of frames of one shape. `payload` fills a whole number of them, and at least one.

        Numbers and offsets count up from frame to frame. The last has `flags`; the rest are DATA.
        """

    def open(
        self, key: int, buffer: bytes, start: int, /
    ) -> tuple[int, int, int, int, int, bytes, int] | None:
        """The longest such run at `start` whose frames are all there, and whose bodies are clean.

        It is given as the arguments of `seal` after the key, and then the number of frames.
        """

    def find(self, key: int, buffer: bytes, start: int, end: int, /) -> int:
        """The first place in `range(start, end)` that holds a whole clean prefix, or -1."""

    def read_prefix(self, key: int, buffer: bytes, start: int, /) -> int:
        """The shape's code in the prefix at `start`, with one burst corrected, or -1."""

    def syndromes(self, lane: bytes, first: int, count: int, /) -> bytes:
        """The lane's values at `count` powers of alpha, from alpha**first on."""

    def repair(
        self, key: int, code: int, received: bytes, extra: Sequence[bytes], /
    ) -> tuple[bytes | None, int]:
        """The body of a frame and how many bytes were wrong, or None and the lanes to top up.

        `received` may be up to MAX_SLIP bytes longer or shorter than the frame. No bytes are then
        counted as wrong. `extra` is empty at the first try, and later holds each lane's top-ups,
        which with its checks make at most MAX_SYNDROMES.
        """


class PythonKernel:
    """The reference, which the C extension must equal."""

    def __init__(self, hashes: dict[int, Hash] = BODY_HASHES) -> None:
        self._hashes = hashes

    def seal(
        self, key: int, code: int, flags: int, number: int, offset: int, ack: int, payload: bytes, /
    ) -> bytes:
        shape, payload = _valid_shape(code), _part(payload)
        if not 0 <= flags <= MAX_FLAGS:
            raise ValueError("the flags must fit in six bits")
        size = shape.payload_bytes
        count = len(payload) // size if size else 1
        if not count or count * size != len(payload):
            raise ValueError("the payload must fill a whole number of frames")
        prefix, body_hash, frames = _prefix(key, code), self._hashes[shape.hash_bytes], []
        for index in range(count):
            start = index * size
            header = Header(
                DATA if index < count - 1 else flags, number + index, offset + start, ack
            )
            body = body_hash.seal(key, prefix + header.pack() + payload[start : start + size])
            frames.append(lanes.add_checks(body, shape.lanes, shape.strength))
        return b"".join(frames)

    def open(
        self, key: int, buffer: bytes, start: int, /
    ) -> tuple[int, int, int, int, int, bytes, int] | None:
        shape = shape_of(int.from_bytes(_part(buffer, start, 2)))
        if shape is None:
            return None
        headers: list[Header] = []
        payloads = []
        for place in range(start, _size(buffer) - shape.frame_bytes + 1, shape.frame_bytes):
            body = _part(buffer, place, shape.body_bytes)
            header = parse_header(body)
            if headers and not _follows(headers[-1], header, shape.payload_bytes):
                break
            if not self._passes(key, shape, body):
                break
            headers.append(header)
            payloads.append(body[PAYLOAD_START : -shape.hash_bytes])
        if not headers:
            return None
        _, number, offset, ack = headers[0]
        return shape.code, headers[-1].flags, number, offset, ack, b"".join(payloads), len(headers)

    def find(self, key: int, buffer: bytes, start: int, end: int, /) -> int:
        window = _part(buffer, start, max(end - start, 0) + PREFIX_BYTES - 1)
        places = len(window) - PREFIX_BYTES + 1
        if places <= 0:
            return -1
        sums = 0
        for shift in range(PREFIX_BYTES):
            sums ^= int.from_bytes(window[shift : shift + places])
        parities, wanted, index = sums.to_bytes(places), (key ^ key >> 8 ^ key >> 16) & 0xFF, -1
        while (index := parities.find(wanted, index + 1)) >= 0:
            prefix = window[index : index + PREFIX_BYTES]
            if shape_of(int.from_bytes(prefix[:2])) and PREFIX_HASH.is_clean(key, prefix):
                return start + index
        return -1

    def read_prefix(self, key: int, buffer: bytes, start: int, /) -> int:
        word = _part(buffer, start, PREFIX_BYTES)
        prefix = PREFIX_HASH.repair_burst(key, word) if len(word) == PREFIX_BYTES else None
        shape = shape_of(int.from_bytes(prefix[:2])) if prefix else None
        return shape.code if shape else -1

    def syndromes(self, lane: bytes, first: int, count: int, /) -> bytes:
        if min(first, count) < 0 or max(_size(lane), first + count) > LANE_BYTES:
            raise ValueError("a lane has at most 255 bytes, and as many syndromes")
        return power_sums(_part(lane), first, count)

    def repair(
        self, key: int, code: int, received: bytes, extra: Sequence[bytes], /
    ) -> tuple[bytes | None, int]:
        shape, received = _valid_shape(code), _part(received)
        slip = len(received) - shape.frame_bytes
        known = [bytes(shape.strength) + more for more in extra or [b""] * shape.lanes]
        if (
            abs(slip) > MAX_SLIP
            or len(known) != shape.lanes
            or max(map(len, known)) > MAX_SYNDROMES
        ):
            raise ValueError("the bytes or the top-ups do not fit the shape")
        every_lane = (1 << shape.lanes) - 1
        if slip:
            for word in self._slip_proposals(key, shape, received, known, first_try=not extra):
                if word and self._passes(key, shape, word[: shape.body_bytes]):
                    return word[: shape.body_bytes], 0
            return None, every_lane
        # The shape is known, so its prefix need not cost any of the strength.
        mended = _prefix(key, code) + received[PREFIX_BYTES:]
        word, suspects = lanes.decode(mended, known)
        if not (word and self._passes(key, shape, word[: shape.body_bytes])):
            body_hash = self._hashes[shape.hash_bytes]
            word = None if extra else body_hash.repair_burst(key, mended[: shape.body_bytes])
            if not (word and self._passes(key, shape, word)):
                return None, suspects or every_lane
        return word[: shape.body_bytes], _differing(word, received[: len(word)])

    def _slip_proposals(
        self, key: int, shape: Shape, received: bytes, known: list[bytes], *, first_try: bool
    ) -> Iterator[bytes | None]:
        slip = len(received) - shape.frame_bytes
        lost, added = max(-slip, 0), max(slip, 0)
        if first_try:
            yield received[: shape.body_bytes]  # the slip may lie among the checks
            body = received[: shape.body_bytes + slip]
            yield self._hashes[shape.hash_bytes].repair_slip(key, body, shape.body_bytes)
        fewest = min(map(len, known))
        syndromes = shape.lanes * fewest
        if not syndromes or syndromes < lost:
            return
        # The bytes between a guess and the true place count as errors, so the more syndromes there
        # are to spare, the further apart the guesses can be.
        step = max((syndromes - lost) // _STEPS_IN_SPARE, 1)
        # The weakest lane sets the number of guesses, so no other may make each one much dearer.
        known = [lane[: 2 * fewest] for lane in known]
        for place in range(0, shape.frame_bytes - lost + 1, step):
            word = received[:place] + bytes(lost) + received[place + added :]
            yield lanes.decode_with_erasures(word, known, range(place, place + lost))

    def _passes(self, key: int, shape: Shape, body: bytes) -> bool:
        return (
            len(body) == shape.body_bytes
            and body.startswith(_prefix(key, shape.code))
            and self._hashes[shape.hash_bytes].is_clean(key, body)
        )


@cache
def kernel_on(path: str) -> Kernel:
    if path == PYTHON:
        return PythonKernel()
    from framing._native import _core

    return _core.AdaptiveKernel(path)


def chosen_kernel() -> Kernel:
    return kernel_on(chosen_path())


def _size(buffer: bytes) -> int:
    return memoryview(buffer).nbytes


def _part(buffer: bytes, start: int = 0, size: int | None = None) -> bytes:
    """Up to `size` bytes from `start`, of any bytes-like object."""
    if start < 0:
        raise ValueError("a size or a place cannot be negative")
    octets = buffer if isinstance(buffer, bytes) else memoryview(buffer).cast("B")
    return bytes(octets[start : None if size is None else start + size])


def _valid_shape(code: int) -> Shape:
    if not 0 <= code <= 0xFFFF or (shape := shape_of(code)) is None:
        raise ValueError("no frame has this shape")
    return shape


def _prefix(key: int, code: int) -> bytes:
    return PREFIX_HASH.seal(key, code.to_bytes(2))


def _follows(last: Header, header: Header, payload_bytes: int) -> bool:
    """Whether a frame with `header` continues the run that ends in `last`."""
    expected = last.number + 1 & NUMBER_MASK, last.offset + payload_bytes & OFFSET_MASK, last.ack
    is_data = header.flags & (KIND | RESERVED) <= FINAL
    return payload_bytes > 0 and last.flags == DATA and is_data and header[1:] == expected


def _differing(word: bytes, other: bytes) -> int:
    return len(word) - (int.from_bytes(word) ^ int.from_bytes(other)).to_bytes(len(word)).count(0)
