"""The extension itself, given arguments that the package never would. Most of this is for the
sanitizers to watch: see run.py."""

import random
import sys
import tracemalloc
from contextlib import suppress

import pytest

from framing._native import NATIVE_PATHS
from tests.native.specimens import on_path, specimen
from tests.native.threads import lets_another_thread_work

REFUSALS = ValueError, TypeError, OverflowError, BufferError


@pytest.fixture
def coder(core):
    return on_path(specimen("serial"), core.PATHS[-1]).kernel.twin.coder


def test_the_extension_and_the_switch_name_the_same_paths(core):
    assert core.PATHS and NATIVE_PATHS[: len(core.PATHS)] == core.PATHS


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"path": "other"}, "path"),
        ({"check_bits": 0}, "check_bits"),
        ({"check_bits": 257}, "check_bits"),
        ({"check_bits": -8}, "negative"),
        ({"columns": b""}, "columns"),
        ({"columns": bytes(17)}, "columns"),
        ({"columns": bytes(16 * 16385)}, "columns"),
        ({"bursts": 17}, "burst"),
        ({"byte_bursts": 3}, "burst"),
        ({"byte_bursts": 2**61}, "burst"),
        ({"byte_errors": 2}, "byte error"),
    ],
)
def test_a_coder_that_cannot_be_is_refused(core, change, cause):
    with pytest.raises(ValueError, match=cause):
        core.Coder(**{"path": "table", "columns": bytes(160), "check_bits": 16, **change})


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("hash", [bytes(127)]),
        ("hash", ["text"]),
        ("locate", [1 << 56]),
        ("locate", [1 << 256]),
        ("locate", [-1]),
        ("locate", [1.0]),
        ("encode", [0, bytes(122)]),
        ("encode", [0, memoryview(bytes(242))[::2]]),
        ("decode", [0, bytes(129)]),
        ("seal", [0, 256, 0, 0, b""]),
        ("open", [0, bytes(128), -1]),
        ("repair", [0, bytes(128), 2**63]),
        ("find", [b"", 0, 0, (1 << 56, 0)]),
        ("find", [b"", 0, 0, (0,)]),
    ],
)
def test_a_wrong_argument_raises(coder, method, arguments):
    with pytest.raises(REFUSALS):
        getattr(coder, method)(*arguments)


def test_places_past_the_end_find_nothing(coder):
    far = sys.maxsize
    assert coder.open(0, bytes(128), far) is coder.repair(0, bytes(128), far) is None
    assert coder.find(b"\xc1", 0, far) == coder.find(b"\xc1\0", far, far) == far


def test_a_coder_made_of_nonsense_still_keeps_within_its_buffers(core, path):
    rng = random.Random(path)
    for _ in range(150):
        bits = rng.choice([rng.randint(1, 20), rng.randint(1, 256), 64, 256])
        size, width = rng.choice([1, 5, 6, rng.randint(1, 300)]), -(-bits // 8)
        coder = core.Coder(
            path,
            rng.choice([rng.randbytes, bytes])(8 * size * width),
            bits,
            mirrored=rng.random() < 0.2,
            feedback=rng.getrandbits(rng.choice([0, bits, 256])),
            bursts=rng.choice([0, bits, rng.randint(0, bits)]),
            byte_bursts=rng.randint(0, bits // 8) * rng.getrandbits(1),
            byte_errors=rng.randint(0, bits // 16) * rng.getrandbits(1),
        )
        frames = bytes(rng.choices(b"\xc1\0\1Lf\x80", k=9 * (size + width)))
        assert len(coder.encode(0, frames[: 9 * size])) == len(frames)
        assert [len(part) for part in coder.decode(0, frames)] == [9 * size, 9]
        for start in rng.sample(range(len(frames) + 2), 8):
            with suppress(ValueError):  # an offset in the padding, or no room for a payload
                offset = rng.getrandbits(bits)
                assert len(coder.locate(offset) or b"") in (0, size + width)
                assert len(coder.repair(offset, frames, start) or b"") in (0, size + width)
                assert coder.find(frames, start, start + 70, (offset, 0)) <= start + 70
                sealed = coder.seal(offset, rng.randrange(256), start, -1, frames[:start])
                assert len((coder.open(offset, sealed, 0) or [b""] * 4)[3]) <= start


def test_calls_keep_neither_memory_nor_their_buffers(core):
    coder = on_path(specimen("noisy"), core.PATHS[-1]).kernel.twin.coder
    offset = 1 << 200
    frame = bytearray(coder.seal(offset, 0, 0, 0, bytes(218)))

    def call_everything():
        coder.locate(coder.hash(frame) ^ offset ^ 1), coder.decode(offset, frame)
        coder.open(offset, frame, 0), coder.repair(offset ^ 1, frame, 0)
        coder.seal(offset, 1, 0, 0, frame), coder.find(frame, 0, 9, (offset, 1))
        with suppress(ValueError):
            coder.encode(offset, frame)

    tracemalloc.start()
    for _ in range(1000):
        call_everything()
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    frame.clear()  # raises while a view of it is held
    assert kept < 10_000


@pytest.mark.parametrize("method", ["encode", "decode", "seal", "open", "find"])
def test_a_long_run_lets_another_thread_work(coder, method):
    data = bytes(121 * 128 * 64)
    arguments = {
        "seal": (0, 0, 0, 0, data),
        "open": (0, coder.seal(0, 0, 0, 0, data), 0),
        "find": (data, 0, len(data)),
    }.get(method, (0, data))
    assert lets_another_thread_work(lambda: getattr(coder, method)(*arguments))
