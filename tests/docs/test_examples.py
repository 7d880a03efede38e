"""The programs in `examples/`, and the script that draws the README's plot."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.docs.pages import ROOT, Block, text_of
from tests.docs.reader import follow
from tests.streams.harness import needs_ptys, payload

EXAMPLES = ROOT / "examples"


def output_of(name):
    command = sys.executable, EXAMPLES / name
    run = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert (run.returncode, run.stderr) == (0, "")
    return run.stdout


def test_every_example_has_a_test_here():
    tested = set(re.findall(r"\w+\.py", text_of(Path(__file__))))
    assert {example.name for example in EXAMPLES.glob("*.py")} <= tested


def test_the_tcp_client_prints_its_replies():
    assert output_of("tcp_echo.py") == "HELLO\nOVER A LINK\n"


def test_each_request_gets_its_message():
    assert output_of("messages.py") == "{'temperature': 21.5}\n{'humidity': 40}\n"


@needs_ptys
def test_the_serial_example_copies_a_file_through_noise(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(EXAMPLES)
    Path("README.md").write_bytes(data := payload(5000))
    noise, receive, send = re.findall(
        r"(?m)^    (framing .*|python .*)", text_of(EXAMPLES / "serial_file.py")
    )
    follow([Block("console", f"$ {noise} &\na line\n$ {receive} & {send} && wait $!\n")])
    assert Path("copy.md").read_bytes() == data


def test_the_gateway_forwards_every_reading_through_restarts():
    output = output_of("gateway.py")
    assert "1000 readings from 50 sensors" in output
    restarts, reconnections = re.search(r"(\d+) restarts, (\d+) reconnections", output).groups()
    assert 0 < int(reconnections) <= int(restarts)


def test_a_users_policy_trades_goodput_for_latency():
    lines = output_of("resend_policy.py").splitlines()[1:]
    rows = {line.split()[0]: line.split() for line in lines}
    goodput = {name: float(row[1]) for name, row in rows.items()}
    assert goodput["stop-and-wait"] < goodput["go-back-n"] < goodput["resend-twice"]
    assert float(rows["resend-twice"][3]) < float(rows["selective-repeat"][3])


def test_repairing_modbus_frames_saves_most_and_says_what_it_costs():
    rows = {
        line[:30].strip(): [float(figure.replace(",", "")) for figure in line[30:].split()]
        for line in output_of("repair_modbus.py").splitlines()[2:]
    }
    checking, repairing = rows["Frames lost"]
    assert 0 < repairing < checking / 5
    assert rows["Margin, bits"] == [16, 10]
    assert rows["Flipped bits always noticed"] == [3, 2]
    checking, repairing = rows["A frame is wrong, one time in"]
    assert checking > 100 * repairing


@needs_ptys
def test_the_plot_has_a_curve_for_each_profile_and_the_capacity(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    small = "--bytes 1000 --runs 1 --bursts 0.001,0.01"
    follow([Block("sh", f"sh '{ROOT}/docs/draw_goodput.sh' plot.svg {small}")])
    labels = set(re.findall(r"<!-- (.*) -->", text_of(tmp_path / "plot.svg")))
    assert {"auto", "tiny", "serial", "bulk", "noisy", "resend-only", "channel capacity"} <= labels
