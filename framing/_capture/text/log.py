"""Tells a text log from a binary one, and gives back its bytes in flat memory.

Frames may carry text, even hex or CSV. But their headers and checks hold control characters, and
a text file does not.
"""

import codecs
import re
import string
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from tempfile import TemporaryFile
from typing import IO, Final, NamedTuple, TypeAlias

from framing._capture.text.hex_lines import DumpLines, HexLines
from framing._capture.text.table import Table
from framing._text import find_encoding

Form: TypeAlias = HexLines | DumpLines | Table

MAX_WIRES: Final = 8
MAX_LINE: Final = 1 << 16
"""The characters in a row of a table or a dump. A longer line of plain hex is read in pieces."""

_CHUNK_BYTES: Final = 1 << 15
_CONTROL: Final = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_LINE_END: Final = re.compile(r"\r\n|\r|\n")
_COLOUR: Final = re.compile(r"\x1b\[[0-9;]*m")
_COMMENT: Final = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|//|```")  # but not a spreadsheet's #REF!
_PADDING: Final = " \r\x1a\ufeff"


class _Line(NamedTuple):
    """A line, or a piece of one that is too long to hold."""

    number: int
    text: str
    first: bool
    last: bool


class TextLog:
    def __init__(self, head: bytes) -> None:
        """`head` is the start of a file. `form` is None unless it is a log in a known form."""
        self._encoding = find_encoding(head)[1]
        lines = [line.text for line in self._lines([head])]
        controls = sum(len(_CONTROL.findall(line)) for line in lines)
        self._mostly_text = controls * 500 <= len(head)
        self.form: Form | None = None
        self._title_lines = self._unreadable = self._last_unreadable = 0
        self._first_problem = ""
        self._has_bytes = False
        if not controls and (found := Table.find(lines) or _find_listing(lines)):
            self.form, self._title_lines = found

    def decode(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """The bytes of the whole file, one wire after another: mixed, neither could be read."""
        with ExitStack() as files:
            first, gathered = None, bytearray()
            later: dict[str, IO[bytes]] = {}
            for wire, content in self._pieces(chunks):
                self._has_bytes = True
                first = wire if first is None else first
                if wire == first:
                    gathered += content
                    while len(gathered) >= _CHUNK_BYTES:
                        yield bytes(gathered[:_CHUNK_BYTES])
                        del gathered[:_CHUNK_BYTES]
                    continue
                if wire not in later:
                    if len(later) + 1 == MAX_WIRES:
                        raise ValueError(f"the log has the bytes of over {MAX_WIRES} wires")
                    later[wire] = files.enter_context(TemporaryFile())
                later[wire].write(content)
            yield bytes(gathered)
            for file in later.values():
                file.seek(0)
                yield from iter(partial(file.read, _CHUNK_BYTES), b"")

    def check(self, *, fruitless: bool = False) -> None:
        """Raises `ValueError` if lines were skipped, or text is why a log was `fruitless`."""
        if self._unreadable:
            count = f"{self._unreadable:,} line{'s' * (self._unreadable > 1)}"
            raise ValueError(f"{count} of the text cannot be read; {self._first_problem}")
        if fruitless and self._mostly_text and not self._has_bytes:
            raise ValueError(
                "this is text, with no hello and no frames: a log must be binary, or hex or CSV "
                "with no control characters. In CSV, the bytes go in a column named data or value"
            )

    def _pieces(self, chunks: Iterable[bytes]) -> Iterator[tuple[str, bytes]]:
        wanted = False
        for line in self._lines(chunks):
            if line.first:
                wanted = line.number > self._title_lines and _has_content(line.text)
            try:
                yield from (piece for piece in (self._parse(line) if wanted else ()) if piece[1])
            except ValueError as error:
                self._unreadable += line.number != self._last_unreadable
                self._last_unreadable = line.number
                self._first_problem = self._first_problem or f"line {line.number:,}: {error}"

    def _parse(self, line: _Line) -> list[tuple[str, bytes]]:
        assert self.form is not None
        if isinstance(self.form, HexLines):
            return (self.form.parse if line.first else self.form.parse_more)(line.text)
        if not (line.first and line.last) or len(line.text) > MAX_LINE:
            raise ValueError(f"it is over the limit of {MAX_LINE:,} characters")
        return self.form.parse(line.text)

    def _lines(self, chunks: Iterable[bytes]) -> Iterator[_Line]:
        number, rest, first = 1, "", True
        for text in codecs.iterdecode(chunks, self._encoding, "replace"):
            text = rest + text
            held = "\r" * text.endswith("\r")  # its line feed may be in the next chunk
            *lines, rest = _LINE_END.split(text.removesuffix(held))
            for line in lines:
                yield _Line(number, _trimmed(line), first, last=True)
                number, first = number + 1, True
            if len(rest) > MAX_LINE and len(rest := rest.lstrip(_PADDING)) > MAX_LINE:
                cut = _between_bytes(rest)
                yield _Line(number, _trimmed(rest[:cut]), first, last=False)
                rest, first = rest[cut:], False
            rest += held
        yield _Line(number, _trimmed(rest), first, last=True)


def _between_bytes(text: str) -> int:
    """A place near the end of `text` that is inside no byte."""
    separator = max(map(text.rfind, " \t,;:-\\"))
    word = len(text) - separator - 1
    return separator if word < MAX_LINE // 2 else len(text) - word % 2


def _trimmed(line: str) -> str:
    return _COLOUR.sub("", line).strip(_PADDING)


def _has_content(line: str) -> bool:
    return bool(line.strip(",;\t ")) and not _COMMENT.match(line)


def _find_listing(lines: list[str]) -> tuple[Form, int] | None:
    """The form of hex that most of the text has, and the number of lines above it."""
    content = [(index, line) for index, line in enumerate(lines) if _has_content(line)]
    dumped = [(index, line) for index, line in content if DumpLines.has_offset(line)]
    plain = []
    for index, line in content:
        with suppress(ValueError):
            HexLines().parse(line if index + 1 < len(lines) else _before_the_cut(line))
            plain.append((index, line))
    for form, fitting in (DumpLines(), dumped), (HexLines(), plain):
        if 2 * _characters(fitting) > _characters(content):
            return form, fitting[0][0]
    return None


def _before_the_cut(line: str) -> str:
    """The last line of a sample, which may end in the middle of a byte, less that byte."""
    digits = len(line) - len(line.rstrip(string.hexdigits))
    if digits > 4 or not re.search(r"\W", line):
        return line[: len(line) - digits % 2]
    return re.sub(r"[\\$]?\w{0,4}$", "", line)


def _characters(lines: list[tuple[int, str]]) -> int:
    return sum(len(line) for _, line in lines)
