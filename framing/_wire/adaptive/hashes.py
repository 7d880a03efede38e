"""The polynomial hashes of wire format 2, and the repairs that each can make alone.

Each is a reflected CRC whose register starts at zero. A sealed word is a message and then its hash
XOR a key, so running the register over any undamaged word ends in one value, the *target* of that
key. The register can also be run backwards, and both repairs come from that:

- Run back from the difference to the target, it holds a burst of errors when it is over the burst.
- Run forwards from the start and backwards from the target, the two meet where bytes slipped.
"""

from functools import cached_property
from itertools import accumulate
from typing import Final


class Hash:
    def __init__(self, generator: int, burst_bits: int | None = None) -> None:
        """It corrects a burst of `burst_bits`, or with None anything within two adjacent bytes."""
        self.generator = generator
        self.size = generator.bit_length() // 8
        self.mask = (1 << 8 * self.size) - 1
        self._burst_bits = burst_bits

    def of(self, data: bytes) -> int:
        table, register = self._forward, 0
        for byte in data:
            register = register >> 8 ^ table[register & 0xFF ^ byte]
        return register

    def seal(self, key: int, message: bytes) -> bytes:
        return message + ((self.of(message) ^ key) & self.mask).to_bytes(self.size, "little")

    def is_clean(self, key: int, word: bytes) -> bool:
        return self.of(word) == self._target(key)

    def repair_burst(self, key: int, word: bytes) -> bytes | None:
        """`word` as it was sealed, if it is clean or has one burst of errors."""
        register = self.of(word) ^ self._target(key)
        if not register:
            return word
        for place in reversed(range(len(word))):
            register = self._step_back(register, 0)
            if register & 0xFF and self._is_burst(register, len(word) - place):
                mended = int.from_bytes(word, "little") ^ register << 8 * place
                return mended.to_bytes(len(word), "little")
        return None

    def repair_slip(self, key: int, received: bytes, size: int) -> bytes | None:
        """The word of `size` bytes that became `received` by one lost byte or one added run."""
        added = len(received) - size
        if added < -1:
            return None
        before = accumulate(received, self._step, initial=0)
        after = [*accumulate(reversed(received), self._step_back, initial=self._target(key))][::-1]
        for place, (left, right) in enumerate(zip(before, after[max(added, 0) :], strict=False)):
            if added >= 0:
                if left == right:
                    return received[:place] + received[place + added :]
            elif (lost := self._step_back(right, 0) ^ left) <= 0xFF:
                return received[:place] + bytes([lost]) + received[place:]
        return None

    def _is_burst(self, pattern: int, bytes_left: int) -> bool:
        if pattern >> 8 * min(bytes_left, 2):
            return False
        return self._burst_bits is None or pattern // (pattern & -pattern) < 1 << self._burst_bits

    def _target(self, key: int) -> int:
        return self.of((key & self.mask).to_bytes(self.size, "little"))

    def _step(self, register: int, byte: int) -> int:
        return register >> 8 ^ self._forward[register & 0xFF ^ byte]

    def _step_back(self, register: int, byte: int) -> int:
        """The register before it took `byte`."""
        return (register << 8 ^ self._backward[register >> 8 * self.size - 8]) ^ byte

    @cached_property
    def _forward(self) -> list[int]:
        feedback = int(f"{self.generator:b}"[:0:-1], 2)
        table = list(range(256))
        for _ in range(8):
            table = [entry >> 1 ^ feedback * (entry & 1) for entry in table]
        return table

    @cached_property
    def _backward(self) -> list[int]:
        """By the register's top byte, which tells which entry of the forward table was added."""
        table = [0] * 256
        for index, entry in enumerate(self._forward):
            table[entry >> 8 * self.size - 8] = entry << 8 ^ index
        return table


# A multiple of x**8 + 1, so the XOR of a clean prefix's bytes depends on the key alone, and a
# search can pass over most places with that test. Its minimum distance is 10 bits.
PREFIX_HASH: Final = Hash(0x17B7903, burst_bits=8)

BODY_HASHES: Final = {
    6: Hash(0x184F3E8EED2E1, burst_bits=8),  # that of `tiny`
    7: Hash(0x1C86F06E24782DF),  # of `serial`
    8: Hash(0x183BA1FEF18C8A1BD),  # of `bulk`
}
