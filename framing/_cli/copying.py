"""What `framing send` and `framing receive` share: their flags, their display and their ending."""

import time
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack

import rich.progress as bars
import typer
from rich.filesize import decimal
from rich.table import Column

from framing._cli.flags.groups import Values
from framing._cli.flags.line import LINK, LineEnd, link_options
from framing._cli.output import printable, progress, say
from framing._cli.running import run_until_stopped
from framing._tools.files.errors import CopyError
from framing._tools.files.peer import Peer, Role
from framing._tools.files.progress import Progress, Summary
from framing._tools.files.session import Session

COPY_LINK = LINK.with_defaults(profile="auto")
FAILED = 1

# The whole bar stays short of 80 columns, or the ^C of a terminal would wrap it and leave it there.
_NAME_COLUMNS = 22
_BAR_COLUMNS = 18


class Display(Progress):
    def __init__(self) -> None:
        super().__init__()
        name = Column(no_wrap=True, max_width=_NAME_COLUMNS)
        self.bar = progress(
            bars.TextColumn("{task.description}", markup=False, table_column=name),
            bars.BarColumn(bar_width=_BAR_COLUMNS),
            bars.DownloadColumn(table_column=Column(no_wrap=True)),
            bars.TransferSpeedColumn(table_column=Column(no_wrap=True)),
            bars.TimeRemainingColumn(table_column=Column(no_wrap=True)),
        )
        self._task = self.bar.add_task("", visible=False)
        self._began_at: float | None = None

    def note(self, news: str) -> None:
        say(news)

    def plan(self, size: int, held: int) -> None:
        self._began_at = self._began_at or time.monotonic()
        # A reset, so that what was there already does not count towards the rate.
        self.bar.reset(self._task, total=size, completed=held, visible=True)

    def begin(self, name: str) -> None:
        self.bar.update(self._task, description=printable(name.rpartition("/")[2]))

    def advance(self, size: int) -> None:
        super().advance(size)
        self.bar.advance(self._task, size)

    def describe(self, summary: Summary) -> str:
        text = _counted(summary.files, "file")
        if summary.folders:
            text += f" and {_counted(summary.folders, 'folder')}"
        text += f", {decimal(summary.size)}"
        if self.moved and self._began_at is not None:
            seconds = max(time.monotonic() - self._began_at, 0.001)
            text += f", in {seconds:,.1f} s at {decimal(round(self.moved / seconds))}/s"
        if self.moved < summary.size:
            text += f"; {decimal(summary.size - self.moved)} was there already"
        return text


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def run_copy(
    line: LineEnd, link: Values, role: Role, copy: Callable[[Peer, Progress], Awaitable[Summary]]
) -> None:
    """Returns only if the copy is complete."""
    options, display = link_options(line, link), Display()

    async def run() -> Summary:
        async with line.endpoint, AsyncExitStack() as files:
            path = link["capture"]
            capture = files.enter_context(path.open("wb", buffering=0)) if path else None
            session = Session(line.endpoint, options, role, display, capture)
            return await session.run(lambda peer: copy(peer, display))

    try:
        with display.bar:
            if (summary := run_until_stopped(run())) is None:
                raise CopyError("stopped before the copy was complete: run it again to resume")
    except CopyError as error:
        say(f"framing: {error}")
        raise typer.Exit(FAILED) from None
    say(f"{'sent' if role is Role.SENDER else 'received'} {display.describe(summary)}")
