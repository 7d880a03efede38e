"""A bridge whose data may share the user's terminal: raw mode, and room for the counters."""

import asyncio
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from framing._cli.running import live_status
from framing._tools.endpoints.stdio import STDIN, STDOUT, Stdio

STDERR = 2
LEAVE_KEY = b"\x1d"
LEAVE_KEY_NAME = "Ctrl-]"

_LEAVE_SECONDS = 0.2  # for what was typed just before the key


def check_raw(stdio: Stdio | None) -> None:
    if stdio is None:
        raise ValueError("--raw is for a terminal, so it needs - as the local endpoint")
    if sys.platform == "win32":
        raise ValueError("--raw is not available on Windows")
    if not os.isatty(STDIN):
        raise ValueError("--raw needs a terminal as standard input")


@contextmanager
def raw_terminal(stdio: Stdio) -> Iterator[None]:
    """Every key is data, Ctrl-C too, except the one that cancels the present task."""
    import termios
    import tty

    loop, task = asyncio.get_running_loop(), asyncio.current_task()
    assert task is not None

    def watch_keys(data: bytes) -> bytes:
        typed, key, _ = data.partition(LEAVE_KEY)
        if key:
            loop.call_soon_threadsafe(lambda: loop.call_later(_LEAVE_SECONDS, task.cancel))
        return typed

    stdio.streams.input_filters.append(watch_keys)
    with ExitStack() as restore:
        restore.callback(_restore_terminal, termios.tcgetattr(STDIN))
        tty.setraw(STDIN, termios.TCSANOW)
        if _is_the_screen(STDIN) and isinstance(sys.stderr, io.TextIOWrapper):
            sys.stderr.reconfigure(newline="\r\n")  # the terminal no longer adds the return
            restore.callback(sys.stderr.reconfigure, newline=None)
        yield


def _restore_terminal(settings: list[object]) -> None:
    import termios

    try:
        termios.tcsetattr(STDIN, termios.TCSANOW, settings)  # type: ignore[arg-type]
    except termios.error:  # it has hung up
        return


@contextmanager
def counters_beside(stdio: Stdio | None, describe: Callable[[], str]) -> Iterator[None]:
    """Show `describe()` on a terminal, until data is typed or shown there."""
    typed, shown = (stdio is not None and _is_the_screen(each) for each in (STDIN, STDOUT))
    with live_status(describe, stdout_in_use=typed and shown) as hide:

        def on_input(data: bytes) -> bytes:
            hide()
            return data

        if stdio is not None and typed:
            stdio.streams.input_filters.append(on_input)
        if stdio is not None and shown:
            stdio.streams.before_output = hide
        yield


def _is_the_screen(descriptor: int) -> bool:
    """Whether it is the terminal of standard error."""
    return os.isatty(descriptor) and os.isatty(STDERR) and os.path.sameopenfile(descriptor, STDERR)
