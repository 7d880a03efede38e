from collections.abc import Sequence
from typing import final

PATHS: tuple[str, ...]
"""The paths that this processor has, slowest first."""

@final
class Coder:
    """A linear hash over whole data bytes, and the locators that have a twin in C.

    `columns` holds the check bytes of each data bit, in memory order. `bursts` and `byte_bursts`
    ask for error trapping, with `feedback` the reciprocal generator less its highest term.
    `byte_errors` asks for the Reed-Solomon locator. An `offset` is added to the check bytes.
    """

    def __new__(
        cls,
        path: str,
        columns: bytes,
        check_bits: int,
        *,
        mirrored: bool = False,
        feedback: int = 0,
        bursts: int = 0,
        byte_bursts: int = 0,
        byte_errors: int = 0,
    ) -> Coder: ...
    def hash(self, word: bytes, /) -> int:
        """The hash of one whole frame."""

    def locate(self, syndrome: int, /) -> bytes | None:
        """The pattern that has this syndrome, as long as a frame."""

    def encode(self, offset: int, data: bytes, /) -> bytes:
        """The frames for the data of any number of them."""

    def decode(self, offset: int, frames: bytes, /) -> tuple[bytes, bytes]:
        """The data of any number of frames, and a status byte for each."""

    def seal(self, offset: int, flags: int, sequence: int, ack: int, payload: bytes, /) -> bytes:
        """As `FrameCodec.seal`."""

    def open(
        self, offset: int, buffer: bytes, start: int, /
    ) -> tuple[int, int, int, bytes, int] | None:
        """As `FrameCodec.open`: the fields of a `Run`."""

    def repair(self, offset: int, buffer: bytes, start: int, /) -> bytes | None:
        """As `FrameCodec.repair`."""

    def find(self, buffer: bytes, start: int, end: int, offsets: tuple[int, int] = ..., /) -> int:
        """As `FrameCodec.find`."""

@final
class AdaptiveKernel:
    """The `Kernel` of wire format 2, which describes these methods."""

    def __new__(cls, path: str) -> AdaptiveKernel: ...
    def seal(
        self, key: int, code: int, flags: int, number: int, offset: int, ack: int, payload: bytes, /
    ) -> bytes: ...
    def open(
        self, key: int, buffer: bytes, start: int, /
    ) -> tuple[int, int, int, int, int, bytes, int] | None: ...
    def find(self, key: int, buffer: bytes, start: int, end: int, /) -> int: ...
    def read_prefix(self, key: int, buffer: bytes, start: int, /) -> int: ...
    def syndromes(self, lane: bytes, first: int, count: int, /) -> bytes: ...
    def repair(
        self, key: int, code: int, received: bytes, extra: Sequence[bytes], /
    ) -> tuple[bytes | None, int]: ...
