"""`auto` on the lines that it is held to, and beside the best shipped profile on random ones.

    python -m benchmarks.goodput targets
    python -m benchmarks.goodput random [--lines N] [--first SEED]

Everything is seeded and in virtual time. The exit status is 1 if a target was missed.
"""

import argparse
import math
import random
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

from framing import sim
from tests.link.reference_lines import CASES, goodput, request_and_reply

SEEDS = 5
SHIPPED = "tiny", "serial", "bulk", "noisy"
LEAST_RATIO = 0.95


def targets() -> bool:
    met = True
    print("| Line | `serial` | `auto` | Target |\n|---|--:|--:|--:|")
    for name, case in CASES.items():
        fixed, adaptive = (
            statistics.mean(goodput(case, profile, seed) for seed in range(SEEDS))
            for profile in ("serial", "auto")
        )
        met &= adaptive >= case.target
        print(f"| {name} | {fixed:.3f} | {adaptive:.3f} | {case.target} |", flush=True)
    slow = sim.Line(baudrate=9600)
    fixed, adaptive = (1000 * request_and_reply(slow, each, 8, 9) for each in ("serial", "auto"))
    print(f"| 8 bytes and a reply of 9, 9600 baud | {fixed:.0f} ms | {adaptive:.0f} ms | 75 ms |")
    return met and adaptive <= 75


class Trial(NamedTuple):
    line: sim.Line
    options: dict[str, Any]


def random_trial(seed: int) -> Trial:
    rng = random.Random(f"line/{seed}")

    def between(low: float, high: float) -> float:
        return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.2g}")

    baudrate = rng.choice([2400, 9600, 57600, 115200, 115200, 921600])
    size = min(max(25 * baudrate // 10, 30_000), 300_000)
    seconds = size * 10 / baudrate
    kinds = [
        sim.Bursts(between(1e-4, 0.08)),
        sim.BitErrors(between(1e-5, 0.01)),
        sim.Bursts(between(1e-5, 2e-3), bits=rng.choice([32, 128, 512])),
        sim.GilbertElliott(to_bad=between(1e-6, 1e-4), to_good=between(0.003, 0.05)),
        sim.Slips(between(1e-5, 0.005)),
        sim.Overruns(between(1e-5, 0.002)),
    ]
    noise: list[sim.Fault] = list(rng.sample(kinds, rng.choice([0, 1, 1, 1, 2, 2])))
    sudden = sim.Phases([(seconds / 3, []), (math.inf, noise)])
    in_turns = sim.Phases([(seconds / 6, []), (seconds / 6, noise)])
    faults = rng.choice([noise, noise, noise, [sudden], [in_turns]])
    out, back = rng.choice([(faults, faults)] * 4 + [(faults, []), ([], faults)])
    fade = rng.choice([0, 0, 0, 0, between(0.005, 0.3)])
    starts = [seconds * quarter / 4 + rng.random() for quarter in range(1, 12 * bool(fade))]
    line = sim.Line(
        baudrate=baudrate,
        delay=rng.choice([0, 0.005, 0.005, 0.03, 0.15]),
        faults=out,
        reverse_faults=back,
        outages=[(start, start + fade) for start in starts],
        duplex=rng.choice(["full", "full", "full", "full", "half"]),
        buffer_bytes=rng.choice([None] * 6 + [512, 4096]),
        read_bytes=None if baudrate < 50_000 else 128,
    )
    told = rng.choice([baudrate, baudrate, baudrate, None])
    options = {"size": size, "reverse_size": size * (rng.random() < 0.25), "baudrate": told}
    return Trial(line, options | {"seed": seed})


def ratio(seed: int) -> tuple[float, int, str]:
    """Of the bytes a second that `auto` delivers to those of the best shipped profile."""
    line, options = random_trial(seed)

    def run(profile: str, limit: float) -> tuple[float, float]:
        result = sim.transfer(line, profile=profile, limit=limit, check=False, **options)
        delivered = result.sender.bytes_delivered + result.receiver.bytes_delivered
        return delivered / result.seconds, result.seconds

    ours, seconds = run("auto", 20 * options["size"] / line.bytes_per_second)
    # The others get as long as that took, and so meet the same weather.
    best, name = max((run(profile, seconds)[0], profile) for profile in SHIPPED)
    return ours / best if best else math.inf, seed, name


def sweep(seeds: range) -> bool:
    with ProcessPoolExecutor() as pool:
        results = sorted(pool.map(ratio, seeds))
    ratios = [each[0] for each in results]
    for value, seed, name in results[:5]:
        line, options = random_trial(seed)
        print(f"{value:.3f} of {name}: {line} {options}")
    print(
        f"{len(ratios)} lines: worst {ratios[0]:.3f}, median {statistics.median(ratios):.3f}; "
        f"{sum(each > 1 for each in ratios)} above 1, "
        f"{sum(each < LEAST_RATIO for each in ratios)} below {LEAST_RATIO}"
    )
    return ratios[0] >= LEAST_RATIO


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["targets", "random"])
    parser.add_argument("--lines", type=int, default=200)
    parser.add_argument("--first", type=int, default=0)
    given = parser.parse_args()
    met = (
        targets()
        if given.what == "targets"
        else sweep(range(given.first, given.first + given.lines))
    )
    sys.exit(not met)
