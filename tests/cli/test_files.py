"""`framing send` and `framing receive` as processes."""

import os
import re
import select
import signal
import time
from contextlib import suppress

import pytest

from tests.cli.test_bridge import NOISE, port_of, start_line
from tests.streams.harness import needs_ptys, payload

pytestmark = needs_ptys
CONTENT = payload(150_000)


@pytest.fixture
def launch(start, tmp_path):
    (tmp_path / "big").write_bytes(CONTENT)
    return start


def ending(process):
    errors = process.communicate()[1]
    return process.returncode, errors.decode()


def wait_for_part(folder, size):
    give_up_at = time.monotonic() + 60
    while not any(part.stat().st_size >= size for part in folder.glob(".*.part")):
        assert time.monotonic() < give_up_at
        time.sleep(0.005)


def test_a_copy_through_noise_outlives_a_kill_of_each_end(launch, tmp_path):
    start_line(launch, *NOISE)
    commands = [("send", "left", "big"), ("receive", "right", "out")]
    ends = [launch(*command, "--baud", "1M") for command in commands]
    for index, size in enumerate([20_000, 70_000]):
        wait_for_part(tmp_path / "out", size)
        ends[index].kill()
        assert ends[index].wait() == -signal.SIGKILL
        ends[index] = launch(*commands[index], "--baud", "1M")
    (sent, said), (received, heard) = map(ending, ends)
    assert (sent, received) == (0, 0), said + heard
    assert "waiting for the receiver" in said and "waiting for the sender" in heard
    assert int(re.search(r"resuming after ([\d,]+)", heard)[1].replace(",", "")) >= 70_000
    assert os.listdir(tmp_path / "out") == ["big"]
    assert (tmp_path / "out/big").read_bytes() == CONTENT


def test_a_disk_that_takes_no_more_fails_both_ends_by_name(launch, tmp_path):
    resource = pytest.importorskip("resource")
    if not hasattr(resource, "prlimit"):
        pytest.skip("this system cannot limit another process")
    receiver = launch("receive", "listen://:0", "out")
    port = port_of(receiver)
    resource.prlimit(receiver.pid, resource.RLIMIT_FSIZE, (50_000, 50_000))
    for process in launch("send", f"tcp://127.0.0.1:{port}", "big"), receiver:
        status, said = ending(process)
        assert status == 1 and said.endswith("big: File too large\n")
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [CONTENT[:50_000]]


def test_a_terminal_shows_a_bar_and_a_name_only_as_text(launch, tmp_path, monkeypatch):
    (tmp_path / "in").mkdir()
    (tmp_path / "big").rename(tmp_path / "in" / (name := "[red]\x1b]0;x\x07"))
    (tmp_path / "in/link").symlink_to("nowhere")
    sender = launch("send", "listen://:0", "in", "--baud", "3M")
    assert b"leaving out in/link" in sender.stderr.readline()
    screen, terminal = os.openpty()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")
    far = launch("receive", f"tcp://127.0.0.1:{port_of(sender)}", "out", stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError), open(screen, "rb", buffering=0) as reading:
        while select.select([reading], [], [], 60)[0] and (chunk := reading.read(4096)):
            shown += chunk
    assert far.wait() == 0 and (tmp_path / "out/in" / name).read_bytes() == CONTENT
    assert rb"[red]\x1b]0;x\x07" in shown and b"\x1b]" not in shown
    assert re.search(rb"B/s.*0:00:0\d", shown)
    status, said = ending(sender)
    assert status == 1 and "1 left out" in said


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("send pty:p absent", 2, "absent: No such file"),
        ("send pty:p /dev/null", 2, "neither a file nor a folder"),
        ("send pty:p a/x b/x", 2, "x: two files"),
        ("send a/x b/x", 2, "not a serial device"),
        ("receive pty:p a/x", 2, "Not a directory"),
        ("send pty:p a --timeout 0.2", 1, "the line is silent"),
        ("receive listen://:0 --timeout 0.2", 1, "no sender after 0.2 s"),
    ],
)
def test_a_mistake_or_a_missing_peer_is_named(run_command, tmp_path, arguments, status, cause):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "x").touch()
    assert cause in run_command(*arguments.split(), status=status).err.splitlines()[-1]
