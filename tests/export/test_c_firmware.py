"""The example as real firmware on an emulated Cortex-M0, in real time."""

import asyncio
import random
import re
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

import framing
from tests.export.build_cache import built
from tests.export.c_build import CORTEX_M0, generated, joined, library, run
from tests.system_tools import require


@contextmanager
def running(*command):
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **output) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(pattern, process):
    said = []
    for line in process.stdout:
        if found := re.search(pattern, line):
            return found[0]
        said.append(line)
    raise AssertionError(f"{process.args[0]} stopped: {''.join(said)}")


def echo_firmware(profile):
    def make(folder):
        sources = joined(library(profile)), "example/echo.c", "example/microbit.c"
        board = "-nostartfiles", "-T", "example/microbit.ld"
        run(*CORTEX_M0, "-I.", *board, *sources, "-o", folder / "echo.elf", cwd=generated(profile))

    return built(make, CORTEX_M0[0], [generated(profile)], CORTEX_M0) / "echo.elf"


async def echoed(port, profile, data):
    reader, writer = await framing.open_serial(str(port), baudrate=115200, profile=profile)
    writer.write(data)
    writer.write_eof()
    returned = await reader.read()
    writer.close()
    await writer.wait_closed()
    return returned, writer.get_extra_info("link_stats")


@pytest.mark.slow
@pytest.mark.parametrize("profile", ["serial", "auto"])
async def test_the_firmware_echoes_files_through_a_noisy_line(profile, tmp_path):
    require("qemu-system-arm")
    firmware, port = echo_firmware(profile), tmp_path / "port"

    with ExitStack() as processes:
        machine = "-M", "microbit", "-display", "none", "-serial", "pty", "-kernel", firmware
        qemu = processes.enter_context(running("qemu-system-arm", *machine))
        line = wait_for(r"/dev/\S+", qemu), f"pty:{port}", "--bursts", "0.005", "--slips", "0.003"
        noise = processes.enter_context(running(sys.executable, "-m", "framing", "noise", *line))
        wait_for("a line between", noise)

        async with asyncio.timeout(120):
            data = random.Random(0).randbytes(4000)
            returned, stats = await echoed(port, profile, data)
            assert returned == data
            assert stats.frames_corrected and stats.frames_resent
            returned, _ = await echoed(port, profile, b"a second connection")
            assert returned == b"a second connection"
