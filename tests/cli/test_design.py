import json

import pytest

from framing import Profile, codes
from framing._cli import main


@pytest.fixture
def design(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(arguments):
        with pytest.raises(SystemExit) as exit_:
            main(["design", "--output", "mine.json", *arguments.split()])
        return exit_.value.code, *capsys.readouterr()

    return run


def test_it_writes_a_profile_and_says_what_that_does(design):
    status, out, _ = design(
        "--frame-bytes 64 --correct bursts:8 --detect bursts:32,bits:3 --name [b]x"
    )
    assert status == 0
    for phrase in ("[b]x", "burst up to 8 bits", "any 3 bits", "32.0 bits", "17.2%", "bound of 48"):
        assert phrase in out
    detect = codes.bursts(32) | codes.bit_errors(3)
    expected = Profile.design(64, correct=codes.bursts(8), detect=detect, name="[b]x")
    assert Profile.load("mine.json") == expected


def test_it_says_when_it_has_replaced_something_else(design, tmp_path):
    first = "--frame-bytes 32 --correct bursts:8"
    assert design(first)[2] == design(first)[2] == ""
    old = Profile.load("mine.json").fingerprint
    status, _, err = design("--frame-bytes 48 --json")
    assert status == 0 and "replaced a different profile" in err and f"{old:08x}" in err
    (tmp_path / "mine.json").write_text("notes")
    assert "replaced mine.json" in design(first)[2]


def test_pattern_files_join_other_sets_and_figures_come_as_json(design, tmp_path):
    (tmp_path / "motor.txt").write_text("10000000 00000000 00100001\n", encoding="utf-16")
    _, out, _ = design(
        "--frame-bytes 48 --correct sliding-patterns:motor.txt --correct bits:1 --json"
    )
    figures, profile = json.loads(out), Profile.load("mine.json")
    assert profile.code.decode(bytes([0, 0, 2, 0, 8, 1, *bytes(42)])).flipped == (17, 35, 40)
    assert figures["payload_bytes"] == profile.payload_bytes
    assert figures["lower_bound"] == 42 <= figures["check_bits"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--frame-bytes 64 --correct burst:8", "--correct: 'burst:8' is not a set"),
        ("--frame-bytes 64 --detect bits:0", "--detect: bits:0"),
        ("--frame-bytes 64 --correct patterns:absent.txt", "absent.txt"),
        ("--frame-bytes 1024 --correct bytes:16", "What would work: 255 bytes"),
        ("--frame-bytes 9999", "from 18 to 4,096"),
        ("--frame-bytes 64 --output absent/mine.json", "mine.json: No such file or directory"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_the_old_file(design, tmp_path, arguments, message):
    (tmp_path / "mine.json").write_text("old")
    status, out, err = design(arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert (tmp_path / "mine.json").read_text() == "old"
