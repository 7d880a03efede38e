"""The kernel of wire format 2 on each path, held equal to the one in Python."""

import random
from functools import cache

import pytest

from framing._wire.adaptive.hashes import PREFIX_HASH
from framing._wire.adaptive.kernel import PythonKernel, kernel_on
from framing._wire.adaptive.layouts import (
    DATA,
    HASH_BYTES,
    LANE_BYTES,
    MAX_LANES,
    MAX_SLIP,
    MAX_STRENGTH,
    MAX_SYNDROMES,
    MIN_FRAME_BYTES,
    shape_of,
)

REFERENCE = PythonKernel()


def shape_with(body_bytes, strength):
    return shape_of(body_bytes << 6 | strength // 2)


def boundary_shapes(strengths):
    """The bodies on each side of a change of hash or of lanes."""
    for strength in strengths:
        edges = [longest for longest, _ in HASH_BYTES]
        edges += [lanes * (LANE_BYTES - strength) for lanes in range(1, MAX_LANES + 1)]
        bodies = sorted({MIN_FRAME_BYTES, *edges, *(edge + 1 for edge in edges)})
        yield from filter(None, (shape_with(body, strength) for body in bodies))


def random_shape(rng, strengths, longest=1020):
    strength = rng.choice(strengths)
    longest = min(longest, MAX_LANES * (LANE_BYTES - strength))
    return shape_with(rng.randint(MIN_FRAME_BYTES, rng.choice([40, 140, longest])), strength)


def sealed(rng, shape):
    key, payload = rng.getrandbits(64), rng.randbytes(shape.payload_bytes)
    return key, REFERENCE.seal(key, shape.code, DATA, 1, 2, 3, payload)


def spoiled(rng, word, places):
    word = bytearray(word)
    for place in places:
        word[place] ^= rng.randrange(1, 256)
    return bytes(word)


def scattered(rng, word, count):
    return spoiled(rng, word, rng.sample(range(len(word)), min(max(count, 0), len(word))))


def with_burst(rng, word, start):
    burst = (rng.getrandbits(rng.choice([8, 9, 16, 17])) | 1) << start
    damaged = int.from_bytes(word, "little") ^ burst
    return damaged.to_bytes(len(word) + 3, "little")[: len(word)]


def slipped(rng, word, slip):
    last = len(word) + min(slip, 0)
    place = rng.choice([0, last, rng.randint(0, last), rng.randint(0, last)])
    return word[:place] + rng.randbytes(max(slip, 0)) + word[place - min(slip, 0) :]


def top_ups(frame, shape, counts):
    return [
        REFERENCE.syndromes(
            frame[lane :: shape.lanes],
            shape.strength + 1,
            min(count, MAX_SYNDROMES - shape.strength),
        )
        for lane, count in enumerate(counts)
    ]


def sealing_and_opening(rng):
    every_strength = (random_shape(rng, [each], 300) for each in range(0, MAX_STRENGTH + 1, 2))
    every_alignment = (shape_with(body, 0) for body in range(MIN_FRAME_BYTES, 200))
    for shape in *boundary_shapes([0, 2, 62, 64, 126]), *every_strength, *every_alignment:
        key, flags = rng.getrandbits(64), rng.choice([DATA, rng.randrange(64)])
        numbers = [rng.choice([-1, 2**20 - 1, rng.getrandbits(90)]) for _ in range(3)]
        payload = rng.randbytes(shape.payload_bytes * rng.randint(1, 3))
        yield "seal", key, shape.code, flags, *numbers, payload
        run = REFERENCE.seal(key, shape.code, flags, *numbers, payload)
        yield "open", key, b"abc" + run, 3
        yield "open", key, rng.choice([run[:-1], scattered(rng, run, 1), run[:1]]), 0


def runs_that_may_not_go_on(rng):
    for shape in shape_with(18, 0), shape_with(19, 2), shape_with(40, 0):
        key, size = rng.getrandbits(64), shape.payload_bytes
        for flags in range(64):
            for before, change in (DATA, None), (flags, None), (DATA, rng.randrange(4)):
                fields = [shape.code, 6, 7 + size, 8]
                if change is not None:
                    fields[change] += 1
                first = REFERENCE.seal(key, shape.code, before, 5, 7, 8, bytes(size))
                second = REFERENCE.seal(key, fields[0], flags, *fields[1:], bytes(size))
                yield "open", key, first + second, 0


def long_runs(rng):
    key, shape = rng.getrandbits(64), shape_with(1020, 0)
    run = REFERENCE.seal(key, shape.code, DATA, 1000, 2**20 - 5000, 0, rng.randbytes(140_000))
    for frames in 63, 64, 65, 139:
        yield "open", key, spoiled(rng, run, [frames * 1020 + 500]), 0
    for place in 65_535, 65_536, 65_537, 139_995:
        yield "find", key, rng.randbytes(place) + run[:5], 0, 10**6


def prefixes(rng):
    for _ in range(300):
        key, frame = sealed(rng, random_shape(rng, [0, 2]))
        place = rng.choice([0, 1023, 1024, rng.randrange(3000)])
        # Under this filler, every place passes the test of parity.
        filler = rng.choice([rng.randbytes(place), bytes([(key ^ key >> 8 ^ key >> 16) & 255]) * 9])
        wire = filler + frame[: rng.choice([4, 5, 18])]
        start = rng.choice([0, len(filler), len(filler) + 1, len(wire) + 9])
        yield "find", key, wire, start, rng.choice([-1, len(filler), len(filler) + 1, 9999])
        yield "read_prefix", key, wire, start
        for start in rng.sample(range(40), 10):
            yield "read_prefix", key, with_burst(rng, frame[:5], start), 0


def syndromes(rng):
    for size in 0, 1, 31, 32, 33, 64, 65, 254, 255:
        for count in 0, 1, 32, 33, 64, 65, 128, 129, 192, 193, 255:
            for first in 0, 255 - count, rng.randint(0, 255 - count):
                yield "syndromes", rng.randbytes(size), first, count


def errors(rng):
    for shape in boundary_shapes([2, 4, 16, 34, 62, 64, 126]):
        key, frame = sealed(rng, shape)
        limit = shape.strength // 2
        for extra in 0, 1:
            lane = range(5 + rng.randrange(shape.lanes), len(frame), shape.lanes)
            word = spoiled(rng, frame, rng.sample(lane, limit + extra))
            yield "repair", key, shape.code, word, ()
        for count in rng.randint(0, limit * shape.lanes), limit * shape.lanes, len(frame):
            yield "repair", key, shape.code, scattered(rng, frame, count), ()


def bursts(rng):
    for shape in boundary_shapes([0, 2]):
        key, frame = sealed(rng, shape)
        bits = 8 * shape.body_bytes
        for start in 0, 36, 40, bits - 16, bits - 9, bits - 1, *rng.sample(range(bits), 8):
            yield "repair", key, shape.code, with_burst(rng, frame, start), ()


def topped_up(rng):
    for _ in range(200):
        shape = random_shape(rng, [0, 0, 2, 10, 30, 126])
        key, frame = sealed(rng, shape)
        usual = rng.choice([1, 2, 7, 20, 63, 64, 65, 128])
        counts = [rng.choice([usual, usual, rng.randrange(9)]) for _ in range(shape.lanes)]
        limit = min(shape.strength + min(counts), MAX_SYNDROMES) // 2 * shape.lanes
        word = scattered(rng, frame, rng.randint(limit // 2, limit + 1))
        extra = top_ups(frame, shape, counts)
        if rng.random() < 0.1:
            extra[0] = rng.randbytes(len(extra[0]))
        yield "repair", key, shape.code, word, extra


def slips(rng):
    short = (random_shape(rng, [0, 0, 2, 4, 8, 16, 20], 140) for _ in range(150))
    for shape in *short, *boundary_shapes([0, 24]), shape_with(20, 126), shape_with(300, 64):
        key, frame = sealed(rng, shape)
        slip = rng.choice([-1, -1, 1, -MAX_SLIP, MAX_SLIP, -rng.randint(2, 8), rng.randint(2, 8)])
        wrong = rng.choice([0, rng.randint(0, shape.strength * shape.lanes // 2 + 4)])
        word = slipped(rng, scattered(rng, frame, wrong), slip)
        yield "repair", key, shape.code, word, ()
        counts = [rng.randint(16, 19) for _ in range(shape.lanes)]
        yield "repair", key, shape.code, word, top_ups(frame, shape, counts)


def lopsided_slips(rng):
    for counts in [128, 12], [8, 128], [40, 0], [9, 60, 12]:
        shape = shape_with(LANE_BYTES * (len(counts) - 1) + 1, 0)
        key, frame = sealed(rng, shape)
        for wrong in 0, 6, 10, 30:
            word = spoiled(rng, frame, rng.sample(range(0, len(frame), shape.lanes), wrong))
            yield "repair", key, shape.code, word[:20] + word[22:], top_ups(frame, shape, counts)


REPAIRS = errors, bursts, topped_up, slips, lopsided_slips
CALLS = sealing_and_opening, runs_that_may_not_go_on, long_runs, prefixes, syndromes, *REPAIRS


@cache
def answered(calls):
    made = calls(random.Random(calls.__name__))
    return [(name, rest, getattr(REFERENCE, name)(*rest)) for name, *rest in made]


@pytest.mark.parametrize("calls", CALLS)
def test_every_result_equals_that_of_python(core, path, calls):
    kernel = kernel_on(path)
    assert isinstance(kernel, core.AdaptiveKernel)
    for name, arguments, expected in answered(calls):
        assert getattr(kernel, name)(*arguments) == expected, (name, arguments)


@pytest.mark.parametrize("calls", REPAIRS)
def test_the_damage_is_on_both_sides_of_what_can_be_repaired(core, calls):
    repaired = [body is not None for _, _, (body, _) in answered(calls)]
    assert 0.1 < sum(repaired) / len(repaired) < 0.9


def test_the_same_codes_name_a_shape(core):
    kernel = kernel_on(core.PATHS[-1])
    for code in range(1 << 16):
        prefix = PREFIX_HASH.seal(0, code.to_bytes(2))
        assert kernel.read_prefix(0, prefix, 0) == (code if shape_of(code) else -1)
