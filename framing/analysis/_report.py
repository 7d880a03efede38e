"""The figures of `framing analyze`, as plain data, and the plot of a code's outcomes."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from framing.analysis._bursts import longest_burst_corrected, longest_burst_detected
from framing.analysis._frames import FrameProbabilities, frame_probabilities
from framing.analysis._limits import OutOfReach
from framing.analysis._probability import Probability
from framing.analysis._undetected import is_good, is_proper, worst_case
from framing.analysis._weights import minimum_distance
from framing.codes import Code

#: The kinds of noise, by their option of `frame_probabilities`.
NOISES = {
    "bit_error_rate": "Bit error rate",
    "byte_error_rate": "Byte error rate",
    "burst_rate": "Bursts per byte",
}

_EFFORT = 0.2
_COLOURS = "tab:green", "tab:blue", "tab:orange", "tab:red"


def report(code: Code, rates: Mapping[str, Sequence[float]]) -> dict[str, Any]:
    """What is known of a code. What is out of reach is None, or is marked as a lower bound."""
    in_bytes = None
    if "byte_error_rate" in _noises(code):
        rows = _rows(code, "byte_error_rate", rates)
        in_bytes = _by_symbols(code, 8, "byte_error_rate") | {"outcomes": rows}
    return {
        "length": code.length,
        "check_bits": code.check_bits,
        "corrects": str(code.correct),
        "detects": str(code.detect),
        "margin": code.margin,
        "longest_burst_detected": _at_least(lambda: longest_burst_detected(code)),
        "longest_burst_corrected": _at_least(lambda: longest_burst_corrected(code)),
        **_by_symbols(code, 1, "bit_error_rate"),
        "outcomes": _rows(code, "bit_error_rate", rates) + _rows(code, "burst_rate", rates),
        "bytes": in_bytes,
    }


def plot(code: Code, title: str, path: Path) -> None:
    """For each noise, the common outcomes on a linear scale, above the rare one on a log scale."""
    from matplotlib.figure import Figure

    noises = _noises(code)
    figure = Figure(figsize=(1 + 4 * len(noises), 6), dpi=110, layout="constrained")
    figure.suptitle(title, parse_math=False)
    grid = figure.subplots(2, len(noises), sharex="col", sharey="row")
    rates, garbage = np.geomspace(1e-6, 0.5, 64), 2**-code.margin
    highest = garbage
    for (noise, label), (shares, risk) in zip(noises.items(), grid.T, strict=True):
        curves = list(zip(*(_outcomes(code, noise, rate) for rate in rates), strict=True))
        for name, curve, colour in zip(FrameProbabilities._fields, curves, _COLOURS, strict=True):
            shares.semilogx(rates, curve, color=colour, label=name.replace("_", " "))
        wrong = curves[-1]
        exact = all(probability.accuracy == "exact" for probability in wrong)
        risk.plot(rates, [p.at_most for p in wrong], ":", color="black", label="proved bound")
        risk.loglog(rates, wrong, color=_COLOURS[-1])
        accuracy = "exact" if exact else "estimate"
        risk.set_title(f"Wrongly accepted ({accuracy})", loc="left", fontsize="medium")
        risk.axhline(garbage, linestyle="--", linewidth=1, color="grey", label="pure garbage")
        risk.set(xlabel=label, xlim=(rates[0], rates[-1]))
        highest = max(highest, *(probability.at_most for probability in wrong))
    grid[0, 0].set(ylabel="Share of frames")
    named = [line for axes in grid[:, 0] for line in axes.get_legend_handles_labels()[0]]
    figure.legend(handles=named, loc="outside lower center", ncols=len(named), frameon=False)
    grid[1, 0].set(ylabel="Probability per frame", ylim=(garbage * 1e-14, highest * 10))
    for axes in grid.flat:
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path)


def _noises(code: Code) -> dict[str, str]:
    whole_bytes = code.length % 8 == 0
    return {name: text for name, text in NOISES.items() if whole_bytes or name != "byte_error_rate"}


def _by_symbols(code: Code, symbol_bits: int, noise: str) -> dict[str, Any]:
    rate, worst = worst_case(code, symbol_bits=symbol_bits)
    distance = partial(minimum_distance, code, effort=_EFFORT, symbol_bits=symbol_bits)
    return {
        "minimum_distance": _at_least(distance),
        "worst_case": {noise: rate} | _described(worst),
        "good": _verdict(partial(is_good, code, symbol_bits=symbol_bits)),
        "proper": _verdict(partial(is_proper, code, symbol_bits=symbol_bits)),
    }


def _rows(code: Code, noise: str, rates: Mapping[str, Sequence[float]]) -> list[dict[str, Any]]:
    return [
        {"noise": noise, "rate": rate}
        | {name: _described(p) for name, p in _outcomes(code, noise, rate)._asdict().items()}
        for rate in rates[noise]
    ]


def _outcomes(code: Code, noise: str, rate: float) -> FrameProbabilities:
    return frame_probabilities(code, **{noise: rate})


def _described(probability: Probability) -> dict[str, Any]:
    value = float(probability)
    return {"value": value, "accuracy": probability.accuracy, "at_most": probability.at_most}


def _at_least(measure: Callable[[], int]) -> dict[str, Any]:
    try:
        return {"value": measure(), "accuracy": "exact"}
    except OutOfReach as limit:
        return {"value": limit.at_least, "accuracy": "lower bound"}


def _verdict(decide: Callable[[], bool]) -> bool | None:
    try:
        return decide()
    except OutOfReach:
        return None
