"""Codes that between them reach every branch of the C, and ways to put one on a given path."""

import copy
import random
from functools import cache

from framing import Profile, codes
from framing._wire.profile import SHIPPED
from framing.codes._algebra.reed_solomon import ReedSolomonHash
from framing.codes._decode.kernel import Kernel


def polynomial(check_bits, data_bytes, correct=None, bit_order="little"):
    """The first of a seeded series of generators that can be proved to correct the set."""
    rng = random.Random(check_bits)
    while True:
        generator = 1 << check_bits | rng.getrandbits(check_bits) | 1
        length = 8 * data_bytes + check_bits
        try:
            return codes.from_polynomial(generator, length, correct=correct, bit_order=bit_order)
        except codes.DesignError:
            continue


def unstructured(check_bits, data_bytes, **options):
    rng = random.Random(check_bits)
    columns = [rng.getrandbits(check_bits) for _ in range(8 * data_bytes)]
    return codes.Code(columns + [1 << bit for bit in range(check_bits)], **options)


def reed_solomon(frame_bytes, check_bytes, errors, **options):
    form = ReedSolomonHash(frame_bytes, check_bytes)
    return codes.Code(form, correct=codes.byte_errors(errors), **options)


_MAKERS = {
    **{name: lambda name=name: Profile.load(name).code for name in SHIPPED},
    "no spare bits": lambda: codes.from_polynomial(0x5B9, 26, correct=codes.bursts(5)),
    "ragged check bits": lambda: polynomial(21, 19, codes.bursts(6)),
    "ragged and mirrored": lambda: polynomial(29, 17, codes.byte_bursts(1), "big"),
    "two kinds of burst": lambda: polynomial(56, 40, codes.bursts(11) | codes.byte_bursts(2)),
    "two limbs": lambda: polynomial(88, 53, codes.bursts(32)),
    "three limbs, mirrored": lambda: polynomial(136, 70, codes.byte_bursts(5), "big"),
    "four limbs": lambda: polynomial(256, 65, codes.bursts(100)),
    "bursts and a table": lambda: polynomial(48, 18, codes.bursts(8) | codes.bit_errors(2)),
    "only a table": lambda: unstructured(40, 27, correct=codes.bit_errors(1), constant=0x1234),
    "odd Reed-Solomon, mirrored": lambda: reed_solomon(40, 5, 2, bit_order="big"),
    "interleaved Reed-Solomon": lambda: reed_solomon(520, 26, 3),
}
NAMES = list(_MAKERS)
FRAMED_NAMES = [name for name in NAMES if "ragged" not in name and name != "no spare bits"]


@cache
def specimen(name):
    return _MAKERS[name]()


@cache
def on_path(code, path):
    twin = copy.copy(code)
    twin.kernel = Kernel(code.form, code.kernel.locators, code.bit_order, code.constant, path=path)
    return twin


def damage(code, rng):
    """A pattern over a frame's bytes, in the correctable set or a little way outside it."""
    correct, pattern = code.correct, 0
    if correct.window and rng.random() < 0.8:
        width = rng.randint(max(correct.window - 8, 1), correct.window + 2)
        start = rng.choice([0, 1, 8, rng.randrange(code.length), code.length - width])
        pattern = (rng.getrandbits(width) | 1 | 1 << width - 1) << start
    elif correct.byte_errors:
        size = code.length // 8
        for _ in range(rng.randint(1, correct.byte_errors + 2)):
            place = rng.choice([0, size - 1, *rng.sample(range(size), 8)])
            pattern ^= rng.randrange(1, 256) << 8 * place
    else:
        for _ in range(rng.randint(1, 3)):
            pattern ^= 1 << rng.randrange(code.length)
    return code.kernel.renumber(pattern & (1 << code.length) - 1)


def flip(word, pattern):
    return (int.from_bytes(word, "little") ^ pattern).to_bytes(len(word), "little")
