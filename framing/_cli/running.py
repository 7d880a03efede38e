"""What the commands that run until Ctrl-C share: stopping, warnings and a status line."""

import asyncio
import logging
import signal
import sys
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from rich.live import Live
from rich.text import Text

from framing._cli.output import err, may_redraw, out, say

T = TypeVar("T")


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def _stop_signals() -> list[signal.Signals]:
    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # nohup
        numbers.append(signal.SIGHUP)
    return numbers


def run_until_stopped(work: Coroutine[Any, Any, T]) -> T | None:
    """The result of `work`, or None if Ctrl-C or another signal to stop has cancelled it."""

    async def stoppable() -> T | None:
        task, loop = asyncio.create_task(work), asyncio.get_running_loop()

        def stop(*_: object) -> None:
            loop.call_soon_threadsafe(task.cancel)

        before = {number: signal.signal(number, stop) for number in _stop_signals()}
        try:
            return await task
        except asyncio.CancelledError:
            return None
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    library, warnings = logging.getLogger("framing"), _Warnings(logging.WARNING)
    library.addHandler(warnings)
    try:
        return asyncio.run(stoppable())
    finally:
        library.removeHandler(warnings)


@contextmanager
def live_status(
    describe: Callable[[], str], *, stdout_in_use: bool
) -> Iterator[Callable[[], None]]:
    """Keep `describe()` up to date on a terminal, unless the data itself is shown there.

    Yields a function that removes it early, from any thread.
    """
    if not may_redraw() or (stdout_in_use and out.is_terminal):
        yield lambda: None
        return
    with Live(
        get_renderable=lambda: Text(describe(), style="cyan"),
        console=err,
        transient=True,
        redirect_stdout=False,
    ) as live:
        yield live.stop
