"""Weight enumerators of whole subspaces, and the MacWilliams transform between them.

A subspace is given by one vector a position: its word for the message `u` has a one wherever
`u` and that position's vector share an odd number of bits. Summing (-1)**bit over the word gives
`length - 2 * weight`, and one Walsh-Hadamard transform yields that sum for every `u` at once, so
the cost depends on the dimension and hardly on the length. Symbols of several bits are weighed the
same way: of the nonempty sums of a nonzero symbol's bits, always `2**(symbol_bits - 1)` are one.

The MacWilliams transform is an alternating sum of huge terms. It is done in integers only.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from math import inf, lcm
from numbers import Rational

import numpy as np
from numpy.typing import NDArray

from framing._checks import check_int
from framing.codes._internal import MAX_LENGTH

MAX_DIMENSION = 28
MAX_SYMBOL_BITS = 32
_MAX_VECTORS = 1 << 22
_BLOCK_BITS = 16  # a block of this many messages stays in the processor's cache


def _hadamard(values: NDArray[np.int32]) -> NDArray[np.int32]:
    half, spare = len(values) // 2, np.empty_like(values)
    for _ in range(half.bit_length()):
        np.add(values[::2], values[1::2], out=spare[:half])
        np.subtract(values[::2], values[1::2], out=spare[half:])
        values, spare = spare, values
    return values


def sign_sums(
    vectors: Sequence[int] | NDArray[np.int64], dimension: int
) -> Iterator[NDArray[np.int32]]:
    """For each message in turn, in blocks, the sum of (-1)**(message . vector) over `vectors`."""
    low_bits = min(dimension, _BLOCK_BITS)
    high, low = np.divmod(np.array(vectors, dtype=np.int64), 1 << low_bits)
    for block in range(1 << (dimension - low_bits)):
        signs = 1.0 - 2.0 * (np.bitwise_count(high & block) & 1)
        yield _hadamard(np.bincount(low, signs, 1 << low_bits).astype(np.int32))


def subspace_weights(
    vectors: Sequence[int],
    dimension: int,
    symbol_bits: int = 1,
    *,
    cosets: Sequence[int] | None = None,
) -> list[int]:
    """The number of words of each weight in the subspace with these position vectors.

    Given the syndromes of some cosets, each word counts as its sum of signs over them. The
    MacWilliams transform of that is the weight enumerator of the union of those cosets.
    """
    length = len(vectors) // symbol_bits
    spans = np.zeros((length, 1), np.int64)
    for column in np.array(vectors, np.int64).reshape(length, symbol_bits).T:
        spans = np.hstack([spans, spans ^ column[:, np.newaxis]])
    parities = spans[:, 1:].ravel()
    counts = np.zeros(length + 1, dtype=np.int64)
    factors = None if cosets is None else sign_sums(cosets, dimension)
    for sums in sign_sums(parities, dimension):
        factor = None if factors is None else next(factors)
        weights = (len(parities) - sums) >> symbol_bits
        counts += np.bincount(weights, factor, length + 1).astype(np.int64)
    return [int(count) for count in counts]


def subspace_work(length: int, dimension: int, symbol_bits: int) -> float:
    """What `subspace_weights` costs for words of ``length`` bits, in messages."""
    parities = length // symbol_bits * ((1 << symbol_bits) - 1)
    if parities > _MAX_VECTORS:
        return inf
    return (1 << dimension) + (parities << max(dimension - _BLOCK_BITS, 0))


def words_by_weight(length: int, q: int) -> Iterator[int]:
    """The number of all words of ``length`` symbols with each weight, from zero up."""
    return accumulate(
        range(length), lambda words, at: words * (q - 1) * (length - at) // (at + 1), initial=1
    )


def krawtchouk_sums(counts: Sequence[int], up_to: int, q: int = 2) -> list[int]:
    """The first coefficients of sum(counts[j] * (1 - z)**j * (1 + (q - 1) * z)**(length - j))."""
    length = len(counts) - 1
    weights = [weight for weight, count in enumerate(counts) if count]
    slopes = np.array([(q - 1) * length - q * weight for weight in weights], dtype=object)
    terms = np.array([counts[weight] for weight in weights], dtype=object)
    before = terms * 0
    sums = []
    for degree in range(up_to + 1):
        sums.append(int(terms.sum()))
        following = slopes * terms - (q - 1) * (length - degree + 1) * before
        before, terms = terms, following // (degree + 1)
        slopes -= q - 2
    return sums


def affordable_degree(counts: Sequence[int], q: int = 2) -> int:
    """How far `krawtchouk_sums` gets in a few seconds: its terms grow as it goes."""
    length, bits = len(counts) - 1, (q - 1).bit_length()
    distinct = sum(1 for count in counts if count)
    degree = length
    while (distinct + 30) * degree * (500 + min(length * bits, (7 + bits) * degree)) > 10**10:
        degree //= 2
    return degree


def check_alphabet(q: int) -> int:
    return check_int("q", q, 2, 1 << MAX_SYMBOL_BITS)


def as_fractions(distribution: Sequence[int | Fraction], q: int) -> list[Fraction]:
    """Check a weight or distance distribution that a caller wrote down."""
    if isinstance(distribution, str | bytes) or not isinstance(distribution, Sequence | np.ndarray):
        raise TypeError(f"distribution must be a list of counts, not {type(distribution).__name__}")
    length = len(distribution) - 1
    if length * (q - 1).bit_length() > MAX_LENGTH:
        raise ValueError(f"distribution is of a code over the limit of {MAX_LENGTH} bits")
    if not all(isinstance(count, Rational) for count in distribution):
        raise TypeError("distribution must hold ints or Fractions: floats would cancel to noise")
    whole = "distribution must have a count for each weight from 0 to the length of the code"
    if length < 1 or distribution[0] != 1 or min(distribution) < 0:
        raise ValueError(f"{whole}, the first of them 1 and none negative")
    counts = [Fraction(int(count.numerator), int(count.denominator)) for count in distribution]
    # This catches most lists that `up_to` cut short, which would pass for those of a short code.
    for weight, (count, words) in enumerate(zip(counts, words_by_weight(length, q), strict=True)):
        if count > words:
            symbols = "bits do (for larger symbols, give q)" if q == 2 else f"symbols do with q={q}"
            raise ValueError(
                f"{whole}: it has more words of weight {weight} than {length} {symbols}"
            )
    return counts


def macwilliams_transform(
    distribution: Sequence[int | Fraction], *, q: int = 2
) -> list[int | Fraction]:
    """The weight distribution of the dual code, from that of the code; both indexed by weight.

    The alphabet has ``q`` symbols. The transform also takes the distance distribution of a
    non-linear code, and may then give fractions.
    """
    q = check_alphabet(q)
    fractions = as_fractions(distribution, q)
    scale = lcm(*(count.denominator for count in fractions))
    counts = [int(count * scale) for count in fractions]
    length = len(counts) - 1
    if affordable_degree(counts, q) < length:
        raise ValueError(
            f"distribution is too long to transform whole ({length} symbols); "
            "weight_distribution(code, up_to=...) gives the low weights of a long code"
        )
    size = sum(counts)
    return [
        Fraction(total, size) if total % size else total // size
        for total in krawtchouk_sums(counts, length, q)
    ]
