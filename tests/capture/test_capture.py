import io
import os
import random
import re
import struct
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from framing import Link, Profile, State, sim
from framing._capture.capture import Capture
from framing._capture.playback import play
from framing._wire.verdicts import Verdict
from tests.capture.recordings import (
    DAMAGED,
    HELLO_FRAME,
    SEEK,
    SHORT,
    SLIPPED,
    capture_of,
    converse,
    custom_profile,
    entries,
    one_of_each,
)
from tests.system_tools import require

FILE_HEADER = capture_of()
TINY = Profile.load("tiny")


def read_until_error(content):
    listed = []
    with pytest.raises((EOFError, ValueError)) as caught:
        listed.extend(play(io.BytesIO(content)))
    return listed, caught.value


def test_the_bytes_written_are_those_of_the_document(monkeypatch):
    page = (Path(__file__).parents[2] / "docs/specs/capture-format.md").read_text(encoding="utf-8")
    vectors = [
        bytes.fromhex("".join(re.findall(r"^[a-z ]+: +([0-9a-f ]+)$", part, re.M)))
        for part in page.split("### Test vector")[1:]
    ]
    monkeypatch.setattr(time, "time_ns", lambda: 1_000_000_000_250_000_000)
    monkeypatch.setattr(os, "urandom", lambda size: bytes.fromhex("0a0b0c0d"))
    assert vectors == [
        capture_of((Verdict.CORRECTED, DAMAGED, SHORT)),
        capture_of((Verdict.CORRECTED, SLIPPED, HELLO_FRAME[:-2]), version=2),
    ]


@pytest.mark.parametrize("profile", ["tiny", "noisy", custom_profile()], ids=str)
def test_a_capture_holds_what_the_link_counted_and_delivered(profile):
    file = io.BytesIO()
    faults = [sim.Bursts(0.004), sim.Slips(0.001)]
    sent, _, link = converse(capture=file, faults=faults, profile=profile)
    listed = entries(file.getvalue())
    verdicts = [record.verdict for record, _ in listed]
    assert verdicts.count(Verdict.CLEAN) == link.stats.frames_clean
    assert verdicts.count(Verdict.CORRECTED) == link.stats.frames_corrected > 0
    assert verdicts.count(Verdict.REJECTED) == link.stats.frames_rejected
    data = {fields["sequence"]: fields["data"] for _, fields in listed if "data" in fields}
    assert b"".join(data[number] for number in sorted(data)) == sent


@pytest.mark.parametrize("start", [-5e9, -1.0, 0.0, 7e9])
def test_times_are_on_the_calendar_whatever_the_clock(start, monkeypatch):
    monkeypatch.setattr(time, "time_ns", lambda: 10**18)
    file = io.BytesIO()
    capture = Capture(file, TINY)
    for elapsed in 0, 1.5:
        capture.record(start + elapsed, Verdict.HELLO, SEEK, None)
    assert [record.time for record, _ in entries(file.getvalue())] == [1e9, 1e9 + 1.5]


def test_time_never_runs_backwards_or_overflows_between_links():
    file = io.BytesIO()
    for moments in (0.0, 5000.0), (0.0, 1.0), (-1e308, 1e308):
        capture = Capture(file, TINY)
        for now in moments:
            capture.record(now, Verdict.HELLO, SEEK, None)
    times = [record.time for record, _ in entries(file.getvalue())]
    assert len(times) == 6 and times == sorted(times)


def test_links_that_take_turns_at_a_pipe_write_one_header_and_buffer_nothing():
    reading, writing = os.pipe()
    with open(reading, "rb", buffering=0) as reader, open(writing, "wb") as writer:
        for _ in range(2):
            Link("tiny", capture=writer).receive(SEEK, 0.0)
        content = reader.read(4096)
    assert content.count(FILE_HEADER) == 1
    assert len({record.source.tag for record, _ in entries(content)}) == 2


def test_a_file_opened_for_appending_continues_its_capture(tmp_path):
    for _ in range(2):
        with open(tmp_path / "all.pcap", "ab") as file:
            Link("tiny", capture=file).receive(SEEK, 0.0)
    content = (tmp_path / "all.pcap").read_bytes()
    assert (content.count(FILE_HEADER), len(entries(content))) == (1, 2)


class SmallDisk(io.RawIOBase):
    """Takes a few bytes a call, fails once when full, and then has room again."""

    def __init__(self, room):
        self.content, self.room = b"", room

    def write(self, data):
        if data and len(self.content) >= self.room:
            self.room = 10**9
            raise OSError(28, "No space left on device")
        self.content += data[:7]
        return len(data[:7])


@pytest.mark.parametrize("room", [0, 500])
def test_a_full_disk_is_logged_once_and_costs_no_link_anything(room, caplog):
    disk = SmallDisk(room)
    for seed in range(2):
        assert converse(capture=disk, seed=seed).receiver.state is State.OPEN
    assert len(caplog.records) == 1 and "No space left" in caplog.text
    assert len(disk.content) < room + 7


def test_short_writes_lose_nothing():
    disk = SmallDisk(10**9)
    Link("tiny", capture=disk).receive(SEEK, 0.0)
    assert [record.received for record, _ in entries(disk.content)] == [SEEK]


def test_a_file_that_is_closed_under_its_links_only_stops_the_recording(caplog):
    file = io.BytesIO()
    first = Link("tiny", capture=file)
    file.close()
    for link in first, Link("tiny", capture=file):
        link.receive(SEEK * 2, 0.0)
        assert link.error is None
    assert len(caplog.records) == 1 and "closed" in caplog.text


def test_a_wrong_capture_argument_is_named_at_once():
    closed = io.BytesIO()
    closed.close()
    with tempfile.NamedTemporaryFile("w") as text, open(__file__, "rb") as read_only:
        for wrong in "link.pcap", Path("link.pcap"), True, b"", io.StringIO(), text:
            with pytest.raises(TypeError, match="capture must be a binary file"):
                Link(capture=wrong)
        for wrong in closed, read_only:
            with pytest.raises(ValueError, match="capture must be a binary file"):
                Link(capture=wrong)


def test_a_capture_cut_at_any_byte_gives_its_whole_packets():
    content = one_of_each()
    whole = entries(content)
    ends = [len(FILE_HEADER)]
    for record, _ in whole:
        ends.append(ends[-1] + 32 + record.size + len(record.repaired or b""))
    for size in set(range(4, len(content))) - set(ends):
        listed, error = read_until_error(content[:size])
        assert listed == whole[: sum(end <= size for end in ends[1:])]
        assert isinstance(error, EOFError)


def test_captures_joined_end_to_end_read_as_one():
    assert len(entries(one_of_each() + one_of_each())) == 10


def test_a_big_endian_capture_reads_the_same():
    content = capture_of((Verdict.CLEAN, SHORT))
    swapped = struct.pack(">IHHiIIIIIII", *struct.unpack_from("<IHHiIIIIIII", content))
    assert entries(swapped + content[len(swapped) :]) == entries(content)


def test_a_packet_of_a_later_format_is_named_and_the_others_are_listed():
    listed, error = read_until_error(one_of_each().replace(b"Lfc\x01", b"Lfc\x03", 1))
    assert len(listed) == 4
    assert "packet 1: it has capture format 3" in str(error)


def test_a_capture_of_another_protocol_is_refused():
    ethernet = FILE_HEADER[:-4] + struct.pack("<I", 1) + one_of_each()[len(FILE_HEADER) :]
    assert "other protocol" in str(read_until_error(ethernet)[1])


@pytest.mark.parametrize("forms", [["pcapng"], ["nsecpcap"], ["nsecpcap", "pcapng"]], ids="-".join)
def test_what_wireshark_saves_reads_the_same(forms):
    require("editcap")
    original = saved = one_of_each()
    for form in forms:
        command = ["editcap", "-F", form, "-", "-"]
        saved = subprocess.run(command, input=saved, capture_output=True, check=True).stdout
    assert saved[:4] != original[:4]
    assert entries(saved) == entries(original)
    check_that_damage_gives_only_clear_errors(saved)


def test_a_damaged_capture_gives_only_clear_errors():
    check_that_damage_gives_only_clear_errors(one_of_each())


def check_that_damage_gives_only_clear_errors(content):
    generator, refused = random.Random(0), 0
    for place in range(4, len(content)):
        value = generator.choice([0, 1, 0xFF, generator.randrange(256)])
        try:
            entries(content[:place] + bytes([value]) + content[place + 1 :])
        except (EOFError, ValueError) as error:
            assert re.search("cut short|damaged at|cannot be read|other protocol", str(error))
            refused += 1
    assert refused > 50
