"""Timing on a machine that may be busy: CPU time, sides in turn, and the best of several rounds."""

import gc
import math
import time
from collections.abc import Callable
from typing import NamedTuple

from framing._native import PYTHON, chosen_path

ROUNDS = 9

Side = Callable[[], float]
"""Does its work once, and returns the cost: seconds for a byte or for a call."""


class Row(NamedTuple):
    work: str
    ours: str
    peer: str = ""
    theirs: str = ""
    ratio: float | None = None
    target: str = ""
    met: bool = True


def timed(work: Callable[[], object], units: int, repeat: int = 1) -> Side:
    def side() -> float:
        start = time.process_time()
        for _ in range(repeat):
            work()
        return (time.process_time() - start) / (units * repeat)

    return side


def in_c(repeat: int) -> int:
    """So many repeats if the kernel is the C one. In Python one takes long enough."""
    return 1 if chosen_path() == PYTHON else repeat


def best_of(*sides: Side, rounds: int = ROUNDS) -> list[float]:
    best = [math.inf] * len(sides)
    for _ in range(rounds):
        gc.collect()
        best = [min(cost, side()) for cost, side in zip(best, sides, strict=True)]
    return best


def as_rate(seconds_per_byte: float) -> str:
    return f"{figure(1e-6 / seconds_per_byte)} MB/s"


def as_time(seconds: float) -> str:
    if seconds >= 1e-3:
        return f"{figure(seconds * 1e3)} ms"
    return f"{figure(seconds * 1e6)} µs"


def figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def compare(
    work: str,
    ours: Side,
    peer: str,
    theirs: Side,
    *,
    at_least: float | None = None,
    show: Callable[[float], str] = as_rate,
) -> Row:
    """The ratio is of speeds: above 1, this library is the faster."""
    our_cost, their_cost = best_of(ours, theirs)
    ratio = their_cost / our_cost
    row = Row(work, show(our_cost), peer, show(their_cost), ratio)
    if at_least is None:
        return row
    return row._replace(target=f"≥ {at_least:g}", met=ratio >= at_least)


def confirm(condition: bool) -> None:
    if not condition:
        raise RuntimeError("a side of a benchmark gave the wrong result")
