"""The shape of the C: calls go one way, and a folder that the release wrote keeps building."""

import re
import subprocess
from pathlib import Path

import pytest

import framing._export
from framing import Profile
from framing._export.c_endpoint import write_endpoint
from tests.compatibility.release import installed
from tests.export.c_build import (
    PROGRAMS,
    WARNINGS,
    code_of,
    generated,
    host_compiler,
    host_library,
    run,
)
from tests.system_tools import require

SOURCES = Path(framing._export.__file__).with_name("c")


def listed_in(header):
    """The patterns of file names that a header's opening comment lists, from the top."""
    return re.findall(r"^ \*   (framing_\S+|\(the wire format\))", header.read_text(), re.M)


def functions_of(file):
    return set(re.findall(r"^\w[^\n(]*?(framing_\w+)\([^;{]*\)\n\{", code_of(file), re.M))


@pytest.mark.parametrize("wire_format", ["fixed", "adaptive"])
def test_a_file_calls_only_those_that_the_headers_list_below_it(wire_format):
    patterns = listed_in(SOURCES / "common/framing_private.h")
    place = patterns.index("(the wire format)")
    patterns[place : place + 1] = listed_in(SOURCES / f"{wire_format}/framing_{wire_format}.h")
    present = sorted([*SOURCES.glob("common/*"), *SOURCES.glob(f"{wire_format}/*")])
    files = [file for pattern in patterns for file in present if file.match(pattern)]
    assert set(files) >= {file for file in present if file.suffix == ".c"}

    above = set()
    for file in files:
        assert not above & set(re.findall(r"\w+", code_of(file))), file.name
        assert functions_of(file), file.name
        above |= functions_of(file)


def test_the_common_files_know_a_wire_format_only_by_its_interface():
    common = list((SOURCES / "common").glob("*.[ch]"))
    included = {name for file in common for name in re.findall(r'include "(.*)"', code_of(file))}
    assert included - {file.name for file in common} == {"framing_format.h", "framing_inline.h"}
    for file in common:
        assert not re.findall(
            r"link->(?:exchange|sender|receiver|scanner|windows)\.", code_of(file)
        )


def test_generating_over_the_release_replaces_its_files_and_keeps_the_users(tmp_path):
    require("gcc")
    installed().command("generate", "c", "--profile", "noisy", "--output", tmp_path)
    released = {file for file in tmp_path.rglob("*") if file.is_file()}
    config, own = tmp_path / "framing_config.h", tmp_path / "framing_board.c"
    config.write_text(settings := config.read_text().replace("WINDOW 4", "WINDOW 3"))
    own.write_text("int board;\n")

    written = write_endpoint(Profile.load("tiny"), tmp_path).files
    assert released - set(written) == {config}
    assert (config.read_text(), own.read_text()) == (settings, "int board;\n")
    flags = " ".join([*WARNINGS, "-Wundef"])
    build = f"gcc {flags} -I. framing_*.c selftest/selftest.c -o run-selftest && ./run-selftest"
    assert subprocess.check_output(build, shell=True, cwd=tmp_path) == b"ok\n"


def test_no_call_reaches_past_a_link_that_was_compiled_too_small(tmp_path):
    compiler = [flag.replace("WINDOW=8", "WINDOW=1") for flag in host_compiler("serial")]
    program = tmp_path / "too_small"
    run(*compiler, PROGRAMS / "too_small.c", host_library("serial"), "-o", program)
    run(program)


def test_assertions_are_compiled_out_by_default(tmp_path):
    require("gcc")
    source = generated("serial") / "framing_sender.c"
    assert b"assert" not in run("gcc", "-S", source, "-o", "-")
    assert b"assert" in run("gcc", "-S", "-DFRAMING_ASSERTS=1", source, "-o", "-")
