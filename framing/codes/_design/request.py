"""What a design asks for, as every method of construction sees it."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from framing.codes._design.bounds import lower_bound
from framing.codes._limits import MAX_CHECK_BITS, MAX_LENGTH
from framing.codes._sets import Distortions

Progress = Callable[[str, float], object]


@dataclass(frozen=True, kw_only=True)
class Request:
    length: int
    correct: Distortions
    detect: Distortions
    margin: float = 0
    whole_bytes: bool = False
    min_data_bits: int = 1
    max_length: int = MAX_LENGTH
    seed: int = 0
    effort: float = 1.0
    progress: Progress | None = None

    @property
    def unit(self) -> int:
        return 8 if self.whole_bytes else 1

    def round_up(self, check_bits: int) -> int:
        return -(-check_bits // self.unit) * self.unit

    @cached_property
    def fewest(self) -> int:
        """No code for this request has fewer check bits."""
        return self.round_up(lower_bound(self.length, self.correct, self.detect, self.margin))

    @property
    def most(self) -> int:
        """The check bits that there is room for."""
        return min(self.length - self.min_data_bits, MAX_CHECK_BITS) // self.unit * self.unit

    def random_bits(self, check_bits: int) -> Callable[[int], int]:
        """A source that depends only on the seed and the width, in every version of Python."""
        return random.Random(f"{self.seed} {check_bits}").getrandbits

    def report(self, method: str, check_bits: int, fraction: float) -> None:
        if self.progress:
            self.progress(f"{method}, {check_bits} check bits", min(fraction, 1.0))
