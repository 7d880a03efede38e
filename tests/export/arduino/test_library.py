"""The library as files: its layout, its stated RAM, and the boards that no simulator here runs."""

import tomllib
from pathlib import Path

import pytest

from framing import Profile
from framing._export import c_sizes
from framing._export.arduino_library import write_library
from tests.export.arduino.board import HERE, MEGA, UNO, core_includes, installed
from tests.export.c_build import CORTEX_M0, generated, run
from tests.system_tools import require

PROFILES = "auto", "tiny", "serial", "noisy"


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*.*")}


def size_of(kind, header, compiler, folder):
    (folder / "size.cpp").write_text(f'#include "{header}"\nchar one[sizeof({kind})];\n')
    assembly = run(*compiler, "-S", folder / "size.cpp", "-o", "-").decode()
    return int(assembly.split(".size\tone, ")[1].split()[0])


def test_the_properties_are_those_that_the_ide_requires_and_have_the_packages_version():
    lines = (installed("auto") / "library.properties").read_text().splitlines()
    properties = dict(line.split("=", 1) for line in lines)
    required = {"name", "version", "author", "maintainer", "sentence", "paragraph", "url"}
    assert required <= set(properties)
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    assert properties["version"] == project["version"]
    assert (installed("auto") / "src" / properties["includes"]).exists()


def test_no_two_files_differ_only_in_case_and_src_has_no_main():
    files = contents(installed("auto"))
    assert len({str(name).lower() for name in files}) == len(files)
    assert not [name for name, text in files.items() if b"\nint main" in text]


@pytest.mark.parametrize(("first", "second"), [("auto", "tiny"), ("tiny", "auto")])
def test_generating_again_changes_the_format_and_keeps_the_users_files(first, second, tmp_path):
    write_library(Profile.load(first), tmp_path)
    own = {Path("src/framing_config.h"): b"mine", Path("src/framing_extra.c"): b"also mine"}
    for name, text in own.items():
        (tmp_path / name).write_bytes(text)
    write_library(Profile.load(second), tmp_path)
    assert contents(tmp_path) == contents(installed(second)) | own


def test_the_folder_of_another_library_is_refused(tmp_path):
    (tmp_path / "library.properties").write_text("name=Servo\n")
    with pytest.raises(ValueError, match="another Arduino library"):
        write_library(Profile.load("auto"), tmp_path)
    assert contents(tmp_path) == {Path("library.properties"): b"name=Servo\n"}


@pytest.mark.parametrize("given", ["Arduino", "Arduino/libraries"])
def test_a_sketchbook_and_its_libraries_are_refused_and_the_right_folder_is_named(given, tmp_path):
    (libraries := tmp_path / "Arduino/libraries").mkdir(parents=True)
    with pytest.raises(ValueError, match="a folder of its own") as refusal:
        write_library(Profile.load("auto"), tmp_path / given)
    assert str(refusal.value).endswith(str(libraries / "Framing")) and not contents(tmp_path)


@pytest.mark.parametrize("profile", PROFILES)
def test_the_stated_ram_is_what_the_compilers_make(profile, tmp_path):
    require("avr-g++", "arm-none-eabi-gcc")
    loaded = Profile.load(profile)
    for model, board in (UNO, c_sizes.UNO), (MEGA, c_sizes.MEGA):
        compiler = ["avr-g++", "-std=gnu++11", "-Os", f"-mmcu={model.mcu}", *core_includes(model)]
        size = size_of("FramingLink", installed(profile) / "src/FramingLink.h", compiler, tmp_path)
        assert c_sizes.arduino_link_bytes(loaded, board) == pytest.approx(size, rel=0.04)
    compiler = [*CORTEX_M0[:4], "-ffreestanding"]
    size = size_of("framing_link", generated(profile) / "framing.h", compiler, tmp_path)
    assert c_sizes.link_bytes(loaded) == pytest.approx(size, rel=0.04)


@pytest.mark.parametrize("core", ["ESP32", "ESP8266", "RP2040", "SAMD"])
def test_it_compiles_for_a_32_bit_board_against_a_stand_in_for_its_core(core):
    require("g++")
    source = installed("auto") / "src"
    flags = "-std=c++11", "-Wall", "-Wextra", "-Werror", "-fsyntax-only", f"-DARDUINO_ARCH_{core}"
    run("g++", *flags, f"-I{HERE / 'stand_in'}", *source.glob("*.cpp"))


def test_the_examples_and_the_sketch_in_the_manual_compile(tmp_path):
    require("avr-g++")
    manual = (Path(__file__).parents[3] / "docs/reference/arduino.md").read_text(encoding="utf-8")
    (tmp_path / "manual.ino").write_text(manual.split("```cpp")[1].split("```")[0])
    sketches = tmp_path / "manual.ino", *installed("auto").glob("examples/*/*.ino")
    flags = "-std=gnu++11", "-Os", "-Wall", "-Werror", "-fsyntax-only", f"-mmcu={UNO.mcu}"
    includes = f"-I{installed('auto') / 'src'}", *core_includes(UNO)
    assert len(sketches) == 3
    run("avr-g++", *flags, *includes, "-x", "c++", *sketches)
