"""Runs the examples of every page. Each `##` section runs alone, in an empty folder."""

import ast
import logging
import re

import pytest

from tests.docs.pages import Block, sections
from tests.docs.reader import FILE_NAME, follow
from tests.streams.harness import needs_ptys

RUNNABLE = {"python", "sh", "console"}
# The sketches are compiled in tests/export, and the JSON is loaded in test_text.py.
NOT_PROGRAMS = {"text", "json", "mermaid", "c", "cpp", "cmake"}

# The blocks that cannot run here, by their section and their first words.
NOT_RUN = {
    ("README.md", "make demo"): "it installs the package, and runs these tests",
    ("goodput.md#against-noise", "sh docs/draw_goodput.sh"): (
        "it takes minutes; test_examples.py runs it on a smaller sweep"
    ),
}

# It stands in for the Echo sketch, which tests/export/arduino runs on a simulated Uno.
ECHOING_BOARD = [
    Block(
        "python",
        """\
# board.py
import asyncio, contextlib, math, os, tty
import framing
from framing._tools.endpoints.pty import open_descriptor

async def echo(line):
    reader, writer = await framing.wrap(*line, profile="auto", timeout=math.inf)
    async for text in reader:
        writer.write(text)
    writer.close()
    await writer.wait_closed()

async def main():
    board, port = os.openpty()
    tty.setraw(port)
    os.symlink(os.ttyname(port), "/dev/ttyACM0")
    print("ready")
    while True:
        with contextlib.suppress(framing.LinkError):
            await echo(await open_descriptor(board))

asyncio.run(main())
""",
    ),
    Block("console", "$ python board.py &\nready\n"),
]
RECEIVER = """\
$ head -c 5000 "$(command -v bash)" > firmware.bin
$ framing noise pty:/dev/ttyUSB0 pty:far --bursts 0.005 &
a line between
$ framing receive far incoming &
waiting for the sender
"""

# What a section expects the reader to have: the blocks to run before its own, and after them.
SURROUNDINGS = {
    "README.md": ([Block("console", RECEIVER)], [Block("sh", "cmp {.,incoming}/firmware.bin")]),
    "guide.md#talk-to-an-arduino": (ECHOING_BOARD, []),
    "arduino.md": (ECHOING_BOARD, []),
}


def is_excused(section, block):
    return any(section == name and block.text.startswith(words) for name, words in NOT_RUN)


SECTIONS = sections()
EXAMPLES = {
    section: [
        block
        for block in blocks
        if (block.language in RUNNABLE or FILE_NAME.match(block.text))
        and not is_excused(section, block)
    ]
    for section, blocks in SECTIONS.items()
}


@needs_ptys
@pytest.mark.parametrize("section", [name for name, blocks in EXAMPLES.items() if blocks])
def test_the_examples_do_what_the_page_says(section, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    before, after = SURROUNDINGS.get(section, ([], []))
    follow([*before, *EXAMPLES[section], *after])
    logged = [each for each in caplog.records if each.name.startswith(("asyncio", "framing"))]
    assert not [each for each in logged if each.levelno >= logging.WARNING]


def test_every_function_of_an_example_is_used():
    for section, blocks in EXAMPLES.items():
        code = ast.parse("\n".join(text for language, text in blocks if language == "python"))
        defined = {node.name for node in code.body if hasattr(node, "name")}
        used = {node.id for node in ast.walk(code) if isinstance(node, ast.Name)}
        assert not {name for name in defined - used if not name.startswith("test_")}, section


def test_no_example_hides_in_a_block_that_is_not_run():
    for section, blocks in SECTIONS.items():
        for language, text in blocks:
            if language not in RUNNABLE:
                assert language in NOT_PROGRAMS, section
                assert not re.search(r"(?m)^(\$|framing|python|make|import) ", text), section


def test_every_exception_names_a_block_that_exists():
    assert SURROUNDINGS.keys() <= SECTIONS.keys()
    for section, words in NOT_RUN:
        assert [block.text.startswith(words) for block in SECTIONS[section]].count(True) == 1


@needs_ptys
@pytest.mark.parametrize(
    "block",
    [
        Block("sh", "false | cat\n"),
        Block("console", "$ echo 1 file\n2 file\n"),
        Block("console", "$ echo 0.5\n0.9\n"),
        Block("console", "$ echo failed &\nready\n"),
        Block("console", "$ echo Traceback\n"),
        Block("python", "print(1)  # prints 2\n"),
        Block("python", "print(1)\n"),
    ],
    ids=lambda block: block.text,
)
def test_an_example_that_does_something_else_fails(block):
    with pytest.raises(AssertionError):
        follow([block])
