import random

import pytest

from framing import Profile, codes
from framing._cli import main


def generate(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["generate", *map(str, arguments)])
    return stopped.value.code, *capsys.readouterr()


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*.*")}


def unstructured(path, frame_bytes, correct):
    bits = random.Random(0).getrandbits
    columns = [bits(64) for _ in range(8 * frame_bytes - 64)] + [1 << bit for bit in range(64)]
    Profile(codes.Code(columns, correct=correct)).save(path)
    return path


def test_the_library_is_at_the_top_and_every_main_is_in_a_subfolder(tmp_path, capsys):
    status, output, errors = generate(capsys, "c", "--output", folder := tmp_path / "new" / "c")
    assert (status, errors) == (0, "")
    assert "serial" in output and "448 bytes" in output
    mains = {name.as_posix() for name, text in contents(folder).items() if b"\nint main" in text}
    assert mains == {"selftest/stream.h", "example/echo.c", "example/microbit.c"}
    assert (folder / "framing.h").exists() and (folder / "example/microbit.ld").exists()


def test_generating_again_changes_the_profile_and_keeps_the_settings(tmp_path, capsys):
    generate(capsys, "c", "--output", tmp_path)
    (tmp_path / "framing_config.h").write_text("mine")
    assert generate(capsys, "c", "--profile", "tiny", "--output", tmp_path)[0] == 0
    assert "FRAMING_FRAME_BYTES 32\n" in (tmp_path / "framing_profile.h").read_text()
    assert (tmp_path / "framing_config.h").read_text() == "mine"


def test_the_name_of_a_profile_does_not_reach_the_c(tmp_path, capsys):
    name = "*/ int x; /* [red] ??/"
    Profile(Profile.load("tiny").code, name=name).save(file := tmp_path / "named.json")
    assert name in generate(capsys, "c", "--profile", file, "--output", tmp_path / "named")[1]
    generate(capsys, "c", "--profile", "tiny", "--output", tmp_path / "plain")
    assert contents(tmp_path / "named") == contents(tmp_path / "plain")


def test_large_tables_are_written_with_a_warning_that_gives_their_size(tmp_path, capsys):
    file = unstructured(tmp_path / "large.json", 1024, None)
    status, _, errors = generate(capsys, "c", "--profile", file, "--output", tmp_path / "c")
    assert status == 0
    assert f"{(1024 - 8) * 8 * 8:,} bytes of tables are too large" in errors


def test_huge_tables_are_refused_with_their_size_and_nothing_is_written(tmp_path, capsys):
    file = unstructured(tmp_path / "huge.json", 96, codes.bit_errors(2))
    status, _, errors = generate(capsys, "c", "--profile", file, "--output", tmp_path / "c")
    assert status == 2 and "4,730,368 bytes of tables" in errors
    assert not (tmp_path / "c").exists()


@pytest.mark.parametrize(("first", "second"), [("serial", "auto"), ("auto", "serial")])
def test_one_wire_format_over_the_other_leaves_no_stale_file(first, second, tmp_path, capsys):
    for profile, folder in (first, "over"), (second, "over"), (second, "new"):
        assert generate(capsys, "c", "--profile", profile, "--output", tmp_path / folder)[0] == 0
    assert contents(tmp_path / "over") == contents(tmp_path / "new")


def test_a_users_file_stays_though_the_other_wire_format_has_one_of_its_name(tmp_path, capsys):
    (own := tmp_path / "framing_hash.c").write_text("mine")
    for _ in range(2):
        generate(capsys, "c", "--profile", "serial", "--output", tmp_path)
    assert own.read_text() == "mine"


def test_wireshark_gets_a_dissector(tmp_path, capsys):
    status, output, _ = generate(capsys, "wireshark", "--output", tmp_path / "new")
    (file,) = (tmp_path / "new").glob("*.lua")
    assert status == 0 and str(file) in output


@pytest.mark.parametrize("target", ["c", "arduino", "wireshark"])
def test_a_mistake_is_one_line_that_names_it(target, tmp_path, capsys):
    (file := tmp_path / "file").touch()
    expected = f"framing: --output must be a folder, but {file} is a file\n"
    assert generate(capsys, target, "--output", file) == (2, "", expected)
    status, _, errors = generate(capsys, target, "--profile", "cereal", "--output", tmp_path / "c")
    assert status == 2 and "'cereal'" in errors and not (tmp_path / "c").exists()


def test_the_c_endpoint_states_its_ram(tmp_path, capsys):
    assert "about 1,620 bytes of RAM" in generate(capsys, "c", "--output", tmp_path)[1]


def test_arduino_gets_auto_by_default_and_examples_that_name_the_profile(tmp_path, capsys):
    status, output, errors = generate(capsys, "arduino", "--output", tmp_path)
    assert (status, errors) == (0, "")
    assert "for auto" in output and "bytes of flash" in output and "RAM on an Uno" in output
    assert "--profile auto " in (tmp_path / "examples/Echo/Echo.ino").read_text()


def test_a_profile_that_crowds_an_uno_gets_a_warning(tmp_path, capsys):
    for profile, warned in ("tiny", False), ("noisy", True):
        status, _, errors = generate(capsys, "arduino", "--profile", profile, "--output", tmp_path)
        assert (status, "less than half of its RAM" in errors) == (0, warned)


def test_the_name_of_a_profile_does_not_reach_the_arduino_library(tmp_path, capsys):
    Profile(Profile.load("tiny").code, name="x\\ int é;").save(file := tmp_path / "named.json")
    assert generate(capsys, "arduino", "--profile", file, "--output", tmp_path / "library")[0] == 0
    assert not [text for text in contents(tmp_path / "library").values() if b"x\\ int" in text]
