"""A link's arguments, checked, and the defaults that follow from the line rate."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Final

from framing._link.policies import POLICIES, ResendPolicy
from framing._wire.hello import MAX_WINDOW
from framing._wire.profile import Profile

MAX_MESSAGE_BYTES: Final = 1 << 30
DEFAULT_MESSAGE_BYTES: Final = 1 << 20
BITS_PER_BYTE: Final = 10  # a start bit, eight data bits and a stop bit

_TIMEOUT: Final = 60.0
_TIMEOUT_FRAMES: Final = 30
_WINDOW_BYTES: Final = 256 << 10
_WINDOW_SECONDS: Final = 4.0
# Under heavy noise one frame may take twenty tries, and the window must not run out meanwhile.
_SMALLEST_DEFAULT_WINDOW: Final = 128
_SEND_BUFFER_SECONDS: Final = 1.0
_SMALLEST_SEND_BUFFER: Final = 8


@dataclass(frozen=True, slots=True)
class Settings:
    profile: Profile
    rate: float
    """Bytes a second, or infinity if unknown."""
    frame_time: float
    """Seconds that a frame takes on the line, or 0 if unknown."""
    timeout: float
    half_duplex: bool
    turnaround: float
    policy: ResendPolicy
    window: int
    send_buffer_frames: int
    max_message_bytes: int


def settle(
    profile: Profile,
    *,
    baudrate: float | None,
    timeout: float | None,
    duplex: str,
    turnaround: float,
    arq: str | ResendPolicy,
    window: int | None,
    max_message_bytes: int,
    expansion: float,
) -> Settings:
    rate = math.inf if baudrate is None else _baudrate(baudrate) / BITS_PER_BYTE
    frame_time = profile.frame_bytes * expansion / rate
    if timeout is None:
        timeout = max(_TIMEOUT, _TIMEOUT_FRAMES * frame_time)
    elif not _number("timeout", timeout) > 0:
        raise ValueError(f"timeout must be more than 0 seconds, not {timeout!r}")
    if duplex not in ("full", "half"):
        raise ValueError(f"duplex must be 'full' or 'half', not {duplex!r}")
    if not 0 <= _number("turnaround", turnaround) < timeout:
        raise ValueError(f"turnaround must be from 0 to below the timeout, not {turnaround!r}")
    if turnaround and duplex == "full":
        raise ValueError("turnaround needs duplex='half'")

    most = min(MAX_WINDOW, _WINDOW_BYTES // profile.frame_bytes)
    if window is None:
        window = _frames_in(_WINDOW_SECONDS, frame_time, _SMALLEST_DEFAULT_WINDOW, most)
    return Settings(
        profile=profile,
        rate=rate,
        frame_time=frame_time,
        timeout=float(timeout),
        half_duplex=duplex == "half",
        turnaround=float(turnaround),
        policy=_policy(arq),
        window=whole_number("window", window, MAX_WINDOW),
        send_buffer_frames=_frames_in(
            _SEND_BUFFER_SECONDS, frame_time, _SMALLEST_SEND_BUFFER, most
        ),
        max_message_bytes=whole_number("max_message_bytes", max_message_bytes, MAX_MESSAGE_BYTES),
    )


def whole_number(name: str, value: object, most: int) -> int:
    if not isinstance(value, int) or isinstance(value, bool):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not 1 <= value <= most:
        raise ValueError(f"{name} must be from 1 to {most:,}, not {value}")
    return value


def byte_view(name: str, value: bytes | bytearray | memoryview) -> memoryview:
    try:
        view = memoryview(value)
    except TypeError:
        raise TypeError(f"{name} must be bytes-like, not {type(value).__name__}") from None
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())


def message_view(value: bytes | bytearray | memoryview, limit: int) -> memoryview:
    view = byte_view("message", value)
    if len(view) > limit:
        raise ValueError(f"message has {len(view):,} bytes, and max_message_bytes is {limit:,}")
    return view


def checked_seed(seed: object) -> int | None:
    if seed is None or isinstance(seed, int):
        return seed
    raise TypeError(f"seed must be a whole number or None, not {seed!r}")


def _number(name: str, value: object) -> float:
    if not isinstance(value, Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def _baudrate(value: float) -> float:
    if not 1 <= _number("baudrate", value) < math.inf:
        raise ValueError(f"baudrate must be 1 or more, or None if it is unknown, not {value!r}")
    return float(value)


def _policy(arq: str | ResendPolicy) -> ResendPolicy:
    if isinstance(arq, str):
        if arq not in POLICIES:
            raise ValueError(f"arq must be one of {', '.join(POLICIES)}, not {arq!r}")
        return POLICIES[arq]()
    if not isinstance(arq, ResendPolicy):
        raise TypeError(f"arq must be a name or an instance of ResendPolicy, not {arq!r}")
    if arq.window is not None:
        whole_number("arq.window", arq.window, MAX_WINDOW)
    return arq


def _frames_in(seconds: float, frame_time: float, least: int, most: int) -> int:
    return min(max(int(seconds / frame_time), least), most) if frame_time else most
