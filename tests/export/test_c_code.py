"""The C's hash and locators against the Python's, for every kind of code and of set."""

import random
from functools import cache
from itertools import product

import pytest

from framing import Profile
from framing._export.c_plan import Plan
from framing.codes import Code, bit_errors, bursts, byte_bursts, byte_errors, patterns
from framing.codes._algebra.bch import bch_generator
from framing.codes._algebra.gf2 import multiply
from framing.codes._algebra.hashes import PolynomialHash
from framing.codes._algebra.reed_solomon import ReedSolomonHash
from tests.export.build_cache import built
from tests.export.c_build import (
    PROGRAMS,
    SANITIZERS,
    STRICTER,
    WARNINGS,
    generated,
    joined,
    run,
)

FAR_APART = "1" + "0" * 70 + "101"
SHAPES = (
    patterns([FAR_APART], sliding=True)
    | patterns(["001" + "0" * 40 + "11"], sliding="bytes")
    | patterns(["0" * start + "1" + "0" * 30 + "1" for start in (3, 19, 20)])
)
GENERATOR = Profile.load("serial").code.polynomial


def columns(frame_bytes, check_bits):
    bits = random.Random(0).getrandbits
    data = [bits(check_bits) for _ in range(8 * frame_bytes - check_bits)]
    return data + [1 << bit for bit in range(check_bits)]


def bch(length, distance, check_bits):
    """With a further factor, as a margin gives it."""
    generator = bch_generator(length, distance)
    extra = check_bits + 1 - generator.bit_length()
    return PolynomialHash(multiply(generator, 1 << extra | 0b11), length)


# Hash, set, bit order, and the locators that must be at work.
CODES = {
    "detect only": (PolynomialHash(GENERATOR, 256), None, "little", ""),
    "polynomial union": (
        PolynomialHash(GENERATOR, 256),
        bursts(11) | byte_bursts(2) | SHAPES | bit_errors(2),
        "big",
        "trapped listed",
    ),
    "polynomial bytes": (PolynomialHash(GENERATOR, 192), byte_errors(2), "little", "solved"),
    "one check byte": (PolynomialHash(0x11D, 144), bit_errors(1), "little", "trapped"),
    "BCH": (bch(512, 9, 64), bit_errors(4) | bursts(6), "big", "algebraic_errors trapped"),
    "weak BCH": (bch(248, 5, 24), bit_errors(2), "little", "algebraic_errors"),
    "Reed-Solomon union": (
        ReedSolomonHash(64, 14),
        byte_errors(3) | byte_bursts(5),
        "big",
        "algebraic_errors trapped",
    ),
    "weak Reed-Solomon": (ReedSolomonHash(200, 4), byte_errors(2), "little", "algebraic_errors"),
    "equal lanes": (
        ReedSolomonHash(601, 24),
        byte_errors(2) | bursts(20),
        "little",
        "algebraic_errors trapped",
    ),
    "unequal lanes": (
        ReedSolomonHash(256, 9),
        byte_errors(1) | bursts(3),
        "little",
        "algebraic_errors solved",
    ),
    "many lanes": (ReedSolomonHash(1000, 27), byte_errors(3), "big", "algebraic_errors"),
    "more lanes than check bytes": (ReedSolomonHash(1000, 3), None, "big", ""),
    "columns": (
        columns(24, 56),
        bursts(10) | byte_errors(1) | bit_errors(1) | SHAPES,
        "big",
        "solved listed",
    ),
}


@cache
def profile_of(name):
    if name not in CODES:
        return Profile.load(name)
    form, correct, bit_order, _ = CODES[name]
    return Profile(Code(form, correct=correct, bit_order=bit_order), margin=0)


def decode_in_c(profile, words):
    folder, flags = generated(profile), [*WARNINGS, *STRICTER, *SANITIZERS]
    sources = [folder / f"framing_{name}.c" for name in ("bytes", "code", "repair", "profile")]
    sources += [*sorted(folder.glob("*_locate_*")), PROGRAMS / "decode.c"]

    def make(products):
        run("gcc", *flags, f"-I{folder}", joined(sources), "-o", products / "decode")

    program = built(make, "gcc", [folder, PROGRAMS / "decode.c"], flags) / "decode"
    output, size = run(program, input=b"".join(words)), 1 + profile.frame_bytes
    return [(output[at], output[at + 1 : at + size]) for at in range(0, len(output), size)]


def damages(code, rng):
    """Patterns of the set and just outside it, at both ends of the word and between."""
    length, correct = code.length, code.correct
    for width, _ in product(range(1, correct.window + 10), range(2)):
        shape = rng.getrandbits(width) | 1 | 1 << width - 1
        starts = 0, 1, 8 * rng.randrange(length // 8), rng.randrange(length), length - width
        yield from (shape << start for start in starts)
    for weight, _ in product(range(1, max(correct.bit_errors, correct.byte_errors) + 3), range(9)):
        yield sum(1 << at for at in rng.sample(range(length), weight))
        yield sum(rng.randint(1, 255) << 8 * at for at in rng.sample(range(length // 8), weight))
        yield 1 << length - 1 | sum(1 << 8 * at for at in range(weight - 1))
    for pattern in correct.patterns:
        last = length - pattern.shape.bit_length()
        yield from (pattern.shape << start for start in [*range(24), *range(last - 16, last + 2)])
    # Any syndrome at all. In a weak code many of these are corrected.
    weak = code.margin < 10
    yield from (rng.getrandbits(length) for _ in range(2000 if weak else 10))


@pytest.mark.parametrize("name", ["tiny", "serial", "noisy", *CODES])
def test_the_c_corrects_exactly_what_the_python_does(name):
    profile, rng = profile_of(name), random.Random(0)
    code, kernel, size = profile.code, profile.code.kernel, profile.frame_bytes
    words, expected = [], []
    for damage in [0, *damages(code, rng)]:
        damage %= 1 << code.length
        sent = code.encode(rng.randbytes(kernel.data_bytes))
        word = (int.from_bytes(sent, "little") ^ kernel.renumber(damage)).to_bytes(size, "little")
        status, data, _ = code.decode(word)
        assert data == sent[: kernel.data_bytes] or damage not in code.correct
        words.append(word)
        expected.append((status, word if data is None else code.encode(data)))
    assert decode_in_c(profile, words) == expected
    assert len({status for status, _ in expected}) == 2 + bool(code.correct)


@pytest.mark.parametrize("name", CODES)
def test_each_kind_of_code_gets_the_locator_that_suits_it(name):
    plan = Plan(profile_of(name).code)
    kinds = "trapped", "algebraic_errors", "listed", "solved"
    assert {kind for kind in kinds if getattr(plan, kind)} == set(CODES[name][3].split())
    assert plan.listed_count == len(plan.patterns())
