"""What a link costs before it carries anything: the time to import it, and its memory."""

import gc
import os
import subprocess
import sys
import tracemalloc
from collections.abc import Iterator

from benchmarks.engine import LinkPair
from benchmarks.measure import Row, Side, as_time, best_of, figure

PAIRS = 50
MOST_IMPORT_RATIO = 3
MOST_IDLE_BYTES = 64_000

_TIMED = "import time; start = time.process_time(); {}; print(time.process_time() - start)"


def rows() -> Iterator[Row]:
    start = _starting("import framing; framing.Link('auto').transmit(0)")
    ours, theirs = best_of(start, _starting("import asyncio"))
    work, ratio = "Time to `import framing` and start a `Link`", ours / theirs
    row = Row(work, as_time(ours), "`import asyncio`", as_time(theirs), ratio)
    yield row._replace(target=f"≤ {MOST_IMPORT_RATIO}", met=ratio <= MOST_IMPORT_RATIO)

    size = _idle_link_bytes()
    row = Row("Memory of an open link, idle after 1 MB", f"{figure(size / 1e3)} kB")
    yield row._replace(target=f"< {MOST_IDLE_BYTES // 1000} kB", met=size < MOST_IDLE_BYTES)


def _starting(statements: str) -> Side:
    """In a new interpreter, with compiled bytecode as an installed package has."""
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-c", _TIMED.format(statements)]
    return lambda: float(subprocess.check_output(command, env=environment))


def _idle_link_bytes() -> float:
    def used_pair() -> LinkPair:
        pair = LinkPair("serial")
        pair.carry(bytes(1_000_000))
        for _ in range(20):  # until the last acknowledgement is through
            pair.exchange()
        return pair

    used_pair()  # The tables belong to the profile, and all of its links share them.
    tracemalloc.start()
    pairs = [used_pair() for _ in range(PAIRS)]
    gc.collect()
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return size / (2 * len(pairs))
