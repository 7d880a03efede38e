"""Results as flat rows, for JSON and CSV, and the channel capacity to hold them against."""

import csv
import math
import statistics
from collections.abc import Sequence
from typing import Any, TextIO, TypeAlias

from framing.sim._sweeps.sweep import Estimate
from framing.sim._transfer import PERCENTILES, Result

Row: TypeAlias = dict[str, Any]

_SENDER_COUNTERS = "frames_sent", "frames_resent", "bytes_sent"
_RECEIVER_COUNTERS = "frames_clean", "frames_corrected", "frames_rejected", "resynchronisations"
_BURST_ENTROPY = 10  # bits in a reference burst: three say where it starts, seven what follows


def figures(estimate: Estimate) -> Row:
    """The figures of one run, or their means over several. The keys are always the same."""
    runs = [_figures(result) for result in estimate.results]
    low, high = estimate.interval if len(runs) > 1 else (None, None)
    errors = [result.error for result in estimate.results if result.error]
    return {
        "goodput": estimate.goodput,
        "goodput_low": low,
        "goodput_high": high,
        **_means(runs),
        "runs": len(runs),
        "runs_failed": len(errors),
        "error": errors[0] if errors else None,
        # These come last, so that no column of an older CSV file has moved.
        **_means([_adaptive_figures(result) for result in estimate.results]),
    }


def _figures(result: Result) -> Row:
    return {
        "reverse_goodput": result.reverse_goodput,
        "seconds": result.seconds,
        "bytes_delivered": result.bytes_delivered,
        **{f"latency_{name}": result.latency.get(name) for name in PERCENTILES},
        **{name: getattr(result.sender, name) for name in _SENDER_COUNTERS},
        **{name: getattr(result.receiver, name) for name in _RECEIVER_COUNTERS},
        "round_trip": result.sender.round_trip,
    }


def _adaptive_figures(result: Result) -> Row:
    return {
        "top_ups": result.sender.top_ups,
        "frames_topped_up": result.receiver.frames_topped_up,
        "slips_repaired": result.receiver.slips_repaired,
        "frame_bytes": result.sender.frame_bytes,
        "strength": result.sender.strength,
    }


def _means(runs: list[Row]) -> Row:
    return {name: _mean([run[name] for run in runs]) for name in runs[0]}


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.mean(known) if known else None


def write_csv(rows: Sequence[Row], file: TextIO) -> None:
    writer = csv.DictWriter(file, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _inert(value) for name, value in row.items()} for row in rows)


def _inert(value: object) -> object:
    """Text in a form that neither a spreadsheet nor a terminal will run."""
    if not isinstance(value, str):
        return value
    text = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def capacity(*, bursts: float, bit_errors: float) -> float:
    """The goodput that some code can reach on a line with this noise and no slips.

    Noise that is added to the data costs exactly its own entropy. That is counted here as if each
    burst could be told from the others, so where they overlap the true capacity is a little higher.
    """
    entropy = (_entropy(bursts) + bursts * _BURST_ENTROPY) / 8 + _entropy(bit_errors)
    return max(0.0, 1 - entropy)


def _entropy(probability: float) -> float:
    return -sum(p * math.log2(p) for p in (probability, 1 - probability) if p)
