"""Every combination of a few named settings of the reference line, as the cases of a sweep."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from itertools import product
from pathlib import Path
from typing import Any

from framing._checks import check_count, check_positive
from framing._link import Link
from framing._wire.profile import Profile
from framing.sim._faults import BitErrors, Bursts, Fault, Slips
from framing.sim._line import Line
from framing.sim._replay import Replay
from framing.sim._sweeps.sweep import MAX_TRANSFERS, sweep
from framing.sim._sweeps.table import Row, figures
from framing.sim._trace import Trace
from framing.sim._transfer import MAX_TRANSFER_BYTES


class Grid:
    """A `trace` adds its noise to the line, and sets the default rate and delay."""

    def __init__(
        self, trace: Path | None, *, size: int, both_ways: bool, limit: float | None
    ) -> None:
        if limit is not None:
            check_positive("limit", limit)
        self._limit = limit
        check_count("the number of bytes", size, most=MAX_TRANSFER_BYTES)
        self._trace = Trace.load(trace) if trace else None
        self._fixed = {"trace": trace and str(trace), "bytes": size, "both_ways": both_ways}
        line = self._trace.line() if self._trace else Line()
        self._values: dict[str, Sequence[Any]] = {
            "profile": ["serial"],
            "arq": ["selective-repeat"],
            "bursts": [0.0],
            "bit_errors": [0.0],
            "slips": [0.0],
            "baud": [line.baudrate],
            "delay": [line.delay],
        }

    def vary(self, name: str, values: Sequence[Any]) -> None:
        """Try each of these values; with none, keep the default."""
        self._values[name] = list(dict.fromkeys(values)) or self._values[name]

    @property
    def swept(self) -> list[str]:
        return [name for name, values in self._values.items() if len(values) > 1]

    def run(
        self,
        *,
        runs: int,
        seed: int,
        executor: Executor | None,
        progress: Callable[[int, int], object],
    ) -> list[Row]:
        """One row for each combination: its settings, then its figures."""
        count = runs * math.prod(map(len, self._values.values()))
        check_count("the number of runs in all", count, most=MAX_TRANSFERS)
        profiles = {text: Profile.load(text) for text in self._values["profile"]}
        for profile, arq in product(profiles.values(), self._values["arq"]):
            Link(profile, arq=arq)  # refuses a mistake here, not at its turn in the sweep
        rows = [
            {**dict(zip(self._values, values, strict=True)), **self._fixed, "seed": seed}
            for values in product(*self._values.values())
        ]
        cases = [self._case(row, profiles[row["profile"]]) for row in rows]
        estimates = sweep(cases, runs=runs, seed=seed, executor=executor, progress=progress)
        return [row | figures(estimate) for row, estimate in zip(rows, estimates, strict=True)]

    def _case(self, row: Row, profile: Profile) -> dict[str, Any]:
        kinds = {"bursts": Bursts, "bit_errors": BitErrors, "slips": Slips}
        faults: list[Fault] = [kind(row[name]) for name, kind in kinds.items() if row[name]]
        if self._trace:
            faults.insert(0, Replay(self._trace))
        return {
            "line": Line(baudrate=row["baud"], delay=row["delay"], faults=faults),
            "size": row["bytes"],
            "reverse_size": row["bytes"] if row["both_ways"] else 0,
            "limit": self._limit,
            "profile": profile,
            "arq": row["arq"],
            "escape": self._trace.blocked if self._trace else b"",
        }
