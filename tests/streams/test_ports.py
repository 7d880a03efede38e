"""Serial ports, local and remote. `Uart` stands in for what a pty lacks."""

import asyncio
import ctypes
import os
import socket
import struct
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import serialx

import framing
from framing._streams.ports import udp, windows
from framing._streams.serial_port import SerialPort
from framing._tools.endpoints.names import parse_endpoint
from tests import system_tools
from tests.streams.harness import (
    close,
    exchange,
    null_modem,
    on_each_loop,
    once_on_asyncio,
    payload,
)

if sys.platform != "linux":
    pytest.skip("these use Linux's ptys and ioctls", allow_module_level=True)
import fcntl
import termios

FAST = 3_000_000
TIOCGEXCL = 0x80045440


@pytest.fixture
def pty():
    master, slave = os.openpty()
    os.set_blocking(master, False)
    yield SimpleNamespace(master=master, slave=slave, path=os.ttyname(slave))
    os.close(master)
    os.close(slave)


class Uart:
    """The ioctls of a driver that has modem lines and RS-485, as Linux's serial.h has them."""

    def __init__(self, ioctl):
        self.ioctl, self.changes, self.rs485 = ioctl, [], [0, 5, 7, 0, 0, 0, 0, 0]

    def __call__(self, descriptor, request, argument=0):
        if request in (termios.TIOCMBIS, termios.TIOCMBIC):
            self.changes.append((request, argument[0]))
        elif request == 0x542E:
            struct.pack_into("8I", argument, 0, *self.rs485)
        elif request == 0x542F:
            self.rs485 = list(argument)
        elif request != termios.TIOCMGET:
            return self.ioctl(descriptor, request, argument)
        return 0


@pytest.fixture
def uart(monkeypatch):
    monkeypatch.setattr(fcntl, "ioctl", driver := Uart(fcntl.ioctl))
    return driver


@pytest.fixture
def as_real_port(monkeypatch):
    monkeypatch.setattr("framing._streams.ports.posix.is_pseudo_terminal", lambda path: False)


async def open_and_close(path, **settings):
    await close((await SerialPort(path, **settings).open())[1])


def is_locked(descriptor):
    return fcntl.ioctl(descriptor, TIOCGEXCL, bytes(4)) != bytes(4)


def heard(pty):
    try:
        return os.read(pty.master, 4096)
    except BlockingIOError:
        return b""


async def test_lines_that_are_held_low_are_never_raised_and_stay_after_the_close(pty, uart):
    await open_and_close(pty.path, dtr=False, rts=False)
    assert uart.changes == [(termios.TIOCMBIC, termios.TIOCM_DTR | termios.TIOCM_RTS)]
    assert not termios.tcgetattr(pty.slave)[2] & termios.HUPCL


async def test_rs485_is_switched_on_with_the_boards_own_delays(pty, uart):
    await open_and_close(pty.path, rs485=True)
    assert uart.rs485[:3] == [0b011, 5, 7]
    assert not any(lines & termios.TIOCM_RTS for _, lines in uart.changes)


@pytest.mark.parametrize(
    "settings",
    [
        {"rs485": True},
        {"stopbits": 1.5},
        {"parity": "E"},
        {"byte_size": 7},
        {"dtr": False},
        {"rts": True, "rtscts": True},
        {"settle": -1},
    ],
    ids=str,
)
async def test_what_a_port_cannot_do_is_refused_by_name(pty, as_real_port, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        await framing.open_serial(pty.path, **settings)
    await open_and_close(pty.path)  # it was left free


async def test_a_pty_stands_in_for_any_format_again_and_again(pty):
    for _ in range(2):
        _, writer = await SerialPort(pty.path, byte_size=7, parity="E", dtr=False).open()
        assert not is_locked(pty.slave)
        await close(writer)


async def test_the_kernel_keeps_other_programs_out_until_the_close(pty, as_real_port):
    def open_as_a_user():
        user = {"user": 65534} if os.geteuid() == 0 else {}  # root may open anything
        return subprocess.run(["stty", "-F", pty.path], capture_output=True, **user).returncode

    os.chmod(pty.path, 0o666)
    _, writer = await SerialPort(pty.path).open()
    assert open_as_a_user() != 0
    with pytest.raises(OSError, match="another program"):
        await framing.open_serial(pty.path)
    await close(writer)
    assert open_as_a_user() == 0


async def test_only_xon_undoes_xoff(pty):
    reader, writer = await SerialPort(pty.path, xonxoff=True).open()
    os.write(pty.master, b"\x13more")
    assert await reader.readexactly(4) == b"more"
    writer.write(b"held")
    await asyncio.sleep(0.05)
    assert heard(pty) == b""
    os.write(pty.master, b"\x11")
    await close(writer)
    assert (
        await asyncio.to_thread(lambda: os.set_blocking(pty.master, True) or heard(pty)) == b"held"
    )


async def test_a_port_that_is_settling_says_nothing_and_can_be_given_up(pty):
    opening = asyncio.create_task(framing.open_serial(pty.path, settle=60))
    await asyncio.sleep(0.2)
    assert heard(pty) == b""
    opening.cancel()
    await asyncio.wait([opening])
    await open_and_close(pty.path)


async def test_what_a_bootloader_says_is_dropped(pty, monkeypatch):
    monkeypatch.setattr(SerialPort, "_prepare", lambda *_: os.write(pty.master, b"boot") and None)
    reader, writer = await SerialPort(pty.path, settle=0.2).open()
    os.write(pty.master, b"ready")
    assert await reader.readexactly(5) == b"ready"
    await close(writer)


async def test_a_missing_port_lists_those_that_exist(monkeypatch, tmp_path):
    found = SimpleNamespace(resolved_device="/dev/ttyACM3", product="Pico")
    monkeypatch.setattr(serialx, "list_serial_ports", lambda: [found])
    with pytest.raises(FileNotFoundError, match=r"/dev/ttyACM3 \(Pico\)"):
        await framing.open_serial(tmp_path / "absent")


def test_windows_is_asked_to_end_a_read_at_the_first_byte(monkeypatch):
    monkeypatch.setattr(ctypes, "WinDLL", library := Mock(), raising=False)
    windows.read_promptly(7)
    handle, timeouts = library().SetCommTimeouts.call_args.args
    interval, multiplier, constant, *writes = struct.unpack("5I", bytes(timeouts))
    assert (handle.value, writes) == (7, [0, 0])
    assert 0 < constant < interval == multiplier == 2**32 - 1


def free_port(kind):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@once_on_asyncio
async def test_a_link_runs_through_ser2net_which_takes_the_settings(tmp_path):
    system_tools.require("ser2net")
    port, data = free_port(socket.SOCK_STREAM), payload(5000)
    async with null_modem(tmp_path) as (left, right):
        accepter = f"accepter: telnet(rfc2217),tcp,127.0.0.1,{port}"
        setup = f"connection: &line#  {accepter}#  connector: serialdev,{left},9600n81,local"
        server = await asyncio.create_subprocess_exec("ser2net", "-n", "-u", "-Y", setup)
        try:
            url = f"rfc2217://127.0.0.1:{port}"
            async with parse_endpoint(url, SerialPort(url, 460800)) as remote:
                line = await remote.reach(print, 30)
                a, b = await asyncio.gather(
                    framing.wrap(*line, baudrate=460800), framing.open_serial(right, 460800)
                )
                with open(os.open(left, os.O_RDONLY | os.O_NOCTTY)) as served:
                    assert termios.tcgetattr(served)[4] == termios.B460800
                assert await asyncio.gather(exchange(a, data), exchange(b, data)) == [data, data]
        finally:
            server.kill()
            await server.wait()


@on_each_loop
async def test_a_link_runs_over_udp_though_the_listener_starts_late():
    address, data = f"127.0.0.1:{free_port(socket.SOCK_DGRAM)}", payload(20_000)
    calling = asyncio.create_task(framing.open_serial(f"udp://{address}", FAST))
    await asyncio.sleep(0.05)
    b, a = await framing.open_serial(f"udp-listen://{address}", FAST), await calling
    assert await asyncio.gather(exchange(a, data), exchange(b, data)) == [data, data]


async def test_a_udp_listener_keeps_to_its_peer_until_that_goes_quiet(monkeypatch):
    monkeypatch.setattr(udp, "TAKE_OVER_SECONDS", 60)
    async with parse_endpoint("udp-listen://:0") as listener:
        reader, writer = await listener.connect()
        with ExitStack() as sockets:
            first, second = (
                sockets.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in "12"
            )
            for sender, data in (first, b"a"), (second, b"?"), (first, b"b"):
                sender.sendto(data, writer.get_extra_info("sockname"))
            assert await reader.readexactly(2) == b"ab"
            monkeypatch.setattr(udp, "TAKE_OVER_SECONDS", 0)
            second.sendto(b"c", writer.get_extra_info("sockname"))
            assert await reader.readexactly(1) == b"c"
            writer.write(bytes(600))
            assert [len(second.recv(9999)) for _ in "12"] == [512, 88]
