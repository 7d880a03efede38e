"""The counters of a link."""

from dataclasses import dataclass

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
