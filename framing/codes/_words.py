"""Words as callers write them: a string of 0 and 1, a bitarray, or a sequence of 0 and 1."""

from collections.abc import Iterable
from itertools import islice

from bitarray import bitarray

from framing.codes._limits import MAX_LENGTH

Word = str | Iterable[int]


def is_list(given: object) -> bool:
    """Whether this can be several words. One word is iterable too, and must not pass for them."""
    single = str | bytes | bytearray | memoryview | bitarray
    return isinstance(given, Iterable) and not isinstance(given, single)


def read_word(name: str, word: Word) -> tuple[int, int]:
    """The argument called ``name`` as an int whose bit ``i`` is position ``i``, and its length."""
    if isinstance(word, bitarray):
        digits = word[: MAX_LENGTH + 1].to01()
    elif isinstance(word, str):
        digits = "".join(word.replace("_", "").split())
        if stray := digits.strip("01"):
            raise ValueError(f"{name} must be written in 0 and 1, but holds {stray[0]!r}")
    elif is_list(word):
        try:
            digits = "".join(["01"[(0, 1).index(bit)] for bit in islice(word, MAX_LENGTH + 1)])
        except ValueError:
            raise ValueError(f"{name} must hold only 0 and 1") from None
    else:
        raise TypeError(
            f"{name} must be a row of bits, such as '0110' or a bitarray, not {type(word).__name__}"
        )
    if len(digits) > MAX_LENGTH:
        raise ValueError(f"{name} is longer than the limit of {MAX_LENGTH} bits")
    return int(digits[::-1] or "0", 2), len(digits)
