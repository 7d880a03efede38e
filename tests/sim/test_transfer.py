import math

import pytest

from framing import Link, LinkTimeout, Profile
from framing.sim import Bursts, Line, transfer


def test_goodput_is_the_payload_over_what_the_line_could_carry():
    result = transfer(Line(baudrate=9600), size=20_000)
    assert result.goodput == pytest.approx(20_000 / (960 * result.seconds))
    assert 0.8 < result.goodput < Profile.load("serial").payload_bytes / 128
    assert (result.bytes_delivered, result.reverse_goodput, result.error) == (20_000, 0, None)


def test_latency_is_the_delay_and_wire_time_until_resends_lengthen_its_tail():
    clean = transfer(Line(delay=0.2), size=50_000).latency
    noisy = transfer(Line(delay=0.2, faults=[Bursts(0.003)]), size=50_000).latency
    frame_time = 128 / 11520
    assert 0.2 + frame_time - 1e-9 <= clean["p50"] <= clean["max"] <= 0.2 + 4 * frame_time
    assert noisy["p99"] > 3 * 0.2


def test_both_directions_are_measured():
    result = transfer(size=20_000, reverse_size=10_000)
    assert result.sender.bytes_delivered == 10_000
    assert min(result.goodput, result.reverse_goodput) > 0.7


def test_a_seed_repeats_its_run():
    line = Line(faults=[Bursts(0.005)])
    first, again, other = (transfer(line, size=20_000, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_a_wrong_byte_raises_even_unchecked():
    class Liar(Link):
        def read(self, limit=-1):
            return super().read(limit).replace(b"x", b"y")

    with pytest.raises(AssertionError, match="wrong bytes"):
        transfer(size=5000, ends=(Link(seed=1), Liar(seed=2)), check=False)


def test_a_failure_raises_or_is_reported():
    line = Line(outages=[(1, math.inf)])
    with pytest.raises(LinkTimeout):
        transfer(line)
    result = transfer(line, check=False)
    assert result.error.startswith("LinkTimeout")
    assert 0 < result.bytes_delivered < 11520
    with pytest.raises(TimeoutError, match="of 300,000 bytes arrived in 1 s"):
        transfer(limit=1)


@pytest.mark.parametrize("size", [0, -1, 1.5, 10**10])
def test_a_wrong_size_is_refused(size):
    with pytest.raises(ValueError, match="size"):
        transfer(size=size)
