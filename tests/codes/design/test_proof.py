"""The proofs and the locators, against plain listing on codes that only just pass or fail."""

import random
import re
from collections import Counter

import pytest

from framing import codes
from framing.codes._algebra.bch import bch_generator, designed_distance
from framing.codes._algebra.hashes import ColumnHash, PolynomialHash
from framing.codes._algebra.reed_solomon import ReedSolomonHash
from framing.codes._design import collisions
from framing.codes._design.effort import Effort
from framing.codes._design.proof import find_collision
from tests.codes import oracle

NOTHING = codes.Distortions()


def random_polynomial(rng, length, check_bits):
    return PolynomialHash(1 << check_bits | rng.getrandbits(check_bits) | 1, length)


def random_columns(rng, length, check_bits):
    data = [rng.getrandbits(check_bits) for _ in range(length - check_bits)]
    return ColumnHash((*data, *(1 << bit for bit in range(check_bits))), check_bits)


def check_collision(form, collision, correct, detect):
    first, second = collision
    assert first != second
    assert max(collision).bit_length() <= form.length
    assert oracle.hash_of(form.columns, first) == oracle.hash_of(form.columns, second)
    assert all(not pattern or pattern in correct | detect for pattern in collision)
    assert any(not pattern or pattern in correct for pattern in collision)


@pytest.mark.parametrize("draw", [random_polynomial, random_columns])
def test_a_code_is_proved_exactly_when_listing_finds_no_collision(draw):
    rng, outcomes = random.Random(2), Counter()
    for _ in range(500):
        length = rng.choice([rng.randint(8, 44), 32, 40])
        correct, corrected = (
            oracle.random_set(rng, length) if rng.random() < 0.8 else (NOTHING, set())
        )
        detect, detected = (
            oracle.random_set(rng, length) if rng.random() < 0.6 else (NOTHING, set())
        )
        pairs = (len(corrected) + 1) * len(corrected | detected)
        form = draw(rng, length, min(max(pairs.bit_length() - rng.randint(0, 5), 1), length - 1))
        collision = find_collision(form, correct, detect, Effort())
        assert (collision is None) == oracle.handles(form.columns, corrected, detected)
        outcomes[collision is None] += 1
        if collision:
            check_collision(form, collision, correct, detect)
            continue
        code = codes.Code(form, correct=correct, detect=detect)
        by_syndrome = {oracle.hash_of(form.columns, pattern): pattern for pattern in corrected}
        others = [rng.randrange(1, 1 << form.check_bits) for _ in range(30)]
        for syndrome in [*by_syndrome, *others]:
            assert code.locate(syndrome) == by_syndrome.get(syndrome)
    assert min(outcomes[True], outcomes[False]) > 100


def test_lattice_reduction_and_projection_agree_on_wide_bursts():
    rng, outcomes = random.Random(3), Counter()
    for _ in range(120):
        length = 8 * rng.randint(13, 16)
        correct, detect = (
            rng.choice([codes.bursts(rng.randint(1, 40)), codes.byte_bursts(rng.randint(1, 5))])
            for _ in range(2)
        )
        form = random_polynomial(rng, length, correct.window + detect.window + rng.randint(0, 7))
        by_lattice = find_collision(form, correct, detect, Effort())
        pairs = [(correct, correct), (correct, detect)]
        by_projection = [collisions.search(form, *pair, Effort()) for pair in pairs]
        assert bool(by_lattice) == any(by_projection)
        for collision in filter(None, [by_lattice, *by_projection]):
            check_collision(form, collision, correct, detect)
        outcomes[by_lattice is None] += 1
    assert min(outcomes[True], outcomes[False]) > 15


@pytest.mark.parametrize(
    ("correct", "detect", "codeword"),
    [
        (codes.bit_errors(2), NOTHING, [3, 17, 50, 61]),
        (codes.bit_errors(1), codes.bit_errors(4), [0, 9, 33, 34, 79]),
        (codes.bursts(6), codes.bit_errors(3), [2, 20, 22, 25, 40, 70]),
        (codes.bursts(6), codes.bursts(20), [1, 4, 30, 41, 49]),
        (codes.bursts(3), codes.byte_errors(2), [0, 7, 30, 32, 72, 75]),
        (NOTHING, codes.byte_errors(2), [8, 9, 15, 64, 71]),
        (codes.patterns(["1001"], sliding=True), codes.bit_errors(2), [5, 8, 40, 60]),
        (codes.patterns(["1001"], sliding=True), codes.bursts(9), [5, 8, 40, 44, 48]),
    ],
)
@pytest.mark.parametrize("check_bits", [60, 100])
def test_one_planted_collision_is_found_in_a_wide_hash(correct, detect, codeword, check_bits):
    columns = list(random_columns(random.Random(4), 80 + check_bits, check_bits).columns)
    codes.Code(columns, correct=correct, detect=detect)
    pattern = sum(1 << position for position in codeword)
    columns[codeword[0]] ^= oracle.hash_of(columns, pattern)
    with pytest.raises(codes.DesignError, match="collide") as refusal:
        codes.Code(columns, correct=correct, detect=detect)
    shown = Counter(map(int, re.findall(r"\d+", str(refusal.value).partition(":")[2])))
    assert sorted(position for position, times in shown.items() if times == 1) == codeword


@pytest.mark.parametrize(("length", "distance"), [(15, 5), (15, 7), (20, 6), (31, 11), (31, 12)])
def test_the_bch_bound_never_exceeds_the_true_distance(length, distance):
    code = codes.from_polynomial(bch_generator(length, distance), length)
    assert distance <= designed_distance(code.form) <= oracle.minimum_distance(code)


def test_algebra_claims_nothing_past_the_roots():
    with pytest.raises(codes.DesignError, match="collide"):
        codes.from_polynomial(bch_generator(63, 5), 63, correct=codes.bit_errors(3))
    with pytest.raises(codes.DesignError, match="collide"):
        codes.Code(ReedSolomonHash(20, 2), correct=codes.byte_errors(1), detect=codes.bursts(9))
    with pytest.raises(codes.DesignError, match="collide"):
        codes.Code(ReedSolomonHash(256, 3), correct=codes.byte_errors(1))


def test_a_proof_that_is_out_of_reach_is_refused():
    with pytest.raises(codes.DesignError, match="any 7 bits is too large to prove in 12144"):
        codes.from_crc("CRC-64/XZ", data_bytes=1510, detect=codes.bit_errors(7))


def test_a_claim_too_large_to_search_is_refuted_by_counting():
    with pytest.raises(codes.DesignError, match="at least 39 check bits, and it has 32"):
        codes.from_crc("CRC-32", data_bytes=1500, correct=codes.bit_errors(3))
