"""The counters of a link."""

from dataclasses import KW_ONLY, dataclass

from framing._wire.verdicts import FrameCounters


@dataclass(slots=True)
class Stats(FrameCounters):
    """Live counters. `dataclasses.replace(stats)` takes a snapshot."""

    frames_sent: int = 0
    """Frames put on the line: data, resends and statuses."""
    frames_resent: int = 0
    """Data frames sent again."""
    bytes_sent: int = 0
    """Bytes put on the line."""
    bytes_received: int = 0
    """Bytes taken from the line."""
    bytes_acknowledged: int = 0
    """Bytes written here that the peer has acknowledged."""
    bytes_delivered: int = 0
    """Bytes written by the peer that have arrived in order."""
    round_trip: float | None = None
    """Smoothed seconds from the end of a frame to its acknowledgement, once measured."""

    _: KW_ONLY
    top_ups: int = 0
    """Frames of further check bytes that were sent in place of a resend."""
    frames_topped_up: int = 0
    """Frames that were rejected, and then repaired by a top-up."""
    frame_bytes: int = 0
    """The length of the frames that a stream is now cut into, once the link is open."""
    strength: int = 0
    """The Reed-Solomon check bytes that `auto` now adds to each lane of such a frame."""
    error_rate: float | None = None
    """The share of the bytes sent that `auto` now expects to arrive wrong."""


def loss_rate(stats: Stats, assumed_good: int = 1) -> float:
    """The share of frames that have been lost so far, in the worse direction. It is below 1."""
    arrived = stats.frames_clean + stats.frames_corrected + stats.frames_rejected
    return max(
        stats.frames_rejected / (arrived + assumed_good),
        stats.frames_resent / (stats.frames_sent + assumed_good),
    )
