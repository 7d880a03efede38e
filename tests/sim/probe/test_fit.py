"""A small version of benchmarks/fit.py: a shorter trace, and one run of fresh noise."""

import pytest

from framing import codes
from framing.sim import BitErrors, Bursts, Line, Patterns, Trace, fit, transfer
from framing.sim._probe.findings import recurring_patterns
from framing.sim._probe.fit import _candidates

BAUDRATE = 460_800  # too fast for BCH codes, whose trials would take most of the time
SHAPE = 1 | 1 << 27 | 1 << 58
PATTERN = codes.patterns([SHAPE], sliding=True)


def trace_of(*faults, size=60_000):
    flips = bytes(size)
    for fault in faults:
        flips = fault.fork("trace")(flips)
    return Trace(flips=flips, baudrate=BAUDRATE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "least"),
    [(Bursts(0.001), 0.97), (BitErrors(0.004), 0.97), (Patterns(0.001, PATTERN), 1.02)],
    ids=["short bursts", "heavy scattered errors", "one recurring pattern"],
)
def test_the_fitted_profile_holds_its_own_on_fresh_noise(fault, least):
    fitted = fit(trace_of(fault))
    rival = max(fitted.shipped, key=fitted.shipped.get)
    line = Line(baudrate=BAUDRATE, faults=[fault], read_bytes=1024)
    ours, theirs = (
        transfer(line, size=100_000, profile=profile, seed=5).goodput
        for profile in (fitted.profile, rival)
    )
    assert ours > least * theirs
    assert ours == pytest.approx(fitted.goodput, abs=0.05)
    assert fitted.profile.code.margin >= 32


@pytest.mark.parametrize("rate", [0.0005, 0.005, 0.02])
def test_a_pattern_is_found_whole_among_other_noise(rate):
    trace = trace_of(Patterns(rate, PATTERN), Bursts(rate / 2))
    assert list(recurring_patterns(trace)) == [SHAPE]


def test_a_rare_pattern_is_cheapest_to_correct_by_name():
    best = max(_candidates(trace_of(Patterns(0.0003, PATTERN)), 255, [SHAPE]))
    assert best.kind == "patterns"
    assert SHAPE << 100 in best.correct


def test_auto_is_the_figure_to_beat_and_never_the_fitted_profile():
    slips = tuple((offset, -1) for offset in range(100, 20_000, 300))
    trace = Trace(flips=bytes(20_000), slips=slips, baudrate=BAUDRATE)
    fitted = fit(trace)
    assert fitted.auto > fitted.goodput > 0
    assert "auto" not in (fitted.profile.name, *fitted.shipped)


def test_a_line_that_carries_nothing_gets_no_profile():
    with pytest.raises(ValueError, match="no profile"):
        fit(Trace(flips=bytes(1000), slips=((0, -1000),), baudrate=3e6))
