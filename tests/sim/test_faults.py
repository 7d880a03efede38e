import itertools
import math
import pickle
import random
import re
from collections import Counter

import pytest

from framing import codes
from framing.sim import (
    BitErrors,
    Bursts,
    GilbertElliott,
    Overruns,
    Patterns,
    Phases,
    Slips,
    ZChannel,
)

FAULTS = [
    BitErrors(0.01),
    ZChannel(0.01),
    Bursts(0.05),
    Bursts(0.02, bits=100),
    GilbertElliott(to_bad=0.002, to_good=0.05, good_error_rate=0.001),
    Slips(0.05),
    Overruns(0.05),
    Phases([(1, [Bursts(0.05)]), (1, [])]),
    Patterns(0.02, codes.patterns([1 | 1 << 70], sliding=True)),
]
DATA = random.Random(1).randbytes(5000)


def ones(data):
    return int.from_bytes(data).bit_count()


def about(mean):
    """Four standard deviations of a count of rare events."""
    return pytest.approx(mean, abs=4 * math.sqrt(mean))


@pytest.mark.parametrize("fault", FAULTS, ids=repr)
def test_the_damage_does_not_depend_on_how_the_stream_is_cut(fault):
    rng, chunked, pieces, offset = random.Random(2), fault.fork(0), [], 0
    while offset < len(DATA):
        size = rng.choice([0, 1, 1, 2, 3, 50])
        pieces.append(chunked(DATA[offset : offset + size], 0.0))
        offset += size
    assert b"".join(pieces) == fault.fork(0)(DATA) != DATA


@pytest.mark.parametrize("fault", FAULTS, ids=repr)
def test_a_pickled_fault_starts_over_and_a_fork_differs(fault):
    used = fault.fork(0)
    damaged = used(DATA)
    assert pickle.loads(pickle.dumps(used))(DATA) == damaged != fault.fork(1)(DATA)


def test_bursts_agree_with_a_bit_by_bit_reading_of_their_definition():
    size, probability, rng = 200_000, 0.05, random.Random(3)
    plain = bytearray(size + 1)
    for offset in range(size):
        if rng.random() < probability:
            first = 8 * offset + rng.randrange(8)
            for bit in range(first, first + 8):
                if bit == first or rng.random() < 0.5:
                    plain[bit // 8] ^= 1 << bit % 8
    fast = Bursts(probability)(bytes(size))
    for weight in range(1, 7):
        expected, found = (sum(b.bit_count() == weight for b in each) for each in (plain, fast))
        assert abs(found - expected) < 4 * math.sqrt(found + expected)


def test_a_burst_runs_from_low_bits_to_high_and_on_into_the_next_byte():
    lengths = set()
    for seed in range(300):
        word = int.from_bytes(Bursts(0.001, seed=seed)(bytes(20_000)), "little")
        first = (word & -word).bit_length() - 1
        lengths.add((word >> first & 0xFFF).bit_length())
    assert set(range(4, 9)) <= lengths
    assert len(lengths - set(range(1, 9))) <= 1  # two bursts rarely meet


def test_bit_errors_come_at_their_rate():
    assert ones(BitErrors(0.001)(bytes(500_000))) == about(4000)
    assert BitErrors(1)(b"\x0f") == b"\xf0"
    assert BitErrors(0)(DATA) == DATA


def test_the_z_channel_only_clears_bits():
    assert ZChannel(0.5)(bytes(1000)) == bytes(1000)
    assert 800_000 - ones(ZChannel(0.01)(b"\xff" * 100_000)) == about(8000)


def test_gilbert_elliott_has_the_stationary_rate_and_the_memory_of_its_chain():
    fault = GilbertElliott(to_bad=0.001, to_good=0.1, bad_error_rate=0.5)
    word = int.from_bytes(fault(bytes(500_000)), "little")
    assert word.bit_count() / 4e6 == pytest.approx(0.5 * 0.001 / 0.101, rel=0.08)
    assert (word & word >> 1).bit_count() / word.bit_count() == pytest.approx(0.9 * 0.5, rel=0.05)


def test_gilbert_elliott_without_errors_passes_everything():
    assert GilbertElliott(to_bad=0.5, to_good=0.5, bad_error_rate=0)(DATA) == DATA
    assert GilbertElliott(to_bad=0, to_good=0)(DATA) == DATA


def test_slips_drop_and_insert_equally_often():
    size = 400_000
    out = Slips(0.01)(bytes(size))
    assert size - out.count(0) == about(2000)
    assert len(out) - out.count(0) == about(2000)


@pytest.mark.parametrize("kind", [BitErrors, ZChannel, Bursts, Slips, Overruns])
@pytest.mark.parametrize("probability", [-0.1, 1.1, math.nan])
def test_a_probability_out_of_range_is_refused(kind, probability):
    with pytest.raises(ValueError, match="probability"):
        kind(probability)


@pytest.mark.parametrize(
    ("errors", "members"),
    [
        (codes.patterns(["1001"], sliding=True), {0b1001 << shift for shift in range(8)}),
        (codes.patterns(["011"], sliding="bytes") | codes.patterns(["1"]), {0b110, 1}),
        (codes.bursts(2), {shape << shift for shape in (1, 3) for shift in range(8)}),
    ],
)
def test_patterns_draws_every_member_of_its_set(errors, members):
    seen = Counter(
        int.from_bytes(match, "little")
        for match in re.findall(rb"[^\0]+", Patterns(0.002, errors)(bytes(1_000_000)))
    )
    assert seen.total() == about(2000)
    assert {word for word, count in seen.items() if count > 20} == members


def test_patterns_refuses_a_set_too_large_to_list():
    with pytest.raises(ValueError, match="too many"):
        Patterns(0.1, codes.bursts(64))


def test_overruns_lose_runs_of_one_to_eight_bytes_equally_often():
    out = Overruns(0.002)(bytes(range(256)) * 2000)
    runs = Counter((after - before - 1) % 256 for before, after in itertools.pairwise(out))
    assert [runs[length] for length in range(1, 9)] == [about(128)] * 8
    assert sum(count for length, count in runs.items() if length > 8) < 15  # two that met


@pytest.mark.parametrize(("last", "struck"), [(1, [2, 5, 8]), (math.inf, [2, 3, 4, 5, 6, 7, 8])])
def test_phases_go_round_unless_the_last_is_endless(last, struck):
    fault = Phases([(2, []), (last, [BitErrors(1)])], start=100)
    assert [second for second in range(9) if fault(b"\0", 100 + second) == b"\xff"] == struck


@pytest.mark.parametrize("phases", [[], [(0, [])], [(1, Bursts(0.1))], [Bursts(0.1)]])
def test_wrong_phases_are_refused(phases):
    with pytest.raises((TypeError, ValueError), match="phase"):
        Phases(phases)
