"""The chance that garbage passes: the count of tries in the manual, and that count measured."""

import random
import re
from pathlib import Path

import pytest

from framing import codes
from framing._wire.adaptive.hashes import PREFIX_HASH, Hash
from framing._wire.adaptive.kernel import PythonKernel
from framing._wire.adaptive.layouts import HASH_BYTES, MAX_TOP_UPS, shape_for, shape_of

MANUAL = (Path(__file__).parents[3] / "docs/reasons/reliability.md").read_text(encoding="utf-8")
KEY = 0x0123456789ABCDEF


def burst_tries(body_bytes, corrected):
    return 1 + corrected.count(8 * body_bytes)


def slip_tries(body_bytes):
    """The body as it came, and each value of a lost byte at each place. An added run has fewer."""
    return 1 + 256 * body_bytes


def guesses(frame_bytes):
    return frame_bytes + 1


def test_every_try_at_one_frame_together_passes_garbage_less_than_once_in_2_to_the_32():
    rows = re.findall(r"^\| [\w ]+ \| (48|56|64) \| (.*) \|$", MANUAL, re.MULTILINE)
    shapes = list(filter(None, map(shape_of, range(1 << 16))))
    for (body, size), (bits, row) in zip(HASH_BYTES, rows, strict=True):
        longest = max(shape.frame_bytes for shape in shapes if shape.hash_bytes == size)
        tries = [
            burst_tries(body, codes.bursts(8) if size == 6 else codes.byte_bursts(2)),
            slip_tries(body) + guesses(body),  # a frame may also be tried one byte longer
            1 + (2 + MAX_TOP_UPS) * guesses(longest),
        ]
        chance = sum(tries) / 2 ** (8 * size)
        assert chance < 2**-32
        assert (bits, row.split(" | ")) == (
            f"{8 * size}",
            [*map("{:,}".format, tries), f"{chance:.1e}"],
        )


@pytest.mark.parametrize(
    ("generator", "strength", "slip", "top_up", "tries", "frames"),
    [
        (0x11021, 0, 0, 0, burst_tries(24, codes.bursts(3)), 6000),
        (0x11021, 0, -1, 0, slip_tries(24), 1500),
        (0x107, 0, 3, 0, 1 + guesses(24), 1500),
        (0x107, 2, -2, 0, 1 + guesses(26), 600),
        (0x107, 0, -2, 2, guesses(24), 600),
    ],
    ids=["a burst", "a lost byte", "added bytes", "guesses at a slip", "the same after a top-up"],
)
def test_a_weak_hash_passes_garbage_about_as_often_as_the_count_says_and_no_more(
    generator, strength, slip, top_up, tries, frames
):
    weak = Hash(generator, burst_bits=3)
    kernel, shape, rng = PythonKernel({6: weak}), shape_for(6, strength), random.Random(0)
    prefix, passed = PREFIX_HASH.seal(KEY, shape.code.to_bytes(2)), 0
    for _ in range(frames):
        garbage = prefix + rng.randbytes(shape.frame_bytes + slip - len(prefix))
        extra = [rng.randbytes(top_up)] if top_up else ()
        passed += kernel.repair(KEY, shape.code, garbage, extra)[0] is not None
    expected = frames * tries / 2 ** (8 * weak.size)
    # Fewer pass than are counted, since a try that changes the prefix is refused.
    assert expected / 2 < passed <= expected
