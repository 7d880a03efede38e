"""The keywords that the openers accept. `Link` and `SerialPort` hold their defaults and checks."""

import os
from collections.abc import Iterable, Iterator
from typing import BinaryIO, Literal, TypedDict

from framing._link import Link, ResendPolicy
from framing._wire.profile import Profile

CaptureTarget = str | os.PathLike[str] | BinaryIO | None
"""Where to record a pcap: a path, or an open file that stays the caller's to close."""


class FrameOptions(TypedDict, total=False):
    profile: str | os.PathLike[str] | Profile
    escape: Iterable[int]
    max_message_bytes: int
    seed: int | None


class ProtocolOptions(FrameOptions, total=False):
    timeout: float | None
    duplex: Literal["full", "half"]
    turnaround: float
    arq: str | ResendPolicy
    window: int | None
    max_frame_bytes: int | None
    packet_bytes: int | None
    duty_cycle: float | None


class LinkOptions(ProtocolOptions, total=False):
    baudrate: float | None


class PortOptions(TypedDict, total=False):
    line_baudrate: float | None
    byte_size: int
    parity: str
    stopbits: float
    rtscts: bool
    xonxoff: bool
    dtr: bool | None
    rts: bool | None
    rs485: bool
    settle: float


class SerialOptions(ProtocolOptions, PortOptions, total=False):
    pass


class OneWayOptions(FrameOptions, PortOptions, total=False):
    pass


def checked_options(options: LinkOptions) -> LinkOptions:
    """`options` checked, and fit for any number of links: a file or an iterator is read once."""
    if isinstance(escape := options.get("escape"), Iterator):
        options = {**options, "escape": tuple(escape)}
    return {**options, "profile": Link(**options).profile}
