import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from framing import analysis, codes, sim
from framing._wire.profile import SHIPPED, Profile
from framing.analysis import _census, _frames
from framing.analysis._channels import byte_started_bursts, independent_errors
from framing.analysis._methods.trellis import Trellis
from framing.codes import Status, bit_errors, bursts, byte_bursts, byte_errors, patterns
from framing.codes._algebra.reed_solomon import ReedSolomonHash
from tests.analysis.brute import random_code, syndromes

CLEAN, CORRECTED, REJECTED, WRONG = range(4)
SMALL = [
    (5, {}),
    (6, {"correct": bit_errors(1)}),
    (9, {"correct": bit_errors(2)}),
    (8, {"correct": bursts(3)}),
    (8, {"correct": bit_errors(1), "detect": bursts(4)}),
    (7, {"correct": patterns(["101", "1"], sliding=True) | patterns(["0010000001"])}),
]


def outcome_of_every_error(code):
    located = [code.locate(syndrome) for syndrome in range(1 << code.check_bits)]
    fates = [
        REJECTED if located[s] is None else CORRECTED if located[s] == error else WRONG
        for error, s in enumerate(syndromes(code))
    ]
    return [CLEAN, *fates[1:]]


def exact_under_bit_errors(code, rate):
    totals = [0] * 4
    fates = enumerate(outcome_of_every_error(code))
    for (weight, fate), n in Counter((e.bit_count(), fate) for e, fate in fates).items():
        totals[fate] += n * rate**weight * (1 - rate) ** (code.length - weight)
    return [float(total) for total in totals]


def chance_of_every_error_under_bursts(length, rate):
    """Add one byte's burst at a time, from the byte before the word."""
    errors = np.arange(1 << length)
    chances = (errors == 0).astype(float)
    for byte in range(-1, -(-length // 8)):
        after = chances * (1 - rate)
        for start in range(8 * byte, 8 * byte + 8):
            spread = chances[errors ^ 1 << start] if 0 <= start < length else chances
            for position in range(max(start + 1, 0), min(start + 8, length)):
                spread = (spread + spread[errors ^ 1 << position]) / 2
            after += spread * rate / 8
        chances = after
    return chances


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(("check_bits", "sets"), SMALL)
def test_bit_errors_give_what_decoding_every_error_gives(check_bits, sets):
    code = random_code(13, check_bits, 1, **sets)
    for rate in (Fraction(1, 10**20), Fraction(1, 50), Fraction(1, 2), 0, 1):
        found = analysis.frame_probabilities(code, bit_error_rate=rate)
        assert list(found) == close(exact_under_bit_errors(code, rate))
        assert {probability.accuracy for probability in found} == {"exact"}


@pytest.mark.parametrize(("check_bits", "sets"), SMALL[3:])
@pytest.mark.parametrize("listed", [True, False], ids=["light-errors-tried", "proofs-only"])
def test_partial_count_is_bounded_and_keeps_the_leading_term(check_bits, sets, listed, monkeypatch):
    monkeypatch.setattr(_frames, "census_by_weight", _census.census_by_weight.__wrapped__)
    monkeypatch.setattr(_census, "_MAX_DUAL_BITS", 0)
    monkeypatch.setattr(_census, "_MAX_SUMS", 300)
    monkeypatch.setattr(_census, "_is_listable", lambda code: listed)
    code = random_code(13, check_bits, 1, **sets)
    for rate in (Fraction(1, 10**20), Fraction(1, 50), Fraction(2, 5)):
        found = analysis.frame_probabilities(code, bit_error_rate=rate)
        truth = exact_under_bit_errors(code, rate)
        for probability, exact in zip(found, truth, strict=True):
            assert exact <= probability.at_most * (1 + 1e-9)
            assert probability == close(exact) or probability.accuracy == "estimate"
            assert exact / 5 < probability < exact * 5
        if listed and rate < 1e-9:
            assert found.wrongly_accepted.accuracy == "exact"


@pytest.mark.parametrize(("check_bits", "sets"), SMALL)
@pytest.mark.parametrize("spectrum", [True, False], ids=["computed", "averaged"])
def test_bursts_give_what_decoding_every_error_gives(check_bits, sets, spectrum, monkeypatch):
    if not spectrum:
        monkeypatch.setattr(_frames, "burst_spectrum", lambda code: None)
    code = random_code(13, check_bits, 1, **sets)
    fates = outcome_of_every_error(code)
    for rate in (1e-40, 0.02, 1.0):
        truth = np.bincount(fates, chance_of_every_error_under_bursts(13, rate))
        found = analysis.frame_probabilities(code, burst_rate=rate)
        for probability, exact in zip(found, truth, strict=True):
            assert exact <= probability.at_most * (1 + 1e-9)
            assert probability == pytest.approx(exact, rel=0.25, abs=0)
            assert probability == close(exact) or probability.accuracy == "estimate"
            assert probability.accuracy == "exact" or not spectrum or rate < 0.02


def test_estimate_for_rare_bursts_follows_the_structure_of_a_small_crc():
    code = codes.from_polynomial(0x107, 18)
    truth = np.bincount(outcome_of_every_error(code), chance_of_every_error_under_bursts(18, 1e-20))
    found = analysis.frame_probabilities(code, burst_rate=1e-20).wrongly_accepted
    assert (found, found.accuracy) == (pytest.approx(truth[WRONG], rel=0.02, abs=0), "estimate")


@pytest.mark.parametrize(
    "sets",
    [
        (byte_errors(1), byte_bursts(2), bit_errors(4)),
        (bursts(5) | bit_errors(2), byte_errors(2)),
        (patterns(["0011", "000000101"], sliding="bytes"), bursts(11) | byte_errors(1)),
    ],
)
def test_trellis_sorts_errors_as_the_sets_do(sets):
    length = 17
    classes = [
        next((place for place, errors in enumerate(sets, 1) if error in errors), len(sets) + 1)
        for error in range(1, 1 << length)
    ]
    weights = np.bitwise_count(np.arange(1 << length))
    for channel, chances in [
        (independent_errors(0.1), 0.1**weights * 0.9 ** (length - weights)),
        (byte_started_bursts(0.3), chance_of_every_error_under_bursts(length, 0.3)),
    ]:
        expected = np.bincount([0, *classes], chances)
        assert Trellis(sets, length).probabilities(channel) == close(expected)


@pytest.mark.parametrize(
    ("make", "fault", "noise"),
    [
        (lambda: codes.Code(ReedSolomonHash(60, 4), correct=byte_errors(2)), sim.Bursts, 0.04),
        (lambda: codes.Code(ReedSolomonHash(60, 4), correct=byte_errors(2)), sim.BitErrors, 0.008),
        (lambda: codes.from_crc("CRC-8/AUTOSAR", data_bytes=5, correct=bursts(1)), sim.Bursts, 0.1),
    ],
)
def test_weak_codes_behave_as_predicted_on_the_simulated_line(make, fault, noise):
    code, frames = make(), 8000
    size = code.length // 8
    sent = code.encode(bytes(code.data_bits // 8))
    line, seen = fault(noise, seed=1)(sent * frames), [0] * 4
    for start in range(0, len(line), size):
        status, data, _ = code.decode(line[start : start + size])
        seen[WRONG if status is not Status.REJECTED and any(data) else status] += 1
    option = "burst_rate" if fault is sim.Bursts else "bit_error_rate"
    for count, chance in zip(
        seen, analysis.frame_probabilities(code, **{option: noise}), strict=True
    ):
        assert abs(count - frames * chance) < 4 * math.sqrt(frames * chance)


@pytest.mark.parametrize("name", SHIPPED)
@pytest.mark.parametrize("option", ["bit_error_rate", "burst_rate"])
def test_shipped_profiles_get_outcomes_that_add_up(name, option):
    code = Profile.load(name).code
    for rate in (1e-9, 0.5):
        found = analysis.frame_probabilities(code, **{option: rate})
        assert sum(found) == close(1)
        assert 0 < found.wrongly_accepted < 2**-32
        assert [p.accuracy for p in (found.corrected, found.wrongly_accepted)] == [
            "exact",
            "estimate",
        ]


def test_reed_solomon_failure_is_the_binomial_tail_even_below_1e_minus_40():
    damaged = 1 - (1 - Fraction(1, 10**6)) ** 8
    tail = sum(math.comb(255, n) * damaged**n * (1 - damaged) ** (255 - n) for n in range(17, 26))
    found = analysis.frame_probabilities(Profile.load("noisy").code, bit_error_rate=1e-6)
    assert tail < 1e-40
    assert found.rejected == close(float(tail))


@pytest.mark.parametrize(("check_bits", "sets"), [*SMALL, (12, {})])
def test_bound_under_rare_bursts_holds_and_is_close(check_bits, sets):
    code = random_code(14, check_bits, 1, **sets)
    wrong = np.array(outcome_of_every_error(code)) == WRONG
    for rate in (1e-12, 1e-8, 1e-5, 1e-3):
        exact = chance_of_every_error_under_bursts(code.length, rate)[wrong].sum()
        bound = analysis.frame_probabilities(code, burst_rate=rate).wrongly_accepted.at_most
        assert exact * (1 - 1e-5) <= bound <= exact * 1.1


@pytest.mark.parametrize("data_bytes", [6, 60])
def test_bound_of_a_crc_under_bursts_has_no_step_where_the_method_changes(data_bytes):
    code = codes.from_crc("CRC-16/MODBUS", data_bytes=data_bytes)
    found = [
        analysis.frame_probabilities(code, burst_rate=rate).wrongly_accepted
        for rate in np.geomspace(1e-5, 1e-2, 20)
    ]
    assert {p.accuracy for p in found} == {"estimate", "exact"}
    assert all(p <= p.at_most < 1.1 * p for p in found)
    assert [p.at_most for p in found] == sorted(p.at_most for p in found)


def test_perfect_code_rejects_nothing():
    found = analysis.frame_probabilities(codes.hamming(6), burst_rate=0.01)
    assert (found.rejected, found.wrongly_accepted.accuracy) == (0, "exact")


def test_one_kind_of_noise_must_be_named():
    for options in ({}, {"bit_error_rate": 0.1, "burst_rate": 0.1}):
        with pytest.raises(ValueError, match="one of bit_error_rate, byte_error_rate and"):
            analysis.frame_probabilities(codes.golay(), **options)
    with pytest.raises(TypeError, match=r"pass its \.code"):
        analysis.frame_probabilities(Profile.load("serial"), burst_rate=0.1)


def test_a_word_shorter_than_a_burst_has_outcomes():
    # A burst in every byte: only one that flips all three bits, or none, passes.
    outcome = analysis.frame_probabilities(codes.repetition(3, errors=0), burst_rate=1)
    line = sim.Bursts(1, seed=1)(bytes(20_000))
    all_flipped = sum(byte & 7 == 7 for byte in line) / len(line)
    assert outcome.wrongly_accepted == pytest.approx(all_flipped, abs=0.01)
