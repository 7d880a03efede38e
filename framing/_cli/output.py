"""Where the commands print: the two consoles, and progress bars.

Results go to standard output and progress to standard error. Neither console reads markup,
because much of what they print is the user's own text: style with ``rich.text.Text``.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    ProgressColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)

out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)


def may_redraw() -> bool:
    """Whether standard error may have a live display. A background job's would erase a prompt."""
    with suppress(AttributeError, OSError):  # on Windows, or if it is not the controlling terminal
        return err.is_terminal and os.tcgetpgrp(2) == os.getpgrp()
    return err.is_terminal


def progress(*columns: ProgressColumn) -> Progress:
    """A progress bar that vanishes when done, and stays out of pipes and logs."""
    description = TextColumn("{task.description}", markup=False)
    shown = may_redraw()
    return Progress(
        *(columns or (description, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())),
        # Older versions of rich print an empty line even for a bar that is disabled.
        console=err if shown else Console(quiet=True),
        transient=True,
        disable=not shown,
        redirect_stdout=False,
    )


@contextmanager
def steps(description: str) -> Iterator[Callable[[int, int], None]]:
    """A progress bar, as the `progress(done, total)` that the library's long calls take."""
    with progress() as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def printable(text: object) -> str:
    """`text` with every control character spelled out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def say(text: object) -> None:
    """Put one line of news on standard error."""
    err.print(printable(text), soft_wrap=True)
