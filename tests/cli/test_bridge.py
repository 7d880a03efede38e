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
import struct
import subprocess
import threading
import time
from subprocess import DEVNULL, PIPE

import pytest
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

import framing
from framing.sim import Bursts, Slips
from tests.streams.harness import PROFILES, abort, close, needs_ptys, payload, until

pytestmark = needs_ptys
NOISE = "--bursts", "0.002", "--slips", "0.0002"
FAST = "--baud", "2000000"


def port_of(process):
    """The listener's port, from the line that a command prints once its endpoints are ready."""
    return int(re.search(rb"listen://127\.0\.0\.1:(\d+)", process.stderr.readline())[1])


def start_line(start, *options):
    noise = start("noise", "pty:left", "pty:right", *options)
    noise.stderr.readline()
    return noise


def start_tunnel(start, server_port, *options):
    """Bridge, noise, bridge. Returns the port for clients, and the three processes."""
    noise = start_line(start, *NOISE)
    far = start("bridge", "right", f"tcp://127.0.0.1:{server_port}", *FAST, *options)
    near = start("bridge", "left", "listen://:0", *FAST, *options)
    far.stderr.readline()
    return port_of(near), [near, far, noise]


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
@pytest.mark.parametrize("profile", PROFILES)
def test_curl_fetches_a_file_twice_and_ctrl_c_leaves_nothing_behind(start, tmp_path, profile):
    (tmp_path / "file").write_bytes(data := payload(50_000))
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        port, processes = start_tunnel(start, server.server_port, "--profile", profile)
        curl = ["curl", "-sSf", "--noproxy", "*", "-m", "60", f"http://127.0.0.1:{port}/file"]
        assert [subprocess.check_output(curl) for _ in range(2)] == [data, data]
        server.shutdown()
    said = []
    for process in processes:
        process.send_signal(signal.SIGINT)
        said.append(process.communicate()[1].decode())
        assert process.returncode == 0 and "Traceback" not in said[-1]
    assert int(re.search(r"(\d+) corrected", said[0])[1]) > 0
    shown = re.search(r"slips repaired; sending [\d,]+-byte frames of strength \d+", said[0])
    assert bool(shown) == (profile == "auto")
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


def test_ctrl_c_at_an_idle_terminal_is_a_clean_end(start):
    keyboard, terminal = os.openpty()
    sender = start("bridge", "listen://:0", stdin=terminal, stdout=terminal, fresh=True)
    receiver = start("bridge", f"tcp://127.0.0.1:{port_of(sender)}")
    os.write(keyboard, b"all of it\n")
    assert receiver.stdout.readline() == b"all of it\n"
    sender.send_signal(signal.SIGINT)
    assert (sender.wait(), receiver.wait()) == (0, 0)
    os.close(keyboard)
    os.close(terminal)


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_a_signal_while_the_input_is_an_open_pipe_fails_both_ends(start, stop):
    sender, receiver = start_two(start, stdin=PIPE)
    os.write(sender.stdin.fileno(), b"so far\n")
    assert receiver.stdout.readline() == b"so far\n"
    sender.send_signal(getattr(signal, stop))
    assert (sender.wait(), receiver.wait()) == (1, 1)


@pytest.mark.parametrize("arguments", ["bridge listen://:0", "noise listen://:0 -"])
def test_a_signal_before_anything_was_carried_is_no_success(start, arguments):
    process = start(*arguments.split(), stdin=PIPE)
    port_of(process)
    process.terminate()
    assert process.wait() == 1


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


async def fill_the_output(start):
    """A bridge that has acknowledged more than its pipe holds, and the writer of its peer."""
    receiver = start("bridge", "listen://:0")
    _, writer = await framing.open_connection("127.0.0.1", port_of(receiver))
    writer.write(payload(100_000))
    await until(lambda: writer.get_extra_info("link_stats").bytes_acknowledged == 100_000)
    return receiver, writer


async def test_ctrl_c_twice_while_bytes_wait_for_the_next_program_exits_1(start):
    receiver, writer = await fill_the_output(start)
    await close(writer)
    for _ in range(2):
        await asyncio.sleep(0.1)
        receiver.send_signal(signal.SIGINT)
    assert receiver.wait() == 1


async def test_ctrl_c_while_a_failed_bridge_waits_for_the_next_program_is_no_success(start):
    receiver, writer = await fill_the_output(start)
    writer.transport.abort()
    assert await asyncio.to_thread(any, (line.startswith(b"bytes:") for line in receiver.stderr))
    receiver.send_signal(signal.SIGINT)
    await abort(writer)
    assert receiver.wait() != 0


def test_an_open_input_even_a_non_blocking_one_is_waited_for_and_said_so(start):
    silent, keyboard = os.pipe()
    os.set_blocking(silent, False)
    receiver = start("bridge", "listen://:0", stdin=silent, fresh=True)
    os.close(silent)
    with open(keyboard, "wb") as typing, open(__file__) as source:
        sender = start("bridge", f"tcp://127.0.0.1:{port_of(receiver)}", stdin=source)
        assert len(receiver.stdout.read()) == os.path.getsize(__file__)
        assert receiver.stderr.readline() == b"link open\n"
        assert b"waiting for the end of standard input" in receiver.stderr.readline()
        typing.write(b"a late reply")
    assert sender.communicate()[0] == b"a late reply"
    assert (sender.wait(), receiver.wait()) == (0, 0)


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


@pytest.mark.parametrize("side", ["client", "output"])
def test_noise_on_standard_streams_exits_1_when_a_side_fails(start, side):
    noise = start("noise", "listen://:0", "-")
    with socket.create_connection(("127.0.0.1", port_of(noise))) as client:
        client.sendall(b"first")
        assert noise.stdout.read(5) == b"first"
        if side == "client":
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        else:
            noise.stdout.close()
            with pytest.raises(ConnectionError):
                while True:
                    client.sendall(bytes(1000))
    assert noise.wait() == 1


@pytest.mark.parametrize(
    ("arguments", "stop", "status"),
    [("noise pty:a pty:b", "SIGHUP", 0), ("probe pty:a", "SIGTERM", 130)],
)
def test_any_signal_to_stop_removes_the_ptys(start, tmp_path, arguments, stop, status):
    process = start(*arguments.split())
    process.stderr.readline()
    process.send_signal(getattr(signal, stop))
    assert (process.wait(), os.listdir(tmp_path)) == (status, [])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("bridge", "LINE"),
        ("bridge pty:a --baud fast", "--baud"),
        ("bridge pty:a --bauds 9600", "--bauds"),
        ("noise pty:a pty:b --baud 99999999999", "--baud"),
        ("brigde pty:a", "brigde"),
        ("bridge tcp://localhost", "tcp://HOST:PORT"),
        ("bridge listen://:99999", "65535"),
        ("bridge ftp://localhost:1", "not an endpoint"),
        ("bridge udp://localhost", "udp://HOST:PORT"),
        ("bridge localhost:4001", "tcp://localhost:4001 to connect"),
        ("bridge pty:a --timeout 5m", "--timeout takes a time"),
        ("bridge pty:a --duplex simplex", "--duplex takes full or half"),
        ("bridge pty:a --dtr off", "--dtr needs a serial device"),
        ("bridge pty:a port,8X1", "'8X1' takes none, even or odd"),
        ("bridge pty:a port,fast", "'fast' is no setting"),
        ("bridge port pty:b --stopbits 1.5", "stopbits=1.5 cannot work"),
        ("noise pty:a pty:b --radio-loss 1%", "needs --radio"),
        ("noise pty:a pty:b --outages 5", "10s-15s"),
        ("bridge -", "both endpoints"),
        ("bridge .", "not a serial device"),
        ("bridge /dev/null pty:b", "not a serial device"),
        ("bridge pty:absent/line pty:b", "pty:absent/line: No such file"),
        ("bridge pty:a pty:b --profile nonesuch", "nonesuch"),
        ("bridge pty:a pty:b --escape zz", "--escape"),
        ("bridge pty:a pty:b --turnaround 1", "duplex"),
        ("bridge pty:a pty:b --timeout 0", "timeout"),
        ("bridge pty:a pty:b --capture absent/file", "absent/file"),
        ("bridge pty:a --channel listen://:80", "NAME=ENDPOINT"),
        ("bridge pty:a pty:b --channel x=-", "--channel NAME=pty:b"),
        ("bridge pty:a --channel x=- --channel x=pty:b", "x is given twice"),
        ("bridge pty:a --channel x=- --channel y=-", "both endpoints"),
        ("bridge pty:a --channel x=pty:b --gap 4ms", "cannot be used with --channel"),
        ("bridge pty:a pty:b --expire 1", "needs --gap"),
        ("bridge pty:a pty:b --gap 0", "above 0"),
        ("bridge pty:a pty:b --gap 4 --expire 1", "longer than --gap"),
        ("bridge pty:a pty:b --raw", "needs - as the local endpoint"),
        ("noise pty:a pty:b --bursts 2", "--bursts"),
        ("noise pty:a pty:b --slips nan", "--slips"),
        ("noise pty:a pty:./a", "busy"),
        ("bridge absent\x1b pty:b", r"absent\x1b: No such file"),
    ],
)
def test_a_mistake_is_named_in_one_line_and_exits_2(arguments, cause, run_command, monkeypatch):
    monkeypatch.setattr("framing._tools.bridge.single.STARTUP_SECONDS", 0)
    said = run_command(*arguments.split(), status=2).err.splitlines()
    (complaint,) = (line for line in said if not line.startswith("frames on"))
    assert complaint.startswith("framing: ") and cause in complaint
    assert os.listdir() == []
