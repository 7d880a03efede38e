"""File format 1, with no I/O: its messages, their bytes, and the rules of a list.

After a line of greeting, each direction is one DEFLATE stream of messages. So names and small
files share a dictionary, and data that does not compress costs only a stored block's header.

    | kind | length of the body | body |
       1            2
"""

import re
import struct
import zlib
from dataclasses import dataclass, fields
from typing import Final, TypeAlias

from framing._tools.files.errors import CopyError, FormatError

VERSION: Final = 1
MAX_BODY_BYTES: Final = 0xFFFF
MAX_NAME_BYTES: Final = 4096
MAX_ENTRIES: Final = 250_000
MAX_LIST_BYTES: Final = 32 << 20
"""Of all the names in a list together."""

PERMISSIONS: Final = 0o777
"""The bits of a mode that are carried."""

PART_NAME: Final = re.compile(r"\.framing-[0-9a-f]{32}\.part", re.IGNORECASE)
"""The names that a receiver keeps for unfinished files."""

_HEADER: Final = struct.Struct(">cH")
_RAW_DEFLATE: Final = -zlib.MAX_WBITS


@dataclass(frozen=True, slots=True)
class Folder:
    mode: int
    time_ns: int
    name: str


@dataclass(frozen=True, slots=True)
class File:
    mode: int
    time_ns: int
    size: int
    digest: bytes
    name: str


@dataclass(frozen=True, slots=True)
class Have:
    """The receiver has this entry of the list already."""

    index: int


@dataclass(frozen=True, slots=True)
class Part:
    """The receiver has the first `size` bytes of an earlier copy of this entry."""

    index: int
    size: int
    digest: bytes


@dataclass(frozen=True, slots=True)
class End:
    """Of the list, or of the answers to it."""


@dataclass(frozen=True, slots=True)
class Start:
    """The next file that the receiver lacks follows, from this byte on."""

    offset: int


@dataclass(frozen=True, slots=True)
class Data:
    content: bytes


@dataclass(frozen=True, slots=True)
class Stored:
    """Everything in the list is on the receiver's disk."""


@dataclass(frozen=True, slots=True)
class Failure:
    reason: str


Entry: TypeAlias = Folder | File
Message: TypeAlias = Entry | Have | Part | End | Start | Data | Stored | Failure

# The kind of each message, and its fields of fixed size. A further field takes the rest.
_LAYOUTS: Final[dict[type[Message], tuple[bytes, struct.Struct]]] = {
    Folder: (b"D", struct.Struct(">Hq")),
    File: (b"F", struct.Struct(">HqQ32s")),
    Have: (b"H", struct.Struct(">I")),
    Part: (b"P", struct.Struct(">IQ32s")),
    End: (b"E", struct.Struct("")),
    Start: (b"S", struct.Struct(">Q")),
    Data: (b"B", struct.Struct("")),
    Stored: (b"K", struct.Struct("")),
    Failure: (b"X", struct.Struct("")),
}
_TYPES: Final = {kind: type_ for type_, (kind, _) in _LAYOUTS.items()}
_WITH_TEXT: Final = Folder, File, Failure


def pack(message: Message) -> bytes:
    kind, fixed = _LAYOUTS[type(message)]
    values = [getattr(message, field.name) for field in fields(message)]
    rest = b""
    if isinstance(message, _WITH_TEXT):
        rest = values.pop().encode(errors="backslashreplace")
    elif isinstance(message, Data):
        rest = values.pop()
    body = fixed.pack(*values) + rest
    return _HEADER.pack(kind, len(body)) + body


def _unpack(type_: type[Message], body: bytes) -> Message:
    _, fixed = _LAYOUTS[type_]
    has_text = type_ in _WITH_TEXT
    if len(body) < fixed.size or (len(body) > fixed.size and not has_text):
        raise FormatError(f"a {type_.__name__.upper()} message of {len(body):,} bytes")
    values = list(fixed.unpack_from(body))
    if has_text:  # bytes that are not UTF-8 become surrogates, which `name_fault` refuses
        values.append(body[fixed.size :].decode(errors="surrogateescape"))
    return type_(*values)


class Encoder:
    def __init__(self) -> None:
        self._deflater = zlib.compressobj(wbits=_RAW_DEFLATE)

    def encode(self, packed: bytes) -> bytes:
        """The stream's next bytes, from which the peer can read all of these packed messages."""
        return self._deflater.compress(packed) + self._deflater.flush(zlib.Z_SYNC_FLUSH)


class Decoder:
    """It inflates only as far as the next message, so no input can make it hold much more."""

    def __init__(self) -> None:
        self._inflater = zlib.decompressobj(_RAW_DEFLATE)
        self._deflated = b""
        self._plain = bytearray()
        self._data_left = 0

    def feed(self, deflated: bytes) -> None:
        self._deflated += deflated

    def next_message(self) -> Message | None:
        """The next message, or None until more is fed.

        `Data` is passed on in pieces as it arrives, because a whole one can take minutes.
        """
        while (message := self._parse()) is None and self._inflate():
            pass
        return message

    def _inflate(self) -> bool:
        if self._inflater.eof and (self._deflated or self._inflater.unused_data):
            raise FormatError("bytes after the last DEFLATE block")
        try:
            plain = self._inflater.decompress(self._deflated, MAX_BODY_BYTES)
        except zlib.error:
            raise FormatError("bytes that are not DEFLATE") from None
        self._deflated = self._inflater.unconsumed_tail
        self._plain += plain
        return bool(plain)

    def _parse(self) -> Message | None:
        while not self._data_left:
            if len(self._plain) < _HEADER.size:
                return None
            kind, size = _HEADER.unpack_from(self._plain)
            if (type_ := _TYPES.get(kind)) is None:
                raise FormatError(f"a message of the unknown kind {kind[0]:#04x}")
            if type_ is Data:
                self._take(_HEADER.size)
                self._data_left = size
            elif len(self._plain) < _HEADER.size + size:
                return None
            else:
                return _unpack(type_, self._take(_HEADER.size + size)[_HEADER.size :])
        content = self._take(self._data_left)
        self._data_left -= len(content)
        return Data(content) if content else None

    def _take(self, size: int) -> bytes:
        taken = bytes(self._plain[:size])
        del self._plain[:size]
        return taken


def name_fault(name: str) -> str | None:
    """Why the format cannot carry this name, if it cannot."""
    try:
        size = len(name.encode())
    except UnicodeEncodeError:
        return "the name is not UTF-8"
    parts = name.split("/")
    if size > MAX_NAME_BYTES:
        return f"the name is over the limit of {MAX_NAME_BYTES:,} bytes"
    if "\0" in name:
        return "the name holds a NUL"
    if not {"", ".", ".."}.isdisjoint(parts):
        return "the name is not a plain path inside the folder"
    if any(PART_NAME.fullmatch(part) for part in parts):
        return "the name is that of an unfinished copy"
    return None


class ListRules:
    """Checks the names of one list, in their order. Both ends do, the sender before it starts."""

    def __init__(self) -> None:
        self._is_folder: dict[str, bool] = {}
        self._bytes = 0

    def check(self, name: str, *, is_folder: bool) -> None:
        if fault := name_fault(name):
            raise CopyError(f"{name[:MAX_NAME_BYTES]}: {fault}")
        if name in self._is_folder:
            raise CopyError(f"{name}: two files or folders have this name")
        if (parent := name.rpartition("/")[0]) and not self._is_folder.get(parent):
            raise CopyError(f"{name}: its folder is not listed before it")
        self._is_folder[name] = is_folder
        self._bytes += len(name.encode())
        if len(self._is_folder) > MAX_ENTRIES or self._bytes > MAX_LIST_BYTES:
            raise CopyError(
                f"one copy takes at most {MAX_ENTRIES:,} files and folders, with "
                f"{MAX_LIST_BYTES >> 20} MiB of names: send them in parts, or as an archive"
            )
