"""Lines of hex, as terminals, dump programs and C arrays write them.

[time] [label:] bytes
offset[:] bytes [the same as characters]
"""

import re
from typing import Final

MAX_REPEATED_BYTES: Final = 16 << 20
"""The most that the long runs of a dump, each written as `*`, may stand for together."""

_LONGEST_SHORT_RUN: Final = 4096  # as long as a frame, whose payload may be all zeros

_TIME: Final = re.compile(
    r"(\[[^\]]*\]|(\d[\d/.-]+[ T])?\d\d?:\d\d:\d\d([.,]\d+|(?=\s)))\s*(->|[-:>])?\s*"
)
_LABEL: Final = re.compile(r"([rt]xd?)\b\s*[:<>]?\s*|(?![0-9a-f]+:)([a-z][\w-]*):\s+", re.I)
_SEPARATORS: Final = re.compile(r"[\s,;:{}\"-]+|(?=\\x)")
_BYTES: Final = re.compile(r"(?:0x|\\x|\$)?([0-9a-f]+)h?", re.I)
_OFFSET: Final = re.compile(r"(?:0x)?([0-9a-f]{4,16})(:?)(?:\s+|$)", re.I)
# Two spaces end the bytes of a dump, unless they only divide the first eight from the rest.
_DUMPED: Final = re.compile(r"(?:\w\w ){8} \w\w(?: \w\w)*(?=  |$)|\S+(?: \S+)*")
_MORE_BYTES: Final = re.compile(r"\s+[0-9a-f]{2}\s", re.I)


def parse_hex(text: str) -> bytes:
    """Raises `ValueError`, with the word that is not hex."""
    digits = []
    for word in filter(None, _SEPARATORS.split(text)):
        found = _BYTES.fullmatch(word)
        if not found or (len(found[1]) > 1 and len(found[1]) % 2):
            raise ValueError(f"{word[:20]!r} is not hex")
        digits.append(found[1].zfill(2))
    return bytes.fromhex("".join(digits))


class HexLines:
    def __init__(self) -> None:
        self._wire, self._in_comment = "", False

    def parse(self, line: str) -> list[tuple[str, bytes]]:
        """The wire that the line is of, and its bytes."""
        wire = ""
        if time := _TIME.match(line):
            line = line[time.end() :]
            if direction := re.search(r"\b[rt]x\b", time[0], re.I):
                wire = direction[0]
        if label := _LABEL.match(line):
            wire, line = label[1] or label[2], line[label.end() :]
        self._wire, self._in_comment = wire, False
        return self.parse_more(line)

    def parse_more(self, piece: str) -> list[tuple[str, bytes]]:
        """The same for a further piece of the last line."""
        if self._in_comment:
            return []
        content = piece.partition("#")[0].partition("//")[0]
        self._in_comment = content != piece
        return [(self._wire, parse_hex(content))]


class DumpLines:
    """Offsets are hex, octal or decimal. They are needed only where `*` stands for repeats."""

    def __init__(self) -> None:
        self._bases = [16, 8, 10]
        self._offset, self._row = "", b""
        self._repeating = False
        self._repeats_left = MAX_REPEATED_BYTES

    @staticmethod
    def has_offset(line: str) -> bool:
        if not (offset := _OFFSET.match(line)):
            return False
        words = line[offset.end() :].split()
        return bool(words) and (bool(offset[2]) or len(words[0]) < len(offset[1]))

    def parse(self, line: str) -> list[tuple[str, bytes]]:
        if line == "*":
            self._repeating = True
            return []
        line = re.sub(r"[^\S\t]" if " " in line else r"\s", " ", line)  # such as a no-break space
        if not (offset := _OFFSET.match(line)):
            raise ValueError("it has no offset")
        dumped = _DUMPED.match(line, offset.end())
        words = dumped[0] if dumped else ""
        if not offset[2] and words and len(words.split()[0]) > 2:
            raise ValueError("its words may have their bytes swapped: use hexdump -C or od -t x1")
        row, rest = parse_hex(words), line[offset.end() + len(words) :]
        if _MORE_BYTES.match(rest) and len(rest.strip()) > 2 * len(row) + 2:  # for its characters
            raise ValueError("its bytes must have one space between them")
        repeats = self._repeats_before(offset[1])
        self._offset, self._row = offset[1], row
        return [("", repeats + row)]

    def _repeats_before(self, offset: str) -> bytes:
        repeating, self._repeating = self._repeating, False
        if not self._row:
            return b""
        fitting = {}
        for base in self._bases:
            if all(int(digit, 16) < base for digit in offset + self._offset):
                rows, rest = divmod(int(offset, base) - int(self._offset, base), len(self._row))
                if not rest and (rows > 1 if repeating else rows == 1):
                    fitting[base] = rows - 1
        self._bases = list(fitting) or self._bases
        if not repeating:
            return b""
        if not fitting:
            raise ValueError("its offset does not fit the * before it")
        if (size := fitting[self._bases[0]] * len(self._row)) > _LONGEST_SHORT_RUN:
            if size > self._repeats_left:
                raise ValueError(
                    f"the runs written as * are over the limit of {MAX_REPEATED_BYTES >> 20} MiB: "
                    "give the binary file, or dump it with -v"
                )
            self._repeats_left -= size
        return self._row * fitting[self._bases[0]]
