"""What the kernel of wire format 2 takes and refuses, in C as in Python. Much of this is for the
sanitizers to watch: see run.py."""

import random
import sys
import tracemalloc
from array import array
from contextlib import suppress

import pytest

from framing._native import PYTHON
from framing._wire.adaptive.kernel import kernel_on
from framing._wire.adaptive.layouts import DATA, MAX_SLIP, MAX_SYNDROMES, shape_for, shape_of
from tests.native.threads import lets_another_thread_work

KEY = 0xFEDCBA9876543210
SHAPE = shape_for(300, 4)
CODE, PAYLOAD, SIZE = SHAPE.code, bytes(range(150)) * 2, SHAPE.frame_bytes
REFERENCE = kernel_on(PYTHON)
FRAME = REFERENCE.seal(KEY, CODE, DATA, 1, 2, 3, PAYLOAD)


@pytest.fixture
def kernel(core):
    return kernel_on(core.PATHS[-1])


def every_call(wrap):
    damaged = FRAME[:50] + b"spoilt" + FRAME[56:]
    extra = [wrap(REFERENCE.syndromes(FRAME[lane::2], 5, 4)) for lane in range(2)]
    return [
        ("seal", KEY, CODE, DATA, 1, 2, 3, wrap(PAYLOAD)),
        ("open", KEY, wrap(b"ab" + FRAME), 2),
        ("find", KEY, wrap(bytes(400) + FRAME), 1, 999),
        ("read_prefix", KEY, wrap(b"ab" + FRAME), 2),
        ("syndromes", wrap(FRAME[:100]), 3, 9),
        ("repair", KEY, CODE, wrap(damaged), ()),
        ("repair", KEY, CODE, wrap(damaged), extra),
        ("repair", KEY, CODE, wrap(FRAME[:9] + FRAME[11:]), ()),
    ]


@pytest.mark.parametrize("wrap", [bytearray, memoryview, lambda data: array("H", data)])
def test_any_bytes_like_object_gives_what_bytes_give(kernel, wrap):
    for (name, *plain), (_, *wrapped) in zip(every_call(bytes), every_call(wrap), strict=True):
        for twin in kernel, REFERENCE:
            assert repr(getattr(twin, name)(*wrapped)) == repr(getattr(REFERENCE, name)(*plain))


@pytest.mark.parametrize(
    ("method", "arguments", "cause"),
    [
        ("seal", [KEY, 0, DATA, 0, 0, 0, b""], "shape"),
        ("seal", [KEY, -1, DATA, 0, 0, 0, b""], "shape"),
        ("seal", [KEY, CODE + 2**16, DATA, 0, 0, 0, PAYLOAD], "shape"),
        ("seal", [KEY, CODE + 2**64, DATA, 0, 0, 0, PAYLOAD], "shape"),
        ("seal", [KEY, CODE, 64, 0, 0, 0, PAYLOAD], "flags"),
        ("seal", [KEY, CODE, -1, 0, 0, 0, PAYLOAD], "flags"),
        ("seal", [KEY, CODE, DATA, 0, 0, 0, b""], "whole number"),
        ("seal", [KEY, CODE, DATA, 0, 0, 0, bytes(301)], "whole number"),
        ("seal", [KEY, shape_for(0, 0).code, DATA, 0, 0, 0, b"x"], "whole number"),
        ("open", [KEY, FRAME, -1], "negative"),
        ("find", [KEY, FRAME, -1, 9], "negative"),
        ("read_prefix", [KEY, FRAME, -1], "negative"),
        ("syndromes", [bytes(256), 1, 1], "255"),
        ("syndromes", [bytes(9), 200, 56], "255"),
        ("syndromes", [bytes(9), sys.maxsize, sys.maxsize], "255"),
        ("syndromes", [bytes(9), -1, 2], "255|negative"),
        ("repair", [KEY, 0xFFFF, FRAME, ()], "shape"),
        ("repair", [KEY, CODE, bytes(SIZE + MAX_SLIP + 1), ()], "do not fit"),
        ("repair", [KEY, CODE, bytes(SIZE - MAX_SLIP - 1), ()], "do not fit"),
        ("repair", [KEY, CODE, FRAME, [b""]], "do not fit"),
        ("repair", [KEY, CODE, FRAME, [b""] * 5], "do not fit"),
        ("repair", [KEY, CODE, FRAME, [b"", bytes(MAX_SYNDROMES - 3)]], "do not fit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_value_is_refused_with_its_cause(kernel, method, arguments, cause):
    for twin in kernel, REFERENCE:
        with pytest.raises(ValueError, match=cause):
            getattr(twin, method)(*arguments)


@pytest.mark.parametrize("wrap", [bytes.hex, list, lambda data: memoryview(data * 2)[::2]])
def test_what_is_not_contiguous_bytes_is_refused(kernel, wrap):
    for name, *arguments in [*every_call(wrap), ("repair", KEY, CODE, FRAME, [b"", wrap(b"ab")])]:
        with pytest.raises((TypeError, BufferError)):
            getattr(kernel, name)(*arguments)


def test_a_path_that_is_not_there_is_refused(core):
    with pytest.raises(ValueError, match="path"):
        core.AdaptiveKernel("other")


def test_places_past_the_end_find_nothing(kernel):
    far = sys.maxsize
    for twin in kernel, REFERENCE:
        assert twin.open(KEY, FRAME, far) is twin.open(KEY, b"", 0) is None
        assert twin.read_prefix(KEY, FRAME, far) == twin.read_prefix(KEY, FRAME[:4], 0) == -1
        assert twin.find(KEY, FRAME, far, far) == twin.find(KEY, b"", 0, far) == -1


def test_garbage_of_any_shape_is_never_repaired_nor_read_past(path):
    kernel, rng = kernel_on(path), random.Random(path)
    for shape in filter(None, map(shape_of, rng.sample(range(1 << 16), 600))):
        slip = rng.choice([0, -1, rng.randint(-MAX_SLIP, MAX_SLIP)])
        room = MAX_SYNDROMES - shape.strength
        extra = [rng.randbytes(rng.choice([0, 1, room])) for _ in range(shape.lanes)]
        # An array has no spare byte after its last, as bytes do.
        garbage = array("B", rng.randbytes(shape.frame_bytes + slip))[:]
        body, lanes = kernel.repair(KEY, shape.code, garbage, rng.choice([(), extra]))
        assert body is None and 0 < lanes < 1 << shape.lanes
        assert kernel.open(KEY, garbage, 0) is None
        assert kernel.find(KEY, garbage, 0, 9999) == REFERENCE.find(KEY, garbage, 0, 9999)


def test_calls_keep_neither_memory_nor_their_buffers(kernel):
    buffers = []

    def kept_buffer(data):
        buffers.append(bytearray(data))
        return buffers[-1]

    calls = every_call(kept_buffer)
    calls.append(("repair", KEY, CODE, kept_buffer(FRAME), [kept_buffer(bytes(200))] * 2))
    calls.append(("seal", KEY, CODE, DATA, 0, 0, 0, kept_buffer(b"x")))
    tracemalloc.start()
    for name, *arguments in calls * 500:
        with suppress(ValueError):
            getattr(kernel, name)(*arguments)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    for buffer in buffers:
        buffer.clear()  # raises while a view of it is held
    assert kept < 10_000


@pytest.mark.parametrize("method", ["seal", "open", "find"])
def test_a_long_run_lets_another_thread_work(kernel, method):
    data = PAYLOAD * 2000
    arguments = {
        "seal": (CODE, DATA, 0, 0, 0, data),
        "open": (kernel.seal(KEY, CODE, DATA, 0, 0, 0, data), 0),
        "find": (data, 0, len(data)),
    }[method]
    assert lets_another_thread_work(lambda: getattr(kernel, method)(KEY, *arguments))
