"""Generates and compiles the C endpoint, each variant once."""

import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from framing import Profile
from framing._export.c_endpoint import write_endpoint
from tests.export.build_cache import built
from tests.system_tools import require

PROGRAMS = Path(__file__).with_name("c")
WARNINGS = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
STRICTER = ["-Wconversion", "-Wshadow", "-Wundef", "-Wvla", "-Wmissing-prototypes"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
EVERY_FEATURE = ["-DFRAMING_ESCAPING=1", "-DFRAMING_ASSERTS=1"]
CORTEX_M0 = ["arm-none-eabi-gcc", "-mcpu=cortex-m0", "-mthumb", "-Os", *WARNINGS]
#: So that one build of each profile also covers each kind of window.
WINDOWS = {"tiny": 150, "serial": 8, "bulk": 1, "noisy": 5}
#: Builds of `auto` that suit any line, by their settings.
AUTO_BUILDS = {
    "auto": {},
    "auto, least window": {"WINDOW_BYTES": 64, "MAX_FRAME_BYTES": 64, "MAX_STRENGTH": 0},
    "auto, in steps": {"WINDOW_BYTES": 400, "MAX_FRAME_BYTES": 128, "STEPS_PER_CALL": 4},
    "auto, largest": {"WINDOW_BYTES": 16384, "MAX_STRENGTH": 64},
}
SMALL = "auto, small"
EVERY_AUTO_BUILD = AUTO_BUILDS | {
    SMALL: {"WINDOW_BYTES": 160, "MAX_FRAME_BYTES": 80, "MAX_STRENGTH": 0, "HALF_DUPLEX": 0}
}

_scratch = tempfile.TemporaryDirectory(prefix="framing-c-")


def run(*command, **options):
    """The output of a command that must succeed."""
    done = subprocess.run(list(map(str, command)), capture_output=True, **options)
    assert done.returncode == 0, (done.stderr + done.stdout)[-4000:].decode(errors="replace")
    return done.stdout


def new_folder():
    return Path(tempfile.mkdtemp(dir=_scratch.name))


def profile_of_build(name):
    return "auto" if name in EVERY_AUTO_BUILD else name


@cache
def generated(profile):
    write_endpoint(Profile.load(profile_of_build(profile)), folder := new_folder())
    settings = EVERY_AUTO_BUILD.get(profile, {}).items()
    config = folder / "framing_config.h"
    lines = [f"#define FRAMING_{name} {value}\n" for name, value in settings]
    config.write_text("".join(lines) + config.read_text())
    return folder


def library(profile):
    return sorted(generated(profile).glob("*.c"))


def code_of(file):
    """Its text, without the comments."""
    return re.sub(r"/\*.*?\*/", "", file.read_text(), flags=re.S)


def joined(sources, suffix=".c"):
    """One file that includes them all, which compiles in a fraction of the time."""
    file = new_folder() / f"joined{suffix}"
    file.write_text("".join(f'#include "{s}"\n' for s in sources))
    return file


def host_compiler(profile):
    require("gcc")
    settings = [f"-DFRAMING_WINDOW={WINDOWS.get(profile, 8)}", *EVERY_FEATURE]
    return ["gcc", *WARNINGS, *SANITIZERS, f"-I{generated(profile)}", *settings]


@cache
def host_library(profile):
    def make(folder):
        source = joined(library(profile))
        run(*host_compiler(profile), *STRICTER, "-c", source, "-o", folder / "library.o")

    return built(make, "gcc", [generated(profile)], WINDOWS.get(profile)) / "library.o"


@cache
def host_program(profile, main):
    """The library and one more file, under the sanitizers."""

    def make(folder):
        run(*host_compiler(profile), main, host_library(profile), "-o", folder / "program")

    return built(make, "gcc", [generated(profile), main], WINDOWS.get(profile)) / "program"
