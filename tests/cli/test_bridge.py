"""`framing bridge` and `framing noise` as processes, with real clients."""

import asyncio
import functools
import http.server
import os
import re
import select
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from subprocess import DEVNULL, PIPE

import pytest
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from framing._cli import main
from framing.sim import Bursts, Slips
from tests.streams.harness import needs_ptys, payload

pytestmark = needs_ptys
NOISE = "--bursts", "0.002", "--slips", "0.0002"
FAST = "--baud", "2000000"


@pytest.fixture
def start(tmp_path):
    """Starts `framing` commands in a temporary folder, and kills what is left of them."""
    with ExitStack() as stack:

        def start(*arguments, stdin=DEVNULL, stdout=PIPE, stderr=PIPE):
            command = [sys.executable, "-m", "framing", *arguments]
            streams = {"stdin": stdin, "stdout": stdout, "stderr": stderr}
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, **streams))
            stack.callback(process.kill)
            return process

        yield start


def port_of(process):
    """The listener's port, from the line that a command prints once its endpoints are ready."""
    return int(re.search(rb"listen://127\.0\.0\.1:(\d+)", process.stderr.readline())[1])


def start_line(start, *options):
    noise = start("noise", "pty:left", "pty:right", *options)
    noise.stderr.readline()
    return noise


def start_tunnel(start, server_port):
    """Bridge, noise, bridge. Returns the port for clients, and the three processes."""
    noise = start_line(start, *NOISE)
    far = start("bridge", "right", f"tcp://127.0.0.1:{server_port}", *FAST)
    near = start("bridge", "left", "listen://:0", *FAST)
    far.stderr.readline()
    return port_of(near), [near, far, noise]


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_curl_fetches_a_file_twice_and_ctrl_c_leaves_nothing_behind(start, tmp_path):
    (tmp_path / "file").write_bytes(data := payload(50_000))
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        port, processes = start_tunnel(start, server.server_port)
        curl = ["curl", "-sSf", "--noproxy", "*", "-m", "60", f"http://127.0.0.1:{port}/file"]
        assert [subprocess.check_output(curl) for _ in range(2)] == [data, data]
        server.shutdown()
    said = []
    for process in processes:
        process.send_signal(signal.SIGINT)
        said.append(process.communicate()[1].decode())
        assert process.returncode == 0 and "Traceback" not in said[-1]
    assert int(re.search(r"(\d+) corrected", said[0])[1]) > 0
    assert os.listdir(tmp_path) == ["file"]


async def test_pymodbus_writes_and_reads_registers(start):
    values = list(range(1000, 1100))
    device = SimDevice(1, SimData(0, values=values, datatype=DataType.REGISTERS))
    server = ModbusTcpServer(device, address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    try:
        server_port = server.transport.sockets[0].getsockname()[1]
        port, _ = await asyncio.to_thread(start_tunnel, start, server_port)
        async with AsyncModbusTcpClient("127.0.0.1", port=port, timeout=60, retries=0) as client:
            for index in range(10):
                await client.write_register(index, index)
                values[index] = index
                assert (await client.read_holding_registers(0, count=100)).registers == values
    finally:
        await server.shutdown()


def test_files_cross_standard_streams_on_a_half_duplex_escaped_line(start, tmp_path):
    options = "--duplex", "half", "--turnaround", "0.001", "--escape", "11,0x13,F0-ff", *FAST
    for name in "left", "right":
        (tmp_path / f"{name}.in").write_bytes(payload(10_000, name))
    start_line(start, *NOISE)
    bridges = []
    for name in "left", "right":
        with open(tmp_path / f"{name}.in") as source, open(tmp_path / f"{name}.out", "w") as sink:
            bridges.append(start("bridge", name, *options, stdin=source, stdout=sink))
    assert [bridge.wait() for bridge in bridges] == [0, 0]
    assert (tmp_path / "right.out").read_bytes() == payload(10_000, "left")
    assert (tmp_path / "left.out").read_bytes() == payload(10_000, "right")


def start_two(start, *options, stdin=DEVNULL):
    first = start("bridge", "listen://:0", "--baud", "115200", stdin=stdin)
    return first, start("bridge", f"tcp://127.0.0.1:{port_of(first)}", *options)


def test_ctrl_c_with_everything_delivered_is_a_clean_end(start):
    sender, receiver = start_two(start, stdin=PIPE)
    os.write(sender.stdin.fileno(), b"all of it\n")
    assert receiver.stdout.readline() == b"all of it\n"
    sender.send_signal(signal.SIGINT)
    assert (sender.wait(), receiver.wait()) == (0, 0)


@pytest.mark.parametrize(("stop", "status"), [("SIGINT", 1), ("SIGKILL", -9)])
def test_a_transfer_that_is_cut_short_fails_at_the_receiver(start, tmp_path, stop, status):
    (tmp_path / "long").write_bytes(data := payload(1_000_000))
    with open(tmp_path / "long") as source:
        sender, receiver = start_two(start, stdin=source)
    received = receiver.stdout.read(100)
    sender.send_signal(getattr(signal, stop))
    received += receiver.stdout.read()
    assert (sender.wait(), receiver.wait()) == (status, 1)
    assert data.startswith(received)


def test_different_profiles_exit_1_and_are_named_at_both_ends(start):
    for bridge in start_two(start, "--profile", "tiny"):
        last_words = bridge.communicate()[1].decode().splitlines()[-1]
        assert bridge.returncode == 1 and "tiny" in last_words and "serial" in last_words


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")
def test_a_capture_that_cannot_be_written_is_reported_and_the_link_goes_on(start):
    plain, capturing = start_two(start, "--capture", "/dev/full")
    assert b"No space left" in capturing.communicate()[1]
    assert (plain.wait(), capturing.wait()) == (0, 0)


def test_a_terminal_shows_live_counters(start, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = os.openpty()
    bridge = start("bridge", "pty:line", "listen://:0", stderr=terminal)
    shown = b""
    while shown.count(b"0 corrected") < 2:
        assert select.select([screen], [], [], 60)[0]
        shown += os.read(screen, 4096)
    bridge.terminate()
    assert bridge.wait() == 0 and b"waiting for a client" in shown
    os.close(screen)
    os.close(terminal)


def test_noise_does_the_seeded_damage_at_the_stated_rate(start):
    data = payload(10_000)
    with socket.create_server(("127.0.0.1", 0)) as server:
        far = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        noise = start("noise", "listen://:0", far, *NOISE, "--seed", "7", "--baud", "400000")
        with socket.create_connection(("127.0.0.1", port_of(noise))) as client:
            began = time.monotonic()
            client.sendall(data)
            client.shutdown(socket.SHUT_WR)
            with server.accept()[0] as accepted, accepted.makefile("rb") as stream:
                received = stream.read()
    assert time.monotonic() - began > 0.23
    assert data != received == Slips(0.0002, seed="7/a")(Bursts(0.002, seed="7/a")(data))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("bridge tcp://localhost", "tcp://HOST:PORT"),
        ("bridge listen://:99999", "65535"),
        ("bridge udp://localhost:1", "not an endpoint"),
        ("bridge -", "both endpoints"),
        ("bridge .", "not a serial device"),
        ("bridge /dev/null pty:b", "not a serial device"),
        ("bridge pty:absent/line pty:b", "pty:absent/line: No such file"),
        ("bridge pty:a pty:b --profile nonesuch", "nonesuch"),
        ("bridge pty:a pty:b --escape zz", "--escape"),
        ("bridge pty:a pty:b --turnaround 1", "duplex"),
        ("bridge pty:a pty:b --timeout 0", "timeout"),
        ("bridge pty:a pty:b --capture absent/file", "absent/file"),
        ("noise pty:a pty:b --bursts 2", "--bursts"),
        ("noise pty:a pty:b --slips nan", "--slips"),
        ("noise pty:a pty:./a", "busy"),
        ("bridge absent\x1b pty:b", r"absent\x1b: No such file"),
    ],
)
def test_a_mistake_is_named_and_exits_2(arguments, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("framing._streams.bridge.STARTUP_SECONDS", 0)
    with pytest.raises(SystemExit) as stopped:
        main(arguments.split())
    assert stopped.value.code == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert os.listdir() == []
