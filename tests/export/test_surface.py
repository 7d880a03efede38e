"""What users' firmware may rely on for good: the C calls, the Arduino class, settings and files."""

import re
import subprocess

import pytest

from tests.export.arduino.board import HERE, installed
from tests.export.c_build import PROGRAMS, WARNINGS, code_of, generated, run
from tests.system_tools import require

#: Each setting, with its default. Those of `auto` are in force only there.
SETTINGS = {"WINDOW": 4, "ESCAPING": 0, "HALF_DUPLEX": 1}
AUTO_SETTINGS = {
    "WINDOW_BYTES": 840,
    "MAX_FRAME_BYTES": 255,
    "MAX_STRENGTH": 32,
    "STEPS_PER_CALL": 2000,
}
#: Users build every `framing_*.c`. Generating again would leave a renamed file beside its new self.
COMMON_FILES = """bytes clock connection escaping exchange handshake hello lifecycle line profile
    receiver repair round_trip scanner sender stream wire"""
OWN_FILES = {
    "serial": "code locate_algebra locate_listing locate_solving locate_trapping",
    "auto": "greetings hash prefix reed_solomon sealer shapes",
}
STAND_IN = ["g++", "-std=c++11", "-fsyntax-only", "-DARDUINO_ARCH_SAMD", f"-I{HERE / 'stand_in'}"]


def names_in(text):
    return set(re.findall(r"\b(?:framing|FRAMING)_\w+", text))


@pytest.mark.parametrize("profile", ["serial", "auto"])
def test_every_public_name_keeps_its_type_and_its_value(profile):
    require("gcc")
    flags = "-fsyntax-only", "-DFRAMING_ESCAPING=1", f"-I{generated(profile)}"
    run("gcc", *WARNINGS, *flags, PROGRAMS / "surface.c")


def test_the_header_has_no_name_that_is_not_pinned():
    declared = names_in(code_of(generated("auto") / "framing.h"))
    others = {"FRAMING_H", "framing_state", "FRAMING_BUFFERED_BYTES", "FRAMING_ESCAPING"}
    assert declared - names_in(code_of(PROGRAMS / "surface.c")) <= others


def test_the_settings_are_those_that_the_users_file_describes_and_keep_their_defaults():
    require("gcc")
    folder = generated("auto")
    defaults = {f"FRAMING_{name}": value for name, value in (SETTINGS | AUTO_SETTINGS).items()}
    described = re.findall(r"#define (\w+) (\d+)", (folder / "framing_config.h").read_text())
    assert {name: int(value) for name, value in described} == defaults
    checks = (f"#if {name} != {value}\n#error {name}\n#endif\n" for name, value in defaults.items())
    program = '#include "framing.h"\n' + "".join(checks)
    run("gcc", "-E", "-Wundef", "-Werror", f"-I{folder}", "-", input=program.encode())


@pytest.mark.parametrize("profile", OWN_FILES)
def test_no_source_file_loses_its_name(profile):
    names = {f"framing_{name}.c" for name in f"{COMMON_FILES} {OWN_FILES[profile]}".split()}
    assert names == {file.name for file in generated(profile).glob("*.c")}
    names |= {"framing_arduino.c", "framing_identity.cpp", "FramingLink.cpp"}
    assert names == {file.name for file in installed(profile).glob("src/*.c*")}


def test_every_public_member_of_the_class_keeps_its_type_and_is_pinned():
    require("g++")
    source = installed("auto") / "src"
    run(*STAND_IN, f"-I{source}", HERE / "surface.cpp")
    public = code_of(source / "FramingLink.h").split("public:")[1].split("private:")[0]
    members = set(re.findall(r"(\w+)\(", re.sub(r"(?:\{| : ).*", "", public)))
    pinned = re.findall(r"&FramingLink::(?:operator )?(\w+)", code_of(HERE / "surface.cpp"))
    assert members == {"FramingLink", *pinned}


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [("INPUT_BYTES=256", "FRAMING_INPUT_BYTES must be"), ("NOISE_PIN=NO_SUCH_PIN", "NO_SUCH_PIN")],
)
def test_the_librarys_own_settings_reach_its_code(setting, complaint):
    require("g++")
    command = [*STAND_IN, f"-DFRAMING_{setting}", *installed("auto").glob("src/*.cpp")]
    assert complaint in subprocess.run(command, capture_output=True, text=True).stderr
