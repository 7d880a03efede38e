"""Captures, and their writer: a pcap with one packet for each thing that a scanner finds.

There is a capture format for each wire format, with the same number, and one file may hold both.
Every packet repeats all that is needed to read it, so a capture may be filtered, split and merged
by any tool. A capture is only a witness: when its file fails, the recording stops and the link
goes on. docs/specs/capture-format.md specifies the bytes.
"""

import errno
import io
import logging
import os
import time
from dataclasses import dataclass
from typing import BinaryIO, Final
from weakref import WeakKeyDictionary

from construct import Const, Enum, Int8ub, Int16ub, Int32ub, Struct

from framing._capture import pcap
from framing._wire.hello import ADAPTIVE_VERSION, FIXED_VERSION, OFFERS_ADAPTIVE, parse_hello
from framing._wire.profile import Profile
from framing._wire.verdicts import Verdict

logger: Final = logging.getLogger("framing.capture")

# USER0, the first link type for private use. Others use it too, hence the magic.
LINK_TYPE: Final = 147
CAPTURE_MAGIC: Final = b"Lfc"

_VERDICT: Final = Enum(Int8ub, **{verdict.name.lower(): verdict.value for verdict in Verdict})
RECORD_HEADER: Final = Struct(
    "magic" / Const(CAPTURE_MAGIC),
    "version" / Const(FIXED_VERSION, Int8ub),
    "verdict" / _VERDICT,
    "check_bytes" / Int8ub,
    "frame_bytes" / Int16ub,
    "fingerprint" / Int32ub,
    "link" / Int32ub,
)
ADAPTIVE_RECORD_HEADER: Final = Struct(
    "magic" / Const(CAPTURE_MAGIC),
    "version" / Const(ADAPTIVE_VERSION, Int8ub),
    "verdict" / _VERDICT,
    "link" / Int32ub,
    "received_bytes" / Int16ub,
)


@dataclass(slots=True)
class _History:
    """What the links that take turns at one file must know of each other."""

    begun: bool = False
    failed: bool = False  # a packet may be half written, so nothing can follow it
    latest: int = 0


_histories: Final[WeakKeyDictionary[BinaryIO, _History]] = WeakKeyDictionary()


class Capture:
    """Records one link. The file stays the caller's to close."""

    def __init__(self, file: BinaryIO, profile: Profile) -> None:
        self._file = file
        self._history = _history_of(file)
        if not self._history.begun:
            _check_writable(file)
        self._link = int.from_bytes(os.urandom(4))
        fields = {
            "check_bytes": profile.check_bytes,
            "frame_bytes": profile.frame_bytes,
            "fingerprint": profile.fingerprint,
            "link": self._link,
        }
        self._headers = {v: RECORD_HEADER.build({**fields, "verdict": v.value}) for v in Verdict}
        self._origin: tuple[float, int] | None = None
        if self._needs_file_header():
            self._write(pcap.file_header(LINK_TYPE))
        self._history.begun = True

    def record(
        self,
        now: float,
        verdict: Verdict,
        received: bytes,
        repaired: bytes | None,
        version: int = FIXED_VERSION,
    ) -> None:
        """`version` is the wire format that the link is listening for."""
        if version == FIXED_VERSION or _causes_fallback(verdict, received):
            header = self._headers[verdict]
        else:
            fields = {"verdict": verdict.value, "link": self._link, "received_bytes": len(received)}
            header = ADAPTIVE_RECORD_HEADER.build(fields)
        packet = header + received + (repaired or b"")
        self._write(pcap.packet_header(self._timestamp(now), len(packet)) + packet)

    def _needs_file_header(self) -> bool:
        try:
            return self._file.tell() == 0
        except (AttributeError, OSError, ValueError):  # a pipe has no position
            return not self._history.begun

    def _timestamp(self, now: float) -> int:
        """`now` has no epoch, so the link's first packet ties it to the calendar."""
        if self._origin is None:
            self._origin = now, max(time.time_ns() // 1000, self._history.latest)
        first_now, first_stamp = self._origin
        elapsed = min((now - first_now) * pcap.MICROSECONDS, pcap.LAST_MICROSECOND)
        self._history.latest = min(first_stamp + round(elapsed), pcap.LAST_MICROSECOND)
        return self._history.latest

    def _write(self, data: bytes) -> None:
        if self._history.failed:
            return
        try:
            _write_through(self._file, data)
        except Exception as error:  # the file is the user's object, and may raise anything
            self._history.failed = True
            logger.warning("the capture has stopped, and the link goes on: %s", error)


def _causes_fallback(verdict: Verdict, received: bytes) -> bool:
    """Whether this is the hello of an end that has only format 1. It belongs with its frames."""
    hello = parse_hello(received) if verdict is Verdict.HELLO else None
    if hello is None or hello.pack() != received:  # format 1 has no place for a damaged one
        return False
    return hello.version == FIXED_VERSION and not hello.offers & OFFERS_ADAPTIVE


def _history_of(file: BinaryIO) -> _History:
    try:
        return _histories.setdefault(file, _History())
    except TypeError:  # it allows no weak reference
        return _History()


def _check_writable(file: BinaryIO) -> None:
    wanted = "capture must be a binary file that is open for writing"
    try:
        file.write(b"")
    except (AttributeError, TypeError):
        raise TypeError(f"{wanted}, not {type(file).__name__}") from None
    except ValueError:
        raise ValueError(f"{wanted}, and this one is closed or read-only") from None
    except OSError:
        pass  # the right kind of file in trouble, which the first real write reports


def _write_through(file: BinaryIO, data: bytes) -> None:
    """Leaves nothing in a buffer, so that the capture can be read while it grows."""
    if isinstance(file, io.RawIOBase):
        while data:
            if not (written := file.write(data)):
                raise BlockingIOError(errno.EAGAIN, "the file takes no more without blocking")
            data = data[written:]
    else:
        file.write(data)
        if hasattr(file, "flush"):
            file.flush()
