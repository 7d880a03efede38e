"""The figures that `auto` is held to, in virtual time."""

import math
import random

import pytest

from framing import sim
from tests.link.reference_lines import CASES, goodput, request_and_reply

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", CASES)
def test_goodput_on_the_reference_line(name):
    assert goodput(CASES[name], "auto", seed=1) >= CASES[name].target


def test_a_short_exchange_takes_little_more_than_its_bytes():
    assert request_and_reply(sim.Line(baudrate=9600), "auto", 8, 9) <= 0.075


def test_noise_on_the_way_back_alone_costs_little():
    line = sim.Line(reverse_faults=[sim.Bursts(0.05)])
    assert sim.transfer(line, size=100_000, profile="auto").goodput >= 0.95


@pytest.mark.parametrize(("baudrate", "least"), [(115200, 0.65), (None, 0.5)])
def test_a_line_that_worsens_suddenly_under_a_full_window_keeps_going(baudrate, least):
    weather = sim.Phases([(5, []), (math.inf, [sim.Bursts(0.05)])])
    line = sim.Line(faults=[weather], delay=0.15)
    assert sim.transfer(line, size=150_000, profile="auto", baudrate=baudrate).goodput >= least


@pytest.mark.parametrize("seed", range(6))
def test_the_rate_of_any_modem_is_found_whatever_the_link_was_told(seed):
    pick = random.Random(seed).choice
    baudrate, buffer_bytes = pick([1200, 4800, 19200, 57600]), pick([256, 512, 1024])
    modem = sim.Line(baudrate=baudrate, buffer_bytes=buffer_bytes, delay=pick([0, 0.02]))
    told = [None, 2 * baudrate, 115200][seed % 3]
    assert sim.transfer(modem, size=100_000, profile="auto", baudrate=told).goodput >= 0.70


@pytest.mark.parametrize("baudrate", [300, 9600, 115200, 3_000_000])
def test_a_clean_line_of_known_rate_sees_no_resend_and_overflows_no_small_buffer(baudrate):
    line = sim.Line(baudrate=baudrate, buffer_bytes=max(256, baudrate // 1000))
    result = sim.transfer(line, profile="auto", size=12_000, reverse_size=3000)
    assert result.sender.frames_resent == result.receiver.frames_resent == result.bytes_dropped == 0
