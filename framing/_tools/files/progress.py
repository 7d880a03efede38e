"""What a copy tells whoever watches it."""

from dataclasses import dataclass
from typing import Self

from framing._tools.files.messages import Entry, File


@dataclass(frozen=True)
class Summary:
    files: int
    folders: int
    size: int
    """Of all the files together."""

    @classmethod
    def of(cls, entries: list[Entry]) -> Self:
        sizes = [entry.size for entry in entries if isinstance(entry, File)]
        return cls(len(sizes), len(entries) - len(sizes), sum(sizes))


class Progress:
    """Counts, and shows nothing. A display extends it. Sizes are those before compression."""

    def __init__(self) -> None:
        self.moved = 0
        """The bytes of files that have crossed the line, over all links."""

    def note(self, news: str) -> None:
        """A line for the user. It may hold any character."""

    def plan(self, size: int, held: int) -> None:
        """The files have `size` bytes in all, of which the receiver has `held` by now."""

    def resume(self, entry: File, offset: int) -> None:
        """The receiver had a part of this file. An `offset` of 0 means that it is of no use."""
        if offset:
            self.note(f"{entry.name}: resuming after {offset:,} of {entry.size:,} bytes")
        else:
            self.note(f"{entry.name}: it differs from the interrupted copy, and starts again")

    def begin(self, name: str) -> None:
        """The bytes that follow are of this file."""

    def advance(self, size: int) -> None:
        self.moved += size
