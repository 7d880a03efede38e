"""Measures this library beside its peers, and prints the table of docs/reasons/performance.md.

    python -m benchmarks [kernel] [adaptive_kernel] [engine] [paced] [streams] [footprint] [limits]

The exit status is 1 if a target was missed.
"""

import importlib
import platform
import sys

from benchmarks.measure import Row, figure
from framing._native import chosen_path

GROUPS = ("kernel", "adaptive_kernel", "engine", "paced", "streams", "footprint", "limits")


def _line(row: Row) -> str:
    ratio = "" if row.ratio is None else figure(row.ratio)
    target = row.target if row.met else f"{row.target}, **missed**"
    return f"| {' | '.join([row.work, row.ours, row.peer, row.theirs, ratio, target])} |"


def main(groups: list[str]) -> int:
    if not set(groups) <= set(GROUPS):
        print(__doc__, file=sys.stderr)
        return 2
    print(f"Python {platform.python_version()} on {platform.machine()}, kernel: {chosen_path()}\n")
    print("| Work | Here | Beside | There | Ratio | Target |\n|---|--:|---|--:|--:|---|")
    missed = False
    for group in groups or GROUPS:
        for row in importlib.import_module(f"benchmarks.{group}").rows():
            print(_line(row), flush=True)
            missed |= not row.met
    return int(missed)


sys.exit(main(sys.argv[1:]))
