"""Alphabets larger than a bit, against brute force over small fields and Kløve's book."""

import math
import random
from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from framing import Profile, analysis, codes
from framing.analysis import _census, _symbols
from framing.codes import Status, bit_errors, bursts, byte_errors
from framing.codes._algebra.reed_solomon import ReedSolomonHash
from tests.analysis.brute import codewords, random_code
from tests.analysis.test_frames import WRONG, outcome_of_every_error

NOISY = Profile.load("noisy").code


def weight(word, bits):
    return sum(bool(word >> at & (1 << bits) - 1) for at in range(0, word.bit_length(), bits))


def tally(weights, length):
    counts = Counter(weights)
    return [counts[at] for at in range(length + 1)]


def chance(counts, rate, q):
    length = len(counts) - 1
    return sum(n * (rate / (q - 1)) ** w * (1 - rate) ** (length - w) for w, n in enumerate(counts))


def exactly(value):
    return pytest.approx(float(value), rel=1e-9, abs=0)


@pytest.fixture
def without_listing(monkeypatch):
    """Send small codes the way of those that are too large to list."""

    def forget():
        _census.census_by_weight.cache_clear()
        _symbols.symbol_distance.cache_clear()

    monkeypatch.setattr(_symbols, "_listing_reach", lambda *_: 0)
    monkeypatch.setattr(_census, "_MAX_DUAL_BITS", 0)
    forget()
    yield
    forget()


SMALL = [
    (random_code(12, 4, 1), 2),
    (random_code(18, 12, 2), 3),
    (random_code(20, 9, 3), 4),
    (random_code(24, 13, 4), 8),
    (random_code(80, 70, 5), 10),
    (codes.from_polynomial(0x5B9, 21), 3),
    (codes.from_crc("CRC-16/MODBUS", data_bytes=1), 4),
    (codes.golay(), 23),
]


@pytest.mark.parametrize("listing", [True, False])
@pytest.mark.parametrize(("code", "bits"), SMALL)
def test_weights_in_symbols_equal_those_of_every_codeword(code, bits, listing, request):
    if not listing:
        request.getfixturevalue("without_listing")
    expected = tally((weight(word, bits) for word in codewords(code)), code.length // bits)
    assert analysis.weight_distribution(code, symbol_bits=bits) == expected
    assert analysis.weight_distribution(code, symbol_bits=bits, up_to=2) == expected[:3]
    distance = next(at for at, count in enumerate(expected) if at and count)
    assert analysis.minimum_distance(code, symbol_bits=bits) == distance


@pytest.mark.parametrize(
    "code",
    [
        codes.reed_solomon(2, 5, 0x187, 112),
        codes.reed_solomon(60, 2),
        codes.Code(ReedSolomonHash(256, 1)),
        codes.Code(ReedSolomonHash(259, 2)),
    ],
)
def test_closed_form_equals_the_count_for_the_same_columns(code):
    plain = codes.Code(code.columns)
    for measure in (analysis.weight_distribution, analysis.minimum_distance):
        assert measure(code, symbol_bits=8) == measure(plain, symbol_bits=8)


def test_noisy_has_every_weight_in_bytes():
    counts = analysis.weight_distribution(NOISY, symbol_bits=8)
    assert analysis.minimum_distance(NOISY, symbol_bits=8) == 33
    assert counts[:34] == [1, *[0] * 32, 255 * math.comb(255, 33)]
    assert sum(counts) == 256**223


def test_noisy_passes_garbage_at_its_margin_and_rare_errors_by_the_lightest_words():
    garbage = analysis.undetected_probability(NOISY, 255 / 256, symbol_bits=8)
    assert (garbage, garbage.accuracy) == (exactly(2**-NOISY.margin), "exact")
    # The fewest errors that mislead are 17 of the 33 bytes of a lightest codeword.
    lightest = 255 * math.comb(255, 33) * math.comb(33, 17) * (1e-9 / 255) ** 17
    rare = analysis.frame_probabilities(NOISY, byte_error_rate=1e-9).wrongly_accepted
    assert rare == pytest.approx(lightest, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    "code", [codes.reed_solomon(96, 4), codes.Code(ReedSolomonHash(300, 4), correct=byte_errors(1))]
)
def test_outcomes_under_byte_errors_are_those_of_the_real_decoder(code):
    frames, size, rate, rng = 1500, code.length // 8, 0.025, np.random.default_rng(1)
    noise = rng.integers(1, 256, (frames, size), np.uint8) * (rng.random((frames, size)) < rate)
    data, statuses = code.decode_many(noise.tobytes())
    changed = np.frombuffer(data, np.uint8).reshape(frames, -1).any(axis=1)
    fates = np.frombuffer(statuses, np.uint8)
    seen = np.bincount(np.where(changed & (fates != Status.REJECTED), WRONG, fates), minlength=4)
    for count, p in zip(
        seen, analysis.frame_probabilities(code, byte_error_rate=rate), strict=True
    ):
        assert p.accuracy == "exact"
        assert abs(count - frames * p) < 4 * math.sqrt(frames * p) + 1


CORRECTING = [
    (random_code(12, 5, 1), 3),
    (random_code(12, 6, 1, correct=bit_errors(1)), 2),
    (random_code(12, 8, 1, correct=bursts(3)), 4),
    (random_code(14, 11, 1, correct=bit_errors(1), detect=bit_errors(5)), 2),
    (random_code(16, 9, 1, correct=bursts(2)), 8),
]


def wrong_by_weight(code, bits):
    fates = enumerate(outcome_of_every_error(code))
    return tally((weight(e, bits) for e, fate in fates if fate == WRONG), code.length // bits)


@pytest.mark.parametrize(("code", "bits"), CORRECTING)
def test_undetected_probability_counts_correction(code, bits):
    wrong = wrong_by_weight(code, bits)
    for rate in (0, Fraction(1, 10**9), Fraction(1, 5), 1):
        found = analysis.undetected_probability(code, rate, symbol_bits=bits)
        assert (found, found.accuracy) == (exactly(chance(wrong, rate, 2**bits)), "exact")


@pytest.mark.parametrize(("code", "bits"), CORRECTING[1:])
def test_bound_holds_where_the_weights_are_not_counted(code, bits, without_listing):
    wrong = wrong_by_weight(code, bits)
    for rate in (1e-6, 0.2, 1):
        found = analysis.undetected_probability(code, rate, symbol_bits=bits)
        assert found.accuracy == "estimate"
        assert chance(wrong, rate, 2**bits) <= found.at_most * (1 + 1e-9)


def test_long_code_has_exact_repairs_under_byte_errors_and_an_estimate_of_the_rest():
    serial, p = Profile.load("serial").code, 0.01
    found = analysis.frame_probabilities(serial, byte_error_rate=p)
    assert found.clean == exactly((1 - p) ** 128)
    assert found.corrected == exactly(128 * p * (1 - p) ** 127 + 127 * p**2 * (1 - p) ** 126)
    assert (sum(found), found.wrongly_accepted.accuracy) == (exactly(1), "estimate")
    with pytest.raises(analysis.OutOfReach, match="symbols") as caught:
        analysis.minimum_distance(serial, symbol_bits=8, effort=0.001)
    assert 3 <= caught.value.at_least <= 4


@pytest.mark.parametrize("q", [2, 3, 4, 5, 16])
def test_kloves_example_2_1_holds_for_every_alphabet(q):
    subjects = [(analysis.distance_distribution(product(range(q), range(q), [0]), q=q), {"q": q})]
    assert subjects[0][0] == [1, 2 * (q - 1), (q - 1) ** 2, 0]
    if q.bit_count() == 1:
        bits = q.bit_length() - 1
        code = codes.Code([0] * 2 * bits + [1 << bit for bit in range(bits)])
        subjects.append((code, {"symbol_bits": bits}))
    for code, alphabet in subjects:
        rate, worst = analysis.worst_case(code, **alphabet)
        assert rate == pytest.approx(1 - 1 / math.sqrt(3), abs=1e-6)
        assert worst == exactly(2 / (3 * math.sqrt(3)))
        garbage = analysis.undetected_probability(code, 1 - 1 / q, **alphabet)
        assert garbage == exactly((q**2 - 1) / q**3)
        assert not analysis.is_good(code, **alphabet) and not analysis.is_proper(code, **alphabet)


def code_and_dual(q, length, dimension, seed):
    """Over the integers modulo a prime, each found by trying every word."""
    draw, every = random.Random(seed), np.array(list(product(range(q), repeat=length)))
    checks = np.array([draw.choices(range(q), k=length) for _ in range(length - dimension)])
    words = every[~(every @ checks.T % q).any(axis=1)]
    return words, every[~(every @ words.T % q).any(axis=1)]


def test_small_fields_agree_with_the_dual_and_with_an_exact_grid():
    verdicts = set()
    for seed in range(24):
        q, length = [(3, 6), (5, 4), (7, 4)][seed % 3]
        words, dual = code_and_dual(q, length, 1 + seed % 2, seed)
        counts = analysis.distance_distribution(words, q=q)
        assert counts == tally(np.count_nonzero(words, axis=1), length)
        expected = tally(np.count_nonzero(dual, axis=1), length)
        assert analysis.macwilliams_transform(counts, q=q) == expected
        rates = [Fraction(step * (q - 1), 100 * q) for step in range(101)]
        curve = [chance([0, *counts[1:]], rate, q) for rate in rates]
        assert analysis.undetected_probability(counts, rates[7], q=q) == exactly(curve[7])
        verdict = max(curve) == curve[-1], curve == sorted(curve)
        assert (analysis.is_good(counts, q=q), analysis.is_proper(counts, q=q)) == verdict, seed
        assert analysis.worst_case(counts, q=q).probability == pytest.approx(max(curve), rel=0.01)
        verdicts.add(verdict)
    assert {(True, True), (False, False)} <= verdicts


def test_words_may_be_text_bytes_or_lists():
    for words in (["0a", "1 A", "11"], [b"\0\n", b"\1\n", b"\1\1"], [[0, 10], (1, 10), [1, 1]]):
        assert analysis.distance_distribution(words, q=11) == [1, Fraction(4, 3), Fraction(2, 3)]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: analysis.minimum_distance(codes.golay(), symbol_bits=8), "not whole symbols"),
        (lambda: analysis.frame_probabilities(codes.golay(), byte_error_rate=0), "whole symbols"),
        (lambda: analysis.weight_distribution(NOISY, symbol_bits=0), "symbol_bits must be"),
        (lambda: analysis.is_good(NOISY, q=256), "give a Code its symbol_bits"),
        (lambda: analysis.is_good([1, 0, 255], symbol_bits=8), "give a distribution its q"),
        (lambda: analysis.is_good([1, 0, 255]), "for larger symbols, give q"),
        (lambda: analysis.macwilliams_transform([1, 0, 1], q=1), "q must be"),
        (lambda: analysis.distance_distribution(["012", "013"], q=3), r"words\[1\] holds 3"),
        (lambda: analysis.distance_distribution(["012", "01"], q=3), "2 symbols, not 3"),
        (lambda: analysis.distance_distribution(["012", "012"], q=3), "twice"),
        (lambda: analysis.distance_distribution(["ff"], q=256), "bytes or a list"),
        (lambda: analysis.distance_distribution([], q=3), "empty"),
    ],
)
def test_a_mistake_is_named(call, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        call()
