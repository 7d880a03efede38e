"""The keywords that the openers accept. `Link` and `SerialPort` hold their defaults and checks."""

import asyncio
import os
from collections.abc import Hashable, Iterable, Iterator
from typing import BinaryIO, Final, Literal, TypedDict, cast
from weakref import WeakKeyDictionary

from framing._link import Link, ResendPolicy
from framing._link.duty_cycle import DutyCycle
from framing._wire.profile import Profile

CaptureTarget = str | os.PathLike[str] | BinaryIO | None
"""Where to record a pcap: a path, or an open file that stays the caller's to close."""

# For each event loop, since a duty cycle keeps its times on that loop's clock.
_duty_cycles: Final[WeakKeyDictionary[object, dict[Hashable, DutyCycle]]] = WeakKeyDictionary()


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
    return sharing_air_time({**options, "profile": Link(**options).profile})


def sharing_air_time(options: LinkOptions, line: Hashable = None) -> LinkOptions:
    """`options` with one duty cycle for all the links that get them, or that name this `line`.

    A loop that reconnects would otherwise begin each link with a whole new allowance.
    """
    share: object = options.get("duty_cycle")
    if share is None or isinstance(share, DutyCycle):
        return options
    duty = DutyCycle(cast(float, share))
    if line is not None:
        known = _duty_cycles.setdefault(asyncio.get_running_loop(), {})
        duty = known.setdefault((line, duty.share), duty)
    return {**options, "duty_cycle": cast(float, duty)}  # `Link` takes either
