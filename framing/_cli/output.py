"""Where the commands print: the two consoles, and progress bars.

Results go to standard output and progress to standard error. Neither console reads markup,
because much of what they print is the user's own text: style with ``rich.text.Text``.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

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


def progress(*columns: ProgressColumn) -> Progress:
    """A progress bar that vanishes when done, and stays out of pipes and logs."""
    description = TextColumn("{task.description}", markup=False)
    return Progress(
        *(columns or (description, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())),
        # Older versions of rich print an empty line even for a bar that is disabled.
        console=err if err.is_terminal else Console(quiet=True),
        transient=True,
        disable=not err.is_terminal,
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
