"""Does what a reader does with the blocks of a section, and checks what the page says will happen.

| Block                        | What is done with it                                           |
|------------------------------|----------------------------------------------------------------|
| First line like `# name.py`  | It is saved as that file                                       |
| `python`                     | It runs, and must print what its `# prints ...` comments say   |
| `sh`                         | Each command must succeed                                      |
| `console`                    | The same, and a command must print the lines shown under it    |

A command that ends in `&` is left running, once it has printed what is shown. In what is shown,
`...` stands for any text, and a number with a decimal point may be 10% off, since it is a
measurement.

No example can reach a real device or service: `/dev/NAME` becomes `./NAME`, and each TCP port
becomes a free one.
"""

import io
import math
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, redirect_stdout, suppress
from pathlib import Path

from tests.system_tools import require

SYSTEM_TOOLS = {"arm-none-eabi-gcc", "cc", "curl", "openssl", "qemu-system-arm", "tshark"}
TIMEOUT_SECONDS = 120
FILE_NAME = re.compile(r"# ([\w-]+\.\w+)\n")


def commands_in(block):
    """Each command of a shell block, with the output that is shown for it."""
    text = block.text.replace("\\\n", "")
    if block.language == "sh":
        return [(line, "") for line in text.splitlines() if line and not line.startswith("#")]
    before, *parts = re.split(r"(?m)^\$ ", text)
    assert not before, "a console block begins with a command"
    return [part.split("\n", 1) for part in parts]


def shows(shown, output):
    pattern = re.escape(" ".join(shown.split())).replace(re.escape("..."), ".*")
    pattern = re.sub(r"\d+\\\.\d+", lambda _: r"(\d+\.\d+)", pattern)
    if not (match := re.fullmatch(pattern, " ".join(output.split()))):
        return False
    figures = zip(re.findall(r"\d+\.\d+", shown), match.groups(), strict=True)
    return all(math.isclose(float(a), float(b), rel_tol=0.1) for a, b in figures)


def free_ports(count):
    with ExitStack() as stack:
        servers = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [str(server.getsockname()[1]) for server in servers]


def made_local(blocks):
    text = "".join(block.text for block in blocks)
    hosts = set(re.findall(r"://([\w.-]+)", text))
    assert hosts <= {"127.0.0.1"}, f"an example names another host: {hosts}"
    named = set(re.findall(r'(?:://|127\.0\.0\.1)(?::|", )([1-9]\d+)', text))
    changes = {rf"\b{old}\b": new for old, new in zip(named, free_ports(len(named)), strict=True)}
    changes[r"/dev/(?!null)"] = "./"
    for old, new in changes.items():
        blocks = [block._replace(text=re.sub(old, new, block.text)) for block in blocks]
    return blocks


class Command:
    def __init__(self, line):
        require(*SYSTEM_TOOLS.intersection(line.split()))
        environment = {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "HOME": os.getcwd(),
            "COLUMNS": "120",
            "PYTHONUNBUFFERED": "1",
            "no_proxy": "*",
        }
        self.line = line
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (`stop` closes it)
        self._process = subprocess.Popen(
            ["bash", "-o", "pipefail", "-c", line],
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            env=os.environ | environment,
            start_new_session=True,
        )

    @property
    def output(self):
        return os.pread(self._log.fileno(), 1 << 20, 0).decode(errors="replace")

    def finish(self, shown):
        status = self._process.wait(TIMEOUT_SECONDS)
        assert status == 0, f"{self.line} exited with {status}"
        assert not shown or shows(shown, self.output), f"{self.line} did not print:\n{shown}"

    def wait_for(self, shown):
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while not shows(f"{shown.strip()}...", self.output):
            waiting = self._process.poll() is None and time.monotonic() < deadline
            assert waiting, f"{self.line} did not print:\n{shown}"
            time.sleep(0.02)

    def stop(self):
        status = self._process.poll()
        if status is None:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        with self._log:
            print(f"$ {self.line}\n{self.output}")  # pytest shows this after a failure
            assert not status and "Traceback" not in self.output, f"{self.line} failed"


def run_python(text, names):
    with redirect_stdout(io.StringIO()) as output:
        exec(compile(text, "<example>", "exec"), names)
    shown = " ".join(re.findall(r"# prints (.*)", text))
    assert shows(shown, output.getvalue()), f"the example printed:\n{output.getvalue()}"


def follow(blocks):
    """Works in the current folder. Whatever is still running at the end is stopped."""
    names = {"__name__": "__main__"}
    with ExitStack() as running:
        for block in made_local(blocks):
            if file := FILE_NAME.match(block.text):
                Path(file[1]).write_text(block.text, encoding="utf-8")
            elif block.language == "python":
                run_python(block.text, names)
            else:
                for line, shown in commands_in(block):
                    command = Command(line.removesuffix("&"))
                    running.callback(command.stop)
                    (command.wait_for if line.endswith("&") else command.finish)(shown)
