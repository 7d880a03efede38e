import asyncio
import subprocess
import sys
from pathlib import Path

import pytest

from tests.streams.harness import needs_ptys, null_modem, once_on_asyncio, payload

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("name", "output"),
    [
        ("tcp_echo.py", "HELLO\nOVER A LINK\n"),
        ("messages.py", "{'temperature': 21.5}\n{'humidity': 40}\n"),
    ],
)
def test_an_example_prints_its_replies_and_no_warning(name, output):
    run = subprocess.run([sys.executable, EXAMPLES / name], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, output, "")


@needs_ptys
@once_on_asyncio
async def test_the_serial_example_copies_a_file_through_noise(tmp_path):
    async def run(*arguments):
        command = sys.executable, EXAMPLES / "serial_file.py", *arguments, "--baud", "1000000"
        return await (await asyncio.create_subprocess_exec(*command)).wait()

    original, copy = tmp_path / "original", tmp_path / "copy"
    original.write_bytes(payload(20_000))
    async with null_modem(tmp_path, bursts=0.002, slips=0.0002) as (left, right):
        both = run("send", left, original), run("receive", right, copy)
        assert await asyncio.gather(*both) == [0, 0]
    assert copy.read_bytes() == original.read_bytes()
