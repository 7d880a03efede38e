"""Text files as people save them: any Unicode encoding, with or without a mark, any line ending."""

import codecs
import os

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]


def read_text(path: str | os.PathLike[str], *, max_bytes: int) -> str:
    """The text of a file, with ``\\n`` for every line ending.

    Raises `ValueError`, with the file's name and the line, if it is too large or is not text.
    """
    with open(path, "rb") as file:
        content = file.read(max_bytes + 1)
    if len(content) > max_bytes:
        raise ValueError(f"{os.fspath(path)}: the file is over the limit of {max_bytes:,} bytes")
    mark, encoding = find_encoding(content)
    content = content.removeprefix(mark)
    try:
        return _with_newlines(content.decode(encoding))
    except UnicodeDecodeError as error:
        line = _with_newlines(content[: error.start].decode(encoding)).count("\n") + 1
        raise ValueError(
            f"{os.fspath(path)}, line {line}: not {encoding.upper()} text; save the file as UTF-8"
        ) from None


def find_encoding(content: bytes) -> tuple[bytes, str]:
    """The byte-order mark that `content` begins with, if any, and its encoding."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return mark, encoding
    # Our formats begin with an ASCII character, so zero bytes give unmarked UTF-16 away.
    if content[:2].count(0) == 1:
        return b"", "utf-16-le" if content[0] else "utf-16-be"
    return b"", "utf-8"


def _with_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
