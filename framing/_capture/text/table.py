"""A logic analyser's table of decoded bytes: a header, and a row for each byte."""

import csv
import re
from typing import Final, Self

from framing._capture.text.hex_lines import parse_hex

_MAX_TITLE_LINES: Final = 20
_DATA_COLUMNS: Final = (
    re.compile(r"(data|value|hex|byte)( *[(\[].*)?$", re.I),
    re.compile(r".*\b[rt]xd?\b(?!.*\b(err|time))", re.I),
)
_WIRE_COLUMN: Final = re.compile(r"(analy[sz]er )?name|channel|direction", re.I)
_MARKED: Final = re.compile(r"(?:.*\()?(0x[0-9a-f]{1,2}|0b[01 ]+)\)?", re.I)  # also L (0x4C)
_ADVICE: Final = "export the decoded bytes as hex"


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(str(error)) from None
    return [cell.strip() for cell in cells]


class Table:
    def __init__(self, header: list[str], delimiter: str, columns: list[int]) -> None:
        self._header, self._delimiter, self._columns = header, delimiter, columns
        self._wire = next((i for i, n in enumerate(header) if _WIRE_COLUMN.fullmatch(n)), None)
        self._base: int | None = None  # of the numbers that do not name their own

    @classmethod
    def find(cls, lines: list[str]) -> tuple[Self, int] | None:
        """The table that these first lines begin, and the index of its header."""
        for index, line in enumerate(lines[:_MAX_TITLE_LINES]):
            delimiter = max(",;\t", key=line.count)
            header = _cells(line, delimiter)
            for pattern in _DATA_COLUMNS:
                columns = [column for column, name in enumerate(header) if pattern.match(name)]
                if columns and (len(header) > 1 or pattern is _DATA_COLUMNS[0]):
                    table = cls(header, delimiter, columns)
                    if table._learn(lines[index + 1 :]):
                        return table, index
        return None

    def _learn(self, rows: list[str]) -> bool:
        """Choose the base of bare numbers. False if these are no rows of such a table."""
        split = [cells for row in rows if len(cells := _cells(row, self._delimiter)) > 1]
        if 2 * len(split) <= sum(map(bool, rows)):
            return False
        words = [cell for cells in split for cell in self._values(cells).values()]
        if 2 * sum(len(word) > 1 for word in words) <= len(words):
            return True  # characters or levels, which no base would turn into the right bytes
        if 2 * sum(bool(re.fullmatch(r"[0-9a-f ]+", word, re.I)) for word in words) > len(words):
            has_letters = sum(bool(re.fullmatch(r"[a-f].|.[a-f]|.. .*", w, re.I)) for w in words)
            has_hundreds = sum(word.isdigit() and len(word) == 3 for word in words)
            if has_letters != has_hundreds:
                self._base = 16 if has_letters > has_hundreds else 10
        return True

    def _values(self, cells: list[str]) -> dict[int, str]:
        """The cells that hold bytes. A table with gaps in a column often saves 76 as 76.0."""
        filled = (at for at in self._columns[: len(cells)] if at < len(cells) and cells[at])
        return {at: cells[at].removesuffix(".0") for at in filled}

    def parse(self, line: str) -> list[tuple[str, bytes]]:
        """The bytes in a row, each with the wire that it is of."""
        cells = _cells(line, self._delimiter)
        if cells == self._header:  # of a second export that was appended
            return []
        if len(cells) <= self._columns[0]:
            raise ValueError(f"it has no column {self._header[self._columns[0]]!r}")
        name = cells[self._wire] if self._wire is not None and self._wire < len(cells) else ""
        return [(f"{name} {at}", self._bytes(cell)) for at, cell in self._values(cells).items()]

    def _bytes(self, cell: str) -> bytes:
        if marked := _MARKED.fullmatch(cell):
            value = int(marked[1].replace(" ", ""), 0)
        elif self._base == 16:
            return parse_hex(cell)
        elif self._base == 10 and cell.isdecimal():
            value = int(cell)
        else:
            raise ValueError(f"{cell[:20]!r} is not plainly a byte: {_ADVICE}")
        if value > 0xFF:
            raise ValueError(f"{cell[:20]!r} is more than a byte")
        return bytes([value])
