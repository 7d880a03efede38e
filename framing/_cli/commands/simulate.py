"""``framing simulate``: the real engine on a simulated line, once or over a sweep."""

import json
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table

from framing._checks import check_writable
from framing._cli.cluster import dask_workers
from framing._cli.flags import values as read
from framing._cli.flags.faults import FAULTS
from framing._cli.flags.groups import Flag, Group, Values, option, with_flags
from framing._cli.flags.line import LINK
from framing._cli.output import out, printable, say, steps

if TYPE_CHECKING:
    from framing.sim._sweeps.table import Row

_SWEEP_RUNS = 5
_LINE = Group(
    FAULTS.title, (Flag("baud", read.rate, "N", "The line's rate.", 115200), *FAULTS.flags)
)
_LINKS = LINK.without("duplex", "escape", "capture")  # the links are told the line's duplex


@with_flags(line=_LINE.sweeping(), links=_LINKS.sweeping())
def command(
    size: Annotated[int, option(read.size, "N", "The payload of a run.", "--bytes")] = 300_000,
    both_ways: Annotated[bool, typer.Option("--both-ways", help="Send as much back.")] = False,
    limit: Annotated[float | None, option(read.seconds, "TIME", "Line time for a run.")] = None,
    seed: Annotated[int, option(read.integer, "N", "The seed of the first run.")] = 0,
    runs: Annotated[
        int | None, option(read.count, "N", "Runs of a case (1, or 5 in a sweep).")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    csv: Annotated[Path | None, typer.Option(help="Write CSV here; - prints it.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Plot the sweep: PNG, SVG or PDF.")] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    *,
    line: Values,
    links: Values,
) -> None:
    """Measure goodput and latency on a simulated line. Several values for an option sweep it."""
    from framing.sim._sweeps.grid import Grid

    trace, outages = line.pop("trace"), line.pop("outages")
    grid = Grid(trace, outages or [], size=size, both_ways=both_ways, limit=limit)
    for name, values in (line | links).items():
        grid.vary(name, values)
    _check_outputs(grid.swept, csv, plot, as_json)
    runs = runs or (_SWEEP_RUNS if grid.swept else 1)
    workers = nullcontext() if cluster is None else dask_workers(cluster)
    with workers as executor, steps("simulating") as advance:
        rows = grid.run(runs=runs, seed=seed, executor=executor, progress=advance)
    _report(rows, grid.swept, csv, as_json)
    if plot:
        from framing.sim._sweeps.plot import draw

        draw(rows, grid.swept, plot)
    if not grid.swept and rows[0]["error"]:
        say(f"framing: {rows[0]['error']}")
        raise typer.Exit(1)


def _check_outputs(swept: list[str], csv: Path | None, plot: Path | None, as_json: bool) -> None:
    from framing.sim._sweeps.plot import check_plot

    if plot:
        check_plot(plot, swept)
    if as_json and csv == Path("-"):
        raise ValueError("--json and --csv - cannot both have the standard output")
    for path in csv, plot:
        if path is not None:
            check_writable(path)


def _report(rows: list["Row"], swept: list[str], csv: Path | None, as_json: bool) -> None:
    from framing.sim._sweeps.table import write_csv

    if csv == Path("-"):
        write_csv(rows, sys.stdout)
        return
    if csv is not None:
        with csv.open("w", encoding="utf-8", newline="") as file:
            write_csv(rows, file)
    if as_json:
        print(json.dumps(rows if swept else rows[0], indent=2))
    else:
        _show(rows, swept or ["profile"])


def _show(rows: list["Row"], settings: list[str]) -> None:
    table = Table(box=None, pad_edge=False, collapse_padding=True)
    counters = {"corrected": "frames_corrected", "resent": "frames_resent"}
    if any(row["top_ups"] for row in rows):
        counters["top-ups"] = "top_ups"
    for name in *settings, "goodput", "95% interval", "p50 ms", "p99 ms", *counters:
        table.add_column(name, justify="left" if name in settings else "right", overflow="fold")
    for row in rows:
        latencies = row["latency_p50"], row["latency_p99"]
        table.add_row(
            *(printable(row[name]).removesuffix(".0") for name in settings),
            f"{'* ' if row['error'] else ''}{row['goodput']:.3f}",
            f"{row['goodput_low']:.3f}-{row['goodput_high']:.3f}" if row["runs"] > 1 else "",
            *("" if seconds is None else f"{seconds * 1000:,.0f}" for seconds in latencies),
            *(f"{row[name]:,.0f}" for name in counters.values()),
        )
    out.print(table)
    if any(row["error"] for row in rows):
        out.print("* did not finish in every run; the goodput is that of the bytes that arrived")
