import os
import random
from fractions import Fraction
from math import comb

import pytest

from framing import analysis, codes
from framing.analysis._methods import subsets
from framing.analysis._methods.subsets import count_codewords, meetings
from framing.codes._limits import MAX_LENGTH
from tests.analysis import brute
from tests.analysis.brute import random_code
from tests.reference import reference


@pytest.mark.parametrize(("length", "check_bits"), [(12, 1), (16, 5), (20, 10), (30, 18), (90, 80)])
def test_weights_and_distance_agree_with_listing(length, check_bits):
    for seed in range(3):
        code = random_code(length, check_bits, seed)
        assert analysis.weight_distribution(code) == brute.weights(code)
        assert analysis.weight_distribution(code, up_to=4) == brute.weights(code)[:5]
        assert analysis.minimum_distance(code) == brute.distance(code)


@pytest.mark.parametrize("spread", [1, 1 << 70], ids=["narrow", "wide"])
def test_meeting_in_the_middle_counts_what_listing_counts(spread, monkeypatch):
    monkeypatch.setattr(subsets, "_BUCKET_SIZE", 1 << 8)
    for seed in range(3):
        code, counts = random_code(18, 5, seed), [1]
        while len(counts) <= 8:
            counts.append(count_codewords([column * spread for column in code.columns], counts))
        assert counts == brute.weights(code)[:9]


def test_search_and_dual_agree_on_a_long_code():
    code = random_code(200, 19, 1)
    whole, counts = analysis.weight_distribution(code), [1]
    while len(counts) <= 6:
        counts.append(count_codewords(code.columns, counts))
    assert counts == whole[:7]
    assert sum(whole) == 1 << code.data_bits


def test_planted_word_is_found_where_neither_code_nor_dual_can_be_listed():
    columns = list(random_code(200, 60, 1).columns)
    columns[3] = columns[20] ^ columns[77] ^ columns[101] ^ columns[199]
    code = codes.Code(columns)
    assert analysis.minimum_distance(code) == 5
    assert analysis.weight_distribution(code, up_to=6) == [1, 0, 0, 0, 0, 1, 0]


def test_polynomial_codes_have_the_distance_that_listing_finds():
    draw = random.Random(2)
    for _ in range(20):
        code = codes.from_polynomial(1 << 12 | draw.getrandbits(12) | 1, draw.randrange(13, 26))
        columns, distance = code.columns, brute.distance(code)
        found = [any(meetings(columns[1:], rest, columns[0])) for rest in range(1, distance)]
        assert found == [False] * (distance - 2) + [True]


def test_golay_and_hamming_codes_have_their_textbook_weights():
    golay = {w: n for w, n in enumerate(analysis.weight_distribution(codes.golay())) if n}
    assert golay == {0: 1, 7: 253, 8: 506, 11: 1288, 12: 1288, 15: 506, 16: 253, 23: 1}
    light = analysis.weight_distribution(codes.hamming(13, errors=0), up_to=3)
    assert light == [1, 0, 0, comb(8191, 2) // 3]


def test_crc32_has_distance_four_over_an_ethernet_frame():
    assert analysis.minimum_distance(codes.from_crc("CRC-32", data_bytes=1514)) == 4


@pytest.mark.slow
def test_distances_change_where_koopmans_tables_say():
    """The hardest entries take seconds each: FRAMING_FULL_TABLES=1 settles those too."""
    effort = 2 if os.environ.get("FRAMING_FULL_TABLES") == "1" else 0.005
    settled = []

    def check(generator, data_bits, least, most):
        code = codes.from_polynomial(generator, data_bits + generator.bit_length() - 1)
        try:
            assert least <= analysis.minimum_distance(code, effort=effort) <= most, hex(generator)
            settled.append(True)
        except analysis.OutOfReach as limit:
            assert limit.at_least <= most, hex(generator)
            settled.append(False)

    for entry in reference("crc-distances.json")["polynomials"]:
        generator, table = int(entry["generator"], 16), entry["max_data_bits"]
        for bits in set(table.values()):
            distances = [int(distance) for distance in table if table[distance] == bits]
            if bits < MAX_LENGTH - 32:  # No longer code can be built.
                check(generator, bits, max(distances), max(distances))
                check(generator, bits + 1, 2, min(distances) - 1)
    assert sum(settled) >= len(settled) * (1 if effort > 1 else 0.85)


def test_macwilliams_transform_gives_the_dual_and_comes_back():
    code = random_code(16, 6, 3)
    dual = analysis.macwilliams_transform(brute.weights(code))
    assert dual == brute.weights(codes.dual(code))
    assert analysis.macwilliams_transform(dual) == brute.weights(code)


def test_kloves_example_1_1_is_a_code_that_is_not_linear():
    distribution = analysis.distance_distribution(["1000", "0100", "0010", "0001"])
    assert distribution == [1, 0, 3, 0, 0]
    assert analysis.macwilliams_transform(distribution) == [1, 1, 0, 1, 1]
    uneven = analysis.distance_distribution(["00", "01", "10"])
    assert analysis.macwilliams_transform(uneven) == [1, Fraction(2, 9), Fraction(1, 9)]


def test_distances_of_a_linear_code_are_its_weights():
    code = random_code(70, 64, 1)
    assert analysis.distance_distribution(brute.spelled(code)) == brute.weights(code)


def test_what_is_out_of_reach_is_refused_with_what_would_work():
    code = random_code(1024, 60, 1)
    with pytest.raises(analysis.OutOfReach, match="up_to=6 would work"):
        analysis.weight_distribution(code)
    with pytest.raises(analysis.OutOfReach, match="at least 5") as caught:
        analysis.minimum_distance(code, effort=0.005)
    assert caught.value.at_least == 5


@pytest.mark.parametrize(
    ("call", "kind", "cause"),
    [
        (lambda: analysis.minimum_distance("serial"), TypeError, "code must be a Code"),
        (lambda: analysis.minimum_distance(codes.golay(), effort=-1), ValueError, "effort"),
        (lambda: analysis.weight_distribution(codes.golay(), up_to=-1), ValueError, "up_to"),
        (lambda: analysis.macwilliams_transform([1, 0.5]), TypeError, "floats"),
        (lambda: analysis.macwilliams_transform([0, 1]), ValueError, "first of them 1"),
        (lambda: analysis.distance_distribution(["01", "01"]), ValueError, "twice"),
    ],
)
def test_bad_arguments_are_named(call, kind, cause):
    with pytest.raises(kind, match=cause):
        call()
