"""ISA-L and libfec, each called from a loop in C that is compiled on first use.

A peer writes into a buffer that it keeps, so only this library pays for allocating its result.
"""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from ctypes import c_char_p, c_size_t, c_void_p
from functools import cache
from pathlib import Path

Call = Callable[[], memoryview]
"""Does the work once, and returns its result."""

CRC_BYTES = 4
NEEDS = (
    "The kernel benchmarks need a C compiler, ISA-L and libfec. "
    "On Debian: apt-get install gcc libisal-dev libfec-dev"
)


@cache
def _loops() -> ctypes.CDLL:
    source = Path(__file__).with_suffix(".c")
    with tempfile.TemporaryDirectory() as folder:
        built = str(Path(folder, "peers.so"))
        command = ["cc", "-O3", "-shared", "-fPIC", "-o", built, str(source), "-lisal", "-lfec"]
        try:
            subprocess.run(command, check=True, capture_output=True, text=True)
            loops = ctypes.CDLL(built)
        except subprocess.CalledProcessError as error:
            raise SystemExit(f"{error.stderr}{NEEDS}") from None
        except OSError as error:
            raise SystemExit(f"{error}\n{NEEDS}") from None
    loops.append_crcs.argtypes = c_char_p, c_size_t, c_size_t, c_void_p
    loops.new_codec.argtypes, loops.new_codec.restype = (c_size_t, c_size_t), c_void_p
    for loop in loops.append_checks, loops.repair_frames:
        loop.argtypes = c_void_p, c_size_t, c_size_t, c_char_p, c_size_t, c_void_p
    return loops


def _into_buffer(
    size: int, loop: Callable[..., object], *arguments: object, spare: int = 0
) -> Call:
    buffer = ctypes.create_string_buffer(size + spare)
    result = memoryview(buffer).cast("B")[:size]

    def call() -> memoryview:
        loop(*arguments, buffer)
        return result

    return call


def appending_crcs(data: bytes, size: int) -> Call:
    """ISA-L's CRC-32 after each `size` bytes."""
    count = len(data) // size
    return _into_buffer(count * (size + CRC_BYTES), _loops().append_crcs, data, size, count)


class ReedSolomon:
    """libfec's code for frames of `size` data bytes and then `checks` check bytes."""

    def __init__(self, size: int, checks: int) -> None:
        self._size, self._checks = size, checks
        self._codec = _loops().new_codec(size, checks), size, checks

    def encoding(self, data: bytes) -> Call:
        count = len(data) // self._size
        size = count * (self._size + self._checks)
        return _into_buffer(size, _loops().append_checks, *self._codec, data, count)

    def repairing(self, frames: bytes) -> Call:
        count = len(frames) // (self._size + self._checks)
        arguments = *self._codec, frames, count
        return _into_buffer(
            count * self._size, _loops().repair_frames, *arguments, spare=self._checks
        )
