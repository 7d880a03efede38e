"""The pure functions that choose a shape, against brute force and against counted errors."""

import random

import pytest

from framing._link.adaptive.shaping.choice import (
    Conditions,
    Limits,
    best_shape,
    efficiency,
    shape_to_hold,
)
from framing._link.adaptive.shaping.estimator import Estimator
from framing._wire.adaptive.layouts import shape_of
from framing._wire.adaptive.status import Tally

ANY = Limits(1020, 128, True)
SHAPES = [shape for shape in map(shape_of, range(1 << 16)) if shape and shape.payload_bytes]


def random_case(seed):
    rng = random.Random(seed)
    conditions = Conditions(
        rng.choice([0, 10 ** rng.uniform(-4, -0.7)]),
        rng.choice([0, 10 ** rng.uniform(-4, -2.3)]),
        rng.choice([1, 4]),
        rng.choice([0, 0, 10 ** rng.uniform(-4, -3)]),
        rng.choice([10, 60]),
        rng.choice([0, 0, 10 ** rng.uniform(-4, -2.5)]),
    )
    return conditions, Limits(rng.choice([64, 255, 700, 1020]), rng.choice([32, 128]), seed % 3 > 0)


@pytest.mark.parametrize("seed", range(20))
def test_the_choice_keeps_to_the_limits_and_is_nearly_the_best_of_all_shapes(seed):
    conditions, limits = random_case(seed)
    allowed = [
        shape
        for shape in SHAPES
        if shape.frame_bytes <= limits.frame_bytes and shape.strength <= limits.syndromes
    ]
    chosen = best_shape(conditions, limits)
    assert chosen in allowed
    best = max(efficiency(shape, conditions, limits) for shape in allowed[::7])
    assert efficiency(chosen, conditions, limits) >= 0.97 * best


@pytest.mark.parametrize("error_rate", [0.005, 0.03, 0.1])
def test_the_predicted_share_of_frames_that_decode_is_what_counting_errors_gives(error_rate):
    limits, rng = Limits(1020, 128, False), random.Random(0)
    shape = best_shape(Conditions(error_rate), limits)

    def decodes():
        wrong = [place for place in range(shape.frame_bytes) if rng.random() < error_rate]
        lanes = [place % shape.lanes for place in wrong]
        return all(lanes.count(lane) <= shape.strength // 2 for lane in range(shape.lanes))

    counted = sum(decodes() for _ in range(400)) / 400 * shape.payload_bytes / shape.frame_bytes
    assert efficiency(shape, Conditions(error_rate), limits) == pytest.approx(counted, abs=0.025)


def test_errors_call_for_strength_and_slips_and_losses_for_short_frames():
    assert best_shape(Conditions(), ANY)[1:3] == (1020, 0)
    strengths = [best_shape(Conditions(rate), ANY).strength for rate in (0.005, 0.02, 0.08, 0.2)]
    assert strengths == sorted(set(strengths))
    for field in "slip_rate", "loss_rate":
        lengths = [
            best_shape(Conditions(**{field: r}), ANY).frame_bytes for r in (2e-4, 1e-3, 5e-3)
        ]
        assert lengths == sorted(set(lengths), reverse=True)


def test_a_lone_frame_is_bare_on_a_clean_line_and_never_past_the_limits():
    assert shape_to_hold(8, Conditions(), ANY).frame_bytes == 26
    assert shape_to_hold(8, Conditions(0.1), ANY).strength >= 8
    assert shape_to_hold(40, Conditions(0.3), Limits(64, 128, True)).frame_bytes <= 64
    assert shape_to_hold(40, Conditions(0.3), Limits(1020, 0, False)).strength == 0


def test_the_estimate_rises_at_once_and_falls_slowly():
    estimator, tally = Estimator(), Tally()

    def report(wrong):
        tally.heard, tally.examined = tally.heard + 1000, tally.examined + 1000
        tally.wrong += wrong
        estimator.on_report(tally.since(Tally()))
        return estimator.conditions.error_rate

    assert [report(0) for _ in range(100)][-1] == 0
    assert [report(40) for _ in range(2)][-1] > 0.025
    assert [report(40) for _ in range(2000)][-1] == pytest.approx(0.04, rel=0.1)  # past every wrap
    falling = [report(0) for _ in range(30)]
    assert falling[1] > 0.025
    assert falling[-1] < 0.002


def test_reports_of_no_bytes_do_not_wear_the_estimate_away():
    estimator = Estimator()
    estimator.on_report(Tally(heard=3000, slips=60))
    for slips in [60] * 1000 + [61] * 200:
        estimator.on_report(Tally(heard=13_000, slips=slips))
    assert 0 < estimator.conditions.slip_rate < 0.02
