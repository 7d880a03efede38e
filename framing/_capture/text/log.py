"""Tells a text log from a binary one, and gives back its bytes in flat memory.

Frames may carry text, even hex or CSV. But their headers and checks hold control characters, and
a text file does not.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from tempfile import TemporaryFile
from typing import IO, Final, TypeAlias

from framing._capture.text.hex_lines import DumpLines, HexLines
from framing._capture.text.table import Table
from framing._text import find_encoding

Form: TypeAlias = HexLines | DumpLines | Table

MAX_WIRES: Final = 8

_CHUNK_BYTES: Final = 1 << 15
_MAX_LINE: Final = 1 << 16
_CONTROL: Final = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_LINE_END: Final = re.compile(r"\r\n|\r|\n")
_COLOUR: Final = re.compile(r"\x1b\[[0-9;]*m")
_COMMENT: Final = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|//|```")  # but not a spreadsheet's #REF!
_PADDING: Final = " \r\x1a\ufeff"


class TextLog:
    def __init__(self, head: bytes) -> None:
        """`head` is the start of a file. `form` is None unless it is a log in a known form."""
        self._encoding = find_encoding(head)[1]
        lines = [line for _, line in self._lines([head])]
        controls = sum(len(_CONTROL.findall(line)) for line in lines)
        self._mostly_text = controls * 500 <= len(head)
        self.form: Form | None = None
        self._title_lines = self._unreadable = 0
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
                    if len(gathered) >= _CHUNK_BYTES:
                        yield bytes(gathered)
                        gathered.clear()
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
        assert self.form is not None
        for number, line in self._lines(chunks):
            if number > self._title_lines and _has_content(line):
                try:
                    yield from (piece for piece in self.form.parse(line) if piece[1])
                except ValueError as error:
                    self._unreadable += 1
                    self._first_problem = self._first_problem or f"line {number:,}: {error}"

    def _lines(self, chunks: Iterable[bytes]) -> Iterator[tuple[int, str]]:
        """Each line with its number. A log with no line ends comes in pieces, cut between bytes."""
        number, rest = 1, ""
        for text in codecs.iterdecode(chunks, self._encoding, "replace"):
            text = rest + text
            held = "\r" * text.endswith("\r")  # its line feed may be in the next chunk
            *lines, rest = _LINE_END.split(text.removesuffix(held))
            for line in lines:
                yield number, _trimmed(line)
                number += 1
            if len(rest) > _MAX_LINE:
                rest = rest.lstrip(_PADDING)
                cut = max(map(rest.rfind, " \t,;:-\\"))
                cut = cut if cut > 0 else len(rest) - len(rest) % 2
                yield number, rest[:cut]
                rest = rest[cut:]
            rest += held
        yield number, _trimmed(rest)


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
    return re.sub(r"[\\$]?\w{0,4}$", "", line) if re.search(r"\W", line) else line[: len(line) & ~1]


def _characters(lines: list[tuple[int, str]]) -> int:
    return sum(len(line) for _, line in lines)
