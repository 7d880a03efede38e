"""What the commands that run until Ctrl-C share: stopping, warnings and a status line."""

import asyncio
import logging
import signal
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from rich.live import Live
from rich.text import Text

from framing._cli._shared import err, out, say


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def run_until_stopped(work: Coroutine[Any, Any, None]) -> None:
    """Run `work`. Ctrl-C or SIGTERM cancels it, and is a success unless it then raises."""

    async def stoppable() -> None:
        task, loop = asyncio.create_task(work), asyncio.get_running_loop()

        def stop(*_: object) -> None:
            loop.call_soon_threadsafe(task.cancel)

        before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            with suppress(asyncio.CancelledError):
                await task
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    library, warnings = logging.getLogger("framing"), _Warnings(logging.WARNING)
    library.addHandler(warnings)
    try:
        asyncio.run(stoppable())
    finally:
        library.removeHandler(warnings)


@contextmanager
def live_status(describe: Callable[[], str], *, stdout_in_use: bool) -> Iterator[None]:
    """Keep `describe()` up to date on a terminal, unless the data itself is shown there."""
    if not err.is_terminal or (stdout_in_use and out.is_terminal):
        yield
        return
    with Live(
        get_renderable=lambda: Text(describe(), style="cyan"),
        console=err,
        transient=True,
        redirect_stdout=False,
    ):
        yield
