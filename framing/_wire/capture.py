"""Records what a scanner finds as a pcap file."""

import struct
from typing import BinaryIO

from framing._wire.profile import Profile
from framing._wire.scanner import Verdict


class Capture:
    def __init__(self, file: BinaryIO, profile: Profile) -> None:
        self._file = file
        if file.tell() == 0:
            file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 147))

    def record(self, now: float, verdict: Verdict, received: bytes, repaired: bytes | None) -> None:
        packet = bytes([verdict]) + received + (repaired or b"")
        seconds, microseconds = divmod(int(now * 1e6), 10**6)
        self._file.write(struct.pack("<IIII", seconds, microseconds, *[len(packet)] * 2) + packet)
