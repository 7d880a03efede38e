"""Does a probe find the right profile? Three lines that it is told nothing about.

Each line is probed, a profile is fitted to the trace alone, and that profile and the shipped ones
are judged on fresh noise. Everything is seeded and in virtual time.

    python benchmarks/fit.py
"""

import sys

from framing import codes, sim
from framing.sim._probe.prober import Prober

SHIPPED = "tiny", "serial", "bulk", "noisy"
PATTERN = codes.patterns([1 | 1 << 27 | 1 << 58], sliding=True)

# The line's noise, and the least that the fitted profile must reach beside the best shipped one.
LINES = {
    "short bursts": (sim.Bursts(0.001), 0.97),
    "heavy scattered errors": (sim.BitErrors(0.004), 0.97),
    "one recurring pattern": (sim.Patterns(0.002, PATTERN), 1.0),
}


def measure(line: sim.Line) -> sim.Trace:
    a, b = (Prober(size=300_000, baudrate=line.baudrate, timeout=60, seed=end) for end in (1, 2))
    sim.Pair(a, b, line, seed=0).run_until(lambda: b.deadline is None)
    return b.trace()


def main() -> None:
    missed = False
    for name, (fault, target) in LINES.items():
        line = sim.Line(faults=[fault])
        fitted = sim.fit(measure(line)).profile
        cases = [{"line": line, "profile": each, "limit": 45} for each in (fitted, *SHIPPED)]
        ours, *shipped = (each.goodput for each in sim.sweep(cases, runs=3, seed=100))
        best, best_name = max(zip(shipped, SHIPPED, strict=True))
        missed |= ours <= target * best
        print(f"{name}: {fitted.frame_bytes}-byte frames, correcting {fitted.code.correct}")
        print(f"    {ours:.3f} beside {best:.3f} for {best_name}: {ours / best:.3f} times")
    sys.exit(missed)


if __name__ == "__main__":
    main()
