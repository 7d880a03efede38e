import subprocess
import sys
from contextlib import ExitStack
from subprocess import DEVNULL, PIPE

import pytest

from framing._cli import main
from tests.cli import forked


@pytest.fixture
def run_command(capsys, tmp_path, monkeypatch):
    """Runs a command in a temporary folder, checks its exit status and returns its output."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        captured = capsys.readouterr()
        assert stop.value.code == status, captured.err
        return captured

    return run


@pytest.fixture(scope="session")
def can_fork():
    if forked.AVAILABLE:
        forked.prepare()
    return forked.AVAILABLE


@pytest.fixture
def start(tmp_path, can_fork):
    """Starts `framing` commands in a temporary folder, and kills what is left of them.

    A `fresh` one has an interpreter of its own, from its start to its exit.
    """
    with ExitStack() as stack:

        def start(*arguments, stdin=DEVNULL, stdout=PIPE, stderr=PIPE, fresh=False):
            options = {"cwd": tmp_path, "stdin": stdin, "stdout": stdout, "stderr": stderr}
            if fresh or not can_fork:
                process = subprocess.Popen([sys.executable, "-m", "framing", *arguments], **options)
            else:
                process = forked.Forked(arguments, **options)
            stack.callback(stack.enter_context(process).kill)
            return process

        yield start
