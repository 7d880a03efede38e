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
from framing.sim._line import Line
from framing.sim._settings import make_line
from framing.sim._sweeps.sweep import MAX_TRANSFERS, sweep
from framing.sim._sweeps.table import Row, figures
from framing.sim._trace import Trace
from framing.sim._transfer import MAX_TRANSFER_BYTES, link_options

_LINK_SETTINGS = {
    "turnaround": 0.0,
    "timeout": None,
    "window": None,
    "max_frame_bytes": None,
    "packet_bytes": None,
    "duty_cycle": None,
}
_LINE_SETTINGS = {"overruns": 0.0, "duplex": "full"} | dict.fromkeys(
    [
        "spells",
        "radio",
        "radio_packet",
        "radio_overhead",
        "radio_buffer",
        "radio_loss",
        "radio_duplicates",
        "radio_added",
    ]
)
_LAST_COLUMNS = *_LINK_SETTINGS, *_LINE_SETTINGS, "outages"
"""These follow the figures, so that the columns of version 1.0 keep their places."""


class Grid:
    """A `trace` adds its noise to the line, and sets the default rate and delay."""

    def __init__(
        self,
        trace: Path | None,
        outages: Sequence[tuple[float, float]],
        *,
        size: int,
        both_ways: bool,
        limit: float | None,
    ) -> None:
        if limit is not None:
            check_positive("limit", limit)
        self._limit = limit
        check_count("the number of bytes", size, most=MAX_TRANSFER_BYTES)
        self._trace = Trace.load(trace) if trace else None
        self._fixed = {"trace": trace and str(trace), "bytes": size, "both_ways": both_ways}
        self._outages = outages
        line = self._trace.line() if self._trace else Line()
        self._values: dict[str, Sequence[Any]] = {
            "profile": ["serial"],
            "arq": ["selective-repeat"],
            "bursts": [0.0],
            "bit_errors": [0.0],
            "slips": [0.0],
            "baud": [line.baudrate],
            "delay": [line.delay],
            **{name: [value] for name, value in (_LINK_SETTINGS | _LINE_SETTINGS).items()},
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
        rows = [
            {**dict(zip(self._values, values, strict=True)), **self._fixed, "seed": seed}
            for values in product(*self._values.values())
        ]
        cases = [self._case(row, profiles[row["profile"]]) for row in rows]
        estimates = sweep(cases, runs=runs, seed=seed, executor=executor, progress=progress)
        outages = ",".join(f"{start:g}-{end:g}" for start, end in self._outages) or None
        return [
            _in_order(row | {"outages": outages} | figures(estimate))
            for row, estimate in zip(rows, estimates, strict=True)
        ]

    def _case(self, row: Row, profile: Profile) -> dict[str, Any]:
        line = make_line(row | {"outages": self._outages}, self._trace)
        options = {name: row[name] for name in ("arq", *_LINK_SETTINGS)}
        options |= {"profile": profile, "escape": self._trace.blocked if self._trace else b""}
        Link(**link_options(line, 0, options)[0])  # refuses a mistake before the sweep begins
        return {
            "line": line,
            "size": row["bytes"],
            "reverse_size": row["bytes"] if row["both_ways"] else 0,
            "limit": self._limit,
            **options,
        }


def _in_order(row: Row) -> Row:
    return dict(sorted(row.items(), key=lambda item: item[0] in _LAST_COLUMNS))
