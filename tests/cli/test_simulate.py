import csv
import io
import json
from functools import partial

import pytest

from framing import Profile, sim
from framing.sim._sweeps.table import capacity

SMALL = "--bytes", "4000"


@pytest.fixture
def simulate(run_command):
    return partial(run_command, "simulate")


def test_one_run_prints_one_object_with_the_figures_of_the_reference_line(simulate):
    row = json.loads(simulate("--bursts", "0.005", "--seed", "1", "--json", *SMALL).out)
    result = sim.transfer(sim.Line(faults=[sim.Bursts(0.005)]), size=4000, seed=1)
    assert row["goodput"] == result.goodput
    assert row["latency_p99"] == result.latency["p99"]
    assert row["frames_corrected"] == result.receiver.frames_corrected > 0
    assert row["frames_resent"] == result.sender.frames_resent
    assert (row["profile"], row["baud"], row["delay"]) == ("serial", 115200, 0.005)


def test_several_values_sweep_every_combination_into_csv_and_a_plot(simulate, tmp_path):
    pytest.importorskip("matplotlib")
    sweep = "--profile", "tiny", "--profile", "noisy", "--bursts", "0,0.02", "--runs", "2"
    table = simulate(*sweep, *SMALL, "--csv", "out.csv", "--plot", "out.svg").out
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [(row["profile"], row["bursts"]) for row in rows] == [
        (profile, bursts) for profile in ("tiny", "noisy") for bursts in ("0.0", "0.02")
    ]
    for row in rows:
        assert float(row["goodput_low"]) <= float(row["goodput"]) <= float(row["goodput_high"])
        assert f"{float(row['goodput']):.3f}" in table
    picture = (tmp_path / "out.svg").read_text()
    assert all(label in picture for label in ("tiny", "noisy", "channel capacity"))


def test_auto_shows_its_own_counters_beside_a_fixed_profile(simulate, tmp_path):
    line = "--bursts", "0.02", "--slips", "0.002", "--bytes", "20000", "--runs", "1"
    table = simulate("--profile", "serial,auto", *line, "--csv", "out.csv").out
    serial, auto = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    for name in "top_ups", "frames_topped_up", "slips_repaired", "strength":
        assert float(auto[name]) > float(serial[name]) == 0
    assert float(auto["goodput"]) > float(serial["goodput"])
    assert table.split("\n")[0].split()[-1] == "top-ups" and table.split()[-1] == auto["top_ups"]


def test_a_profiles_file_name_cannot_become_a_formula(simulate):
    Profile.design(64).save("=SUM(1,2)")
    output = simulate("--profile", "=SUM(1,2)", "--csv", "-", *SMALL).out
    assert next(csv.DictReader(io.StringIO(output)))["profile"] == "'=SUM(1,2)"


def test_a_trace_gives_the_noise_the_rate_and_the_bytes_to_escape(simulate):
    flips = sim.Bursts(0.005)(bytes(5000))
    sim.Trace(flips=flips, blocked=b"\x11\x13", baudrate=9600, delay=0.02).save("line.trace")
    row = json.loads(simulate("--trace", "line.trace", "--json", *SMALL).out)
    assert (row["baud"], row["delay"], row["bytes_delivered"]) == (9600, 0.02, 4000)
    assert row["frames_corrected"] > 0


def test_a_link_that_fails_exits_1_and_still_prints_its_figures(simulate):
    captured = simulate("--bit-errors", "0.5", "--json", status=1)
    assert json.loads(captured.out)["goodput"] == 0
    assert "LinkTimeout" in captured.err


def test_a_run_that_meets_the_limit_counts_with_its_goodput_so_far(simulate):
    rows = json.loads(simulate("--bursts", "0,0.005", "--limit", "1", "--runs", "1", "--json").out)
    for row in rows:
        assert (row["seconds"], row["runs_failed"]) == (1, 1)
        assert row["goodput"] == pytest.approx(row["bytes_delivered"] / 11520)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--bursts 2", "--bursts must be from 0 to 1"),
        ("--slips 0.1,x", "'x'"),
        ("--baud 0", "--baud"),
        ("--delay nan", "--delay"),
        ("--limit -1", "limit"),
        ("--bytes 0", "bytes"),
        ("--runs 1000000", "100,000"),
        ("--profile serial,cereal", "cereal"),
        ("--arq pigeon", "pigeon"),
        ("--profile serial,auto --arq go-back-n", "give a fixed profile"),
        ("--trace missing", "missing"),
        ("--csv missing/out.csv", "missing"),
        ("--csv - --json", "standard output"),
        ("--plot out.png", "several values"),
        ("--bursts 0,0.1 --plot out.doc", ".png"),
    ],
)
def test_a_mistake_is_named_before_any_work(simulate, arguments, cause):
    captured = simulate(*arguments.split(), status=2)
    assert cause in captured.err
    assert captured.out == ""


def test_capacity_is_that_of_the_binary_symmetric_channel():
    assert capacity(bursts=0, bit_errors=0) == 1
    assert capacity(bursts=0, bit_errors=0.11) == pytest.approx(0.5, abs=0.001)


def test_a_sweep_of_the_window_shows_what_a_long_delay_needs(simulate):
    flags = "--window", "1,32", "--delay", "100ms", "--runs", "1", "--json"
    narrow, wide = json.loads(simulate(*flags, *SMALL).out)
    assert (narrow["window"], wide["window"]) == (1, 32)
    assert wide["goodput"] > 5 * narrow["goodput"]


def test_every_fault_reaches_the_line(simulate):
    flags = """--baud 9k6 --overruns 0.1% --spells 2s --outages 3-4 --duplex HALF --radio 19k2
        --radio-packet 200 --radio-overhead 1ms --radio-buffer 900 --radio-loss 2%
        --radio-duplicates 1% --radio-added 0 --json"""
    row = json.loads(simulate(*flags.split(), *SMALL).out)
    line = sim.Line(
        baudrate=9600,
        faults=[sim.Phases([(2, [sim.Overruns(0.001)]), (2, [])])],
        outages=[(3, 4)],
        duplex="half",
        buffer_bytes=900,
        radio=sim.Radio(
            air_rate=19200, packet_bytes=200, overhead=0.001, loss=0.02, duplicates=0.01
        ),
    )
    assert row["seconds"] == sim.transfer(line, size=4000).seconds
