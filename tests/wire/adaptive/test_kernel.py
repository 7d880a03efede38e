"""The kernel of wire format 2, on the chosen path, against crccheck, reedsolo and proved codes."""

import random

import pytest
import reedsolo
from crccheck.crc import Crc

from framing import Profile, codes
from framing._wire.adaptive import layouts
from framing._wire.adaptive.hashes import BODY_HASHES, PREFIX_HASH
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import DATA, FINAL, POLL, STATUS, shape_for, shape_of

KEY = 0x8877665544332211
KERNEL = chosen_kernel()
SHAPES = pytest.mark.parametrize(
    ("size", "strength"), [(0, 0), (14, 0), (15, 2), (109, 8), (110, 0), (300, 126), (900, 20)]
)


def sealed(size, strength, seed=0):
    shape = shape_for(size, strength)
    frame = KERNEL.seal(KEY, shape.code, DATA, 5, 6, 7, random.Random(seed).randbytes(size))
    return shape, frame, frame[: shape.body_bytes]


def spoiled(frame, places):
    return bytes(byte ^ 0x5A * (place in places) for place, byte in enumerate(frame))


def crc(generator, data):
    width = generator.bit_length() - 1
    model = Crc(width, generator ^ 1 << width, reflect_input=True, reflect_output=True)
    return ((model.calc(data) ^ KEY) & (1 << width) - 1).to_bytes(width // 8, "little")


def test_the_hashes_are_those_of_the_shipped_profiles_at_no_greater_length():
    for (longest, size), name in zip(layouts.HASH_BYTES, ["tiny", "serial", "bulk"], strict=True):
        profile = Profile.load(name)
        assert profile.code.polynomial == BODY_HASHES[size].generator
        assert longest <= profile.frame_bytes


def test_the_hash_of_the_prefix_is_proved_to_correct_a_burst():
    code = codes.from_polynomial(PREFIX_HASH.generator, 40, correct=codes.bursts(8))
    assert code.check_bits == 24


@SHAPES
def test_a_frame_is_what_crccheck_and_reedsolo_make(size, strength):
    shape, frame, body = sealed(size, strength)
    assert len(frame) == shape.frame_bytes
    assert frame[2:5] == crc(PREFIX_HASH.generator, frame[:2])
    message = body[: -shape.hash_bytes]
    assert body == message + crc(BODY_HASHES[shape.hash_bytes].generator, message)
    for lane in range(shape.lanes if strength else 0):
        coder = reedsolo.RSCodec(strength, fcr=1)
        assert coder.encode(body[lane :: shape.lanes]) == frame[lane :: shape.lanes]
    header = layouts.HEADER.parse(frame)
    assert (header.body_bytes, 2 * header.half_strength) == (len(body), strength)
    assert (header.kind, header.number, header.offset, header.ack) == ("data", 5, 6, 7)


def test_a_run_wraps_its_numbers_and_ends_at_a_frame_that_does_not_follow():
    code, payload = shape_for(30, 2).code, bytes(range(120))
    run = KERNEL.seal(KEY, code, FINAL | POLL, 1022, 2**20 - 40, 9, payload)
    assert KERNEL.open(KEY, b"x" + run * 2, 1) == (
        code,
        FINAL | POLL,
        1022,
        2**20 - 40,
        9,
        payload,
        4,
    )
    assert KERNEL.open(KEY, run[:-1], 0)[-1] == 3
    first = KERNEL.seal(KEY, code, DATA, 1, 0, 9, bytes(30))
    for header in (DATA, 3, 30, 9), (DATA, 2, 31, 9), (DATA, 2, 30, 8), (STATUS, 2, 30, 9):
        assert KERNEL.open(KEY, first + KERNEL.seal(KEY, code, *header, bytes(30)), 0)[-1] == 1
    assert KERNEL.open(KEY ^ 1 << 40, run, 0) is None


def test_a_prefix_is_found_only_when_clean_and_read_through_any_burst():
    shape, frame, _ = sealed(40, 4)
    wire = random.Random(0).randbytes(3000) + frame
    assert KERNEL.find(KEY, wire, 0, len(wire)) == 3000
    assert KERNEL.find(KEY, wire, 0, 3000) == KERNEL.find(KEY, wire[:3004], 0, 9999) == -1
    for burst in range(1, 256, 2):
        for start in range(41 - burst.bit_length()):
            word = (int.from_bytes(frame[:5], "little") ^ burst << start).to_bytes(5, "little")
            assert KERNEL.read_prefix(KEY, word, 0) == shape.code
            assert KERNEL.find(KEY, word, 0, 1) == -1


@pytest.mark.parametrize("size", [14, 109, 400])
def test_a_burst_anywhere_is_repaired_at_strength_0(size):
    shape, frame, body = sealed(size, 0)
    burst = 0xF3 << 3 if size == 14 else 0x81F3
    for place in range(len(frame) - 1):
        word = (int.from_bytes(frame, "little") ^ burst << 8 * place).to_bytes(len(frame), "little")
        assert KERNEL.repair(KEY, shape.code, word, ()) == (body, 2)


def test_the_lanes_that_fail_are_named_and_top_ups_for_them_alone_repair_the_frame():
    shape, frame, body = sealed(900, 20)
    word = spoiled(frame, {*range(9, 9 + 4 * 13, 4), *range(8, 8 + 4 * 9, 4)})
    assert KERNEL.repair(KEY, shape.code, word, ()) == (None, 0b0010)
    for count, outcome in (4, (None, 0b0010)), (6, (body, 22)):
        extra = [b"", KERNEL.syndromes(frame[1::4], 21, count), b"", b""]
        assert KERNEL.repair(KEY, shape.code, word, extra) == outcome


def test_top_ups_work_from_strength_0():
    shape, frame, body = sealed(600, 0)
    word = spoiled(frame, range(100, 130))
    assert KERNEL.repair(KEY, shape.code, word, ()) == (None, 0b111)
    extra = [KERNEL.syndromes(frame[lane::3], 1, 20) for lane in range(3)]
    assert KERNEL.repair(KEY, shape.code, word, extra) == (body, 30)


@pytest.mark.parametrize(
    ("size", "strength", "slip", "errors"),
    [
        (0, 0, -1, 0),
        (60, 0, -1, 0),
        (60, 0, 16, 0),
        (20, 8, -8, 0),
        (280, 24, -16, 6),
        (90, 16, 3, 4),
    ],
)
def test_one_run_of_lost_or_added_bytes_is_repaired_wherever_it_lies(size, strength, slip, errors):
    shape, frame, body = sealed(size, strength)
    rng = random.Random(0)
    for place in range(0, len(frame) + min(slip, 0) + 1, 1 + size // 50):
        word = spoiled(frame, rng.sample(range(len(frame)), errors))
        word = word[:place] + rng.randbytes(max(slip, 0)) + word[place - min(slip, 0) :]
        assert KERNEL.repair(KEY, shape.code, word, ()) == (body, 0), place


def test_a_slip_too_long_for_the_frame_is_repaired_by_a_top_up():
    shape, frame, body = sealed(100, 0)
    word = frame[:40] + frame[45:]
    assert KERNEL.repair(KEY, shape.code, word, ()) == (None, 1)
    assert KERNEL.repair(KEY, shape.code, word, [KERNEL.syndromes(frame, 1, 6)]) == (body, 0)


def test_no_repair_passes_without_the_hash():
    """The lanes decode any frame of another connection perfectly."""
    shape = shape_for(200, 30)
    other = KERNEL.seal(KEY ^ 0x9D3B7F21A5 << 24, shape.code, DATA, 0, 0, 0, bytes(200))
    for word in other, spoiled(other, [50, 90]), other[:70] + other[73:]:
        assert KERNEL.repair(KEY, shape.code, word, ())[0] is None


def test_every_shape_fits_its_lanes():
    shapes = list(filter(None, map(shape_of, range(1 << 16))))
    assert all(-(-shape.frame_bytes // shape.lanes) <= 255 for shape in shapes)
    assert max(shape.frame_bytes for shape in shapes) == layouts.MAX_FRAME_BYTES
