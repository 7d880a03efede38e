"""Goodput against one swept setting, with a curve for each combination of the others."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from framing._plots import check_plot_path
from framing.sim._sweeps.table import Row, capacity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

AXES = {  # the first of these that is swept runs along the plot
    "bursts": "Bursts per byte, p",
    "bit_errors": "Bit error rate",
    "slips": "Slips per byte",
    "delay": "Delay each way, seconds",
    "baud": "Baud rate",
    "overruns": "Overruns per byte",
    "radio_loss": "Share of packets lost",
    "window": "Window, frames",
    "max_frame_bytes": "Longest frame, bytes",
    "packet_bytes": "Packet size told to the links, bytes",
    "duty_cycle": "Duty cycle",
}
_MARKERS = "osD^vPX*"


def check_plot(path: Path, swept: Sequence[str]) -> None:
    """Refuse a plot that cannot be made, before time is spent on the sweep."""
    check_plot_path(path)
    if not AXES.keys() & swept:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in AXES)
        raise ValueError(f"a plot needs several values for one of {flags}")


def draw(rows: Sequence[Row], swept: Sequence[str], path: Path) -> None:
    from matplotlib.figure import Figure

    along = next(name for name in AXES if name in swept)
    others = [name for name in swept if name != along] or ["profile"]
    curves = defaultdict(list)
    for row in sorted(rows, key=lambda row: row[along]):
        words = [
            f"{name} {row[name]:g}" if not isinstance(row[name], str) else row[name]
            for name in others
        ]
        curves[", ".join(word.removesuffix(".json") for word in words)].append(row)

    figure = Figure(figsize=(8.6, 4.6), dpi=140, layout="constrained")
    axes = figure.subplots()
    _draw_capacity(axes, rows, along)
    for index, (label, points) in enumerate(curves.items()):
        xs = [point[along] for point in points]
        style = f"-{_MARKERS[index % len(_MARKERS)]}"
        ys = [point["goodput"] for point in points]
        (curve,) = axes.plot(xs, ys, style, ms=4, label=label, clip_on=False)
        if points[0]["runs"] > 1:
            low, high = (
                [point[end] for point in points] for end in ("goodput_low", "goodput_high")
            )
            axes.fill_between(xs, low, high, color=curve.get_color(), alpha=0.2, linewidth=0)
    _scale(axes, sorted({row[along] for row in rows}))
    axes.set(xlabel=AXES[along], ylabel="Goodput, as a share of the line rate", ylim=(0, 1.02))
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    legend = figure.legend(handles=axes.get_lines(), loc="outside right upper", frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)  # a label may be the user's own
    figure.savefig(path)


def _draw_capacity(axes: "Axes", rows: Sequence[Row], along: str) -> None:
    """Draw the capacity, if all the curves share a line for which it is known."""
    lines = {(row[along], row["bursts"], row["bit_errors"]) for row in rows}
    unknown = "slips", "trace", "overruns", "spells", "outages", "radio"
    if any(row[name] for row in rows for name in unknown) or len(lines) > len(
        {row[along] for row in rows}
    ):
        return
    xs, bursts, bit_errors = zip(*sorted(lines), strict=True)
    ys = [capacity(bursts=p, bit_errors=q) for p, q in zip(bursts, bit_errors, strict=True)]
    axes.plot(xs, ys, "--", color="black", linewidth=1, label="channel capacity")


def _scale(axes: "Axes", values: list[float]) -> None:
    from matplotlib.ticker import LogLocator

    least = next(value for value in values if value > 0)
    if values[-1] < 10 * least:
        return
    if values[0] > 0:
        axes.set_xscale("log")
        if values[-1] <= 1000 * least:  # there is room to label more than the powers of ten
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        axes.set_xscale("symlog", linthresh=least, linscale=0.3)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.set_xlim(values[0] / 1.1, values[-1] * 1.1)
