import gzip
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from framing._cli import main
from framing._wire.verdicts import Verdict
from tests.capture.recordings import (
    SEEK,
    SHORT,
    capture_of,
    converse,
    custom_profile,
    one_of_each,
    one_of_each_adaptive,
)

# Recorded from two links by version 1.0. Every later version must read it: never record it again.
PINNED = Path(__file__).with_name("capture-format-1.pcap")


@pytest.fixture
def dump(tmp_path, capsys):
    def run(content, *options):
        path = content
        if isinstance(content, bytes):
            path = tmp_path / "recorded"
            path.write_bytes(content)
        with pytest.raises(SystemExit) as stopped:
            main(["dump", str(path), *options])
        return stopped.value.code, *capsys.readouterr()

    return run


def test_the_pinned_capture_lists_as_it_always_has(dump):
    assert dump(PINNED)[:2] == (0, PINNED.with_suffix(".txt").read_text())


def test_the_listing_names_the_fields_and_marks_the_corrected_bits(dump):
    status, out, err = dump(one_of_each())
    assert [" ".join(line.split()) for line in out.splitlines()[1:]] == [
        "0.000000 1 hello SEEK identity=11223344 echo=55667788 window=8 version=1 profile tiny",
        '0.250000 1 clean SHORT seq=291 ack=1110 MESSAGE_END POLL 5 B "hello"',
        '0.500000 1 corrected SHORT seq=291 ack=1110 MESSAGE_END POLL 5 B "hello"',
        "flipped byte 6 [01]100101, byte 7 0110110[0]",
        r'0.750000 1 rejected 32 B "\x1b[2J\x9b\x07\"boot\"\r\n.................."',
        "1.000000 1 echo STATUS received=291 ack=288 stamp=2 echo=1 heard=70000 "
        "held=292-293,300 DAMAGE",
    ]
    assert (status, err.split(";")[0]) == (0, "1 clean, 1 corrected, 1 rejected, 1 hello, 1 echo")


def test_the_listing_of_format_2_shows_shapes_statuses_and_each_kind_of_repair(dump):
    status, out, err = dump(one_of_each_adaptive())
    frame = 'MESSAGE_END #7 shape=23+1x2 offset=1000 ack=9 POLL 5 B "hello"'
    assert out.startswith("link 1: profile auto, from ")
    assert [" ".join(line[16:].split()) for line in out.splitlines()[1:]] == [
        "hello SEEK identity=11223344 echo=55667788 window_bytes=4096 frame_bytes=300 "
        "syndromes=64 kept_frames=2 version=2 profile auto",
        "flipped byte 20 0000000[0]",
        f"clean {frame}",
        f"corrected {frame}",
        "flipped byte 12 0110100[0]",
        f"corrected {frame}",
        "slip repaired: 1 B lost",
        r'rejected 32 B "\x1b[2J\x9b\x07\"boot\"\r\n.................."',
        "clean TOP_UP #8 shape=32+1x0 for=#7 lanes=0 syndromes=3-14 ack=9",
        f"topped_up {frame}",
        "flipped 5 bytes: 6,12-14,16",
        "echo STATUS #3 shape=49+1x2 received=100 ack=9 echo=6 heard=500 examined=400 wrong=3 "
        "failed=2 slips=1 slipped=4 bursts=0 burst_bytes=0 "
        "held=110..130 damaged=#8(lanes=0,2 syndromes=12) "
        "damaged=#9(lost slip=40) GONE",
        "echo CUT shape=23+1x2",
    ]
    assert status == 0 and "2 echo, 1 topped_up;" in err
    assert len([*map(json.loads, dump(one_of_each_adaptive(), "--json")[1].splitlines())]) == 9


def test_json_is_one_object_a_record(dump):
    hello, clean, corrected, rejected, echo = map(
        json.loads, dump(one_of_each(), "--json")[1].splitlines()
    )
    assert (hello["stage"], hello["identity"]) == ("seek", 0x11223344)
    assert (clean["data"], clean["received"]) == (b"hello".hex(), SHORT.hex())
    assert corrected["flipped"] == [{"byte": 6, "mask": 0xC0}, {"byte": 7, "mask": 0x01}]
    assert corrected["repaired"] == SHORT.hex()
    assert rejected.keys() == {"time", "link", "verdict", "size", "received"}
    assert (echo["held"], echo["time"] - hello["time"]) == ([0x124, 0x125, 0x12C], 1.0)


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_no_byte_from_the_line_can_drive_a_terminal(dump, options):
    status, out, _ = dump(converse(payload=bytes(range(256))).log + bytes(range(256)), *options)
    assert status == 0 and out.isascii() and out.replace("\n", "").isprintable()


def test_on_a_terminal_data_is_cut_to_the_width(dump, monkeypatch):
    log = converse().log
    assert max(map(len, dump(log)[1].splitlines())) > 300
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setattr("framing._cli.output.out._width", 80)
    assert {len(line) for line in dump(log)[1].splitlines() if "FULL" in line} == {80}


def test_a_raw_log_of_a_custom_profile_lists_its_hellos_and_asks_for_the_file(dump, tmp_path):
    custom_profile().save(tmp_path / "mine.json")
    log = converse(payload=b"readable", profile=tmp_path / "mine.json").log
    status, out, err = dump(log)
    assert status == 2 and "SEEK" in out and "--profile" in err
    status, out, _ = dump(log, "--profile", str(tmp_path / "mine.json"))
    assert status == 0 and '8 B "readable"' in out


def test_a_capture_cut_short_lists_what_it_has_and_says_so(dump):
    status, out, err = dump(one_of_each()[:-1])
    assert status == 0 and "rejected" in out and "cut short" in err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"just some text\n", "no hello and no frames"),
        (gzip.compress(capture_of()), "gzip -dc"),
        (capture_of() + bytes(64), "damaged at byte 24"),
        (Path("absent.pcap"), "absent.pcap"),
        (Path(__file__).parent, "cli"),
        (Path(os.devnull), "device"),
    ],
    ids=["empty", "text", "compressed", "damaged", "absent", "folder", "device"],
)
def test_a_wrong_file_gets_one_line_with_the_cause(dump, content, cause):
    status, out, err = dump(content)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err


def test_a_pipe_is_listed_as_it_grows_and_a_reader_that_leaves_causes_no_complaint():
    content = capture_of((Verdict.HELLO, SEEK), (Verdict.CLEAN, SHORT))
    command = [sys.executable, "-m", "framing", "dump", "-", "--json"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, bufsize=0, **pipes) as process:
        process.stdin.write(content[:-10])
        assert json.loads(process.stdout.readline())["verdict"] == "hello"
        process.stdout.close()
        process.stdin.write(content[-10:])
        process.stdin.close()
        assert process.stderr.read() == b""
