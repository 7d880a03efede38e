"""Encoding and decoding, beside CRC, BCH and Reed-Solomon libraries.

Each side gets one buffer and returns one, and its result is checked before it is timed.
"""

import copy
import random
import zlib
from collections.abc import Callable, Iterator

import bchlib
import reedsolo
from fastcrc import crc32

from benchmarks.measure import Row, Side, as_time, compare, confirm, timed
from framing import Profile
from framing._native import PYTHON
from framing.codes import Code
from framing.codes._decode.kernel import Kernel

BUFFER_BYTES = 1 << 20
REEDSOLO_FRAMES = 24  # It takes a millisecond for each.

Transform = Callable[[bytes], bytes]
Damage = Callable[[bytearray, random.Random], None]


def rows() -> Iterator[Row]:
    yield _encode_beside_crc("serial", at_least=4)
    yield _encode_beside_crc("bulk", at_least=1.5)
    yield _decode_beside_bch()
    yield _decode_beside_reedsolo("serial", "every frame damaged", _flip_nearby_bits)
    yield _decode_beside_reedsolo("noisy", "8 bad bytes a frame", _spoil_eight_bytes)
    yield _encode_in_python()
    yield from _single_calls()


def _data(code: Code, frames: int | None = None) -> bytes:
    size = code.data_bits // 8
    return random.Random(0).randbytes(size * (frames or BUFFER_BYTES // size))


def _encode_beside_crc(name: str, at_least: float) -> Row:
    code = Profile.load(name).code
    data, size, crc = _data(code), code.data_bits // 8, crc32.iso_hdlc

    def append_crcs() -> bytes:
        parts = []
        for start in range(0, len(data), size):
            piece = data[start : start + size]
            parts.append(piece)
            parts.append(crc(piece).to_bytes(4, "little"))
        return b"".join(parts)

    confirm(code.decode_many(code.encode_many(data)).data == data)
    confirm(append_crcs()[size : size + 4] == zlib.crc32(data[:size]).to_bytes(4, "little"))
    ours = timed(lambda: code.encode_many(data), len(data), repeat=20)
    theirs = timed(append_crcs, len(data), repeat=20)
    return compare(f"`encode_many`, `{name}`", ours, "`fastcrc`", theirs, at_least=at_least)


def _flip_nearby_bits(frame: bytearray, rng: random.Random) -> None:
    """One to four bits within two bytes, which all three codes correct."""
    place = rng.randrange(len(frame) - 1)
    for bit in rng.sample(range(16), rng.randint(1, 4)):
        frame[place + bit // 8] ^= 1 << bit % 8


def _spoil_eight_bytes(frame: bytearray, rng: random.Random) -> None:
    for place in rng.sample(range(len(frame)), 8):
        frame[place] ^= rng.randrange(1, 256)


def _decoding(data: bytes, size: int, encode: Transform, damage: Damage, decode: Transform) -> Side:
    rng = random.Random(1)
    frames = [bytearray(encode(data[start : start + size])) for start in range(0, len(data), size)]
    for frame in frames:
        damage(frame, rng)
    received = b"".join(frames)
    confirm(decode(received) == data)
    return timed(lambda: decode(received), len(data))


def _our_decoding(code: Code, damage: Damage) -> Side:
    size = code.data_bits // 8
    return _decoding(_data(code), size, code.encode, damage, lambda got: code.decode_many(got).data)


def _decode_beside_bch() -> Row:
    code, bch = Profile.load("serial").code, bchlib.BCH(4, m=10)
    size = code.data_bits // 8
    stride = size + bch.ecc_bytes

    def decode(received: bytes) -> bytes:
        buffer, parts = bytearray(received), []
        for start in range(0, len(buffer), stride):
            piece, check = buffer[start : start + size], buffer[start + size : start + stride]
            if bch.decode(piece, check) > 0:
                bch.correct(piece, check)
            parts.append(piece)
        return b"".join(parts)

    def encode(piece: bytes) -> bytes:
        return piece + bch.encode(piece)

    ours = _our_decoding(code, _flip_nearby_bits)
    theirs = _decoding(_data(code), size, encode, _flip_nearby_bits, decode)
    work = "`decode_many`, `serial`, every frame damaged"
    return compare(work, ours, "`bchlib`", theirs, at_least=1.5)


def _reedsolo_like(code: Code) -> reedsolo.RSCodec:
    return reedsolo.RSCodec(code.check_bits // 8, nsize=code.length // 8)


def _decode_beside_reedsolo(name: str, label: str, damage: Damage) -> Row:
    code = Profile.load(name).code
    codec, data = _reedsolo_like(code), _data(code, REEDSOLO_FRAMES)
    theirs = _decoding(
        data, code.data_bits // 8, codec.encode, damage, lambda got: codec.decode(got)[0]
    )
    work = f"`decode_many`, `{name}`, {label}"
    return compare(work, _our_decoding(code, damage), "`reedsolo`", theirs, at_least=100)


def _encode_in_python() -> Row:
    shipped = Profile.load("serial").code
    code = copy.copy(shipped)
    code.kernel = Kernel(code.form, (), code.bit_order, code.constant, path=PYTHON)
    codec, data, few = _reedsolo_like(code), _data(code), _data(code, 10 * REEDSOLO_FRAMES)
    confirm(code.encode_many(data) == shipped.encode_many(data))
    ours = timed(lambda: code.encode_many(data), len(data))
    theirs = timed(lambda: codec.encode(few), len(few))
    return compare("`encode_many`, `serial`, no extension", ours, "`reedsolo`", theirs, at_least=30)


def _single_calls() -> Iterator[Row]:
    code = Profile.load("serial").code
    data = _data(code, 1)
    word = code.encode(data)
    theirs = timed(lambda: zlib.crc32(data), 1, repeat=10_000)
    for name, call in ("encode", lambda: code.encode(data)), ("decode", lambda: code.decode(word)):
        ours = timed(call, 1, repeat=10_000)
        yield compare(f"One `{name}`, `serial`", ours, "`zlib.crc32`", theirs, show=as_time)
