import math
import random

import pytest
import reedsolo

from framing import codes
from framing.codes import Status
from framing.codes._algebra.reed_solomon import ReedSolomonHash


def hit(rng, word, places):
    received = bytearray(word)
    for place in places:
        received[place] ^= rng.randrange(1, 256)
    return bytes(received)


def scatter(rng, word, count):
    return hit(rng, word, rng.sample(range(len(word)), count))


@pytest.mark.parametrize(("frame_bytes", "errors"), [(255, 16), (255, 2), (60, 3), (12, 1)])
def test_words_and_repairs_equal_those_of_reedsolo(frame_bytes, errors):
    rng = random.Random(errors)
    code = codes.design(8 * frame_bytes, correct=codes.byte_errors(errors))
    peer = reedsolo.RSCodec(2 * errors, fcr=1, prim=0x11D)
    assert code.check_bits == 16 * errors
    for trial in range(60):
        data = rng.randbytes(frame_bytes - 2 * errors)
        word = code.encode(data)
        assert word == peer.encode(data)
        # Past the limit too: there both must reject, or settle on the same wrong word.
        received = scatter(rng, word, trial % (errors + 4))
        try:
            expected = bytes(peer.decode(received)[0])
        except reedsolo.ReedSolomonError:
            expected = None
        assert code.decode(received).data == expected
        assert expected == data or trial % (errors + 4) > errors


def test_a_margin_adds_check_bytes_that_only_check():
    rng = random.Random(1)
    code = codes.design(8 * 100, correct=codes.byte_errors(3), margin=32)
    assert code.check_bits == 80
    assert 32 <= code.margin < 40
    word = code.encode(rng.randbytes(90))
    assert word == reedsolo.RSCodec(10, fcr=1).encode(word[:90])
    for _ in range(100):
        assert code.decode(scatter(rng, word, 3)).data == word[:90]
        assert code.decode(scatter(rng, word, rng.randint(4, 7))).status is Status.REJECTED


@pytest.mark.parametrize(
    ("frame_bytes", "errors", "margin"), [(256, 8, 0), (700, 3, 0), (500, 2, 40)]
)
def test_an_interleaved_code_corrects_its_count_wherever_the_damage_falls(
    frame_bytes, errors, margin
):
    rng = random.Random(frame_bytes)
    code = codes.design(8 * frame_bytes, correct=codes.byte_errors(errors), margin=margin)
    lanes, data = math.ceil(frame_bytes / 255), rng.randbytes(code.data_bits // 8)
    word = code.encode(data)
    for lane in range(lanes):
        roots = len(range(frame_bytes)[lane::lanes]) - len(data[lane::lanes])
        assert word[lane::lanes] == reedsolo.RSCodec(roots, fcr=1).encode(data[lane::lanes])
        one_lane = rng.sample(range(lane, frame_bytes, lanes), errors)
        assert code.decode(hit(rng, word, one_lane)).data == data
    for _ in range(50):
        assert code.decode(scatter(rng, word, errors)).data == data
    # Each lane could repair its share of this, but the margin counts only the stated set.
    assert code.decode(hit(rng, word, range(errors + 1))).status is Status.REJECTED


def test_a_union_is_corrected_and_nothing_more():
    rng = random.Random(2)
    code = codes.design(8 * 200, correct=codes.byte_errors(2) | codes.bit_errors(4))
    word = code.encode(rng.randbytes(code.data_bits // 8))
    four_bits = bytes(byte ^ (index % 50 == 0) for index, byte in enumerate(word))
    three_bytes = bytes(byte ^ 3 * (index % 70 == 0) for index, byte in enumerate(word))
    assert code.decode(four_bits).flipped == (0, 400, 800, 1200)
    assert code.decode(scatter(rng, word, 2)).status is Status.CORRECTED
    assert code.decode(three_bytes).status is Status.REJECTED


@pytest.mark.parametrize(
    ("frame_bytes", "check_bytes", "errors"), [(100, 4, 2), (255, 6, 3), (510, 4, 1), (255, 3, 1)]
)
def test_a_weak_code_accepts_garbage_at_the_rate_of_its_margin(frame_bytes, check_bytes, errors):
    code = codes.Code(ReedSolomonHash(frame_bytes, check_bytes), correct=codes.byte_errors(errors))
    frames = 4000
    _, statuses = code.decode_many(random.Random(3).randbytes(frames * frame_bytes))
    expected = frames * 2**-code.margin
    assert abs(frames - statuses.count(Status.REJECTED) - expected) < 4 * math.sqrt(expected) + 1
