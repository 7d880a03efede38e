"""Says what a line seems to be doing, from what was heard on it before a timeout."""

import re
from collections import Counter
from typing import Final

from framing._wire.hello import AFTER_CANARY, BEFORE_CANARY, CANARY

_SAMPLE_BYTES: Final = 2048
_CANARIES: Final = re.compile(rb"%b(.{0,16}?)%b" % (BEFORE_CANARY, AFTER_CANARY), re.DOTALL)
_NAMES: Final = {0x00: "NUL", 0x0A: "LF", 0x0D: "CR", 0x11: "XON", 0x13: "XOFF"}
_ESCAPES_DIFFER: Final = "one end escapes bytes and the other does not: give both the same escape"
_TELNET_OPTION: Final = re.compile(rb"\xff[\xfb-\xfe]")
_TELNET: Final = (
    "the line seems to add bytes as a serial server in telnet mode does, which doubles 0xff: "
    "set the server to raw mode, or escape 0xff and 0x0d at both ends"
)


class HandshakeLog:
    """What arrived while a link tried to connect: a sample of the bytes, and whose hellos."""

    def __init__(self) -> None:
        self.heard_peer = False
        self.heard_self = False
        self._sample = b""
        self._first_bytes = b""
        self._count = 0

    def on_hello(self, *, own: bool) -> None:
        self.heard_self |= own
        self.heard_peer |= not own

    def on_bytes(self, data: bytes) -> None:
        self._sample = (self._sample + data[-_SAMPLE_BYTES:])[-_SAMPLE_BYTES:]
        self._first_bytes = (self._first_bytes + data[:3])[:3]
        self._count += len(data)

    def explain(self) -> str:
        if not self._count:
            return "the line is silent: check the wiring and the port, and that the peer is running"
        if _TELNET_OPTION.match(self._first_bytes):
            return _TELNET
        canaries = Counter(_CANARIES.findall(self._sample))
        intact = canaries.pop(CANARY, 0)
        # Noise damages each hello differently. Damage that repeats is done by the line itself.
        for canary, count in canaries.most_common(1):
            if count >= 3 and not self.heard_peer:
                return _explain_canary(canary)
        if intact >= 3 and not self.heard_peer and not self.heard_self:
            return (
                "hellos arrive but fail their check: the line seems to lose or alter part of each. "
                "In half duplex give a longer turnaround; behind a radio or a serial server, turn "
                "off whatever adds bytes; under heavy noise use profile='auto' at both ends"
            )
        if self.heard_peer:
            return (
                "the peer is heard but does not hear this end: check this end's transmit wire, "
                "and whether the line drops or alters bytes in that direction"
            )
        if self.heard_self:
            return "only this end's own echo is heard: check that the peer is running"
        return (
            f"{self._count:,} bytes of garbage arrived and no hello: "
            "check the baud rate and parity, and that the peer runs this protocol"
        )


def explain_timeout(timeout: float, silence_left: float, garbage_bytes: int) -> str:
    """Why a link that was open has timed out.

    `silence_left` is how much longer the peer could have gone unheard, and the garbage is what
    followed its last good frame.
    """
    if silence_left >= timeout / 2:
        return (
            f"the peer is heard, but no data has reached it for {timeout:g} s: the line seems to "
            "be cut in that direction, too noisy for this profile, or to eat or alter certain "
            "bytes (framing probe tells which)"
        )
    garbage = f"{garbage_bytes:,} bytes arrived, all garbage or this end's own echo"
    cause = garbage if garbage_bytes else "the line is silent"
    return f"the link timed out after {timeout:g} s: {cause}"


def _explain_canary(canary: bytes) -> str:
    missing = [value for value in CANARY if value not in canary]
    if canary.endswith(b"\xff\xff"):
        return _TELNET
    if b"Xx" in canary or b"\xdf" in canary:
        return _ESCAPES_DIFFER
    faults = []
    if 0xFF in missing and 0x7F in canary:
        missing.remove(0xFF)
        faults.append("strip the eighth bit (use 8 data bits, or escape 0x80 to 0xff)")
    if missing:
        names = " and ".join(f"{_NAMES.get(value, 'byte')} ({value:#04x})" for value in missing)
        cure = "software flow control" if {0x11, 0x13} & set(missing) else "its text processing"
        faults.append(f"eat or alter {names} (turn off {cure}, or escape them at both ends)")
    if not faults:
        faults.append(f"add bytes: it turns {CANARY.hex(' ')} into {canary.hex(' ')}")
    return "the line seems to " + ", and to ".join(faults)
