"""A code: a linear hash, the sets that it is proved to correct and detect, and their locators."""

import enum
import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, Generic, Literal, NamedTuple, Self, TypeVar, overload

from bitarray import bitarray

from framing._checks import check_choice, check_int
from framing.codes._algebra.gf2 import positions
from framing.codes._algebra.hashes import (
    LinearHash,
    PolynomialHash,
    check_size,
    hash_of_columns,
    remainders,
)
from framing.codes._algebra.reed_solomon import ReedSolomonHash
from framing.codes._decode.kernel import CLEAN, CORRECTED, REJECTED, Kernel
from framing.codes._decode.locators import choose_locators
from framing.codes._decode.reed_solomon import ReedSolomonLocator
from framing.codes._limits import MAX_LENGTH
from framing.codes._sets import Distortions, check_set

BitOrder = Literal["little", "big"]
Bytes = bytes | bytearray | memoryview
_Data = TypeVar("_Data", bytes, bitarray)


class Status(enum.IntEnum):
    CLEAN = CLEAN
    CORRECTED = CORRECTED
    REJECTED = REJECTED


class Decoded(NamedTuple, Generic[_Data]):
    status: Status
    data: _Data | None  #: None if the word was rejected.
    flipped: tuple[int, ...]  #: The positions that were corrected, in order.


class DecodedFrames(NamedTuple):
    data: bytes  #: That of every frame, back to back. A rejected frame's is as it was received.
    statuses: bytes  #: One `Status` a frame.


class Code:
    """A systematic binary code, proved when it is made.

    Every pattern of ``correct`` is repaired. Any other pattern of ``detect`` is rejected: never
    taken for a clean word, and never repaired into a wrong one. Otherwise `DesignError` is raised.

    ``columns`` holds one int a position. The check bits come last, so their columns must be
    independent; all columns are rewritten to make that of check bit ``j`` equal to ``1 << j``.
    ``constant`` is added to the check bits, as a CRC's initial value and final XOR are.
    """

    def __init__(
        self,
        columns: Iterable[int] | LinearHash,
        *,
        correct: Distortions | None = None,
        detect: Distortions | None = None,
        bit_order: BitOrder = "little",
        constant: int = 0,
    ) -> None:
        # Imported here because a link on a shipped profile proves nothing, and starts sooner.
        from framing.codes._design.proof import prove

        form = columns if isinstance(columns, LinearHash) else hash_of_columns(columns)
        check_size(form.length, form.check_bits)
        correct = check_set("correct", correct, form.length)
        detect = check_set("detect", detect, form.length)
        constant = check_int("constant", constant, 0, (1 << form.check_bits) - 1)
        check_bit_order(bit_order)
        prove(form, correct, detect)
        self._assemble(form, correct, detect, bit_order, constant)

    @classmethod
    def _proved(
        cls,
        form: LinearHash,
        correct: Distortions,
        detect: Distortions,
        bit_order: BitOrder = "little",
        constant: int = 0,
    ) -> Self:
        """A code whose proof was done elsewhere: by a search, or by the tests if it is shipped."""
        code = cls.__new__(cls)
        code._assemble(form, correct, detect, bit_order, constant)
        return code

    def _assemble(
        self,
        form: LinearHash,
        correct: Distortions,
        detect: Distortions,
        bit_order: BitOrder,
        constant: int,
    ) -> None:
        self._parameters = form, correct, detect, bit_order, constant
        self.kernel = Kernel(form, choose_locators(form, correct), bit_order, constant)

    @property
    def form(self) -> LinearHash:
        return self._parameters[0]

    @property
    def correct(self) -> Distortions:
        return self._parameters[1]

    @property
    def detect(self) -> Distortions:
        return self._parameters[2]

    @property
    def bit_order(self) -> BitOrder:
        """Which end of a byte crosses the line first."""
        return self._parameters[3]

    @property
    def constant(self) -> int:
        """The hash of every codeword."""
        return self._parameters[4]

    @property
    def length(self) -> int:
        return self.form.length

    @property
    def check_bits(self) -> int:
        return self.form.check_bits

    @property
    def data_bits(self) -> int:
        return self.length - self.check_bits

    @property
    def columns(self) -> tuple[int, ...]:
        """For each position, the hash of the word with only that bit set."""
        return self.form.columns

    @property
    def polynomial(self) -> int | None:
        """The generator, if this is a polynomial code."""
        return self.form.generator if isinstance(self.form, PolynomialHash) else None

    @cached_property
    def margin(self) -> float:
        """The bits of detection left: garbage passes one decode with probability 2**-margin."""
        return self.check_bits - math.log2(1 + self.correct.count(self.length))

    def locate(self, syndrome: int) -> int | None:
        """The pattern of `correct` whose columns add up to ``syndrome``: 0 for 0, or None."""
        kernel = self.kernel
        syndrome = check_int("syndrome", syndrome, 0, (1 << self.check_bits) - 1)
        pattern = kernel.locate(kernel.renumber(syndrome)) if syndrome else 0
        return pattern and kernel.renumber(pattern)

    @overload
    def encode(self, data: bitarray) -> bitarray: ...
    @overload
    def encode(self, data: Bytes) -> bytes: ...
    def encode(self, data: bitarray | Bytes) -> bitarray | bytes:
        """The data followed by its check bits."""
        if not isinstance(data, bitarray):
            return self.kernel.encode(self._bytes("data", data, self.kernel.data_bytes))
        checks = self._syndrome("data", data, self.data_bits)
        word = bitarray(data)
        word.extend(f"{checks:0{self.check_bits}b}"[::-1])
        return word

    @overload
    def decode(
        self, word: bitarray, *, erasures: Iterable[int] | None = None
    ) -> Decoded[bitarray]: ...
    @overload
    def decode(self, word: Bytes, *, erasures: Iterable[int] | None = None) -> Decoded[bytes]: ...
    def decode(
        self, word: bitarray | Bytes, *, erasures: Iterable[int] | None = None
    ) -> Decoded[Any]:
        """Check a received word, and repair it if its damage is in `correct`.

        A Reed-Solomon code also takes ``erasures``, the indices of bytes known to be unreliable.
        Each takes one check byte, where an error takes two. `margin` and `detect` hold only
        without them: with as many erasures as check bytes, every word is accepted.
        """
        if erasures is not None and (erased := self._erased(erasures)):
            return self._decode_erased(word, erased)
        if isinstance(word, bitarray):
            return self._repair_bits(word, self.locate(self._syndrome("word", word, self.length)))
        repaired = self.kernel.decode(self._bytes("word", word, self.kernel.frame_bytes))
        if repaired is None:
            return Decoded(Status.REJECTED, None, ())
        data, pattern = repaired
        if not pattern:
            return Decoded(Status.CLEAN, data, ())
        return Decoded(Status.CORRECTED, data, tuple(positions(self.kernel.renumber(pattern))))

    def encode_many(self, buffer: Bytes) -> bytes:
        """Encode the data of any number of frames, back to back."""
        size = self.kernel.data_bytes
        return self.kernel.encode_many(self._bytes("buffer", buffer, size, many=True))

    def decode_many(self, buffer: Bytes) -> DecodedFrames:
        """Decode any number of frames, back to back."""
        size = self.kernel.frame_bytes
        return DecodedFrames(*self.kernel.decode_many(self._bytes("buffer", buffer, size, True)))

    def _erased(self, erasures: Iterable[int]) -> set[int]:
        if not isinstance(erasures, Iterable):
            raise TypeError(f"erasures must be a list of indices, not {type(erasures).__name__}")
        last = self.kernel.frame_bytes - 1
        return {check_int("an index in erasures", index, 0, last) for index in erasures}

    def _decode_erased(self, word: bitarray | Bytes, erased: set[int]) -> Decoded[Any]:
        if not isinstance(self.form, ReedSolomonHash):
            raise ValueError("only a Reed-Solomon code takes erasures: see codes.reed_solomon")
        if not isinstance(word, bitarray):
            bits = bitarray(endian=self.bit_order)
            bits.frombytes(self._bytes("word", word, self.kernel.frame_bytes))
            status, data, flipped = self._decode_erased(bits, erased)
            return Decoded(status, None if data is None else data.tobytes(), flipped)
        locator = ReedSolomonLocator(self.form, self.correct.byte_errors)
        syndrome = self._syndrome("word", word, self.length)
        return self._repair_bits(word, locator.locate(syndrome, erased))

    def _repair_bits(self, word: bitarray, pattern: int | None) -> Decoded[bitarray]:
        if pattern is None:
            return Decoded(Status.REJECTED, None, ())
        repaired, flipped = bitarray(word), tuple(positions(pattern))
        for position in flipped:
            repaired.invert(position)
        status = Status.CORRECTED if pattern else Status.CLEAN
        return Decoded(status, repaired[: self.data_bits], flipped)

    def _syndrome(self, name: str, bits: bitarray, size: int) -> int:
        if len(bits) != size:
            raise ValueError(f"{name} must be {size} bits long, not {len(bits)}")
        memory = bitarray(bits, endian=self.bit_order).tobytes()
        return self.kernel.renumber(self.kernel.hash(memory)) ^ self.constant

    def _bytes(self, name: str, given: Bytes, size: int, many: bool = False) -> bytes:
        if not isinstance(given, Bytes):
            allowed = "bytes" if many else "bytes or a bitarray"
            raise TypeError(f"{name} must be {allowed}, not {type(given).__name__}")
        if not self._takes_bytes:
            raise ValueError(
                f"{name} cannot be bytes, because this code has {self.data_bits} data bits: "
                "use a bitarray, or design the code with whole_bytes=True"
            )
        content = bytes(given)
        if len(content) % size if many else len(content) != size:
            expected = f"a multiple of {size}" if many else size
            raise ValueError(f"{name} must be {expected} bytes long, not {len(content)}")
        return content

    @cached_property
    def _takes_bytes(self) -> bool:
        return self.data_bits % 8 == 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and self._parameters == other._parameters

    def __hash__(self) -> int:
        return hash(self._parameters)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._proved, self._parameters

    def __repr__(self) -> str:
        return (
            f"<Code: {self.length} bits, {self.check_bits} of them check bits; "
            f"corrects {self.correct}; detects {self.detect}; margin {self.margin:.1f}>"
        )


def from_polynomial(
    polynomial: int,
    length: int,
    *,
    correct: Distortions | None = None,
    detect: Distortions | None = None,
    bit_order: BitOrder = "little",
) -> Code:
    """The code whose words of ``length`` bits are the multiples of ``polynomial``.

    The polynomial includes its highest term. The first bit of a word is its highest power.
    """
    polynomial = check_int("polynomial", polynomial, 2)
    length = check_int("length", length, 2, MAX_LENGTH)
    check_size(length, polynomial.bit_length() - 1)
    # Without a constant term, a shift cannot be undone, and nothing is gained from the form.
    form = PolynomialHash(polynomial, length) if polynomial & 1 else remainders(polynomial, length)
    return Code(form, correct=correct, detect=detect, bit_order=bit_order)


def check_bit_order(bit_order: str) -> None:
    check_choice("bit_order", bit_order, ("little", "big"))


def check_code(name: str, code: Code) -> Code:
    if not isinstance(code, Code):
        hint = "; pass its .code" if hasattr(code, "code") else ""
        raise TypeError(f"{name} must be a Code, not {type(code).__name__}{hint}")
    return code
