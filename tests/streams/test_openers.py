"""Links over real TCP, real ptys and pipes."""

import asyncio
import socket
import subprocess
import sys

import pytest

import framing
from framing._streams.serial_port import SerialPort
from framing.sim import raw_streams
from tests.streams.harness import (
    abort,
    address,
    assert_it_was_noisy,
    echo,
    exchange,
    needs_ptys,
    noisy_proxy,
    null_modem,
    on_asyncio,
    on_each_loop,
    payload,
    tcp_links,
)

FAST = 3_000_000
NOISE = {"bursts": 0.002, "slips": 0.0005}


def open_both(ports, baudrate=FAST, **options):
    return asyncio.gather(*(framing.open_serial(port, baudrate, **options) for port in ports))


@on_asyncio
async def test_links_that_are_opened_on_one_line_share_its_duty_cycle():
    options = {"profile": "auto", "baudrate": 9600, "duty_cycle": 0.01}
    async with await framing.start_server(echo, profile="auto") as server:
        pairs = [await framing.open_connection(*address(server), **options) for _ in "ab"]
        first, second = (writer.transport.driver.link._settings.duty_cycle for _, writer in pairs)
        for pair in pairs:
            assert await exchange(pair, b"hello") == b"hello"
    assert first is second


@on_each_loop
async def test_a_file_crosses_tcp_with_bursts_and_slips():
    data = payload(60_000)
    async with await framing.start_server(echo) as server, noisy_proxy(server, **NOISE) as proxy:
        pair = await framing.open_connection(*proxy)
        assert await exchange(pair, data) == data
    assert_it_was_noisy(pair[1])


@needs_ptys
@on_each_loop
async def test_a_file_crosses_a_pair_of_ptys_with_bursts_and_slips(tmp_path):
    one, other = payload(40_000, 1), payload(40_000, 2)
    async with null_modem(tmp_path, **NOISE) as ports:
        a, b = await open_both(ports)
        assert await asyncio.gather(exchange(a, one), exchange(b, other)) == [other, one]
    assert_it_was_noisy(a[1])


@on_each_loop
async def test_several_windows_cross_a_clean_connection_both_ways():
    one, other = payload(800_000, 1), payload(600_000, 2)
    async with tcp_links(profile="bulk") as (a, b):
        assert await asyncio.gather(exchange(a, one), exchange(b, other)) == [other, one]


@on_each_loop
async def test_a_connection_that_closes_under_the_link_is_not_a_clean_end():
    async with tcp_links() as ((reader, writer), _):
        with writer.get_extra_info("socket").dup() as tcp:
            tcp.shutdown(socket.SHUT_RDWR)
        with pytest.raises(framing.LinkError):
            await reader.read()


@on_each_loop
async def test_a_profile_mismatch_reaches_both_ends_over_tcp():
    ends = socket.socketpair()
    opening = [
        framing.open_connection(sock=end, profile=profile)
        for end, profile in zip(ends, ["tiny", "bulk"], strict=True)
    ]
    for error in await asyncio.gather(*opening, return_exceptions=True):
        assert isinstance(error, framing.ProfileMismatch)
        assert "tiny" in str(error) and "bulk" in str(error)


@needs_ptys
@on_each_loop
async def test_a_profile_mismatch_reaches_both_ends_over_serial(tmp_path):
    async with null_modem(tmp_path) as (left, right):
        opening = framing.open_serial(left, profile="tiny"), framing.open_serial(right)
        errors = await asyncio.gather(*opening, return_exceptions=True)
    assert [type(error) for error in errors] == [framing.ProfileMismatch] * 2


@needs_ptys
@on_each_loop
async def test_after_a_restart_a_new_link_opens_on_the_same_port_at_once(tmp_path):
    async with null_modem(tmp_path) as (left, right):
        (reader, survivor), (_, crashing) = await open_both([left, right])
        crashing.transport.driver._line.abort()  # dies without a word
        await abort(crashing)
        restarted = asyncio.create_task(framing.open_serial(right, FAST))
        with pytest.raises(framing.PeerRestarted):
            await reader.read()
        assert survivor.is_closing()
        a, b = await framing.open_serial(left, FAST), await restarted
        assert await asyncio.gather(exchange(a, b"new"), exchange(b, b"")) == [b"", b"new"]


@needs_ptys
@on_each_loop
async def test_an_unplugged_port_wakes_every_waiter(tmp_path):
    async with null_modem(tmp_path) as ports:
        (reader, writer), (_, far) = await open_both(ports, 115200)
        writer.write(bytes(100_000))
        waiters = reader.read(), writer.drain(), writer.wait_closed(), far.wait_closed()
        waiting = asyncio.gather(*waiters, return_exceptions=True)
        await asyncio.sleep(0.02)
    assert [type(error) for error in await waiting] == [framing.LinkError] * 4


@needs_ptys
@on_each_loop
async def test_an_opener_cancelled_at_any_moment_releases_its_port(tmp_path):
    async with null_modem(tmp_path) as (left, _):
        for delay in 0, 0.0005, 0.002, 0.006, 0.012, 0.05:
            opening = asyncio.create_task(framing.open_serial(left))
            await asyncio.sleep(delay)
            opening.cancel()
            with pytest.raises(asyncio.CancelledError):  # and not "locked by another process"
                await opening


@on_each_loop
async def test_an_opener_cancelled_in_the_handshake_closes_its_socket():
    ours, silent = socket.socketpair()
    with silent, pytest.raises(TimeoutError):
        await asyncio.wait_for(framing.open_connection(sock=ours), 0.05)
    assert ours.fileno() == -1


@needs_ptys
@on_each_loop
async def test_a_protocol_class_runs_over_a_port_with_software_flow_control(tmp_path):
    data, reader = bytes(range(256)) * 8, asyncio.StreamReader()
    async with null_modem(tmp_path) as (left, right):
        (transport, _), pair = await asyncio.gather(
            framing.create_serial_connection(
                lambda: asyncio.StreamReaderProtocol(reader), left, FAST, xonxoff=True
            ),
            framing.open_serial(right, FAST, xonxoff=True),
        )
        transport.write_eof()
        assert await exchange(pair, data) == b""
        assert await reader.read() == data
        transport.close()
        await transport.driver.released.wait()


@pytest.mark.parametrize(
    ("settings", "bytes_per_second"),
    [
        ({}, 960),
        ({"parity": "E"}, 9600 / 11),
        ({"parity": "O", "stopbits": 2}, 800),
        ({"byte_size": 7, "parity": "E"}, 960),
        ({"line_baudrate": 1200}, 120),
        ({"line_baudrate": 115200}, 960),
    ],
)
def test_a_port_is_paced_by_its_whole_character_or_a_slower_modem(settings, bytes_per_second):
    assert SerialPort("port", 9600, **settings).paced_baudrate / 10 == pytest.approx(
        bytes_per_second
    )


@needs_ptys
@on_asyncio
async def test_a_stated_line_rate_holds_the_sender_back(tmp_path):
    clock = asyncio.get_running_loop().time
    async with null_modem(tmp_path) as ports:
        a, b = await open_both(ports, line_baudrate=200_000)
        start = clock()
        await asyncio.gather(exchange(a, bytes(6_000)), exchange(b, b""))
        assert clock() - start > 6_000 / 20_000


@on_asyncio
async def test_wrap_runs_a_link_over_the_pipes_of_a_subprocess():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = await framing.start_server(echo, sock=listener.dup())
    relay = sys.executable, "-m", "framing", "noise", "-", f"tcp://127.0.0.1:{address(server)[1]}"
    pipe = subprocess.PIPE
    process = await asyncio.create_subprocess_exec(*relay, stdin=pipe, stdout=pipe)
    async with server:
        assert await exchange(await framing.wrap(process.stdout, process.stdin), b"hi") == b"hi"
        assert await process.wait() == 0


@pytest.mark.parametrize(
    ("option", "error"),
    [
        ({"profile": "nonesuch"}, (ValueError, OSError)),
        ({"timeout": -1}, ValueError),
        ({"duplex": "both"}, ValueError),
        ({"limit": 0}, ValueError),
        ({"bogus": 1}, TypeError),
    ],
)
@on_asyncio
async def test_a_wrong_option_raises_before_anything_is_opened(option, error, tmp_path):
    async def wrap_a_line(**options):
        async with raw_streams() as (pair, _):
            await framing.wrap(*pair, **options)

    name = "nonesuch" if "profile" in option else next(iter(option))
    capture = tmp_path / "earlier.pcap"
    capture.write_bytes(b"kept")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        for opening in (
            framing.open_connection(*listener.getsockname(), capture=capture, **option),
            framing.open_serial(tmp_path / "absent", capture=capture, **option),
            framing.start_server(echo, *listener.getsockname(), **option),
            wrap_a_line(capture=capture, **option),
        ):
            with pytest.raises(error, match=name):
                await opening
        with pytest.raises(BlockingIOError):
            listener.accept()
    assert capture.read_bytes() == b"kept"


@pytest.mark.parametrize(
    "setting",
    [{"baudrate": 0}, {"parity": "?"}, {"stopbits": 3}, {"byte_size": 5}, {"line_baudrate": -1}],
)
@on_asyncio
async def test_a_wrong_port_setting_is_named(setting, tmp_path):
    with pytest.raises(ValueError, match=f"^{next(iter(setting))} must"):
        await framing.open_serial(tmp_path / "absent", **setting)


@on_each_loop
async def test_a_missing_port_is_named_and_the_capture_is_closed(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        await framing.open_serial(tmp_path / "absent", capture=tmp_path / "link.pcap")


@on_each_loop
async def test_a_capture_path_gets_a_pcap_of_the_frames_received(tmp_path):
    async with await framing.start_server(echo) as server:
        pair = await framing.open_connection(*address(server), capture=tmp_path / "link.pcap")
        await exchange(pair, b"seen on the wire")
    recorded = (tmp_path / "link.pcap").read_bytes()
    assert recorded.startswith(bytes.fromhex("d4c3b2a1"))
    assert b"seen on the wire" in recorded


@on_asyncio
async def test_a_swapped_pair_or_a_missing_port_is_refused_at_once():
    async with raw_streams() as ((reader, writer), _):
        with pytest.raises(TypeError, match="in that order"):
            await framing.wrap(writer, reader)
    with pytest.raises(TypeError, match="port"):
        await framing.open_connection("127.0.0.1")


def test_importing_the_library_loads_no_serial_or_terminal_package():
    loaded = "import sys, framing; print({'serialx', 'typer', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", loaded], text=True) == "set()\n"
