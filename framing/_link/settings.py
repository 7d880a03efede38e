"""A link's arguments, checked, and the defaults that follow from the line rate."""

import math
from dataclasses import dataclass, replace
from typing import Final

from framing._checks import (
    as_float,
    byte_view,
    check_choice,
    check_int,
    check_number,
    check_positive,
)
from framing._link.duty_cycle import DutyCycle
from framing._link.policies import POLICIES, ResendPolicy, suits_adaptive_link
from framing._wire.adaptive.layouts import MAX_FRAME_BYTES
from framing._wire.adaptive.terms import MAX_PAUSE, MAX_WINDOW_BYTES, SMALLEST_FRAME_LIMIT
from framing._wire.hello import MAX_WINDOW
from framing._wire.profile import AutoProfile, Profile

MAX_MESSAGE_BYTES: Final = 1 << 30
DEFAULT_MESSAGE_BYTES: Final = 1 << 20
BITS_PER_BYTE: Final = 10  # a start bit, eight data bits and a stop bit
LONGEST_LEAD_IN: Final = 64  # bytes of filler

_TIMEOUT: Final = 60.0
_TIMEOUT_FRAMES: Final = 30
_TIMEOUT_PAUSES: Final = 6
_WINDOW_SECONDS: Final = 4.0
# Under heavy noise one frame may take twenty tries, and the window must not run out meanwhile.
_SMALLEST_DEFAULT_WINDOW: Final = 128
_SMALLEST_DEFAULT_WINDOW_BYTES: Final = 16 << 10
# The payload of 256 of the longest frames, which asyncio takes from a socket in one read.
_LARGEST_DEFAULT_WINDOW_BYTES: Final = 256_000
_SEND_BUFFER_SECONDS: Final = 1.0
_SMALLEST_SEND_BUFFER: Final = 8

_FRAME_SECONDS: Final = 0.25
_EFFICIENT_FRAME: Final = 400  # allowed at any rate: a shorter one wastes over 5% of a clean line
_FEWEST_FRAMES: Final = 20  # in one timeout
_PACKET_BYTES: Final = 24, 65535
_FRAMES_IN_BURST: Final = 4  # of a duty cycle


@dataclass(frozen=True, slots=True)
class Settings:
    profile: Profile
    """With `auto`, its sizes are those of the fallback to wire format 1, as is `window`."""
    port_rate: float
    """Bytes a second on the line, or infinity if unknown."""
    expansion: float
    """Bytes on the line for each byte of a frame, which escaping makes more than 1."""
    timeout: float
    half_duplex: bool
    turnaround: float
    policy: ResendPolicy
    window: int
    send_buffer_frames: int
    max_message_bytes: int

    # For wire format 2
    window_bytes: int
    frames_out: int
    """The most frames that may be unacknowledged."""
    max_frame_bytes: int
    packet_bytes: int | None
    duty_cycle: DutyCycle | None
    pauses: float = 0.0
    """The longest that this end and then its peer may be kept silent by their duty cycles."""

    @property
    def adaptive(self) -> bool:
        return isinstance(self.profile, AutoProfile)

    @property
    def rate(self) -> float:
        """Bytes of frames a second, or infinity if unknown."""
        return self.port_rate / self.expansion

    @property
    def rate_known(self) -> bool:
        return self.port_rate < math.inf

    @property
    def frame_time(self) -> float:
        """Seconds that a frame of the profile takes on the line, or 0 if unknown."""
        return self.profile.frame_bytes / self.rate

    @property
    def send_buffer_bytes(self) -> int:
        """A whole number of payloads, so that a writer who keeps it full causes no short frames."""
        if self.adaptive and self.send_buffer_frames == MAX_WINDOW:
            return _LARGEST_DEFAULT_WINDOW_BYTES
        return self.send_buffer_frames * self.profile.payload_bytes

    @property
    def longest_airtime(self) -> float:
        """The most seconds that one frame can take, with its escapes and its filler."""
        size = max(self.longest_frame(self.rate), self.profile.frame_bytes)
        size = size * math.ceil(self.expansion) + (self.packet_bytes or LONGEST_LEAD_IN)
        return size / self.port_rate

    @property
    def own_pause(self) -> int:
        """The most seconds that this end's duty cycle can keep it silent for."""
        duty = self.duty_cycle
        return 0 if duty is None else math.ceil(self.longest_airtime / duty.refill)

    @property
    def longest_frame_taken(self) -> int:
        """The longest frame that the peer may send. A longer one could outlast this timeout."""
        return self._within_limits(self._longest_for_timeout(self.rate))

    def longest_frame(self, rate: float) -> int:
        """The most bytes in a frame, on a line of this rate."""
        if not self.adaptive:
            return self.profile.frame_bytes
        if self.packet_bytes is not None:
            size = float(self.packet_bytes)
        else:
            size = max(_FRAME_SECONDS * rate, _EFFICIENT_FRAME)
            size = min(size, self._longest_for_timeout(rate))
        if self.duty_cycle is not None:
            size = min(size, self.duty_cycle.capacity * self.rate / _FRAMES_IN_BURST)
        return self._within_limits(size)

    def _longest_for_timeout(self, rate: float) -> float:
        return self.timeout * rate / _FEWEST_FRAMES

    def _within_limits(self, frame_bytes: float) -> int:
        return int(min(max(frame_bytes, SMALLEST_FRAME_LIMIT), self.max_frame_bytes))

    def allowing_for(self, pause: float) -> "Settings":
        """These settings, with the time for one more end's pauses."""
        timeout = self.timeout + _TIMEOUT_PAUSES * pause
        longest = self.longest_frame(self.rate) if self.duty_cycle else self.max_frame_bytes
        return replace(self, timeout=timeout, pauses=self.pauses + pause, max_frame_bytes=longest)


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
    packet_bytes: int | None,
    duty_cycle: float | DutyCycle | None,
    expansion: float,
) -> Settings:
    policy = _policy(arq)
    _check_format(
        profile,
        policy,
        max_frame_bytes=max_frame_bytes,
        packet_bytes=packet_bytes,
        duty_cycle=duty_cycle,
    )
    port_rate = _port_rate(baudrate)
    frame_time = profile.frame_bytes / (port_rate / expansion)
    if timeout is None:
        timeout = max(_TIMEOUT, _TIMEOUT_FRAMES * frame_time)
    timeout = check_positive("timeout", timeout, finite=False)
    _check_duplex(duplex, turnaround, timeout)

    longest = _frame_limit(max_frame_bytes)
    most = min(MAX_WINDOW, MAX_WINDOW_BYTES // profile.frame_bytes)
    if window is None:
        window = _frames_in(_WINDOW_SECONDS, frame_time, _SMALLEST_DEFAULT_WINDOW, most)
        window_bytes = max(_WINDOW_SECONDS * port_rate, _SMALLEST_DEFAULT_WINDOW_BYTES)
        window_bytes, frames_out = min(window_bytes, _LARGEST_DEFAULT_WINDOW_BYTES), MAX_WINDOW
    else:
        frames_out = window = check_int("window", window, 1, MAX_WINDOW)
        window_bytes = window * longest
    settings = Settings(
        profile=profile,
        port_rate=port_rate,
        expansion=expansion,
        timeout=timeout,
        half_duplex=duplex == "half",
        turnaround=float(turnaround),
        policy=policy,
        window=window,
        send_buffer_frames=_frames_in(
            _SEND_BUFFER_SECONDS, frame_time, _SMALLEST_SEND_BUFFER, most
        ),
        max_message_bytes=check_message_limit(max_message_bytes),
        window_bytes=int(min(window_bytes, MAX_WINDOW_BYTES)),
        frames_out=min(frames_out, policy.window or frames_out),
        max_frame_bytes=longest,
        packet_bytes=_packet_bytes(packet_bytes),
        duty_cycle=None,
    )
    return settings if duty_cycle is None else _with_duty_cycle(settings, duty_cycle)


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


def _check_format(profile: Profile, policy: ResendPolicy, **adaptive_options: object) -> None:
    """Refuses what the profile's wire format cannot do."""
    if not isinstance(profile, AutoProfile):
        for name, value in adaptive_options.items():
            if value is not None:
                raise ValueError(f"{name} needs profile='auto', not {profile.name!r}")
    elif not suits_adaptive_link(policy):
        raise ValueError(
            "with profile='auto', arq must be 'selective-repeat' or 'stop-and-wait': that link "
            "chooses its own resends, so give a fixed profile to try another policy"
        )


def _check_duplex(duplex: str, turnaround: float, timeout: float) -> None:
    check_choice("duplex", duplex, ("full", "half"))
    if not 0 <= as_float("turnaround", turnaround) < timeout:
        raise ValueError(f"turnaround must be from 0 to below the timeout, not {turnaround!r}")
    if turnaround and duplex == "full":
        raise ValueError("turnaround needs duplex='half'")


def _port_rate(baudrate: float | None) -> float:
    return math.inf if baudrate is None else check_number("baudrate", baudrate, 1) / BITS_PER_BYTE


def _frame_limit(size: int | None) -> int:
    if size is None:
        return MAX_FRAME_BYTES
    return min(check_int("max_frame_bytes", size, SMALLEST_FRAME_LIMIT), MAX_FRAME_BYTES)


def _packet_bytes(size: int | None) -> int | None:
    return None if size is None else check_int("packet_bytes", size, *_PACKET_BYTES)


def _with_duty_cycle(settings: Settings, share: float | DutyCycle) -> Settings:
    duty = share if isinstance(share, DutyCycle) else DutyCycle(share)
    if not settings.rate_known:
        raise ValueError("duty_cycle needs the line's baudrate, to know how long a byte takes")
    settings = replace(settings, duty_cycle=duty)
    if settings.longest_airtime > duty.capacity or settings.own_pause > MAX_PAUSE:
        least = settings.longest_airtime / DutyCycle(1).capacity
        raise ValueError(
            f"duty_cycle={duty.share:g} leaves too few bytes an hour for a link at this baudrate: "
            f"it must be about {least:.2g} or more"
        )
    return settings.allowing_for(settings.own_pause)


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
