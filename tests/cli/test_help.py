import re

import pytest
import typer

from framing._cli import build_app


def command_lines(command, *words):
    yield words
    for name, child in getattr(command, "commands", {}).items():
        yield from command_lines(child, *words, name)


@pytest.mark.parametrize("words", list(command_lines(typer.main.get_command(build_app()))), ids=str)
def test_every_command_has_help_and_refuses_an_unknown_flag(run_command, words):
    shown = run_command(*words, "--help").out
    assert " ".join(["framing", *words]) in shown and shown == run_command(*words, "-h").out
    assert not re.search("<(bool|str|int|float|path)", shown)
    assert "--unheard-of" in run_command(*words, "--unheard-of", status=2).err


def test_a_missing_argument_is_named(run_command):
    assert "CAPTURE" in run_command("dump", status=2).err
    assert "--output" in run_command("design", "--frame-bytes", "64", status=2).err
