"""The summary of a code, as ``design`` and ``analyze`` print it."""

from collections.abc import Mapping
from typing import Any

from rich.table import Table

from framing._cli.output import printable


def guarantees(figures: Mapping[str, Any]) -> dict[str, str]:
    """The rows of a summary that say what a code is proved to do."""
    margin, detects = figures["margin"], figures["detects"]
    return {
        "Corrects": figures["corrects"],
        "Detects": "by its margin; no set was named"
        if detects == "nothing"
        else f"{detects} for certain",
        "Margin": f"{margin:.1f} bits: garbage passes with probability {2**-margin:.1e}",
    }


def summary(rows: Mapping[str, object]) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold")
    table.add_column(overflow="fold")
    for label, value in rows.items():
        table.add_row(label, printable(value))
    return table
