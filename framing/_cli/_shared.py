"""What the commands have in common: two consoles, a progress bar and the profile option.

Results go to standard output and progress to standard error. Neither console reads markup,
because much of what they print is the user's own text: style with ``rich.text.Text``.
"""

from typing import Annotated

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)

ProfileOption = Annotated[
    str,
    typer.Option(
        "--profile", metavar="PROFILE", help="tiny, serial, bulk, noisy, or a profile file."
    ),
]


def progress() -> Progress:
    """A progress bar that vanishes when done, and stays out of pipes and logs."""
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=err,
        transient=True,
        disable=not err.is_terminal,
        redirect_stdout=False,
    )


def printable(text: object) -> str:
    """`text` with every control character spelled out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def say(text: object) -> None:
    """Put one line of news on standard error."""
    err.print(printable(text), soft_wrap=True)
