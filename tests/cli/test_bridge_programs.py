"""`framing bridge` between real programs: channels, Modbus RTU, and a user's terminal."""

import asyncio
import functools
import http.server
import os
import re
import select
import socket
import subprocess
import threading
from subprocess import PIPE

import asyncssh
import pytest
from pymodbus.client import AsyncModbusSerialClient
from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.cli.test_bridge import FAST, NOISE, port_of, start_line
from tests.streams.harness import needs_ptys, payload
from tests.system_tools import require

pytestmark = needs_ptys


def start_channels(start, **servers):
    """Bridge, noise, bridge. Returns the clients' port for each server's."""
    start_line(start, *NOISE)
    far = [f"--channel={name}=tcp://127.0.0.1:{port}" for name, port in servers.items()]
    near = [f"--channel={name}=listen://:0" for name in servers]
    start("bridge", "right", *far, *FAST, "--profile", "auto")
    said = start("bridge", "left", *near, *FAST, "--profile", "auto").stderr.readline().decode()
    return dict(re.findall(r"(\w+) on listen://127\.0\.0\.1:(\d+)", said))


def test_several_curls_are_served_at_once(start, tmp_path):
    require("curl")
    files, together = [payload(20_000, seed) for seed in range(5)], threading.Barrier(5)

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            together.wait(60)
            super().do_GET()

    for index, data in enumerate(files):
        (tmp_path / str(index)).write_bytes(data)
    handler = functools.partial(Handler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{start_channels(start, web=server.server_port)['web']}"
        curl = "curl", "-sSf", "--noproxy", "*", "-m", "60"
        curls = [subprocess.Popen([*curl, f"{url}/{n}"], stdout=PIPE) for n in range(5)]
        assert [process.communicate()[0] for process in curls] == files
        server.shutdown()


async def start_ssh_server(folder):
    """A server that shouts back, and the arguments with which OpenSSH trusts it and is let in."""

    async def shout(process):
        async for line in process.stdin:
            process.stdout.write(line.upper())
        process.exit(0)

    host_key, user_key = (asyncssh.generate_private_key("ssh-ed25519") for _ in range(2))
    (folder / "key").touch(0o600)
    (folder / "key").write_bytes(user_key.export_private_key())
    (folder / "known").write_bytes(b"device " + host_key.export_public_key())
    allowed = asyncssh.import_authorized_keys(user_key.export_public_key().decode())
    keys = {"server_host_keys": [host_key], "authorized_client_keys": allowed}
    server = await asyncssh.listen("127.0.0.1", 0, process_factory=shout, **keys)
    options = ["BatchMode=yes", "IdentitiesOnly=yes", "IdentityAgent=none", "HostKeyAlias=device"]
    options.append(f"UserKnownHostsFile={folder / 'known'}")
    return server, ["-F", "none", "-i", str(folder / "key"), *(f"-o{each}" for each in options)]


async def test_an_ssh_session_runs_beside_a_copy_that_fills_the_line(start, tmp_path):
    require("ssh")
    block, copied = payload(10_000), asyncio.Queue()

    async def store(reader, writer):
        copied.put_nowait(await reader.read())
        writer.close()

    async def session(port):
        command = "ssh", *arguments, "-T", "-p", port, "user@127.0.0.1"
        ssh = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE)
        for line in b"one\n", b"two\n", b"three\n":
            ssh.stdin.write(line)
            assert await ssh.stdout.readline() == line.upper()
        ssh.stdin.close()
        assert await ssh.wait() == 0

    sshd, arguments = await start_ssh_server(tmp_path)
    async with sshd, await asyncio.start_server(store, "127.0.0.1", 0) as sink:
        servers = {"ssh": sshd.get_port(), "copy": sink.sockets[0].getsockname()[1]}
        ports = await asyncio.to_thread(start_channels, start, **servers)
        _, copy = await asyncio.open_connection("127.0.0.1", int(ports["copy"]))
        copy.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 14)
        talking, blocks = asyncio.create_task(session(ports["ssh"])), 0
        while not talking.done():  # the copy goes on for as long as the session does
            copy.write(block)
            await copy.drain()
            await asyncio.sleep(0)
            blocks += 1
        await talking
        copy.close()
        assert await copied.get() == block * blocks


def test_a_killed_bridge_resets_its_client(start):
    far = start("bridge", "listen://:0", stdin=PIPE)
    near = start("bridge", f"tcp://127.0.0.1:{port_of(far)}", "listen://:0")
    with socket.create_connection(("127.0.0.1", port_of(near))) as client:
        os.write(far.stdin.fileno(), b"half")
        assert client.recv(4, socket.MSG_WAITALL) == b"half"
        near.kill()
        with pytest.raises(ConnectionResetError):
            client.recv(1)


@pytest.mark.parametrize("flags", ["--channel copy=-", "--gap 1ms --expire 60"])
def test_the_end_of_standard_input_ends_both_bridges(start, tmp_path, flags):
    (tmp_path / "file").write_bytes(data := payload(20_000))
    receiver = start("bridge", "listen://:0", *flags.split())
    with open(tmp_path / "file") as source:
        line = f"tcp://127.0.0.1:{port_of(receiver)}"
        sender = start("bridge", line, *flags.split(), stdin=source)
    assert receiver.stdout.read() == data
    assert (sender.wait(), receiver.wait()) == (0, 0)


@pytest.mark.parametrize("p", ["0", "0.005"])
async def test_pymodbus_in_rtu_mode_reads_no_wrong_value(start, tmp_path, p):
    def start_bridges():
        line = "--baud", "9600", "--duplex", "half"
        start_line(start, *line, "--bursts", p, "--seed", "1")
        recipe = *line, "--profile", "auto", "--gap", "4ms", "--expire", "1s"
        ends = ("left", "pty:master"), ("right", "pty:slave")
        for bridge in [start("bridge", *end, *recipe) for end in ends]:
            assert b"link open\n" in bridge.stderr

    await asyncio.to_thread(start_bridges)
    device = SimDevice(1, SimData(0, values=list(range(100)), datatype=DataType.REGISTERS))
    server = ModbusSerialServer(device, port=str(tmp_path / "slave"), baudrate=9600)
    await server.serve_forever(background=True)
    master = AsyncModbusSerialClient(str(tmp_path / "master"), baudrate=9600, timeout=3, retries=3)
    try:
        async with master:
            for first in range(8):
                reply = await master.read_holding_registers(first, count=10)
                assert reply.registers == list(range(first, first + 10))
    finally:
        await server.shutdown()


class Screen:
    """A terminal, from the side of its user."""

    def __init__(self):
        self.keyboard, self.device = os.openpty()
        self.shown = b""

    def wait_for(self, text):
        while text not in self.shown:
            assert select.select([self.keyboard], [], [], 60)[0], self.shown
            self.shown += os.read(self.keyboard, 4096)


@pytest.fixture
def screen(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    yield (screen := Screen())
    os.close(screen.keyboard)
    os.close(screen.device)


@pytest.mark.parametrize("local", ["-", "--channel=console=-"])
def test_a_raw_terminal_passes_every_key_until_the_one_that_leaves(start, screen, local):
    termios = pytest.importorskip("termios")
    before, keys = termios.tcgetattr(screen.device), b"a\x03\x04\x11\x13\x1a\r\x7f"
    device = start("bridge", "listen://:0", local, stdin=PIPE)
    terminal = dict.fromkeys(["stdin", "stdout", "stderr"], screen.device)
    console = start("bridge", f"tcp://127.0.0.1:{port_of(device)}", local, "--raw", **terminal)
    screen.wait_for(b"Ctrl-] leaves\r\nlink open\r\n")
    os.write(screen.keyboard, keys)
    assert device.stdout.read(len(keys)) == keys
    os.write(device.stdin.fileno(), b"up\ndown")
    screen.wait_for(b"link open\r\nup\ndown")  # with no echo before it, and no return added
    os.write(screen.keyboard, b"\x1d")
    assert (console.wait(), device.stdout.read()) == (0, b"")
    assert termios.tcgetattr(screen.device) == before


def test_counters_show_while_a_pipe_is_sent_and_give_way_to_data(start, screen):
    peer = start("bridge", "listen://:0", stdin=PIPE)
    line = f"tcp://127.0.0.1:{port_of(peer)}"
    bridge = start("bridge", line, stdin=PIPE, stdout=screen.device, stderr=screen.device)
    os.write(bridge.stdin.fileno(), bytes(1234))
    screen.wait_for(b"1,234 sent")
    os.write(peer.stdin.fileno(), b"a reply\n")
    screen.wait_for(b"a reply")
    for process in peer, bridge:
        process.stdin.close()
    screen.wait_for(b"resent\r\n")
    assert bridge.wait() == 0
    assert b"\x1b[2K" not in screen.shown.partition(b"a reply")[2]  # no line is erased after it
