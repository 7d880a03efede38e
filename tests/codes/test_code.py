import binascii
import pickle
import random

import pytest
from bitarray import bitarray
from bitarray.util import int2ba

from framing import codes
from framing.codes import Status
from framing.codes._decode.locators import CosetLocator, PeelingLocator, SubspaceLocator
from tests.codes import oracle


def random_bits(rng, count, endian="big"):
    return int2ba(rng.getrandbits(count), count, endian)


def test_the_rds_code_corrects_every_burst_of_five():
    code = codes.from_polynomial(0x5B9, length=26, correct=codes.bursts(5))
    data = bitarray("1011001110001111")
    for pattern in oracle.bursts(26, 5) - {0}:
        error = bitarray(f"{pattern:026b}"[::-1])
        result = code.decode(code.encode(data) ^ error)
        assert result == (Status.CORRECTED, data, tuple(error.search(1)))


def test_the_first_bit_is_the_highest_power():
    code = codes.from_polynomial(0x11021, 88, bit_order="big")
    assert code.encode(b"123456789")[-2:] == binascii.crc_hqx(b"123456789", 0).to_bytes(2)


def test_a_constant_makes_the_code_that_of_a_real_crc():
    columns = codes.from_polynomial(0x104C11DB7, 104).columns
    code = codes.Code(columns, correct=codes.bursts(4), constant=binascii.crc32(bytes(9)))
    word = code.encode(b"123456789")
    assert word[-4:] == binascii.crc32(b"123456789").to_bytes(4, "little")
    assert code.polynomial == 0x104C11DB7
    assert code.decode(oracle.damaged(word, 9 << 30)) == (Status.CORRECTED, word[:9], (30, 33))
    assert code.decode(bytes(13)) == (Status.REJECTED, None, ())


@pytest.mark.parametrize("bit_order", ["little", "big"])
@pytest.mark.parametrize("check_bits", [29, 32, 72])
def test_bytes_and_bits_give_the_same_words_in_line_order(bit_order, check_bits):
    rng = random.Random(check_bits)
    generator = 1 << check_bits | rng.getrandbits(check_bits) | 1
    columns = codes.from_polynomial(generator, 80 + check_bits).columns
    code = codes.Code(columns, correct=codes.bursts(6), bit_order=bit_order, constant=0x1234567)
    for start in range(code.length - 5):
        data = random_bits(rng, 80, bit_order)
        word = code.encode(data)
        assert word.tobytes() == code.encode(data.tobytes())
        assert word == code.encode(bitarray(data.to01(), "big"))
        assert oracle.hash_of(code.columns, int(word.to01()[::-1], 2)) == code.constant
        flipped = (start, start + 2, start + 5)
        for position in flipped:
            word.invert(position)
        assert code.decode(word) == (Status.CORRECTED, data, flipped)
        assert code.decode(word.tobytes()) == (Status.CORRECTED, data.tobytes(), flipped)


@pytest.mark.parametrize("count", [0, 3, 200])
def test_many_frames_at_once_equal_one_frame_at_a_time(count):
    rng = random.Random(count)
    code = codes.design(160, correct=codes.bursts(8), margin=16, whole_bytes=True)
    chunks = [rng.randbytes(code.data_bits // 8) for _ in range(count)]
    words = [code.encode(chunk) for chunk in chunks]
    assert code.encode_many(memoryview(b"".join(chunks))) == b"".join(words)
    errors = [0, 0x81 << 13, 1 | 1 << 159]
    received = [oracle.damaged(word, errors[index % 3]) for index, word in enumerate(words)]
    data, statuses = code.decode_many(bytearray().join(received))
    assert list(statuses) == [Status(index % 3) for index in range(count)]
    kept = [code.decode(word).data or word[: len(chunks[0])] for word in received]
    assert data == b"".join(kept)


def test_any_basis_of_the_columns_gives_the_same_code():
    code = codes.design(24, correct=codes.bursts(3), method="greedy")
    mixed = [column ^ column >> 1 for column in code.columns]
    assert codes.Code(mixed, correct=codes.bursts(3)) == code


def test_a_polynomial_without_a_constant_term_still_divides():
    assert codes.from_polynomial(0b1010, 6).encode(bitarray("001")) == bitarray("001010")


def test_the_margin_is_the_share_of_all_words_that_pass():
    code = codes.design(12, correct=codes.bursts(2), margin=2)
    passed = sum(code.decode(int2ba(word, 12)).data is not None for word in range(1 << 12))
    assert passed / (1 << 12) == pytest.approx(2**-code.margin)
    assert code.margin >= 2


def test_a_detected_error_is_never_miscorrected():
    code = codes.design(40, correct=codes.bursts(3), detect=codes.bursts(7), effort=0.01)
    for pattern in oracle.bursts(40, 7) - oracle.bursts(40, 3):
        assert code.decode(int2ba(pattern, 40, "little")).status is Status.REJECTED


def test_long_bursts_are_located_with_no_polynomial_and_no_table():
    rng = random.Random(5)
    columns = [rng.getrandbits(56) for _ in range(72)] + [1 << bit for bit in range(56)]
    code = codes.Code(columns, correct=codes.bursts(18))
    assert [type(locator) for locator in code.kernel.locators] == [SubspaceLocator]
    for start in range(128 - 17):
        pattern = (rng.getrandbits(18) | 1) << start
        assert code.locate(oracle.hash_of(columns, pattern)) == pattern
    assert code.locate(oracle.hash_of(columns, 1 | 1 << 18)) is None


def test_bit_errors_too_many_to_list_are_located_with_a_smaller_table():
    code = codes.from_polynomial(0x104C11DB7, 2400, correct=codes.bit_errors(2))
    assert [type(locator) for locator in code.kernel.locators] == [PeelingLocator]
    for flipped in [(0,), (2399,), (0, 2399), (700, 701)]:
        word = oracle.damaged(bytes(300), sum(1 << position for position in flipped))
        assert code.decode(word) == (Status.CORRECTED, bytes(296), flipped)
    assert code.decode(oracle.damaged(bytes(300), 0b10101)).status is Status.REJECTED


def test_a_long_repetition_code_decodes_by_majority():
    code = codes.from_polynomial((1 << 100) - 1, 100, correct=codes.bit_errors(49))
    assert [type(locator) for locator in code.kernel.locators] == [CosetLocator]
    assert code.decode(bitarray("10" * 49 + "11")).data == bitarray("1")
    assert code.decode(bitarray("10" * 50)).status is Status.REJECTED


def test_a_code_survives_pickling():
    code = codes.design(64, correct=codes.bursts(4), bit_order="big", whole_bytes=True)
    word = code.encode(bytes(range(code.data_bits // 8)))
    copy = pickle.loads(pickle.dumps(code))
    assert (copy, hash(copy)) == (code, hash(code))
    assert copy.decode(oracle.damaged(word, 3)) == code.decode(oracle.damaged(word, 3))


CRC8 = codes.from_polynomial(0x107, 40)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: CRC8.encode(b"abc"), ValueError, "data must be 4 bytes long, not 3"),
        (lambda: CRC8.encode("abcd"), TypeError, "data must be bytes or a bitarray"),
        (lambda: CRC8.decode(bitarray(39)), ValueError, "word must be 40 bits long"),
        (lambda: CRC8.decode_many(bytes(11)), ValueError, "buffer must be a multiple of 5"),
        (lambda: CRC8.locate(256), ValueError, "syndrome"),
        (lambda: codes.from_polynomial(0b1011, 7).encode(b"a"), ValueError, "4 data bits"),
        (lambda: codes.from_polynomial(0x107, 8), codes.DesignError, "leaves no data"),
        (lambda: codes.from_polynomial(1 << 300 | 1, 999), codes.DesignError, "256 check bits"),
        (lambda: codes.from_polynomial(0x107, 10**9), ValueError, "length"),
        (lambda: codes.from_polynomial(0x107, 40, correct=8), TypeError, "correct must be a set"),
        (lambda: codes.from_polynomial(0x107, 40, bit_order="msb"), ValueError, "bit_order"),
        (lambda: codes.Code([1, 2, 3, 3]), codes.DesignError, "independent"),
        (lambda: codes.Code([3, 1, 2], constant=4), ValueError, "constant"),
        (lambda: codes.Code([3, 1, 2], detect=codes.patterns(["1001"])), ValueError, "only 3"),
    ],
)
def test_a_wrong_argument_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
