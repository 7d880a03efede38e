"""The two packet containers that Wireshark uses: pcap, written and read, and pcapng, only read.

Reading never seeks and holds one packet at a time, so the file may be a pipe. A file that is cut
short raises EOFError, and one that is damaged ValueError, both after the packets before that place.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO, Final, NamedTuple

MICROSECONDS: Final = 10**6
LAST_MICROSECOND: Final = (MICROSECONDS << 32) - 1
MAGIC_BYTES: Final = 4

_SNAP_BYTES: Final = 65535
# Far above any real packet, so that a damaged length cannot claim the memory.
_MAX_BLOCK_BYTES: Final = 16 << 20
_MAX_INTERFACES: Final = 4096

# A pcap file's first bytes give its byte order and the ticks in a second.
_PCAP_MAGIC: Final = {
    struct.pack(f"{order}I", magic): (order, ticks)
    for order in "<>"
    for magic, ticks in ((0xA1B2C3D4, MICROSECONDS), (0xA1B23C4D, 10**9))
}
_SECTION: Final = b"\n\r\r\n"
_SECTION_ORDER: Final = {struct.pack(f"{order}I", 0x1A2B3C4D): order for order in "<>"}
_INTERFACE_BLOCK: Final = 1
_PACKET_BLOCK: Final = 6
_RESOLUTION_OPTION: Final = 9


class Packet(NamedTuple):
    link_type: int
    time: float
    data: bytes
    whole: bool
    """False if a tool has kept only its first bytes."""


def file_header(link_type: int) -> bytes:
    return struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, _SNAP_BYTES, link_type)


def packet_header(microseconds: int, size: int) -> bytes:
    return struct.pack("<IIII", *divmod(microseconds, MICROSECONDS), size, size)


def is_container(magic: bytes) -> bool:
    return magic in _PCAP_MAGIC or magic == _SECTION


def read_packets(magic: bytes, file: BinaryIO) -> Iterator[Packet]:
    """The packets of a container whose first bytes, `magic`, have been read already."""
    source = _Source(magic, file)
    try:
        yield from _read_pcapng(source) if magic == _SECTION else _read_pcap(source)
    except (struct.error, LookupError):
        raise source.damaged() from None


class _Source:
    """Exact reads, and errors that say in which block they happened."""

    def __init__(self, ahead: bytes, file: BinaryIO) -> None:
        self._ahead, self._file = ahead, file
        self._place = self._block = 0

    def begin_block(self) -> bool:
        self._block = self._place
        self._ahead = self._ahead or self._file.read(1)
        return bool(self._ahead)

    def read(self, size: int) -> bytes:
        if not len(self._ahead) <= size <= _MAX_BLOCK_BYTES:
            raise self.damaged()
        data = self._ahead + self._file.read(size - len(self._ahead))
        self._ahead = b""
        self._place += len(data)
        if len(data) < size:
            raise EOFError(f"the capture is cut short after byte {self._block:,}")
        return data

    def damaged(self) -> ValueError:
        return ValueError(f"the capture is damaged at byte {self._block:,}")


def _read_pcap(source: _Source) -> Iterator[Packet]:
    order, ticks, link_type = "", 0, 0
    while source.begin_block():
        header = source.read(16)
        # Appending to a file can repeat its header. Read as a packet's, that has a size of 0.
        if header[:4] in _PCAP_MAGIC and (not order or header[8:12] == bytes(4)):
            order, ticks = _PCAP_MAGIC[header[:4]]
            _, link_type = struct.unpack(f"{order}II", source.read(8))
            continue
        seconds, fraction, size, original = struct.unpack(f"{order}IIII", header)
        if not 0 < size <= original:
            raise source.damaged()
        yield Packet(link_type, seconds + fraction / ticks, source.read(size), size == original)


def _read_pcapng(source: _Source) -> Iterator[Packet]:
    order = ""
    interfaces: list[tuple[int, int]] = []
    while source.begin_block():
        block = source.read(12)
        if block.startswith(_SECTION):
            order, interfaces = _SECTION_ORDER[block[8:]], []
        kind, size = struct.unpack_from(f"{order}II", block)
        block += source.read(size - len(block))
        if block[-4:] != block[4:8] or len(interfaces) > _MAX_INTERFACES:
            raise source.damaged()
        body = block[8:-4]
        if kind == _INTERFACE_BLOCK:
            interfaces.append((struct.unpack_from(f"{order}H", body)[0], _ticks(order, body[8:])))
        elif kind == _PACKET_BLOCK:
            interface, high, low, size, original = struct.unpack_from(f"{order}IIIII", body)
            link_type, ticks = interfaces[interface]
            data = body[20 : 20 + size]
            yield Packet(link_type, (high << 32 | low) / ticks, data, len(data) == original)


def _ticks(order: str, options: bytes) -> int:
    """The ticks in a second, from the options of an interface."""
    place = 0
    while place < len(options):
        code, size = struct.unpack_from(f"{order}HH", options, place)
        if code == _RESOLUTION_OPTION:
            binary, power = divmod(options[place + 4], 0x80)
            return int((2 if binary else 10) ** power)
        place += 4 + size + -size % 4
    return MICROSECONDS
