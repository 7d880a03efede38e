"""The generated folder as a subdirectory of a CMake project."""

from framing import Profile
from framing._export.c_endpoint import write_endpoint
from tests.export.c_build import run
from tests.system_tools import require

PROJECT = """
cmake_minimum_required(VERSION 3.16)
project(firmware C)
add_subdirectory("the link")
target_compile_definitions(framing PUBLIC FRAMING_WINDOW=2)
add_executable(firmware main.c)
target_link_libraries(firmware PRIVATE framing)
"""
MAIN = r"""
#include <stdio.h>
#include "framing.h"
int main(void)
{
    static framing_link link;
    framing_options options = {.identity = 1, .baudrate = 9600};
    if (!framing_init(&link, &options, 0))
        return 1;
    printf("%d", (int)framing_writable(&link));
}
"""


def test_it_builds_with_the_projects_settings_and_follows_a_change_of_format(tmp_path):
    require("cmake", "make", "gcc")
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    (tmp_path / "main.c").write_text(MAIN)
    folder, build = tmp_path / "the link", tmp_path / "build"
    write_endpoint(Profile.load("auto"), folder)
    run("cmake", "-S", tmp_path, "-B", build)
    write_endpoint(tiny := Profile.load("tiny"), folder)
    run("cmake", "--build", build)
    assert int(run(build / "firmware")) == 2 * tiny.payload_bytes
    assert not (build / "the link/framing_selftest").exists()
    run("cmake", "--build", build, "--target", "framing_selftest")
    assert run(build / "the link/framing_selftest") == b"ok\n"


def test_a_users_own_build_file_stays(tmp_path):
    (tmp_path / "CMakeLists.txt").write_text("mine")
    write_endpoint(Profile.load("tiny"), tmp_path)
    assert (tmp_path / "CMakeLists.txt").read_text() == "mine"
