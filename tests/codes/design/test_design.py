import random
import re
from math import comb

import numpy as np
import pytest
from bitarray import bitarray
from bitarray.util import int2ba

from framing import codes
from framing.codes import Status
from framing.codes._algebra.counting import improved_bits, random_success, varshamov_gilbert_bits
from framing.codes._algebra.gf2 import has_factor
from framing.codes._decode.bch import BchLocator
from framing.codes._design.bounds import lower_bound
from tests.codes import oracle

PAIRS = ["000011", "000110", "001100", "011000", "110000"]


def mirrored(text):
    """Ryabko puts the check bits first."""
    return bitarray(text[::-1])


def test_ryabkos_detection_example():
    code = codes.design(6, detect=codes.patterns(PAIRS), method="greedy")
    assert code.columns[::-1] == (1, 0, 1, 0, 1, 0)
    assert code.encode(mirrored("11001")) == mirrored("111001")
    assert code.decode(mirrored("100001")).status is Status.REJECTED


def test_ryabkos_correction_example():
    columns = [0b0001, 0b0010, 0b0100, 0b1000, 0b1111, 0b0001]
    code = codes.Code(columns[::-1], correct=codes.patterns(PAIRS))
    assert code.encode(mirrored("10")) == mirrored("111110")
    assert code.decode(mirrored("100110")) == (Status.CORRECTED, mirrored("10"), (3, 4))


@pytest.mark.parametrize("method", ["greedy", "auto"])
def test_the_correction_example_needs_a_bit_less_than_its_formula(method):
    code = codes.design(6, correct=codes.patterns(PAIRS), method=method)
    assert code.check_bits == 3
    for pair in PAIRS:
        assert code.decode(code.encode(bitarray("101")) ^ bitarray(pair)).data == bitarray("101")


@pytest.mark.parametrize(
    ("length", "distance", "by_formula", "first_fit"),
    [
        (7, 3, 3, 3),
        (23, 7, 16, 11),
        (24, 8, 18, 12),
        (64, 4, 11, 7),
        (64, 6, 20, 14),
        (128, 5, 19, 16),
        (256, 5, 22, 18),
        (512, 4, 17, 10),
    ],
)
def test_first_fit_needs_far_fewer_bits_than_the_bound(length, distance, by_formula, first_fit):
    detect = codes.bit_errors(distance - 1)
    assert codes.design(length, detect=detect, method="varshamov-gilbert").check_bits == by_formula
    assert codes.design(length, detect=detect, method="greedy").check_bits == first_fit


@pytest.mark.parametrize(("length", "distance", "bits"), [(24, 5, 11), (91, 4, 12), (20, 7, 14)])
def test_the_improved_method_saves_a_bit_at_some_lengths(length, distance, bits):
    code = codes.design(length, detect=codes.bit_errors(distance - 1), method="improved")
    assert code.check_bits == bits == varshamov_gilbert_bits(length, distance) - 1


def test_the_corrected_formula_promises_no_impossible_code():
    assert improved_bits(10, 7) > 8  # There is no [10, 2, 7] code.
    for length in range(4, 19):
        for distance in range(2, length):
            if (bits := improved_bits(length, distance)) < length and length - bits < 12:
                code = codes.design(
                    length, detect=codes.bit_errors(distance - 1), method="improved"
                )
                assert code.check_bits == bits
                assert oracle.minimum_distance(code) >= distance


def test_the_random_method_redraws_until_it_has_the_distance():
    for seed in range(10):
        code = codes.design(24, correct=codes.bit_errors(2), method="random", seed=seed)
        assert random_success(24, 5, code.check_bits) >= 0.5
        assert oracle.minimum_distance(code) >= 5


@pytest.mark.parametrize(("extra_bits", "least", "most"), [(4, 0, 0.02), (10, 0.8, 0.95)])
def test_random_codes_succeed_as_the_theorem_says_and_not_its_corollary(extra_bits, least, most):
    proved = 0
    for seed in range(300):
        try:
            proved += codes.random_code(255, 3, extra_bits=extra_bits, seed=seed).code.length == 255
        except codes.DesignError as error:
            assert "collide" in str(error)
    assert least <= proved / 300 <= most
    assert random_success(255, 3, 8 + extra_bits) == max(
        1 - comb(256, 2) / 2 ** (8 + extra_bits), 0
    )


def test_a_random_code_too_large_to_prove_claims_only_its_probability():
    code, probability = codes.random_code(4096, 12, extra_bits=30)
    assert not code.detect
    assert 1 - 1e-6 < probability < 1
    assert codes.random_code(64, 4, extra_bits=20).code.detect == codes.bit_errors(3)


@pytest.mark.parametrize("method", ["auto", "greedy"])
def test_any_small_sets_get_a_code_that_listing_confirms(method):
    rng = random.Random(6)
    for _ in range(40):
        length, margin = rng.choice([45, 48]), rng.choice([0, 0, 3])
        (correct, corrected), (detect, detected) = (oracle.random_set(rng, length) for _ in "cd")
        if rng.random() < 0.2:
            correct, corrected = codes.Distortions(), set()
        effort = 0.001 if method == "auto" else 1
        code = codes.design(
            length, correct=correct, detect=detect, margin=margin, method=method, effort=effort
        )
        assert oracle.handles(code.columns, corrected, detected)
        assert code.margin >= margin
        assert code.check_bits >= lower_bound(length, correct, detect, margin)


@pytest.mark.parametrize(
    ("length", "correct", "check_bits"),
    [
        (7, codes.bit_errors(1), 3),
        (23, codes.bit_errors(3), 11),
        (255, codes.bit_errors(2), 16),
        (1024, codes.byte_bursts(2), 40),
        (2040, codes.byte_errors(16), 256),
    ],
)
def test_the_default_does_as_well_as_the_classical_codes(length, correct, check_bits):
    assert codes.design(length, correct=correct, effort=0.05).check_bits <= check_bits


def test_a_short_search_already_beats_the_fire_code():
    assert codes.design(1024, correct=codes.bursts(16), effort=0.02).check_bits <= 39 < 47


def test_long_bursts_are_designed_and_corrected():
    rng = random.Random(7)
    code = codes.design(8192, correct=codes.bursts(32), effort=0)
    assert code.check_bits < 80
    data = int2ba(rng.getrandbits(code.data_bits), code.data_bits)
    for start in [0, 8160, *rng.sample(range(8160), 30)]:
        word = code.encode(data)
        word[start : start + 32] ^= int2ba(rng.getrandbits(32) | 1 | 1 << 31, 32)
        assert code.decode(word).data == data


def test_bch_codes_locate_by_algebra_and_keep_their_margin():
    rng = random.Random(8)
    code = codes.design(1000, correct=codes.bit_errors(4), margin=20)
    assert [type(locator) for locator in code.kernel.locators] == [BchLocator]
    assert code.margin >= 20
    for trial in range(140):
        pattern = sum(1 << position for position in rng.sample(range(1000), trial % 7))
        expected = pattern if trial % 7 <= 4 else None
        assert code.locate(oracle.hash_of(code.columns, pattern)) == expected
    # The BCH factor alone sees no error here; only the factor that was added for margin does.
    multiple_of_bch = int(f"{codes.bch(1000, 9).polynomial:b}"[::-1], 2)
    assert code.locate(oracle.hash_of(code.columns, multiple_of_bch ^ 1 << 500)) is None


def test_a_pattern_whose_bits_lie_bytes_apart_is_corrected_everywhere():
    shape = 1 | 1 << 37 | 3 << 90
    correct = codes.patterns([shape], sliding=True) | codes.bursts(12)
    code = codes.design(2048, correct=correct, margin=32, whole_bytes=True)
    word = code.encode(bytes(code.data_bits // 8))
    for start in range(0, 2048 - 91, 7):
        assert code.decode(oracle.damaged(word, shape << start)).data == word[: code.data_bits // 8]


def test_a_polynomial_with_margin_has_no_small_factor():
    for seed in range(10):
        assert not has_factor(codes.design(512, margin=32, seed=seed).polynomial, 8)
    assert [g for g in range(16, 32) if not has_factor(g, 8)] == [0b10011, 0b11001, 0b11111]


def test_a_seed_gives_the_same_code_on_every_machine():
    def polynomial(seed):
        return codes.design(256, correct=codes.bursts(6), seed=seed, effort=0.01).polynomial

    assert (polynomial(0), polynomial(1)) == (0xEF8F, 0xB179)


def test_progress_is_reported_and_can_stop_the_search():
    steps = []

    def progress(step, fraction):
        steps.append((step, fraction))
        if len(steps) == 50:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        codes.design(1024, correct=codes.bursts(16), effort=1e6, progress=progress)
    assert all("check bits" in step and 0 <= fraction <= 1 for step, fraction in steps)


def test_a_refusal_gives_the_reason_and_requests_that_do_work():
    with pytest.raises(codes.DesignError, match="at least 48 check bits") as refusal:
        codes.design(40, correct=codes.bursts(12), margin=32)
    advice = r"a margin of (\d+); or (\d+) bits; or to correct any burst up to (\d+) bits"
    margin, length, bits = map(int, re.search(advice, str(refusal.value)).groups())
    assert codes.design(40, correct=codes.bursts(12), margin=margin, effort=0).margin > 22
    assert codes.design(length, correct=codes.bursts(12), margin=32, effort=0).length < 52
    assert codes.design(40, correct=codes.bursts(bits), margin=32, effort=0).correct.bursts == 2


@pytest.mark.parametrize(
    ("length", "options", "message"),
    [
        (8192, {"correct": codes.byte_errors(16)}, "Solomon takes 1280.* 2040 bits.*any 3 bytes"),
        (4096, {"correct": codes.bursts(4096) | codes.byte_errors(128)}, "at least 4096"),
        (1001, {"correct": codes.byte_errors(4)}, "would work: 1008 bits"),
        (4096, {"correct": codes.bursts(32), "method": "greedy"}, "too large.*method='auto'"),
        (64, {"correct": codes.bursts(4), "method": "bch"}, "the bch method found no code"),
    ],
)
def test_an_impossible_or_oversized_request_is_refused(length, options, message):
    with pytest.raises(codes.DesignError, match=message):
        codes.design(length, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": 1}, "length"),
        ({"length": 63, "whole_bytes": True}, "multiple of 8"),
        ({"correct": None}, "nothing to design for"),
        ({"detect": "bursts:8"}, "detect must be a set"),
        ({"margin": float("nan")}, "margin"),
        ({"margin": "32"}, "margin"),
        ({"method": "best"}, "method must be one of"),
        ({"method": "random"}, "only bit_errors"),
        ({"seed": 1.5}, "seed"),
        ({"effort": float("inf")}, "effort"),
        ({"progress": True}, "progress"),
    ],
)
def test_a_wrong_argument_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        codes.design(**{"length": 64, "correct": codes.bursts(2), **options})


def test_a_refusal_of_byte_errors_says_what_reed_solomon_would_take():
    with pytest.raises(codes.DesignError, match="takes 384 check bits, and the limit is 256"):
        codes.design(4096, correct=codes.byte_errors(8))


def test_numpy_numbers_give_the_same_code():
    plain = codes.design(64, correct=codes.bursts(2), margin=8, seed=1, effort=0)
    options = {"margin": np.int64(8), "seed": np.int64(1), "effort": np.float32(0)}
    assert codes.design(np.int64(64), correct=codes.bursts(np.int8(2)), **options) == plain
