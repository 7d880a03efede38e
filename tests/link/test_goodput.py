"""The figures that the protocol is held to, on the reference line in virtual time."""

import math
import random

import pytest

from framing import Link, sim

pytestmark = pytest.mark.slow


def line(bursts=0.0, slips=0.0, **options):
    return sim.Line(faults=[sim.Bursts(bursts), sim.Slips(slips)], **options)


@pytest.mark.parametrize(
    ("profile", "bursts", "slips", "least"),
    [
        ("serial", 0, 0, 0.89),
        ("serial", 0.001, 0, 0.88),
        ("serial", 0.005, 0, 0.75),
        ("serial", 0.02, 0, 0.20),
        ("serial", 0, 0.001, 0.75),
        ("bulk", 0, 0, 0.97),
        ("noisy", 0.005, 0, 0.84),
        ("noisy", 0.02, 0, 0.78),
        ("noisy", 0.02, 0.0005, 0.62),
    ],
)
def test_goodput_under_noise(profile, bursts, slips, least):
    assert sim.transfer(line(bursts, slips), profile=profile, seed=1).goodput >= least


def test_a_long_delay_costs_little():
    assert sim.transfer(line(0.001, delay=0.3), seed=1).goodput >= 0.82


def test_a_slow_line_is_used_as_well_as_a_fast_one():
    assert sim.transfer(line(0.001, baudrate=9600), size=60_000, seed=1).goodput >= 0.86


def test_data_frames_carry_the_acknowledgements_when_both_directions_are_full():
    result = sim.transfer(line(0.001), reverse_size=300_000, seed=1)
    assert min(result.goodput, result.reverse_goodput) >= 0.80


@pytest.mark.parametrize("baudrate", [300, 9600, 115200, 921600, 3_000_000])
@pytest.mark.parametrize("profile", ["tiny", "serial", "bulk"])
def test_a_clean_line_sees_no_resend_and_little_waits_below_the_link(profile, baudrate):
    result = sim.transfer(
        sim.Line(baudrate=baudrate), profile=profile, size=8000, reverse_size=3000
    )
    assert result.sender.frames_resent == result.receiver.frames_resent == 0
    frame = {"tiny": 32, "serial": 128, "bulk": 1024}[profile]
    assert result.peak_backlog <= max(2 * frame, 0.005 * baudrate / 10 + 1)


@pytest.mark.parametrize("baudrate", [300, 9600, 3_000_000])
def test_a_clean_line_of_unknown_rate_sees_no_resend(baudrate):
    result = sim.transfer(sim.Line(baudrate=baudrate), size=20_000, baudrate=None)
    assert result.sender.frames_resent == 0


@pytest.mark.parametrize("delay", [0.005, 0.1])
def test_an_unknown_rate_is_found_under_noise(delay):
    assert sim.transfer(line(0.001, delay=delay), size=150_000, baudrate=None).goodput >= 0.80


@pytest.mark.parametrize("baudrate", [2400, 115200])
def test_data_frames_carry_the_acknowledgements_at_an_unknown_rate_too(baudrate):
    size = 30_000 if baudrate < 9600 else 100_000
    result = sim.transfer(line(baudrate=baudrate), size=size, reverse_size=size, baudrate=None)
    assert min(result.goodput, result.reverse_goodput) >= 0.80


def test_a_modem_a_hundred_times_slower_than_its_port_is_found():
    modem = sim.Line(baudrate=1200, buffer_bytes=256)
    assert sim.transfer(modem, size=30_000, baudrate=115200).goodput >= 0.70


@pytest.mark.parametrize("delay", [0.005, 0.1])
def test_short_fades_are_not_taken_for_a_full_buffer(delay):
    fades = [(0.47 * index, 0.47 * index + 0.01) for index in range(1, 60)]
    assert sim.transfer(sim.Line(delay=delay, outages=fades), size=100_000).goodput >= 0.70


def test_coarse_timers_do_not_starve_the_line():
    class Coarse(Link):
        @property
        def deadline(self):
            due = super().deadline
            return None if due is None else math.ceil(due * 64) / 64

        def transmit(self, now):
            return super().transmit(now) if now * 64 % 1 == 0 else b""

    ends = tuple(Coarse(baudrate=1e6, seed=seed) for seed in (0, 1))
    assert sim.transfer(sim.Line(baudrate=1e6), ends=ends).goodput >= 0.80


@pytest.mark.parametrize("told", [None, 921600])
@pytest.mark.parametrize(
    ("baudrate", "buffer_bytes", "delay"),
    [(9600, 256, 0.005), (9600, 1000, 0.05), (57600, 512, 0.02), (115200, 300, 0.05)],
)
def test_a_sender_settles_just_under_a_buffer_that_drops(baudrate, buffer_bytes, delay, told):
    modem = sim.Line(baudrate=baudrate, buffer_bytes=buffer_bytes, delay=delay)
    result = sim.transfer(modem, size=150_000, baudrate=told)
    assert result.goodput >= 0.70
    assert result.sender.frames_resent < 0.2 * result.sender.frames_sent


@pytest.mark.parametrize("seed", range(10))
def test_the_rate_of_any_modem_is_found_whatever_the_link_was_told(seed):
    pick = random.Random(seed).choice
    baudrate = pick([1200, 4800, 19200, 57600])
    modem = line(
        pick([0, 0.001]),
        baudrate=baudrate,
        buffer_bytes=pick([256, 512, 1024]),
        delay=pick([0, 0.02]),
        read_bytes=128,
    )
    told = [None, 2 * baudrate, 115200][seed % 3]
    assert sim.transfer(modem, size=100_000, baudrate=told, seed=seed).goodput >= 0.70


def test_a_stated_rate_overflows_nothing():
    result = sim.transfer(sim.Line(baudrate=9600, buffer_bytes=256), size=30_000, reverse_size=9000)
    assert result.bytes_dropped == 0
    assert result.goodput >= 0.87


@pytest.mark.parametrize("reverse_size", [0, 60_000])
@pytest.mark.parametrize("bursts", [0, 0.001])
def test_half_duplex_shares_the_line(bursts, reverse_size):
    result = sim.transfer(line(bursts, duplex="half"), size=60_000, reverse_size=reverse_size)
    assert (60_000 + reverse_size) / result.seconds / 11520 >= 0.70
    if reverse_size:
        assert 0.8 < result.goodput / result.reverse_goodput < 1.25
