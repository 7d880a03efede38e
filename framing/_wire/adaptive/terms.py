"""What a hello of wire format 2 says about the frames that its sender can take.

Every hello has one layout, so these share the three fields that name a profile in format 1.
"""

from typing import Final, NamedTuple

from framing._wire.adaptive.layouts import MAX_FRAME_BYTES, MAX_SYNDROMES
from framing._wire.hello import ADAPTIVE_VERSION, Hello

SMALLEST_FRAME_LIMIT: Final = 64
MAX_WINDOW_BYTES: Final = 1 << 18
MAX_PAUSE: Final = 0xFFFF
WINDOW_UNIT: Final = 8
KEPT_FRAMES: Final = 32
"""What this implementation offers."""


class Terms(NamedTuple):
    window_bytes: int
    frame_bytes: int
    syndromes: int
    """The most in a lane: the greatest strength, and the limit of its top-ups too."""
    kept_frames: int
    """How many damaged frames the end can keep. With 0 it takes no top-ups."""
    pause: int = 0
    """The most seconds for which a duty cycle may keep the end from answering."""

    def stated_in(self, hello: Hello) -> Hello:
        return hello._replace(
            version=ADAPTIVE_VERSION,
            offers=0,
            window=self.window_bytes // WINDOW_UNIT,
            frame_bytes=self.frame_bytes,
            fingerprint=self.syndromes << 24 | self.kept_frames << 16 | self.pause,
        )


def terms_of(hello: Hello) -> Terms:
    """The terms that `hello` states, brought within the limits of the format."""
    return Terms(
        min(hello.window * WINDOW_UNIT, MAX_WINDOW_BYTES),
        min(max(hello.frame_bytes, SMALLEST_FRAME_LIMIT), MAX_FRAME_BYTES),
        min(hello.fingerprint >> 24, MAX_SYNDROMES),
        hello.fingerprint >> 16 & 0xFF,
        hello.fingerprint & MAX_PAUSE,
    )
