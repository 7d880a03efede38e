"""The generated folder as users build it: vectors, self-test, other compilers, size, fuzzing."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from framing import Profile
from framing._export.c_endpoint import write_endpoint
from framing._export.c_sizes import code_kilobytes
from framing._wire.profile import SHIPPED
from tests.export import footprint
from tests.export.c_build import (
    CORTEX_M0,
    EVERY_AUTO_BUILD,
    PROGRAMS,
    SMALL,
    STRICTER,
    WARNINGS,
    generated,
    host_compiler,
    host_library,
    host_program,
    joined,
    library,
    run,
)
from tests.export.fuzz import fuzz
from tests.export.test_c_code import profile_of
from tests.system_tools import require
from tests.wire.test_document import VECTORS

ARDUINO = """
#include <stdint.h>
uint32_t millis(), esp_random();
struct { void begin(long); int available(), availableForWrite(), read(), write(uint8_t); } Serial1;
"""


def made_in_c(profile):
    lines = run(host_program(profile, PROGRAMS / "vectors.c")).decode().splitlines()
    return {name: bytes.fromhex(digits) for name, digits in (line.split(":") for line in lines)}


@pytest.mark.parametrize("profile", SHIPPED)
def test_the_c_makes_the_vectors_of_the_wire_format(profile):
    made, check_bytes = made_in_c(profile), Profile.load(profile).check_bytes
    assert made["FULL check"] == VECTORS[f"FULL check, {profile}"]
    assert made["offset A to B"] == VECTORS["offset A to B, 32 bytes"][:check_bytes]
    assert made["offset B to A"][:7] == VECTORS["offset B to A, 7 bytes"][:check_bytes]
    assert made["escaped"] == VECTORS["escaped"]
    if profile == "tiny":
        assert (made["SHORT"], made["STATUS"]) == (VECTORS["SHORT"], VECTORS["STATUS"])


def test_the_c_makes_the_vector_of_a_hello(tmp_path):
    # A hello holds the window, so this takes a build with the vector's own.
    compiler = [flag.replace("WINDOW=150", "WINDOW=8") for flag in host_compiler("tiny")]
    (tmp_path / "seek.c").write_text(
        '#include <stdio.h>\n#include "framing_private.h"\n'
        "int main(void) { uint8_t bytes[34];"
        "framing_pack_hello(bytes, &(framing_hello){SEEK, 0, 0, 0x11223344, 0x55667788}, false);"
        "return !fwrite(bytes, 34, 1, stdout); }\n"
    )
    parts = [generated("tiny") / f"framing_{name}.c" for name in ("hello", "bytes")]
    run(*compiler, joined([*parts, tmp_path / "seek.c"]), "-o", tmp_path / "seek")
    assert run(tmp_path / "seek") == VECTORS["SEEK"]


@pytest.mark.parametrize("profile", ["tiny", "noisy", "auto", SMALL])
def test_the_self_test_passes(profile):
    assert run(host_program(profile, generated(profile) / "selftest/selftest.c")) == b"ok\n"


def test_the_self_test_passes_for_a_custom_profile_and_notices_a_damaged_table(tmp_path):
    require("gcc")
    folder = shutil.copytree(generated(profile_of("polynomial union")), tmp_path / "c")
    tables = folder / "framing_profile.c"
    rest = joined(sorted(set(folder.glob("*.c")) - {tables}))
    run("gcc", "-I.", "-c", rest, "selftest/selftest.c", cwd=folder)

    def self_test():
        run("gcc", tables, *folder.glob("*.o"), "-o", folder / "run")
        return subprocess.run([folder / "run"], capture_output=True).stdout

    assert self_test() == b"ok\n"
    tables.write_text(tables.read_text().replace("{0x00,", "{0x01,", 1))
    assert self_test() == b"FAILED: sealing a frame\n"


def test_the_header_works_from_cpp_and_refuses_a_library_with_another_window(tmp_path):
    require("g++")
    (tmp_path / "user.cpp").write_text(
        '#include "framing.h"\nstatic framing_link link;\n'
        "int main() { framing_options options = {}; options.identity = 1; options.baudrate = 9600;"
        "framing_init(&link, &options, 0); return framing_error(&link); }\n"
    )
    flags = [flag for flag in host_compiler("serial")[1:] if flag != "-std=c99"]
    for window, error in (8, 0), (2, 1):
        mine = [flag.replace("WINDOW=8", f"WINDOW={window}") for flag in flags]
        run("g++", "-std=c++11", *mine, "user.cpp", host_library("serial"), cwd=tmp_path)
        assert subprocess.run([tmp_path / "a.out"]).returncode == error


@pytest.mark.parametrize("profile", ["serial", "noisy", "BCH", "columns", *EVERY_AUTO_BUILD])
def test_it_compiles_without_a_warning_where_an_int_has_16_bits(profile):
    require("clang")
    profile = profile if profile in EVERY_AUTO_BUILD else profile_of(profile)
    target = ["--target=msp430", "-ffreestanding", "-fsyntax-only", "-DFRAMING_ESCAPING=1"]
    run("clang", *target, *WARNINGS, *STRICTER, joined(library(profile)))


@pytest.mark.parametrize("name", ["BCH", "Reed-Solomon union", "columns"])
def test_every_locator_compiles_without_a_warning_when_optimised(name, tmp_path):
    require("arm-none-eabi-gcc")
    run(*CORTEX_M0, *STRICTER, "-c", *generated(profile_of(name)).glob("*_locate_*"), cwd=tmp_path)


def test_the_sketch_in_the_manual_compiles(tmp_path):
    require("g++")
    manual = (Path(__file__).parents[2] / "docs/reference/embedded.md").read_text(encoding="utf-8")
    (tmp_path / "sketch.cpp").write_text(ARDUINO + re.search(r"```cpp(.*?)```", manual, re.S)[1])
    flags = "-Wall", "-Werror", "-fsyntax-only", f"-I{generated('serial')}"
    run("g++", *flags, tmp_path / "sketch.cpp")


def test_serial_fits_7_kb_of_flash_and_2_kb_of_ram_on_a_cortex_m0():
    require("arm-none-eabi-gcc")
    size = footprint.measure("serial", window=4)
    assert size.flash <= 7000 and size.ram <= 2000
    assert size.static == 0 and size.stack > 100


@pytest.mark.parametrize(("build", "flash", "ram"), [("auto", 14_000, 4000), (SMALL, 9000, 1130)])
def test_auto_keeps_to_its_size_on_a_cortex_m0(build, flash, ram):
    require("arm-none-eabi-gcc")
    size = footprint.measure(build)
    assert size.flash <= flash and size.ram <= ram and size.static == 0


@pytest.mark.parametrize("name", ["serial", "auto"])
def test_the_stated_size_of_the_code_is_right_to_the_kilobyte(name, tmp_path):
    profile = Profile.load(name)
    code = footprint.measure(name).flash - write_endpoint(profile, tmp_path).table_bytes
    assert code_kilobytes(profile) == round(code / 1000)


@pytest.mark.parametrize(
    "setting", ["WINDOW_BYTES=100", "MAX_FRAME_BYTES=256", "MAX_STRENGTH=8", "STEPS_PER_CALL=0"]
)
def test_a_setting_out_of_range_stops_the_compiler_and_is_named(setting):
    require("gcc")
    command = ["gcc", "-E", f"-DFRAMING_{setting}", generated("auto") / "framing.h"]
    errors = subprocess.run(command, capture_output=True, text=True).stderr
    assert f"FRAMING_{setting.split('=')[0]} must be" in errors


@pytest.mark.parametrize("name", ["noisy", "polynomial union", "columns", "auto"])
def test_the_stated_size_of_the_tables_is_their_size(name, tmp_path):
    require("arm-none-eabi-gcc")
    profile = Profile.load(name) if name == "auto" else profile_of(name)
    run(*CORTEX_M0, "-c", generated(profile) / "framing_profile.c", "-o", tmp_path / "tables.o")
    stated = write_endpoint(profile, tmp_path / "c").table_bytes
    symbols = run("arm-none-eabi-nm", "--size-sort", tmp_path / "tables.o").splitlines()
    assert sum(int(line.split()[0], 16) for line in symbols) == stated


@pytest.mark.slow
@pytest.mark.parametrize(("profile", "runs"), [("tiny", 1500), ("auto", 600)])
def test_a_bounded_fuzz_run_finds_nothing(profile, runs):
    require("clang")
    log = fuzz(profile, f"-runs={runs}", "-seed=1", "-print_coverage=1", optimisation="-O0")
    assert f"Done {runs} runs" in log
    reached, missed = log.count("\nCOVERED_FUNC"), log.count("\nUNCOVERED_FUNC")
    assert reached > 20 * missed
