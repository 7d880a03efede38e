"""Words over an alphabet of ``q`` symbols, as callers write them."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from framing.codes._internal import MAX_LENGTH

Words = Iterable[str | Iterable[int]]

_MAX_SYMBOLS = 1 << 22


def read_words(words: Words, q: int) -> NDArray[np.uint32]:
    """A row for each word: a string of digits and then letters, bytes, or a sequence of ints."""
    if isinstance(words, str | bytes) or not isinstance(words, Iterable):
        raise TypeError("words must be a list of words, such as ['012', '120']")
    rows = list[list[int]]()
    for index, word in enumerate(words):
        rows.append(row := _read_word(f"words[{index}]", word, q))
        if not row or len(row) != len(rows[0]):
            expected = len(rows[0]) or "one or more"
            raise ValueError(f"words[{index}] has {len(row)} symbols, not {expected}")
        if len(rows) * len(row) > _MAX_SYMBOLS:
            raise ValueError(f"words holds over {_MAX_SYMBOLS:,} symbols")
    if not rows:
        raise ValueError("words is empty")
    return np.array(rows, np.uint32)


def _read_word(name: str, word: str | Iterable[int], q: int) -> list[int]:
    if isinstance(word, str):
        if q > 36:
            raise TypeError(f"{name} must be bytes or a list of ints: text has only 36 digits")
        digits = "".join(word.replace("_", "").split())
        if stray := [digit for digit in digits if not (digit.isascii() and digit.isalnum())]:
            raise ValueError(f"{name} must be written in digits, but holds {stray[0]!r}")
        word = [int(digit, 36) for digit in digits]
    if not isinstance(word, Iterable):
        raise TypeError(f"{name} must be a row of symbols, not {type(word).__name__}")
    row = list[int]()
    for symbol in word:
        if not (isinstance(symbol, Integral) and 0 <= int(symbol) < q):
            raise ValueError(f"{name} holds {symbol!r}, but with q={q} a symbol is 0 to {q - 1}")
        row.append(int(symbol))
        if len(row) > MAX_LENGTH:
            raise ValueError(f"{name} is longer than the limit of {MAX_LENGTH} symbols")
    return row
