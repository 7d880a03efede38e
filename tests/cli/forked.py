"""`framing` commands as processes that are forked from one which has loaded the libraries.

Loading them is most of the time that a short command takes. In all else these are real processes,
with their own descriptors, signals and exit status.
"""

import multiprocessing.forkserver
import os
import runpy
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from multiprocessing.connection import Connection
from subprocess import DEVNULL, PIPE

import typer

from framing._cli import build_app, main, output

AVAILABLE = "forkserver" in multiprocessing.get_all_start_methods()

_LOADED = [__name__, "framing.sim", "numpy.random", "serialx"]
typer.main.get_command(build_app())  # typer loads more when it is first used


def prepare():
    """Call it from the project's folder, where the server can find this module."""
    multiprocessing.set_forkserver_preload(_LOADED)
    multiprocessing.forkserver.ensure_running()


def _run(arguments, folder, environment, streams):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    for number, stream in enumerate(streams):
        os.dup2(stream.fileno(), number)
        stream.close()
    sys.stdin = open(0, closefd=False)  # noqa: SIM115
    sys.stdout, sys.stderr = (open(n, "w", buffering=1, closefd=False) for n in (1, 2))  # noqa: SIM115
    # A console looks at its terminal and the environment only as it is made.
    remade = runpy.run_path(output.__file__)
    for name in "out", "err":
        vars(getattr(output, name)).update(vars(remade[name]))
    main(arguments)


class Forked:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, arguments, *, cwd, stdin, stdout, stderr):
        ends = _ends(stdin, "wb"), _ends(stdout, "rb"), _ends(stderr, "rb")
        (self.stdin, self.stdout, self.stderr), descriptors = zip(*ends, strict=True)
        with ExitStack() as handed_over:
            streams = [handed_over.enter_context(Connection(each)) for each in descriptors]
            job = arguments, cwd, dict(os.environ), streams
            self._process = multiprocessing.get_context("forkserver").Process(target=_run, args=job)
            self._process.start()
        self.pid = self._process.pid

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for pipe in filter(None, (self.stdin, self.stdout, self.stderr)):
            pipe.close()
        self.wait()

    @property
    def returncode(self):
        return self._process.exitcode

    def wait(self):
        self._process.join()
        return self.returncode

    def communicate(self):
        with ThreadPoolExecutor() as threads:
            output = tuple(threads.map(lambda p: p and p.read(), (self.stdout, self.stderr)))
        self.wait()
        return output

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self.pid, number)

    def terminate(self):
        self._process.terminate()

    def kill(self):
        self._process.kill()


def _ends(stream, mode):
    """Our file if `stream` asks for a pipe, and a new descriptor for the command."""
    if stream == PIPE:
        reading, writing = os.pipe()
        ours, theirs = (reading, writing) if mode == "rb" else (writing, reading)
        return open(ours, mode), theirs
    if stream == DEVNULL:
        return None, os.open(os.devnull, os.O_RDWR)
    return None, os.dup(stream if isinstance(stream, int) else stream.fileno())
