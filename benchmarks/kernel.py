"""Sealing and repairing the frames of wire format 1, beside CRC and Reed-Solomon libraries.

Unless a row says otherwise, each side takes a whole buffer in one call, and its loop is in C. Every
result is checked before it is timed.
"""

import copy
import random
import zlib
from collections.abc import Callable, Iterator

import reedsolo

from benchmarks import peers
from benchmarks.measure import Row, as_time, compare, confirm, in_c, timed
from framing import Profile
from framing._native import PYTHON
from framing._wire.fixed.frames import FrameCodec
from framing._wire.fixed.layouts import FULL
from framing.codes._decode.kernel import Kernel

BUFFER_BYTES = 1 << 20
REEDSOLO_FRAMES = 240
OFFSET = 0x1234_5678_9ABC

Damage = Callable[[bytearray, random.Random], None]


def rows() -> Iterator[Row]:
    yield _sealing("serial", at_least=1.7)
    yield _sealing("bulk", at_least=1)
    yield _repairing("serial", "a burst in every frame", _spoil_adjacent_bytes)
    yield _repairing("noisy", "8 bad bytes a frame", _spoil_eight_bytes, at_least=30)
    yield _frame_by_frame()
    yield _encoding_in_python()


def _data(size: int) -> bytes:
    return random.Random(0).randbytes(BUFFER_BYTES // size * size)


def _sealing(name: str, at_least: float) -> Row:
    profile = Profile.load(name)
    codec, size = FrameCodec(profile), profile.payload_bytes
    payload = _data(size)
    append_crcs = peers.appending_crcs(payload, size)

    def seal() -> bytes:
        return codec.seal(OFFSET, FULL, 0, 0, payload)

    run = codec.open(OFFSET, seal(), 0)
    confirm(run is not None and run.payload == payload)
    last = payload[-size:]
    confirm(bytes(append_crcs()).endswith(last + zlib.crc32(last).to_bytes(4, "little")))
    ours, theirs = (timed(work, len(payload), in_c(40)) for work in (seal, append_crcs))
    return compare(f"Sealing `{name}`", ours, "ISA-L's CRC-32", theirs, at_least=at_least)


def _spoil_adjacent_bytes(frame: bytearray, rng: random.Random) -> None:
    start = rng.randrange(len(frame) - 1)
    for place in start, start + 1:
        frame[place] ^= rng.randrange(1, 256)


def _spoil_eight_bytes(frame: bytearray, rng: random.Random) -> None:
    for place in rng.sample(range(len(frame)), 8):
        frame[place] ^= rng.randrange(1, 256)


def _damaged(wire: bytes, size: int, damage: Damage) -> bytes:
    rng = random.Random(1)
    frames = [bytearray(wire[start : start + size]) for start in range(0, len(wire), size)]
    for frame in frames:
        damage(frame, rng)
    return b"".join(frames)


def _repairing(name: str, label: str, damage: Damage, at_least: float | None = None) -> Row:
    code = Profile.load(name).code
    size, checks = code.data_bits // 8, code.check_bits // 8
    data, peer = _data(size), peers.ReedSolomon(size, checks)
    received = _damaged(code.encode_many(data), size + checks, damage)
    repair = peer.repairing(_damaged(bytes(peer.encoding(data)()), size + checks, damage))
    confirm(code.decode_many(received).data == bytes(repair()) == data)
    ours = timed(lambda: code.decode_many(received), len(data), in_c(5))
    theirs = timed(repair, len(data))
    return compare(f"Repairing `{name}`, {label}", ours, "libfec", theirs, at_least=at_least)


def _frame_by_frame() -> Row:
    code = Profile.load("serial").code
    data = random.Random(0).randbytes(code.data_bits // 8)
    confirm(code.decode_many(code.encode(data)).data == data)
    ours = timed(lambda: code.encode(data), 1, repeat=10_000)
    theirs = timed(lambda: data + zlib.crc32(data).to_bytes(4), 1, repeat=10_000)
    work = "From Python, frame by frame: `encode`, `serial`"
    return compare(work, ours, "`zlib.crc32`, appended", theirs, show=as_time)


def _encoding_in_python() -> Row:
    shipped = Profile.load("serial").code
    code = copy.copy(shipped)
    code.kernel = Kernel(code.form, (), code.bit_order, code.constant, path=PYTHON)
    size = code.data_bits // 8
    codec = reedsolo.RSCodec(code.check_bits // 8, nsize=code.length // 8)
    data = _data(size)
    few = data[: REEDSOLO_FRAMES * size]
    confirm(code.encode_many(data) == shipped.encode_many(data))
    confirm(codec.decode(codec.encode(few))[0] == few)
    ours = timed(lambda: code.encode_many(data), len(data))
    theirs = timed(lambda: codec.encode(few), len(few))
    return compare("With no C: `encode_many`, `serial`", ours, "`reedsolo`", theirs, at_least=30)
