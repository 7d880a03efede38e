"""The lines that `auto` is held to. The tests run one seed of each, and the benchmark five."""

import random
from typing import NamedTuple

from framing import Link, sim


class Case(NamedTuple):
    target: float
    line: sim.Line
    size: int = 300_000
    both_ways: bool = False


def _with(*faults, **options):
    return sim.Line(faults=faults, **options)


CASES = {
    "clean": Case(0.975, _with()),
    "p = 0.001": Case(0.955, _with(sim.Bursts(0.001))),
    "p = 0.005": Case(0.92, _with(sim.Bursts(0.005))),
    "p = 0.02": Case(0.85, _with(sim.Bursts(0.02))),
    "p = 0.05": Case(0.69, _with(sim.Bursts(0.05))),
    "p = 0.1": Case(0.45, _with(sim.Bursts(0.1))),
    "clean and p = 0.02 in turn, 5 s each": Case(
        0.88, _with(sim.Phases([(5, []), (5, [sim.Bursts(0.02)])]))
    ),
    "bit errors, 0.001": Case(0.92, _with(sim.BitErrors(0.001))),
    "bit errors, 0.01": Case(0.71, _with(sim.BitErrors(0.01))),
    "s = 0.001": Case(0.85, _with(sim.Slips(0.001))),
    "s = 0.005": Case(0.67, _with(sim.Slips(0.005))),
    "overruns: one byte in 1,000 begins a loss of 1 to 8": Case(0.82, _with(sim.Overruns(0.001))),
    "p = 0.02, s = 0.0005": Case(0.75, _with(sim.Bursts(0.02), sim.Slips(0.0005))),
    "p = 0.005, 300 ms each way": Case(0.86, _with(sim.Bursts(0.005), delay=0.3)),
    "p = 0.005, both directions full": Case(0.88, _with(sim.Bursts(0.005)), both_ways=True),
    "p = 0.005, 9600 baud, 60 kB": Case(0.84, _with(sim.Bursts(0.005), baudrate=9600), 60_000),
    "half duplex": Case(0.85, _with(duplex="half")),
    "half duplex, both directions together": Case(0.85, _with(duplex="half"), both_ways=True),
}


def goodput(case, profile, seed):
    """Of the slower direction or, in half duplex, of both together."""
    sizes = {"size": case.size, "reverse_size": case.size * case.both_ways}
    result = sim.transfer(case.line, profile=profile, seed=seed, check=False, limit=200, **sizes)
    if not case.both_ways:
        return result.goodput
    return min(result.goodput, result.reverse_goodput) * (2 if case.line.duplex == "half" else 1)


def request_and_reply(line, profile, request_bytes, reply_bytes, *, seed=0, thinking=0.0):
    """The seconds of the slowest of 30 exchanges, each begun on an idle line."""
    options = {"baudrate": line.baudrate, "duplex": line.duplex}
    a, b = (Link(profile, seed=2 * seed + end, **options) for end in (0, 1))
    pair, pauses, slowest = sim.Pair(a, b, line), random.Random(seed), 0.0
    pair.run(5)
    for _ in range(30):
        pair.run(0.5 + pauses.random())
        start = pair.now
        a.write(bytes(request_bytes))
        if thinking:
            pair.run_until(b.read)
            pair.run(thinking)
            b.write(bytes(reply_bytes))
        pair.run_until(a.read, step=lambda: b.read() and b.write(bytes(reply_bytes)))
        slowest = max(slowest, pair.now - start)
    return slowest
