"""The size and goodput of the C endpoint for `auto`: ``python -m tests.export.auto_figures``."""

from framing import Link, sim
from tests.export import footprint
from tests.export.c_build import SMALL
from tests.export.c_link import CLink

BUILDS = "auto", SMALL, "auto, least window"
BURST_RATES = 0, 0.005, 0.02


def goodput(build, bursts, direction, **options):
    """On the reference line, with the Python at the other end."""
    c, python = CLink(build), Link("auto", baudrate=115200, seed=0)
    ends = (c, python) if direction == "from C" else (python, c)
    try:
        return sim.transfer(sim.Line(faults=[sim.Bursts(bursts)]), ends=ends, **options).goodput
    finally:
        c.stop()


def main():
    for build in BUILDS:
        size = footprint.measure(build)
        print(f"{build}: flash {size.flash:,}, RAM {size.ram:,}, of which stack {size.stack}")
        for bursts in BURST_RATES:
            figures = (f"{goodput(build, bursts, way):.3f} {way}" for way in ("from C", "to C"))
            print(f"    p = {bursts}:", ", ".join(figures))


if __name__ == "__main__":
    main()
