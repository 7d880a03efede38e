"""Sends millions of frames under mixed faults, and checks every byte that is read.

    python -m tests.stress.soak [--frames N] [--seed N]

Each episode draws its own profile, options and faults from the seed, and runs both directions.
"""

import argparse
import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice

from framing import Profile, sim

EPISODE_FRAMES = 10_000
COUNTERS = "frames_sent frames_resent frames_corrected frames_rejected resynchronisations"


def episode(seed):
    rng = random.Random(f"soak/{seed}")
    profile = Profile.load(rng.choices(["tiny", "serial", "bulk", "noisy"], [8, 8, 1, 2])[0])
    per_frame = 1 / profile.frame_bytes
    strength = 8 if profile.name == "noisy" else 1
    faults = [
        sim.Bursts(rng.choice([0, 0.05, 0.3, 0.8]) * per_frame * strength),
        sim.BitErrors(rng.choice([0, 0, 0.03]) * per_frame * strength),
        sim.Slips(rng.choice([0, 0.01, 0.1]) * per_frame),
    ]
    baudrate = rng.choice([40, 80, 200]) * 1000 * profile.frame_bytes
    starts = [rng.uniform(0, 2) for _ in range(3)]
    duplex = rng.choices(["full", "half"], [5, 1])[0]
    line = sim.Line(
        baudrate=baudrate,
        delay=rng.choice([0.0005, 0.002, 0.01]),
        faults=faults,
        outages=[(start, start + rng.choice([0.001, 0.02, 3])) for start in starts],
        echo=rng.random() < 0.15,
        duplex=duplex,
        buffer_bytes=rng.choice([None, None, None, 200 * profile.frame_bytes]),
    )
    size, share = EPISODE_FRAMES * profile.payload_bytes, rng.choice([0, 0.1, 0.5])
    result = sim.transfer(  # raises on a wrong byte
        line,
        size=int(size * (1 - share)),
        reverse_size=int(size * share),
        seed=seed,
        check=False,
        profile=profile,
        baudrate=rng.choice([baudrate, baudrate, None]),
        window=rng.choice([None, None, 100, 1024]),
    )
    totals = Counter(episodes=1, unfinished=result.error is not None)
    for stats in result.sender, result.receiver:
        totals.update({name: getattr(stats, name) for name in COUNTERS.split()})
        totals.update(bytes_checked=stats.bytes_delivered)
    if result.error is not None:
        print(f"episode {seed} did not finish: {result.error}", file=sys.stderr)
    return totals


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=10_000_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    totals, seeds = Counter(), count(options.seed * 10**6)
    with ProcessPoolExecutor() as pool:
        while totals["frames_sent"] < options.frames:
            for outcome in pool.map(episode, islice(seeds, 16)):
                totals.update(outcome)
            print(f"{totals['frames_sent']:,} frames", end="\r", file=sys.stderr)
    for name, value in totals.items():
        print(f"{name:20}{value:15,}")
    return 1 if totals["unfinished"] else 0


if __name__ == "__main__":
    sys.exit(main())
