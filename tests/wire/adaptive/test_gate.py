"""The margin counts on the gate: the prefix must be right too, and no try is made twice."""

from framing._wire.adaptive.hashes import BODY_HASHES
from tests.wire.adaptive.test_kernel import KERNEL, KEY, sealed, spoiled


def test_a_clean_hash_over_a_wrong_prefix_does_not_pass():
    shape, frame, _ = sealed(60, 0)
    message = spoiled(frame, [3])[: -shape.hash_bytes]
    word = BODY_HASHES[shape.hash_bytes].seal(KEY, message)
    assert KERNEL.open(KEY, word, 0) is None
    assert KERNEL.repair(KEY, shape.code, word, ())[0] is None


def test_the_hash_makes_its_own_repairs_at_the_first_try_alone():
    shape, frame, body = sealed(60, 0)
    for word in spoiled(frame, [30]), frame[:30] + frame[31:]:
        assert KERNEL.repair(KEY, shape.code, word, ())[0] == body
        assert KERNEL.repair(KEY, shape.code, word, [b""])[0] is None
