"""The byte-level workhorse of a code: hashing through XOR tables, and runs of whole frames.

The rest of the package numbers bits by position. Here they are numbered as they lie in memory: a
hash is the check bytes, and a pattern the word's bytes, each read as a little-endian int. For a
code that sends the low bit first the two numberings are the same.

Each method hands its work to the C extension if it can. Its Python is the reference for that C.
"""

from array import array
from collections.abc import Sequence
from functools import cached_property, reduce
from operator import getitem, xor

from bitarray import bitarray

from framing._native import PYTHON, chosen_path
from framing.codes._algebra.gf2 import reflect, span
from framing.codes._algebra.hashes import LinearHash
from framing.codes._decode.locators import Locator
from framing.codes._decode.twin import Twin, make_twin
from framing.codes._limits import MAX_CHECK_BITS

CLEAN, CORRECTED, REJECTED = range(3)

_MIRRORED = bytes(reflect(byte, 8) for byte in range(256))
#: From about this many frames on, hashing them side by side beats hashing them one by one.
_FRAMES_PER_CHECK_BYTE = 16
#: Bytes hashed side by side at once: few enough for strided reads to stay in the cache.
_BATCH_BYTES = 1 << 20


class Kernel:
    """Any word can be hashed. The ``encode`` and ``decode`` methods need data of whole bytes.

    They trust the sizes of their arguments, which `Code` checks, and they alone apply
    `constant`. Check bits that do not fill their last byte are followed by padding.
    """

    def __init__(
        self,
        code: LinearHash,
        locators: Sequence[Locator],
        bit_order: str,
        constant: int,
        *,
        path: str | None = None,
    ) -> None:
        self.path = path or chosen_path()
        self.code = code
        self.locators = locators
        self.mirrored = bit_order == "big"
        self.frame_bytes = -(-code.length // 8)
        self.check_bytes = -(-code.check_bits // 8)
        self.data_bytes = self.frame_bytes - self.check_bytes
        self.constant = self.renumber(constant)

    def renumber(self, bits: int) -> int:
        """From numbering by position to numbering in memory, or back."""
        if not self.mirrored:
            return bits
        memory = bits.to_bytes(-(-bits.bit_length() // 8), "little")
        return int.from_bytes(memory.translate(_MIRRORED), "little")

    @cached_property
    def columns(self) -> list[int]:
        """Entry ``8 * i + j`` is the hash of the word whose byte ``i`` is ``1 << j``."""
        padded = [*self.code.columns, *[0] * (-self.code.length % 8)]
        if not self.mirrored:
            return padded
        return [self.renumber(padded[index ^ 7]) for index in range(len(padded))]

    @cached_property
    def twin(self) -> Twin | None:
        """This kernel in C, if the path allows it, the data is whole bytes and the hash fits."""
        data_bits, check_bits = self.code.length - self.code.check_bits, self.code.check_bits
        if self.path == PYTHON or data_bits % 8 or check_bits > MAX_CHECK_BITS:
            return None
        columns = self.columns[:data_bits]
        return make_twin(self.path, columns, check_bits, self.mirrored, self.locators)

    @cached_property
    def tables(self) -> list[Sequence[int]]:
        """For each byte of the word, the hash of each of its values."""
        tables = (span(self.columns[bit : bit + 8]) for bit in range(0, len(self.columns), 8))
        return [array("Q", table) if self.check_bytes <= 8 else table for table in tables]

    def hash(self, word: bytes) -> int:
        """The linear hash. A short word counts as padded with zeros at its end."""
        if twin := self.twin:
            return twin.coder.hash(word.ljust(self.frame_bytes, b"\0"))
        return reduce(xor, map(getitem, self.tables, word), 0)

    def locate(self, syndrome: int) -> int | None:
        """The correctable pattern that has this nonzero hash, if there is one."""
        twin = self.twin
        if twin and (found := twin.coder.locate(syndrome)):
            return int.from_bytes(found, "little")
        syndrome = self.renumber(syndrome)
        for locator in twin.left_out if twin else self.locators:
            if pattern := locator.locate(syndrome):
                return self.renumber(pattern)
        return None

    def encode(self, data: bytes) -> bytes:
        if twin := self.twin:
            return twin.coder.encode(self.constant, data)
        return data + (self.hash(data) ^ self.constant).to_bytes(self.check_bytes, "little")

    def decode(self, word: bytes) -> tuple[bytes, int] | None:
        """The data and the pattern that was removed, which is 0 for a clean word."""
        return self._repair(word, self.hash(word) ^ self.constant)

    def encode_many(self, buffer: bytes) -> bytes:
        if twin := self.twin:
            return twin.coder.encode(self.constant, buffer)
        size, width = self.data_bytes, self.check_bytes
        checks = self._hash_many(buffer, size)
        return b"".join(
            [
                buffer[index * size : (index + 1) * size] + checks[start : start + width]
                for index, start in enumerate(range(0, len(checks), width))
            ]
        )

    def decode_many(self, buffer: bytes) -> tuple[bytes, bytes]:
        """The data of every frame, a rejected one's as it came, and one status byte a frame."""
        if twin := self.twin:
            decoded = twin.coder.decode(self.constant, buffer)
            return self._retry_rejected(buffer, *decoded) if twin.left_out else decoded
        size, width = self.frame_bytes, self.check_bytes
        syndromes, clean = self._hash_many(buffer, size), bytes(width)
        data = [buffer[start : start + self.data_bytes] for start in range(0, len(buffer), size)]
        statuses = bytearray([CLEAN]) * len(data)
        for index in range(len(data)):
            if (syndrome := syndromes[index * width : (index + 1) * width]) != clean:
                word = buffer[index * size : (index + 1) * size]
                if repaired := self._repair(word, int.from_bytes(syndrome, "little")):
                    data[index], statuses[index] = repaired[0], CORRECTED
                else:
                    statuses[index] = REJECTED
        return b"".join(data), bytes(statuses)

    def _retry_rejected(self, buffer: bytes, data: bytes, statuses: bytes) -> tuple[bytes, bytes]:
        """Try the locators that exist only in Python on the frames that the C rejected."""
        frame, size = self.frame_bytes, self.data_bytes
        mended, verdicts, index = bytearray(data), bytearray(statuses), -1
        while (index := statuses.find(REJECTED, index + 1)) >= 0:
            if repaired := self.decode(buffer[index * frame : (index + 1) * frame]):
                mended[index * size : (index + 1) * size], verdicts[index] = repaired[0], CORRECTED
        return bytes(mended), bytes(verdicts)

    def _repair(self, word: bytes, syndrome: int) -> tuple[bytes, int] | None:
        if not syndrome:
            return word[: self.data_bytes], 0
        pattern = self.locate(syndrome)
        if pattern is None:
            return None
        repaired = (int.from_bytes(word, "little") ^ pattern).to_bytes(len(word), "little")
        return repaired[: self.data_bytes], pattern

    def _hash_many(self, buffer: bytes, size: int) -> bytes:
        """The hash of each ``size`` bytes, with the constant added, back to back."""
        width = self.check_bytes
        if len(buffer) // size < _FRAMES_PER_CHECK_BYTE * width:
            words = (buffer[start : start + size] for start in range(0, len(buffer), size))
            return b"".join((self.hash(w) ^ self.constant).to_bytes(width, "little") for w in words)
        batch = max(_BATCH_BYTES // size, 1024) * size
        starts = range(0, len(buffer), batch)
        return b"".join(self._hash_abreast(buffer[start : start + batch], size) for start in starts)

    def _hash_abreast(self, buffer: bytes, size: int) -> bytearray:
        """Hash all frames at once: each byte of each table is a `bytes.translate` table."""
        count, width = len(buffer) // size, self.check_bytes
        constant = self.constant.to_bytes(width, "little")
        planes = [bitarray(buffer=bytearray([byte]) * count) for byte in constant]
        for place, translations in enumerate(self._translations[:size]):
            values = buffer[place::size]
            for plane, translation in zip(planes, translations, strict=True):
                plane ^= bitarray(buffer=values.translate(translation))
        hashes = bytearray(count * width)
        for index, plane in enumerate(planes):
            hashes[index::width] = plane.tobytes()
        return hashes

    @cached_property
    def _translations(self) -> list[list[bytes]]:
        width = self.check_bytes
        packed = (b"".join([h.to_bytes(width, "little") for h in table]) for table in self.tables)
        return [[table[index::width] for index in range(width)] for table in packed]
