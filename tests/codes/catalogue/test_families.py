import random

import pytest
from bitarray import bitarray

from framing import codes
from framing.codes import Status
from tests.analysis.brute import distance, weights


def test_parity_notices_an_odd_number_of_errors():
    words = ["11001001", "01100100", "11111100", "11010011"]
    rejected = [codes.parity(8).decode(bitarray(word)).data is None for word in words]
    assert rejected == [False, True, False, True]


def test_repetition_takes_the_majority():
    words = ["101", "111", "011", "001", "000"]
    assert [codes.repetition(3).decode(bitarray(word)).data[0] for word in words] == [1, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("make", "shape"),
    [
        (lambda: codes.hamming(2), (3, 1, 3)),
        (lambda: codes.hamming(4), (15, 11, 3)),
        (lambda: codes.golay(), (23, 12, 7)),
        (lambda: codes.repetition(8), (8, 1, 8)),
        (lambda: codes.repetition(255), (255, 1, 255)),
        (lambda: codes.simplex(4), (15, 4, 8)),
        (lambda: codes.simplex(8), (255, 8, 128)),
        (lambda: codes.bch(15, 5), (15, 7, 5)),
        (lambda: codes.bch(31, 11), (31, 11, 11)),
        (lambda: codes.bch(20, 6), (20, 9, 6)),
    ],
)
def test_family_has_its_shape_and_corrects_half_its_distance(make, shape):
    code, draw = make(), random.Random(1)
    assert (code.length, code.data_bits, distance(code)) == shape
    data = bitarray([draw.getrandbits(1) for _ in range(code.data_bits)])
    word = code.encode(data)
    for position in draw.sample(range(code.length), (shape[2] - 1) // 2):
        word.invert(position)
    assert code.decode(word)[:2] == (Status.CORRECTED, data)


def test_hamming_and_golay_codes_are_perfect():
    assert {codes.hamming(bits).margin for bits in range(2, 11)} == {codes.golay().margin} == {0}


@pytest.mark.parametrize("bits", range(2, 9))
def test_simplex_words_all_weigh_the_same(bits):
    assert weights(codes.simplex(bits, errors=0))[1 << bits - 1] == (1 << bits) - 1


@pytest.mark.parametrize(
    ("length", "burst", "check_bits"),
    [
        (256, 8, 24),
        (512, 8, 24),
        (1024, 4, 15),
        (1024, 8, 24),
        (8192, 8, 26),
        (1024, 12, 35),
        (1024, 16, 47),
        (8192, 16, 47),
        (1024, 24, 71),
        (35, 3, 8),
    ],
)
def test_fire_code_takes_the_known_check_bits_and_repairs_a_burst(length, burst, check_bits):
    code = codes.fire(length, burst)
    assert code.check_bits == check_bits
    word = bitarray(length)
    word[9 : 9 + burst] = 1
    assert code.decode(word).flipped == tuple(range(9, 9 + burst))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: codes.hamming(40), "check_bits"),
        (lambda: codes.golay(errors=4), "errors must be from 0 to 3"),
        (lambda: codes.bch(15, 16), "distance"),
        (lambda: codes.bch(4095, 101), "check bits"),
        (lambda: codes.fire(20, 8), "no data"),
    ],
)
def test_impossible_request_is_refused_with_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
