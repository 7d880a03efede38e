import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

from framing import analysis, codes
from framing.analysis._methods.transforms import subspace_weights
from framing.analysis._undetected import _never_negative
from tests.analysis.brute import random_code, weights

LONG = codes.from_crc("CRC-32/ISCSI", data_bytes=2500)
KLOVE_2_2 = """
    1111111111110 1111000000000 1100110000000 1100001100000 1100000011000 1100000000110
    0011110000000 0011001100000 0011000011000 0011000000110 0000111100000 0000110011000
    0000110000110 0000001111000 0000001100110 1010101011101 0101011001000 1010101010101
    1010010110011 1001100101011 0101100110101
"""


def exact_curve(distribution, rate):
    length = len(distribution) - 1
    return sum(n * rate**w * (1 - rate) ** (length - w) for w, n in enumerate(distribution) if w)


def test_kloves_example_2_1_is_worse_than_its_check_bits_suggest():
    code = codes.from_generator_matrix(["100", "010"])
    rate, probability = analysis.worst_case(code)
    assert rate == pytest.approx(1 - 1 / math.sqrt(3), abs=1e-6)
    assert probability == pytest.approx(2 / (3 * math.sqrt(3)))
    assert not analysis.is_good(code)
    assert not analysis.is_proper(code)


def test_kloves_example_2_2_has_three_maxima():
    distribution = analysis.distance_distribution(KLOVE_2_2.split())
    pairs = [count * Fraction(21, 2) for count in distribution[1:]]
    assert pairs == [1, 0, 0, 52, 10, 9, 68, 67, 1, 2, 0, 0, 0]

    def curvature(rate):
        left, here, right = (
            analysis.undetected_probability(distribution, rate + step) for step in (-2e-3, 0, 2e-3)
        )
        return "maximum" if here > max(left, right) else "minimum" if here < min(left, right) else 0

    kinds = [curvature(rate) for rate in (0.0872, 0.3826, 0.407, 0.4478)]
    assert kinds == ["maximum", "maximum", "minimum", "maximum"]
    assert analysis.worst_case(distribution).bit_error_rate == pytest.approx(0.0872, abs=1e-4)
    assert not analysis.is_proper(distribution)


@pytest.mark.parametrize("rate", [Fraction(1, 10**12), Fraction(1, 1000), Fraction(1, 2), 0, 1])
def test_long_hamming_code_follows_its_closed_form_where_floats_would_cancel(rate):
    exact = Fraction(1 + 1023 * (1 - 2 * rate) ** 512, 1024) - (1 - rate) ** 1023
    found = analysis.undetected_probability(codes.hamming(10, errors=0), rate)
    assert found == pytest.approx(float(exact), rel=1e-10, abs=0)
    assert found.accuracy == "exact"


def test_result_is_a_float_that_keeps_its_accuracy_when_pickled():
    found = analysis.undetected_probability(LONG, 0.01)
    copy = pickle.loads(pickle.dumps(found))
    assert isinstance(found, float)
    assert (copy, copy.accuracy, copy.at_most) == (found, "estimate", found.at_most)


def test_good_proper_and_worst_case_agree_with_an_exact_grid():
    verdicts = set()
    for seed in range(20):
        code = random_code(9 + seed % 5, 3 + seed % 4, seed)
        curve = [exact_curve(weights(code), Fraction(step, 200)) for step in range(101)]
        verdict = max(curve) == curve[-1], curve == sorted(curve)
        assert (analysis.is_good(code), analysis.is_proper(code)) == verdict, seed
        assert max(curve) * (1 - 1e-9) <= analysis.worst_case(code).probability <= max(curve) * 1.01
        verdicts.add(verdict)
    assert {(True, True), (False, False)} <= verdicts


def test_code_can_be_good_without_being_proper():
    distribution = [1, Fraction(1, 100), *[0] * 8, 1]
    curve = [exact_curve(distribution, Fraction(step, 200)) for step in range(101)]
    assert max(curve) == curve[-1] and curve != sorted(curve)
    assert analysis.is_good(distribution)
    assert not analysis.is_proper(distribution)


def test_perfect_codes_are_proper():
    for code in (codes.hamming(8, errors=0), codes.golay(errors=0), codes.golay(), codes.parity(9)):
        assert analysis.is_proper(code) and analysis.is_good(code)
        assert analysis.worst_case(code).bit_error_rate == 0.5


def test_crc_can_fail_to_be_good_by_less_than_a_float_shows():
    code = codes.from_crc("CRC-16/XMODEM", data_bytes=254)
    dual = subspace_weights(code.columns, code.check_bits)

    def curve(rate):
        accepted = sum(n * (1 - 2 * rate) ** w for w, n in enumerate(dual) if n) / 2**16
        return accepted - (1 - rate) ** code.length

    excess = max(curve(Fraction(1, n)) for n in (4, 8, 16, 32)) / curve(Fraction(1, 2)) - 1
    assert 0 < excess < 1e-16
    assert not analysis.is_good(code)


def test_dip_far_below_the_precision_of_a_float_is_seen():
    def near_double_root(offset):
        """(3p - 1)**2 times a huge number, plus the offset."""
        return [n * 10**40 + m * offset for n, m in [(1, 1), (-4, 2), (4, 1)]]

    assert _never_negative(near_double_root(1))
    assert not _never_negative(near_double_root(-1))


def test_long_code_is_shown_to_be_bad_or_else_left_undecided():
    assert analysis.worst_case(LONG).probability.accuracy == "estimate"
    with pytest.raises(analysis.OutOfReach, match="every weight"):
        analysis.is_proper(LONG)
    # So sparse a generator leaves so many light words that counting those is enough.
    assert not analysis.is_good(codes.from_polynomial(1 << 40 | 1, 1300))


@pytest.mark.parametrize("rate", [-0.1, 1.5, math.nan])
def test_rate_outside_zero_to_one_is_refused(rate):
    with pytest.raises(ValueError, match="bit_error_rate"):
        analysis.undetected_probability(codes.golay(), rate)


def test_the_low_weights_alone_do_not_pass_for_a_short_code():
    low = analysis.weight_distribution(codes.from_crc("CRC-16/MODBUS", data_bytes=6), up_to=6)
    with pytest.raises(ValueError, match="more words of weight 4 than 6 bits do"):
        analysis.undetected_probability(low, 1e-4)


def test_a_distribution_may_be_an_array():
    assert analysis.undetected_probability(np.array([1, 0, 0, 1]), 0.1) == pytest.approx(0.1**3)
