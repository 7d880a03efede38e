"""docs/specs/wire-format-1.md against the code, and against other people's CRC and Reed-Solomon."""

import re
from pathlib import Path

import pytest
import reedsolo
from crccheck.crc import Crc

from framing import Profile
from framing._wire.escaping import Escaper
from framing._wire.fixed.frames import FrameCodec
from framing._wire.fixed.layouts import FULL, MESSAGE_END, POLL, SHORT, STATUS
from framing._wire.fixed.status import Status
from framing._wire.hello import SEEK, Hello
from framing._wire.offsets import check_offset

DOCUMENT = (Path(__file__).parents[2] / "docs/specs/wire-format-1.md").read_text(encoding="utf-8")
VECTORS = {
    name: bytes.fromhex(digits)
    for name, digits in re.findall(r"^([\w ,]+): +([0-9a-f]+)$", DOCUMENT, re.MULTILINE)
}
A, B = 0x11223344, 0x55667788


def test_the_vectors_are_what_is_sent():
    tiny = Profile.load("tiny")
    seal, there, back = FrameCodec(tiny).seal, check_offset(A, B, 6), check_offset(B, A, 6)
    status = Status(2, 1, 70_000, 0b1000000110, damage=True).pack(21)
    escaper = Escaper([0x11, *range(128, 256)])
    assert {name: data for name, data in VECTORS.items() if "FULL" not in name} == {
        "offset A to B, 32 bytes": check_offset(A, B, 32).to_bytes(32, "little"),
        "offset B to A, 7 bytes": check_offset(B, A, 7).to_bytes(7, "little"),
        "SEEK": Hello(SEEK, A, B, 8, 32, tiny.fingerprint).pack(),
        "SHORT": seal(there, SHORT | MESSAGE_END | POLL, 0x123, 0x456, b"hello"),
        "STATUS": seal(back, STATUS, 0x123, 0x120, status),
        "escaped": escaper.escape(bytes.fromhex("41 11 58 91 d8 ff")),
    }


@pytest.mark.parametrize("name", ["tiny", "serial", "bulk", "noisy"])
def test_the_table_of_profiles_is_enough_to_compute_the_check_bytes(name):
    row = re.search(rf"^\| `{name}` \|(.*)\|$", DOCUMENT, re.MULTILINE)[1].split("|")
    frame, payload, check, generator, _, fingerprint = (cell.strip(" `") for cell in row)
    data = bytes.fromhex("c100001002") + bytes(i % 256 for i in range(int(payload)))
    if generator == "Reed-Solomon":
        plain = reedsolo.RSCodec(int(check), fcr=1).encode(data)[len(data) :]
    else:
        bits = 8 * int(check)
        crc = Crc(bits, int(generator, 16) ^ 1 << bits, 0, True, True, 0)
        plain = crc.process(data).finalbytes(byteorder="little")
    offset = VECTORS["offset A to B, 32 bytes"]
    expected = bytes(x ^ y for x, y in zip(plain, offset, strict=False))
    assert VECTORS[f"FULL check, {name}"] == expected

    profile = Profile.load(name)
    assert (profile.frame_bytes, profile.fingerprint) == (int(frame), int(fingerprint, 16))
    sealed = FrameCodec(profile).seal(check_offset(A, B, int(check)), FULL, 1, 2, data[5:])
    assert sealed == data + expected
