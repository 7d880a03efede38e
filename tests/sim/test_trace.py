import json
import random

import pytest

from framing.sim import Bursts, Replay, Trace
from framing.sim._trace import MAX_FILE_BYTES

# Users keep these files: every later release must read this one, and to the same trace.
VERSION_1 = """{
  "format": "framing trace",
  "version": 1,
  "bytes": 24,
  "baudrate": 9600.0,
  "delay": 0.25,
  "looped": false,
  "blocked": [17, 19],
  "slips": [[4, -2], [10, 1]],
  "flips": [[1, "2001"], [22, "ff"]]
}
"""
TRACE = Trace(
    flips=b"\0\x20\x01" + bytes(19) + b"\xff\0",
    slips=((4, -2), (10, 1)),
    blocked=b"\x11\x13",
    baudrate=9600.0,
    delay=0.25,
)


def test_version_1_is_written_byte_for_byte(tmp_path):
    TRACE.save(tmp_path / "trace")
    assert (tmp_path / "trace").read_bytes() == VERSION_1.encode()


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16", "utf-16-be"])
def test_version_1_is_read_however_an_editor_saved_it(tmp_path, encoding):
    text = VERSION_1.replace("\n", "\r\n\r\n").replace("ff", "FF")
    (tmp_path / "trace").write_bytes(text.encode(encoding))
    assert Trace.load(tmp_path / "trace") == TRACE


def test_a_heavily_damaged_trace_survives_its_file(tmp_path):
    trace = Trace(flips=Bursts(0.1)(bytes(20_000)), looped=True)
    trace.save(tmp_path / "trace")
    assert Trace.load(tmp_path / "trace") == trace


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": "profile"}, "format"),
        ({"version": 2}, "version 2"),
        ({"bytes": 10**12}, "bytes"),
        ({"bytes": "24"}, "bytes"),
        ({"delay": float("nan")}, "delay"),
        ({"delay": 10**400}, "too large"),
        ({"baudrate": 0}, "baudrate"),
        ({"blocked": [256]}, "blocked"),
        ({"flips": [[23, "0101"]]}, "out of range"),
        ({"flips": [[-1, "01"]]}, "out of range"),
        ({"flips": [[1, "1"]]}, "hexadecimal"),
        ({"flips": [[1, 1]]}, "entry 1"),
        ({"slips": [[4, -3], [5, -1]]}, "out of order"),
        ({"slips": [[20, -5]]}, "out of range"),
        ({"slips": [[4, 10**9]]}, "inserted"),
    ],
)
def test_a_wrong_field_is_named(tmp_path, change, cause):
    (tmp_path / "trace").write_text(json.dumps(json.loads(VERSION_1) | change))
    with pytest.raises(ValueError, match=f"is not a usable trace.*{cause}"):
        Trace.load(tmp_path / "trace")


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "line 1"), (b"[" * 100_000, "recursion"), (b"[]", "format")],
    ids=["empty", "nested", "list"],
)
def test_a_file_that_is_no_trace_is_refused(tmp_path, content, cause):
    (tmp_path / "trace").write_bytes(content)
    with pytest.raises(ValueError, match=f"is not a usable trace.*{cause}"):
        Trace.load(tmp_path / "trace")


def test_an_oversized_file_is_refused(tmp_path):
    with open(tmp_path / "trace", "wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(ValueError, match="over the limit"):
        Trace.load(tmp_path / "trace")


def test_a_replay_repeats_the_damage_round_and_round():
    replay = Replay(TRACE, start=0)
    for _ in range(3):
        out = replay(b"abcdefghijklmnopqrst\x11vwx")
        assert out[:8] + out[9:] == b"aBbdghijklmnopqrstv\x88x"


def test_a_replay_starts_where_its_seed_says_however_it_is_cut():
    data = random.Random(1).randbytes(500)
    bytewise = Replay(TRACE, seed=1)
    whole = Replay(TRACE, seed=1)(data)
    assert b"".join(bytewise(bytes([byte])) for byte in data) == whole
    assert whole != Replay(TRACE, seed=2)(data)
