"""Sweeps: many transfers on any executor, each case summed up with a confidence interval.

Run `i` of every case has the seed `seed + i`, and nothing else is random. So the results do not
depend on where or in what order the runs happen, and cases that share a line meet the same noise.
"""

import math
import statistics
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, as_completed
from contextlib import nullcontext
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from framing._checks import check_count
from framing.sim._sweeps.workers import local_workers
from framing.sim._transfer import Result, transfer

CONFIDENCE = 0.95
MAX_TRANSFERS = 100_000


@dataclass(frozen=True)
class Estimate:
    """The runs of one case. A run that did not finish counts with its goodput so far."""

    results: tuple[Result, ...]

    @property
    def goodput(self) -> float:
        """The mean over the runs."""
        return statistics.fmean(result.goodput for result in self.results)

    @property
    def interval(self) -> tuple[float, float]:
        """Student's 95% confidence interval for the mean. One run says nothing: 0 to 1."""
        runs = len(self.results)
        if runs < 2:
            return 0.0, 1.0
        deviation = statistics.stdev(result.goodput for result in self.results)
        reach = student_quantile(runs - 1) * deviation / math.sqrt(runs)
        return max(0.0, self.goodput - reach), min(1.0, self.goodput + reach)


def student_quantile(degrees: int) -> float:
    """The `t` for which Student's distribution holds CONFIDENCE between `-t` and `t`."""
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        low, high = (angle, high) if _student_mass(angle, degrees) < CONFIDENCE else (low, angle)
    return math.sqrt(degrees) * math.tan(low)


def _student_mass(angle: float, degrees: int) -> float:
    # With t = sqrt(degrees) * tan(angle) the density is a power of the cosine, and integrating it
    # by parts leaves a finite series.
    odd = degrees % 2
    term, total = math.cos(angle) ** odd, 0.0
    for power in range(odd, degrees - 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    total *= math.sin(angle)
    return (angle + total) * 2 / math.pi if odd else total


def sweep(
    cases: Iterable[Mapping[str, Any]],
    *,
    runs: int = 5,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> list[Estimate]:
    """Run each case, a dict of arguments for `transfer`, `runs` times. One estimate a case.

    The default executor is a pool of local processes, so the cases must pickle. One that is passed
    in is left running. `progress(done, total)` is called after each run.
    """
    cases = list(cases)
    runs = check_count("runs", runs)
    if len(cases) * runs > MAX_TRANSFERS:
        raise ValueError(f"{len(cases):,} cases of {runs:,} runs are over {MAX_TRANSFERS:,} in all")
    for name in ("seed", "check", "ends"):
        if any(name in case for case in cases):
            raise TypeError(f"a case cannot set {name}: the sweep does, for each run")
    with local_workers(len(cases) * runs) if executor is None else nullcontext(executor) as pool:
        futures = []
        try:
            for case in cases:
                futures += [pool.submit(_run, dict(case), seed + run) for run in range(runs)]
            for done, future in enumerate(as_completed(futures), start=1):
                future.result()  # a mistake in a case ends the sweep now, not at its end
                if progress is not None:
                    progress(done, len(futures))
        except BaseException:
            if executor is not None:  # our own workers are ended instead
                for future in futures:
                    future.cancel()
            raise
    results = tuple(future.result() for future in futures)
    return [Estimate(results[start : start + runs]) for start in range(0, len(results), runs)]


def _run(case: dict[str, Any], seed: int) -> Result:
    # A worker that shares this process would otherwise share a user's stateful faults and policies.
    return transfer(**deepcopy(case), seed=seed, check=False)
