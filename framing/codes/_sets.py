"""Distortion sets: the errors that a code is to correct or detect.

An error pattern is an int whose bit ``i`` is set when position ``i`` is flipped, and positions
count bits in the order in which they cross the line. A set is a union of five kinds of pattern.
It holds only their parameters, so it is counted by formula and fits words of any length.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, product
from math import comb
from numbers import Integral
from typing import Literal, NamedTuple

from framing._checks import check_int
from framing.codes._algebra.counting import light_words
from framing.codes._algebra.gf2 import first_position, from_positions, positions
from framing.codes._limits import MAX_LENGTH, MAX_LISTED, MAX_PATTERNS, TooLargeError
from framing.codes._words import Word, is_list, read_word

#: The kinds that one number describes, named as the fields of `Distortions`.
SIZED_KINDS = ("bursts", "byte_bursts", "bit_errors", "byte_errors")
#: Far past what any code can handle. It keeps counting quick, so that refusals are quick too.
_MAX_SIZE = 4096


class Pattern(NamedTuple):
    """One shape of error, and where it may start."""

    shape: int  #: Bit 0 is set.
    start: int  #: The first place where it may start.
    step: int  #: From one such place to the next: 1, 8, or 0 if it does not slide.

    def starts(self, length: int) -> range:
        stop = max(length - self.shape.bit_length() + 1, 0)
        if self.step:
            return range(self.start, stop, self.step)
        return range(self.start, min(self.start + 1, stop))

    def __str__(self) -> str:
        return f"{self.shape << self.start:b}"[::-1]


@dataclass(frozen=True, kw_only=True, repr=False)
class Distortions:
    """A set of error patterns. Make one with `bursts` and its kin, and join sets with ``|``."""

    bursts: int = 0
    byte_bursts: int = 0
    bit_errors: int = 0
    byte_errors: int = 0
    patterns: frozenset[Pattern] = frozenset()

    def __or__(self, other: "Distortions") -> "Distortions":
        if not isinstance(other, Distortions):
            return NotImplemented
        sizes = {kind: max(getattr(self, kind), getattr(other, kind)) for kind in SIZED_KINDS}
        return Distortions(**sizes, patterns=self.patterns | other.patterns)

    def __bool__(self) -> bool:
        return self != NOTHING

    def __contains__(self, pattern: Word | int) -> bool:
        if type(pattern) is not int:
            pattern = _as_pattern("the pattern", pattern)
        if pattern <= 0:
            return False
        first, last = first_position(pattern), pattern.bit_length() - 1
        if last < self.reach(first) or pattern.bit_count() <= self.bit_errors:
            return True
        if self.byte_errors and _byte_weight(pattern) <= self.byte_errors:
            return True
        shape = pattern >> first
        return not self.patterns.isdisjoint(
            [(shape, first, 0), (shape, 0, 1), (shape, first % 8, 8)]
        )

    def __str__(self) -> str:
        phrases = [
            (self.bursts, "any burst up to {} bit{}"),
            (
                self.byte_bursts,
                f"anything within {{}}{' adjacent' * (self.byte_bursts > 1)} byte{{}}",
            ),
            (self.bit_errors, "any {} bit{}"),
            (self.byte_errors, "any {} byte{}"),
            (sum(not pattern.step for pattern in self.patterns), "{} fixed pattern{}"),
            (sum(bool(pattern.step) for pattern in self.patterns), "{} sliding pattern{}"),
        ]
        said = [phrase.format(size, "s" * (size > 1)) for size, phrase in phrases if size]
        return ", or ".join(said) or "nothing"

    def __repr__(self) -> str:
        return f"<Distortions: {self}>"

    def count(self, length: int) -> int:
        """The exact number of patterns in a word of ``length`` bits, zero not among them."""
        return _count(self, check_int("length", length, 0))

    def _count_sized(self, length: int) -> int:
        limits = self.bit_errors, self.byte_errors
        total = light_words(0, length, *limits) - 1
        # Add the bursts that are not light, by their first position. Away from the end of the
        # word, their number depends only on where in its byte that position is.
        edge = max(length - self.bursts - 8 * self.byte_bursts, 0)
        groups = [range(phase, edge, 8) for phase in range(8)]
        groups += [range(first, first + 1) for first in range(edge, length)]
        for group in filter(None, groups):
            first = group[0]
            if (width := min(self.reach(first), length) - first) > 0:
                light = light_words(first % 8, width, *limits)
                light -= light_words((first + 1) % 8, width - 1, *limits)
                total += len(group) * ((1 << width - 1) - light)
        return total

    def words(self, length: int) -> Iterator[int]:
        """Each pattern in a word of ``length`` bits, once. Only a small set can be listed."""
        if self.count(length) > MAX_LISTED:
            raise TooLargeError(f"too many to list: {self}, in {length} bits")
        parts = self.parts()
        return (
            word
            for index, part in enumerate(parts)
            for word in map(from_positions, part.flips(length))
            if not any(word in earlier for earlier in parts[:index])
        )

    # What follows serves the proofs, constructions and locators.

    def parts(self) -> list["Distortions"]:
        """The sets of one kind each whose union this is."""
        parts = [Distortions(**{kind: getattr(self, kind)}) for kind in SIZED_KINDS]
        if self.byte_errors == 1:
            # The same set, and bursts are quicker to prove and to locate.
            parts[-1] = Distortions(byte_bursts=int(not self.byte_bursts))
        return list(filter(None, [*parts, Distortions(patterns=self.patterns)]))

    def reach(self, first: int) -> int:
        """The position just past the longest burst that starts at ``first``."""
        return max(first + self.bursts, 8 * (first // 8 + self.byte_bursts))

    @property
    def window(self) -> int:
        """The length in bits of the longest burst."""
        return self.reach(0)

    @property
    def period(self) -> int:
        """The smallest shift that keeps the set as it is, fixed patterns aside."""
        by_bytes = any(pattern.step == 8 for pattern in self.patterns)
        return 8 if by_bytes or self.byte_bursts or self.byte_errors else 1

    @property
    def extent(self) -> int:
        """The shortest word that holds every one of the given patterns."""
        return max((start + shape.bit_length() for shape, start, _ in self.patterns), default=0)

    @property
    def max_bits(self) -> int:
        """The most bits that one pattern flips."""
        weights = (pattern.shape.bit_count() for pattern in self.patterns)
        return max(self.window, self.bit_errors, 8 * self.byte_errors, *weights)

    @property
    def max_bytes(self) -> int:
        """The most bytes that one pattern touches."""
        weights = (
            _byte_weight(pattern.shape << start % 8)
            for pattern in self.patterns
            for start in (range(8) if pattern.step == 1 else [pattern.start])
        )
        burst = (self.bursts + 14) // 8 if self.bursts else 0
        return max(burst, self.byte_bursts, self.bit_errors, self.byte_errors, *weights)

    def supports(self, length: int) -> Iterator[Sequence[int]]:
        """The largest groups of positions that bursts or byte errors may flip in any way."""
        size = -(-length // 8)
        if self.bursts:
            for start in range(max(length - self.bursts, 0) + 1):
                yield range(start, min(start + self.bursts, length))
        if self.byte_bursts:
            for start in range(max(size - self.byte_bursts, 0) + 1):
                yield range(8 * start, min(8 * (start + self.byte_bursts), length))
        if self.byte_errors:
            for chosen in combinations(_bytes_of(length), min(self.byte_errors, size)):
                yield [position for byte in chosen for position in byte]

    def support_count(self, length: int) -> int:
        size = -(-length // 8)
        return (
            bool(self.bursts) * (max(length - self.bursts, 0) + 1)
            + bool(self.byte_bursts) * (max(size - self.byte_bursts, 0) + 1)
            + bool(self.byte_errors) * comb(size, min(self.byte_errors, size))
        )

    def flips(self, length: int) -> Iterator[tuple[int, ...]]:
        """The positions of each pattern of a set of one kind."""
        for first in range(length if self.window else 0):
            for shape in range(1, 1 << min(self.reach(first), length) - first, 2):
                yield tuple(first + offset for offset in positions(shape))
        for weight in range(1, self.bit_errors + 1):
            yield from combinations(range(length), weight)
        for weight in range(1, self.byte_errors + 1):
            for chosen in combinations(_bytes_of(length), weight):
                for values in product(*(range(1, 1 << len(byte)) for byte in chosen)):
                    damage = zip(chosen, values, strict=True)
                    yield tuple(byte[bit] for byte, value in damage for bit in positions(value))
        for shape, starts in Distortions(patterns=self.patterns)._other_patterns(length):
            offsets = list(positions(shape))
            for start in starts:
                yield tuple(start + offset for offset in offsets)

    def _other_patterns(self, length: int) -> Iterator[tuple[int, range]]:
        """Shapes and their starts, leaving out what another member of the set covers."""
        sized = Distortions(**{kind: getattr(self, kind) for kind in SIZED_KINDS})
        for pattern in sorted(self.patterns):
            shape, start, step = pattern
            wider = {0: [(shape, 0, 1), (shape, start % 8, 8)], 8: [(shape, 0, 1)], 1: []}[step]
            if self.patterns.isdisjoint(wider):
                starts = pattern.starts(length)
                # Whether a shape is within so many bytes depends on where in a byte it starts.
                by_phase = step == 1 and sized.period == 8
                for group in [starts[phase::8] for phase in range(8)] if by_phase else [starts]:
                    if group and shape << group[0] % 8 not in sized:
                        yield shape, group


NOTHING = Distortions()


@lru_cache(maxsize=32)
def _count(errors: Distortions, length: int) -> int:
    others = errors._other_patterns(length)
    return errors._count_sized(length) + sum(len(starts) for _, starts in others)


def bursts(bits: int) -> Distortions:
    """Every error whose flipped bits lie within ``bits`` consecutive positions."""
    return Distortions(bursts=check_int("bits", bits, 1, _MAX_SIZE))


def byte_bursts(count: int) -> Distortions:
    """Any damage within ``count`` adjacent bytes."""
    return Distortions(byte_bursts=check_int("count", count, 1, _MAX_SIZE // 8))


def bit_errors(count: int) -> Distortions:
    """Up to ``count`` flipped bits, anywhere."""
    return Distortions(bit_errors=check_int("count", count, 1, _MAX_SIZE // 8))


def byte_errors(count: int) -> Distortions:
    """Any damage to up to ``count`` bytes, anywhere."""
    return Distortions(byte_errors=check_int("count", count, 1, _MAX_SIZE // 32))


def patterns(
    words: Iterable[Word | int], *, sliding: bool | Literal["bytes"] = False
) -> Distortions:
    """Exactly these errors.

    A word is a string such as ``"0110"``, a bitarray or a sequence of 0 and 1, first position
    first, or an int whose bit ``i`` is position ``i``. It stays where it is unless it is
    ``sliding``: ``True`` lets it start at any position, and ``"bytes"`` in any byte, at the same
    bit of the byte.
    """
    if not is_list(words):
        raise TypeError("words must be a list of patterns, such as ['0110', '1001']")
    if sliding not in (False, True, "bytes"):
        raise ValueError(f"sliding must be False, True or 'bytes', not {sliding!r}")
    step = 8 if sliding == "bytes" else int(sliding)
    found = set()
    for index, word in enumerate(words):
        if index == MAX_PATTERNS:
            raise ValueError(f"words holds more than {MAX_PATTERNS} patterns")
        value = pattern_of(f"words[{index}]", word)
        first = first_position(value)
        found.add(Pattern(value >> first, first % step if step else first, step))
    if not found:
        raise ValueError("words holds no pattern")
    return Distortions(patterns=frozenset(found))


def _as_pattern(name: str, word: Word | int) -> int:
    if isinstance(word, int | Integral):
        return check_int(name, word, 0)
    return read_word(name, word)[0]


def pattern_of(name: str, word: Word | int) -> int:
    value = _as_pattern(name, word)
    if not value:
        raise ValueError(f"{name} flips no bit")
    if value.bit_length() > MAX_LENGTH:
        raise ValueError(f"{name} is longer than the limit of {MAX_LENGTH} bits")
    return value


def check_set(name: str, given: Distortions | None, length: int) -> Distortions:
    """Return the argument called ``name`` as a set that fits in words of this length."""
    if given is None:
        return NOTHING
    if not isinstance(given, Distortions):
        raise TypeError(f"{name} must be a set such as bursts(8), not {type(given).__name__}")
    if (longest := given.extent) > length:
        raise ValueError(f"{name} has a pattern of {longest} bits, but a word has only {length}")
    return given


def claim(correct: Distortions, detect: Distortions) -> str:
    """What a code with these sets does, as words that can follow "to"."""
    claims = [f"correct {correct}"] * bool(correct) + [f"detect {detect}"] * bool(detect)
    return " and ".join(claims) or "give a margin alone"


def _byte_weight(pattern: int) -> int:
    damage = pattern.to_bytes(-(-pattern.bit_length() // 8), "little")
    return len(damage) - damage.count(0)


def _bytes_of(length: int) -> list[range]:
    return [range(start, min(start + 8, length)) for start in range(0, length, 8)]
