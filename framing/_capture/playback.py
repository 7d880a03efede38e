"""Reads back what was recorded of a line: a capture if it begins like one, and else a raw log.

A raw log may have been saved as text, which `text.log` turns back into its bytes.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import chain
from typing import Any, BinaryIO, Final

from framing._capture import pcap
from framing._capture.capture import ADAPTIVE_RECORD_HEADER, CAPTURE_MAGIC, LINK_TYPE, RECORD_HEADER
from framing._capture.raw_log import NothingFound, read_raw_log
from framing._capture.records import Record, Source, adaptive_source, describe
from framing._capture.text.log import TextLog
from framing._wire.hello import ADAPTIVE_VERSION, FIXED_VERSION
from framing._wire.profile import Profile
from framing._wire.verdicts import Verdict

Entry = tuple[Record, dict[str, Any]]
"""A record and its fields."""

_CHUNK_BYTES: Final = 1 << 15
_HEADER_BYTES: Final[dict[int, int]] = {
    FIXED_VERSION: RECORD_HEADER.sizeof(),
    ADAPTIVE_VERSION: ADAPTIVE_RECORD_HEADER.sizeof(),
}
_REPAIRED: Final = Verdict.CORRECTED, Verdict.TOPPED_UP
# The forms of compression that Wireshark offers when it saves.
_COMPRESSORS: Final = {
    b"\x1f\x8b\x08": "gzip",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x04\x22M\x18": "lz4",
}


def play(file: BinaryIO, profile: Profile | None = None) -> Iterator[Entry]:
    """Everything in `file`, in flat memory. Only a raw log has a use for `profile`.

    After all that could be read, it raises EOFError if a capture was cut short, and ValueError if
    there is more that could not.
    """
    magic = file.read(pcap.MAGIC_BYTES)
    if not magic:
        raise ValueError("the file is empty")
    for signature, tool in _COMPRESSORS.items():
        if magic.startswith(signature):
            raise ValueError(f"the file is compressed: use {tool} -dc FILE | framing dump -")
    if pcap.is_container(magic):
        return _read_capture(pcap.read_packets(magic, file))
    return _read_log(magic, file, profile)


def _read_log(magic: bytes, file: BinaryIO, profile: Profile | None) -> Iterator[Entry]:
    head = magic + file.read(_CHUNK_BYTES)
    chunks = chain([head], iter(partial(file.read, _CHUNK_BYTES), b""))
    text = TextLog(head)
    try:
        for record in read_raw_log(text.decode(chunks) if text.form else chunks, profile):
            yield record, describe(record)
    except NothingFound:
        text.check(fruitless=True)
        raise
    text.check()


def _read_capture(packets: Iterable[pcap.Packet]) -> Iterator[Entry]:
    number = foreign = unreadable = 0
    first_problem = ""
    for number, packet in enumerate(packets, 1):
        if packet.link_type != LINK_TYPE or not packet.data.startswith(CAPTURE_MAGIC):
            foreign += 1  # a merged capture may hold other protocols
            continue
        try:
            record = _parse_packet(packet)
            fields = describe(record)
        except ValueError as error:
            unreadable += 1
            first_problem = first_problem or f"packet {number:,}: {error}"
        else:
            yield record, fields
    if unreadable:
        raise ValueError(f"{unreadable:,} of {number:,} packets cannot be read; {first_problem}")
    if foreign and foreign == number:
        raise ValueError("this is a capture of some other protocol")


def _parse_packet(packet: pcap.Packet) -> Record:
    version = packet.data[len(CAPTURE_MAGIC) :][:1]
    if version and version[0] not in _HEADER_BYTES:
        raise ValueError(f"it has capture format {version[0]}, and this version reads 1 and 2")
    if not (packet.whole and version) or len(packet.data) <= (size := _HEADER_BYTES[version[0]]):
        raise ValueError("it was cut short")
    verdict, source, received_bytes = _parse_header(packet.data[:size])
    body = packet.data[size:]
    received_bytes = len(body) if received_bytes is None else received_bytes
    received, repaired = body[:received_bytes], body[received_bytes:] or None
    if len(received) != received_bytes or (
        verdict is not Verdict.HELLO and (repaired is not None) != (verdict in _REPAIRED)
    ):
        raise ValueError("its frame has the wrong size")
    return Record(verdict, received, repaired, len(received), source, time=packet.time)


@lru_cache(maxsize=256)  # a link has few different headers
def _parse_header(header: bytes) -> tuple[Verdict, Source, int | None]:
    """The last is the number of bytes as received, or None if they are all the rest."""
    if header[len(CAPTURE_MAGIC)] == ADAPTIVE_VERSION:
        fields = ADAPTIVE_RECORD_HEADER.parse(header)
        return Verdict(int(fields.verdict)), adaptive_source(fields.link), fields.received_bytes
    fields = RECORD_HEADER.parse(header)
    verdict = Verdict(int(fields.verdict))
    source = Source(fields.link, fields.fingerprint, fields.frame_bytes, fields.check_bytes)
    return verdict, source, source.frame_bytes if verdict is Verdict.CORRECTED else None
