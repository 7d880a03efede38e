from collections import Counter
from itertools import product

import pytest
from bitarray import bitarray

from framing import codes
from tests.analysis.brute import codewords, distance, random_code, spelled, weights


def assert_equivalent(code, words):
    """The same weights overall, and the same numbers of ones down the positions."""
    made = spelled(code)
    assert Counter(w.count("1") for w in made) == Counter(w.count("1") for w in words)
    assert Counter(down.count("1") for down in zip(*made, strict=True)) == Counter(
        down.count("1") for down in zip(*words, strict=True)
    )


def without(word, positions):
    return "".join(bit for at, bit in enumerate(word) if at not in positions)


@pytest.fixture(params=range(6))
def code(request):
    return random_code(12, 5, request.param)


def test_extending_appends_the_parity(code):
    assert spelled(codes.extend(code)) == {w + str(w.count("1") % 2) for w in spelled(code)}


def test_even_weight_subcode_keeps_the_even_words(code):
    even = {word for word in spelled(code) if word.count("1") % 2 == 0}
    assert_equivalent(codes.even_weight_subcode(code), even)
    assert codes.even_weight_subcode(codes.extend(code)) == codes.extend(code)


@pytest.mark.parametrize("positions", [[0], [2, 5], [11], [1, 8, 9]])
def test_shortening_and_puncturing_follow_their_definitions(code, positions):
    zero_there = [word for word in spelled(code) if all(word[at] == "0" for at in positions)]
    shortened = {without(word, positions) for word in zero_there}
    assert_equivalent(codes.shorten(code, positions), shortened)
    punctured = {without(word, positions) for word in spelled(code)}
    assert_equivalent(codes.puncture(code, positions), punctured)
    if max(positions) < code.data_bits:
        assert spelled(codes.shorten(code, positions)) == shortened
    if min(positions) >= code.data_bits:
        assert spelled(codes.puncture(code, positions)) == punctured


def test_puncturing_can_lose_a_data_bit_and_gain_distance():
    code = codes.from_generator_matrix(["100000", "111111"])
    assert spelled(codes.puncture(code, [0])) == {"00000", "11111"}


def test_dual_holds_the_words_orthogonal_to_the_code(code):
    basis = [codewords(code)[1 << bit] for bit in range(code.data_bits)]
    orthogonal = [w for w in range(1 << 12) if not any((w & b).bit_count() % 2 for b in basis)]
    assert_equivalent(codes.dual(code), {f"{word:012b}" for word in orthogonal})


def test_extended_golay_code_is_its_own_dual():
    golay = codes.extend(codes.golay())
    assert codes.dual(golay) == golay
    assert weights(golay)[::4] == [1, 0, 759, 2576, 759, 0, 1]


def test_product_multiplies_lengths_data_bits_and_distances():
    made = codes.product(codes.hamming(3), codes.parity(4), correct=codes.bit_errors(2))
    assert (made.length, made.data_bits, distance(made)) == (28, 12, 6)


def test_problem_13_of_the_course_notes_is_a_product_of_parity_codes():
    made = codes.product(codes.parity(4), codes.parity(3), correct=codes.bit_errors(1))
    for a, b, c, d, e, f in product((0, 1), repeat=6):
        checks = [a ^ b ^ c, d ^ e ^ f, a ^ d, b ^ e, c ^ f, a ^ b ^ c ^ d ^ e ^ f]
        assert made.encode(bitarray([a, b, c, d, e, f]))[6:].tolist() == checks


def test_concatenation_encodes_blocks_of_the_outer_word():
    outer, inner = random_code(12, 5, 1), codes.hamming(3)
    words = {
        "".join(inner.encode(bitarray(word[at : at + 4])).to01() for at in (0, 4, 8))
        for word in spelled(outer)
    }
    assert_equivalent(codes.concatenate(outer, inner), words)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: codes.shorten(codes.golay(), [23]), "positions must be from 0 to 22"),
        (lambda: codes.shorten(codes.golay(), range(12)), "no data"),
        (lambda: codes.puncture(codes.parity(5), [0]), "check bits, not 0"),
        (lambda: codes.dual(codes.hamming(10)), "check bits, not 1013"),
        (lambda: codes.product(codes.golay(), codes.golay()), "check bits, not 385"),
        (lambda: codes.concatenate(codes.golay(), codes.hamming(3)), "multiple"),
    ],
)
def test_impossible_operation_is_refused_with_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
