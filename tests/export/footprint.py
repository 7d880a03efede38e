"""The flash and RAM of the C endpoint on a Cortex-M0: ``python -m tests.export.footprint``."""

import re
from functools import cache
from typing import NamedTuple

from framing._wire.profile import SHIPPED
from tests.export.build_cache import built
from tests.export.c_build import CORTEX_M0, EVERY_AUTO_BUILD, generated, library, run

#: GCC knows nothing of the C library's stack. newlib's memory functions push five registers.
LIBRARY_STACK_BYTES = 20


class Footprint(NamedTuple):
    flash: int  #: Every function, the tables, and all that they pull in from libgcc and newlib.
    static: int  #: Variables of the library's own.
    link: int
    stack: int  #: Of the deepest chain of calls.

    @property
    def ram(self):
        return self.static + self.link + self.stack


def measure(profile, window=4, escaping=False):
    settings = [*CORTEX_M0, f"-DFRAMING_WINDOW={window}", f"-DFRAMING_ESCAPING={escaping:d}"]

    def make(folder):
        compiler = [*settings, f"-I{generated(profile)}"]
        run(*compiler, "-fcallgraph-info=su", "-c", *library(profile), cwd=folder)
        linked = "-nostartfiles", "-Wl,-e,framing_transmit", "-o", folder / "library"
        run(*compiler, *linked, *sorted(folder.glob("*.o")))
        (folder / "one.c").write_text('#include "framing.h"\nframing_link link;\n')
        run(*compiler, "-c", "one.c", cwd=folder)

    folder = built(make, CORTEX_M0[0], [generated(profile)], settings)
    text, data, _ = _sections(folder / "library")
    static = sum(_sections(*folder.glob("framing_*.o"))[1:])
    graph = "".join(file.read_text() for file in folder.glob("*.ci"))
    return Footprint(text + data, static, _sections(folder / "one.o")[2], _deepest_stack(graph))


def _sections(*files):
    """The bytes of text, data and bss in all of them."""
    totals = run("arm-none-eabi-size", "--totals", *files).splitlines()[-1]
    return [int(size) for size in totals.split()[:3]]


def _deepest_stack(graph):
    frames = dict(re.findall(r'title: "([^"]+)" label: "[^"]*?(\d+) bytes \(static\)', graph))
    calls = re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', graph)

    @cache
    def depth(function):
        deepest = max((depth(callee) for caller, callee in calls if caller == function), default=0)
        return int(frames.get(function, LIBRARY_STACK_BYTES)) + deepest

    return max(map(depth, frames))


def main():
    print(f"{'Cortex-M0, -Os, bytes':28}{'flash':>7}{'link':>7}{'stack':>7}{'RAM':>7}")
    variants = [(name, 4, False) for name in SHIPPED] + [("serial", 8, False), ("serial", 4, True)]
    variants += [(name, 4, False) for name in EVERY_AUTO_BUILD]
    for profile, window, escaping in variants:
        size = measure(profile, window, escaping)
        label = profile + f", window {window}" * (profile in SHIPPED) + ", escaping" * escaping
        print(f"{label:28}{size.flash:7,}{size.link:7,}{size.stack:7,}{size.ram:7,}")


if __name__ == "__main__":
    main()
