"""A link's arguments, checked, and the defaults that follow from the line rate."""

import math
from dataclasses import dataclass
from typing import Final

from framing._checks import (
    as_float,
    byte_view,
    check_choice,
    check_int,
    check_number,
    check_positive,
)
from framing._link.policies import POLICIES, ResendPolicy, suits_adaptive_link
from framing._wire.adaptive.layouts import MAX_FRAME_BYTES
from framing._wire.adaptive.terms import MAX_WINDOW_BYTES, SMALLEST_FRAME_LIMIT
from framing._wire.hello import MAX_WINDOW
from framing._wire.profile import AutoProfile, Profile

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

_FRAME_SECONDS: Final = 0.25
_EFFICIENT_FRAME: Final = (
    400  # allowed at any rate: anything shorter wastes over 5% on a clean line
)
_FEWEST_FRAMES: Final = 20  # in one timeout
_SMALLEST_WINDOW_BYTES: Final = 16 << 10


@dataclass(frozen=True, slots=True)
class Settings:
    profile: Profile
    port_rate: float
    """Bytes a second on the line, or infinity if unknown."""
    rate: float
    """The same for the bytes of frames, which escaping makes longer."""
    timeout: float
    half_duplex: bool
    turnaround: float
    policy: ResendPolicy
    window: int
    send_buffer_frames: int
    max_message_bytes: int
    # For wire format 2. `window` and `profile` are then those of the fallback to format 1.
    adaptive: bool
    max_frame_bytes: int
    window_bytes: int
    frames_out: int
    """The most frames that may be unacknowledged."""

    @property
    def rate_known(self) -> bool:
        return self.rate < math.inf

    @property
    def frame_time(self) -> float:
        """Seconds that a frame of the profile takes on the line, or 0 if unknown."""
        return self.profile.frame_bytes / self.rate

    def longest_frame(self, rate: float) -> int:
        """The most bytes in a frame, on a line of this rate."""
        if not self.adaptive:
            return self.profile.frame_bytes
        size = min(
            max(_FRAME_SECONDS * rate, _EFFICIENT_FRAME), self.timeout * rate / _FEWEST_FRAMES
        )
        return int(min(max(size, SMALLEST_FRAME_LIMIT), self.max_frame_bytes))


def make_settings(
    profile: Profile,
    *,
    baudrate: float | None,
    timeout: float | None,
    duplex: str,
    turnaround: float,
    arq: str | ResendPolicy,
    window: int | None,
    max_message_bytes: int,
    max_frame_bytes: int | None,
    expansion: float,
) -> Settings:
    port_rate = math.inf
    if baudrate is not None:
        port_rate = check_number("baudrate", baudrate, 1) / BITS_PER_BYTE
    rate = port_rate / expansion
    frame_time = profile.frame_bytes / rate
    if timeout is None:
        timeout = max(_TIMEOUT, _TIMEOUT_FRAMES * frame_time)
    timeout = check_positive("timeout", timeout, finite=False)
    check_choice("duplex", duplex, ("full", "half"))
    if not 0 <= as_float("turnaround", turnaround) < timeout:
        raise ValueError(f"turnaround must be from 0 to below the timeout, not {turnaround!r}")
    if turnaround and duplex == "full":
        raise ValueError("turnaround needs duplex='half'")

    most = min(MAX_WINDOW, _WINDOW_BYTES // profile.frame_bytes)
    policy, adaptive = _policy(arq), isinstance(profile, AutoProfile)
    max_frame_bytes = _frame_limit(max_frame_bytes, adaptive)
    if adaptive and not suits_adaptive_link(policy):
        raise ValueError(
            "with profile='auto', arq must be 'selective-repeat' or 'stop-and-wait': that link "
            "chooses its own resends, so give a fixed profile to try another policy"
        )
    if window is None:
        window = _frames_in(_WINDOW_SECONDS, frame_time, _SMALLEST_DEFAULT_WINDOW, most)
        frames_out, window_bytes = MAX_WINDOW, max(_WINDOW_SECONDS * rate, _SMALLEST_WINDOW_BYTES)
    else:
        frames_out = window = check_int("window", window, 1, MAX_WINDOW)
        window_bytes = window * max_frame_bytes
    buffer_frames = _frames_in(_SEND_BUFFER_SECONDS, frame_time, _SMALLEST_SEND_BUFFER, most)
    return Settings(
        profile=profile,
        port_rate=port_rate,
        rate=rate,
        timeout=timeout,
        half_duplex=duplex == "half",
        turnaround=float(turnaround),
        policy=policy,
        window=window,
        send_buffer_frames=buffer_frames,
        max_message_bytes=check_message_limit(max_message_bytes),
        adaptive=adaptive,
        max_frame_bytes=max_frame_bytes,
        window_bytes=int(min(window_bytes, MAX_WINDOW_BYTES)),
        frames_out=min(frames_out, policy.window or frames_out),
    )


def check_message_limit(limit: int) -> int:
    return check_int("max_message_bytes", limit, 1, MAX_MESSAGE_BYTES)


def message_view(value: bytes | bytearray | memoryview, limit: int) -> memoryview:
    view = byte_view("message", value)
    if len(view) > limit:
        raise ValueError(f"message has {len(view):,} bytes, and max_message_bytes is {limit:,}")
    return view


def check_seed(seed: object) -> int | None:
    if seed is None or isinstance(seed, int):
        return seed
    raise TypeError(f"seed must be a whole number or None, not {seed!r}")


def _frame_limit(limit: int | None, adaptive: bool) -> int:
    if limit is None:
        return MAX_FRAME_BYTES
    if not adaptive:
        raise ValueError("max_frame_bytes needs profile='auto': any other has one length of frame")
    return min(check_int("max_frame_bytes", limit, SMALLEST_FRAME_LIMIT), MAX_FRAME_BYTES)


def _policy(arq: str | ResendPolicy) -> ResendPolicy:
    if isinstance(arq, str):
        check_choice("arq", arq, tuple(POLICIES))
        return POLICIES[arq]()
    if not isinstance(arq, ResendPolicy):
        raise TypeError(f"arq must be a name or an instance of ResendPolicy, not {arq!r}")
    if arq.window is not None:
        check_int("arq.window", arq.window, 1, MAX_WINDOW)
    return arq


def _frames_in(seconds: float, frame_time: float, least: int, most: int) -> int:
    return min(max(int(seconds / frame_time), least), most) if frame_time else most
