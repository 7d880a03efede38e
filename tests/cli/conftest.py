import subprocess
import sys
from contextlib import ExitStack
from subprocess import DEVNULL, PIPE

import pytest

from framing._cli import main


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


@pytest.fixture
def start(tmp_path):
    """Starts `framing` commands in a temporary folder, and kills what is left of them."""
    with ExitStack() as stack:

        def start(*arguments, stdin=DEVNULL, stdout=PIPE, stderr=PIPE):
            command = [sys.executable, "-m", "framing", *arguments]
            streams = {"stdin": stdin, "stdout": stdout, "stderr": stderr}
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, **streams))
            stack.callback(process.kill)
            return process

        yield start
