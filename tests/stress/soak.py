"""Sends millions of frames under mixed faults, and checks every byte that is read.

    python -m tests.stress.soak [--auto] [--frames N] [--seed N] [--jobs N] [--episode N]

Each episode draws its profile, line, faults and ends from its number. It carries data both ways
under those faults. On the healed line it then closes in one of three ways, and connects again.
With `--auto`, the episodes are those of `soak_auto`.
"""

import argparse
import contextlib
import math
import random
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count, islice
from typing import NamedTuple

from framing import State, sim
from tests.link.conditions import ESCAPES, PROFILES, frame_noise, random_profile, read_bytes
from tests.link.scenario import OTHER, Scenario, Setup, Station, random_stations
from tests.stress import soak_auto

SMALL_WRITES = 40
COUNTERS = [
    *(f"frames_{what}" for what in ("clean", "corrected", "rejected", "resent", "topped_up")),
    "slips_repaired",
]
#: Others may send each frame many times, so their episodes are shorter, as are those with C.
FRUGAL_POLICIES = "selective-repeat", "twice"


class Speed(NamedTuple):
    frames_a_second: int
    delays: list[float]
    frames: int  #: In an episode. On a fast line they cost less, since they move in batches.


SPEEDS = [
    Speed(1, [0.005, 0.3], 300),
    Speed(100, [0.005, 0.1], 1000),
    Speed(1500, [0.01, 0.15], 4000),
    Speed(10_000, [0.0005, 0.002, 0.01], 15_000),
]


def random_setup(rng, speed):
    """How many frames to carry, and between what."""
    frames_a_second, delays, frames = speed
    with_c = rng.random() < 0.3
    stations = random_stations(rng, with_c, windows=[None, None, None, 8, 100, 1024])
    if any(station.in_c or station.policy not in FRUGAL_POLICIES for station in stations.values()):
        frames //= 5
    profile = random_profile(rng)
    traits = fair = PROFILES[profile]
    escape = rng.choice(["none", "none", "none", *ESCAPES])
    if escape == "the eighth bit":
        # Frames are up to twice as long, and damage to an escape byte is a slip.
        fair = traits._replace(frame_bytes=2 * traits.frame_bytes, strength=1)
    duplex = rng.choices(["full", "half"], [3, 1])[0]
    idle_noise = duplex == "half" and rng.random() < 0.4
    if idle_noise:
        # Each lost turn then costs up to a sixth of the timeout, so few in a row can be borne.
        fair = fair._replace(frame_bytes=10 * fair.frame_bytes)
    # Outages last from part of a frame to far more than a window, and may follow one another.
    starts = [rng.uniform(0, 2 * frames / frames_a_second) for _ in range(4)]
    lengths = [0.3 / frames_a_second, 20 / frames_a_second, 3]
    line = sim.Line(
        baudrate=10 * traits.frame_bytes * frames_a_second,
        delay=rng.choice(delays),
        faults=frame_noise(
            fair,
            bursts=rng.choice([0, 0.002, 0.05, 0.3, 0.8]),
            bit_errors=rng.choice([0, 0, 0.2]),
            slips=rng.choice([0, 0, 0.01, 0.1]),
        ),
        outages=[(start, start + rng.choice(lengths)) for start in starts],
        echo=rng.random() < 0.15,
        duplex=duplex,
        buffer_bytes=rng.choice([None, None, None, 200 * traits.frame_bytes]),
        read_bytes=read_bytes(traits.frame_bytes, frames_a_second),
    )
    return frames, Setup(
        profile,
        line,
        timeout=rng.choice([math.inf, max(60, 2000 / frames_a_second)]),
        stations=stations,
        escape=escape,
        idle_noise=idle_noise,
        seed=rng.getrandbits(32),
    )


def long_pipe_setup(rng):
    """More frames in flight than a status can report, a small buffer, a rate to be found, and
    outages that strike while many of those frames are resends."""
    start, length = rng.uniform(3, 6), rng.choice([1, 3])
    line = sim.Line(
        baudrate=480_000,
        delay=0.15,
        faults=[sim.Bursts(rng.choice([0.0001, 0.0003]))],
        outages=[(start, start + length), (start + length + 1, start + 2 * length + 1)],
        buffer_bytes=rng.choice([4096, 8192]),
        read_bytes=512,
    )
    policy = rng.choices(["go-back-n", "lost and newest", "selective-repeat"], [4, 1, 1])[0]
    stations = dict.fromkeys("ab", Station(policy=policy, rate_known=False))
    return 4000, Setup("tiny", line, 60, stations, seed=rng.getrandbits(32))


def carry(scenario, frames, share):
    """Carries two streams at once, of which `b` writes this share."""
    a, b = scenario.programs
    a.write(int(frames * (1 - share)) * scenario.traits.payload_bytes)
    b.write(int(frames * share) * scenario.traits.payload_bytes)
    deliver(scenario)


def trickle(scenario, side, rng):
    """Small writes in one direction, so that no later frame shows how the last one ended."""
    for _ in range(SMALL_WRITES):
        scenario[side].write(rng.randint(1, 200))
        deliver(scenario)
        scenario.run(rng.choice([0, 0.3, 3]) * scenario.round_trip)


def deliver(scenario):
    """Runs until all that was written has arrived. However slow that is, it may never stop."""
    a, b = scenario.programs
    total = sum(len(program.written) + len(program.waiting) for program in (a, b))
    patience = 300 + 2000 * scenario.round_trip
    while (before := len(a.got) + len(b.got)) < total:
        scenario.run_until(lambda: len(a.got) + len(b.got) == total or a.ended or b.ended, patience)
        scenario.check()
        assert not a.ended and not b.ended, f"a failure: {a.error or b.error}"
        assert len(a.got) + len(b.got) > before, "a stall"


def close(scenario, side, how):
    """`side` closes. The other end closes too, or is still writing, or takes no notice."""
    first, second = scenario[side], scenario[OTHER[side]]
    limit = 300 + 2000 * scenario.round_trip
    if how == "while the peer writes":
        second.write(50 * scenario.traits.payload_bytes)
        scenario.run(scenario.round_trip)
    first.close(reading=how == "both")
    if how == "both":
        second.close()
        scenario.expect_to_end(limit)
        assert second.state is State.CLOSED, f"a failure to close: {second.error}"
    scenario.run_until(lambda: first.ended, limit)
    scenario.check_drained()
    assert first.state is State.CLOSED, f"a failure to close: {first.error}"


def draw(rng, number, auto):
    """A scenario, the frames that it is to carry, and the share of them that `b` writes."""
    if auto:
        frames, setup = soak_auto.random_setup(rng)
        return soak_auto.AutoScenario(setup), frames, rng.choice([0, 0.1, 0.5])
    if number % 8 == 7:
        frames, setup = long_pipe_setup(rng)
        return Scenario(setup), frames, 0
    frames, setup = random_setup(rng, rng.choices(SPEEDS, [1, 1, 2, 3])[0])
    return Scenario(setup), frames, rng.choice([0, 0.1, 0.5])


def episode(number, auto=False):
    rng = random.Random(f"soak/{number}")
    scenario, frames, share = draw(rng, number, auto)
    setup, side = scenario.setup, rng.choice("ab")
    with_c = any(station.in_c for station in setup.stations.values())
    totals = Counter(episodes=1, with_c=with_c, faulty=0)
    with scenario:
        try:
            carry(scenario, frames, share)
            if auto:
                trickle(scenario, side, rng)
            counts = Counter()
            for program in scenario.programs:
                counts.update({name: getattr(program.link.stats, name, 0) for name in COUNTERS})
                counts.update(bytes_checked=len(program.got))
            # What a fallback carries is in wire format 1, and does not count as `auto`.
            fell_back = auto and setup.serial_end
            totals.update(Counter(frames_in_fallback=frames_in(counts)) if fell_back else counts)
            scenario.heal()
            close(scenario, side, rng.choice(["both", "while the peer writes", "alone"]))
            scenario.expect_a_new_connection(side, 300 + 2000 * scenario.round_trip)
        except Exception:
            totals["faulty"] = 1
            print(f"episode {number}: {setup}\n{traceback.format_exc()}", file=sys.stderr)
    return totals


def frames_in(totals):
    return totals["frames_clean"] + totals["frames_corrected"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--auto", action="store_true", help="`auto` alone, in changing weather")
    parser.add_argument("--frames", type=int, default=10_000_000, help="good frames to receive")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, help="processes, by default one for each core")
    parser.add_argument("--episode", type=int, help="run only this one")
    options = parser.parse_args()
    totals, numbers = Counter(), count(options.seed * 10**6)
    run = partial(episode, auto=options.auto)
    if options.episode is not None:
        totals = run(options.episode)
    else:
        with ProcessPoolExecutor(options.jobs) as pool, contextlib.suppress(KeyboardInterrupt):
            while frames_in(totals) < options.frames and totals["faulty"] < 20:
                for outcome in pool.map(run, islice(numbers, 32)):
                    totals.update(outcome)
                    progress = f"{frames_in(totals):,} frames in {totals['episodes']:,} episodes"
                    print(progress, end="\r", file=sys.stderr)
    for name, value in totals.items():
        print(f"{name:20}{value:15,}")
    return 1 if totals["faulty"] else 0


if __name__ == "__main__":
    sys.exit(main())
