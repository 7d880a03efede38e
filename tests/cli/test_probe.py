"""The probe in real time, through `framing noise` in a process of its own."""

import json
import os
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import pytest

from framing import Profile, codes, sim
from tests.cli.test_bridge import port_of


@pytest.fixture
def probe(run_command):
    return partial(run_command, "probe")


@pytest.mark.skipif(os.name != "posix", reason="needs ptys")
def test_two_ends_measure_a_noisy_line_between_ptys(probe, start):
    options = "--baud", "460800", "--bytes", "40000", "--json"
    faults = "--bursts", "0.005", "--slips", "0.002"
    noise = start("noise", "pty:a", "pty:b", "--baud", "460800", *faults)
    assert b"a line between" in noise.stderr.readline()
    far = start("probe", "./b", *options)
    near = json.loads(probe("./a", *options, "--save", "line.trace").out)
    for report in near, json.loads(far.communicate()[0]):
        assert (report["looped"], report["conclusive"], report["blocked"]) == (False, True, [])
        assert report["bytes"] > 39_000
        assert report["bit_error_rate"] == pytest.approx(0.005 * 4.5 / 8, rel=0.35)
        assert report["slips"] == pytest.approx(80, rel=0.5)
    assert json.loads(probe("--trace", "line.trace", "--json").out) == near


def loop_back(server):
    with suppress(OSError), server.accept()[0] as connection:
        while data := connection.recv(4096):
            connection.sendall(data)


def test_one_end_measures_a_line_that_is_looped_back_over_tcp(probe, start):
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as threads:
        server.settimeout(60)
        threads.submit(loop_back, server)
        far = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        noise = start("noise", "listen://:0", far, "--bursts", "0.002")
        try:
            line = f"tcp://127.0.0.1:{port_of(noise)}"
            report = json.loads(probe(line, "--bytes", "50000", "--json").out)
        finally:
            noise.kill()  # or the thread might never end
    assert (report["looped"], report["slips"]) == (True, 0)
    assert report["bursts"] == pytest.approx(2 * 0.002 * 50_000, rel=0.3)  # there and back


def test_the_report_names_a_recurring_pattern_and_blocked_bytes(probe):
    pattern = sim.Patterns(0.002, codes.patterns([1 | 1 << 30], sliding=True))
    sim.Trace(flips=pattern(bytes(50_000)), blocked=b"\x11\x13", baudrate=9600).save("line.trace")
    report = probe("--trace", "line.trace").out
    assert re.search(r"Recurring +\d+ times, bits 0, 30\n", report)
    assert "11 13" in report
    assert "9,600 baud" in report
    assert "Too few" not in report


def test_a_clean_trace_is_called_inconclusive_and_still_gets_a_profile(probe):
    sim.Trace(flips=bytes(100_000)).save("line.trace")
    assert "Too few errors" in probe("--trace", "line.trace", "--output", "fitted.json").out
    profile = Profile.load("fitted.json")
    assert profile.code.margin >= 32
    assert profile.frame_bytes > 255


@pytest.mark.parametrize(("auto", "advice"), [(0.95, "use --profile auto"), (0.85, "0.050 more")])
def test_the_advice_names_the_better_of_auto_and_the_fit(probe, monkeypatch, auto, advice):
    fitted = sim.Fit(Profile.load("serial"), 0.9, {"serial": 0.9}, auto)
    monkeypatch.setattr(sim, "fit", lambda trace, progress: fitted)
    sim.Trace(flips=bytes(1000)).save("line.trace")
    arguments = "--trace", "line.trace", "--output", "fitted.json"
    assert advice in probe(*arguments).out
    assert json.loads(probe(*arguments, "--json").out)["fit"]["auto"] == auto


def test_a_silent_line_times_out_with_advice(probe):
    with socket.create_server(("127.0.0.1", 0)) as server:
        line = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        assert "loop it back" in probe(line, "--timeout", "0.2", status=1).err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "LINE"),
        ("pty:a --trace line.trace", "either"),
        ("-", "standard output"),
        ("pty:a --bytes 10", "--bytes"),
        ("pty:a --bytes 5000000", "4,000,000"),
        ("pty:a --timeout 0", "--timeout"),
        ("pty:a --save missing/line.trace", "missing"),
        ("--trace line.trace --output line.trace", "overwrite"),
    ],
)
def test_a_mistake_is_named_before_the_line_is_opened(probe, arguments, cause):
    assert cause in probe(*arguments.split(), status=2).err
