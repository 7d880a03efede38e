"""A state machine that puts two links through a random series of events, and then heals their line.

    python -m tests.link.promise_machine [--runs N] [--first SEED] [--with-c]

After every event, what is read is a prefix of what was written, an end of the stream is a true one,
and memory is bounded. Each run then has one of three endings, and at last a new connection. A seed
decides all of a run, so that runs differ widely and any one can be repeated.
"""

import argparse
import gc
import math
import random
import sys
from collections import Counter, deque

from framing import State, sim
from tests.link.conditions import ESCAPES, FAULTS, PROFILES, random_profile, read_bytes
from tests.link.scenario import OTHER, Scenario, Setup, random_stations

MOST_EVENTS = 14
#: Frames a second, and the delay. The last holds more frames than a status of `tiny` can report.
LINES = {"slow": (1, 0.05), "ordinary": (100, 0.005), "long and fast": (1500, 0.15)}
SEQUENCE_NUMBERS = 4096
#: One run in so many begins just before those numbers wrap.
RUNS_PER_WRAP = 25


def random_setup(rng, with_c):
    profile = random_profile(rng)
    frame_bytes = PROFILES[profile].frame_bytes
    frames_a_second, delay = rng.choice(list(LINES.values()))
    line = sim.Line(
        baudrate=10 * frame_bytes * frames_a_second,
        delay=delay,
        duplex=rng.choice(["full", "half"]),
        echo=rng.random() < 0.3,
        buffer_bytes=rng.choice([None, None, 20 * frame_bytes]),
        read_bytes=read_bytes(frame_bytes, frames_a_second),
    )
    return Setup(
        profile,
        line,
        timeout=rng.choice([math.inf, max(60, 300 / frames_a_second)]),
        stations=random_stations(rng, with_c, windows=[None, None, None, 1, 2, 5, 32, 300]),
        escape=rng.choice(["none", "none", *ESCAPES]),
        idle_noise=line.duplex == "half" and rng.random() < 0.5,
        seed=rng.getrandbits(32),
    )


def is_quick(setup):
    """Whether hundreds of frames take only moments."""
    stations = setup.stations.values()
    wide = all(each.window in (None, 300) and each.policy != "stop-and-wait" for each in stations)
    return wide and setup.line.bytes_per_second > 1000 * PROFILES[setup.profile].frame_bytes


def footprint(link):
    """The bytes that a link holds, without the tables that it shares with others."""
    total, seen, waiting = 0, {id(link.profile), id(link.profile.code.kernel)}, [link]
    while waiting:
        item = waiting.pop()
        plain = isinstance(item, bytes | bytearray | memoryview | list | tuple | dict | deque)
        ours = type(item).__module__.startswith(("framing._link", "framing._wire"))
        if id(item) not in seen and (plain or ours):
            seen.add(id(item))
            total += sys.getsizeof(item)
            waiting += gc.get_referents(item)
    return total


class Promise:
    def __init__(self, seed, with_c):
        self.seed, self.random = seed, random.Random(f"promise/{seed}")
        self.setup = random_setup(self.random, with_c)
        self.near_wrap = seed % RUNS_PER_WRAP == 0
        while self.near_wrap and not (self.setup.profile == "tiny" and is_quick(self.setup)):
            self.setup = random_setup(self.random, with_c)
        self.scenario = Scenario(self.setup)
        self.moment = max(0.1, self.scenario.round_trip)
        self.overheard = bytearray()
        self.interrupted = False  # something has happened that may rightly fail a link
        self.history = []
        self.reached = Counter()

    def run(self):
        """Returns the situations that the run got into."""
        with self.scenario:
            try:
                started_at = self.begin()
                for _ in range(self.random.randrange(MOST_EVENTS + 1)):
                    self.happen(self.random.choice(self.EVENTS), self.random.choice("ab"))
                self.finish(started_at, self.random.choice("ab"))
            except AssertionError as fault:
                fault.add_note(f"seed {self.seed}: {self.setup}\nafter {', '.join(self.history)}")
                raise
        return self.reached

    def begin(self):
        """Makes sure that the events meet a link with data under way and frames to resend."""
        if self.near_wrap:
            self.write_frames("a", SEQUENCE_NUMBERS - 6)
            self.scenario.expect_delivery(600)
            self.reached["wrap"] = 1
        noise = self.random.choice(["bursts", "slips", "bits", "none"])
        for side in "ab":
            self.write_frames(side, 400 if is_quick(self.setup) else 20)
            self.set_fault(side, noise)
        started_at = self.scenario.pair.now
        self.scenario.run(2 * self.moment)
        return started_at

    def happen(self, event, side):
        self.history.append(f"{event.__name__} at {side}")
        event(self, side)
        self.scenario.run(self.moment)
        self.scenario.check()
        self.check_memory()

    def write_frames(self, side, frames):
        self.scenario[side].write(math.ceil(frames * self.scenario.traits.payload_bytes))

    def overhear(self, data, now):
        self.overheard += data
        del self.overheard[:-3000]
        return data

    # The events

    def write(self, side):
        self.write_frames(side, self.random.choice([0.001, 0.5, 1, 5, 30]))

    def change_the_readers_pace(self, side):
        self.scenario[side].read_limit = self.random.choice([0, 1, None])

    def wait(self, side):
        self.scenario.run(self.random.uniform(0, 10) * self.moment)

    def set_fault(self, side, name=None):
        make = FAULTS[name or self.random.choice(list(FAULTS))]
        faults = make(self.scenario.traits, self.random.getrandbits(32))
        self.scenario.set_faults(side, [self.overhear, *faults])

    def outage(self, side):
        seconds = self.random.choice([0.1, 1, 10]) * self.moment
        self.scenario.pair.cut(seconds)
        self.scenario.run(seconds)

    def inject_junk(self, side):
        self.scenario.pair.inject(side, self.random.randbytes(self.random.choice([1, 20, 300])))

    def replay_old_traffic(self, side):
        self.scenario.pair.inject(side, bytes(self.overheard[: self.random.randint(1, 3000)]))

    def jump_the_clock(self, side):
        seconds = self.random.choice([0.05, 2, 20, 70])
        for frozen in self.random.choice([side, side, "ab"]):
            self.scenario.pair.freeze(frozen, seconds)
        self.scenario.pair.run(seconds)

    def end(self, side):
        how = self.random.choice(["close", "close", "restart", "discard", "abort"])
        self.history[-1] += f" by {how}"
        # Once both have closed, one may leave unheard, and the other then rightly fails.
        self.interrupted |= how != "close" or self.scenario[OTHER[side]].closed
        if how == "restart":
            self.scenario.start(side)
            self.write_frames(side, 10)
        elif how == "abort":
            self.scenario[side].link.abort()
        else:
            self.scenario[side].close(reading=how == "close")

    EVENTS = (
        write,
        change_the_readers_pace,
        wait,
        set_fault,
        outage,
        inject_junk,
        replay_old_traffic,
        jump_the_clock,
        end,
    )

    # What must come of them

    def check_memory(self):
        traits = self.scenario.traits
        for side, station in self.setup.stations.items():
            if not station.in_c:
                program, window = self.scenario[side], station.window or 1024
                unread = program.link.stats.bytes_delivered - len(program.got)
                assert program.discarding or unread <= window * (
                    traits.longest or 2 * traits.payload_bytes
                )
                buffers = 2 * program.link.send_buffer_bytes + 3 * window * (
                    (traits.longest or traits.frame_bytes) + 300
                )
                assert footprint(program.link) < 20_000 + buffers

    def finish(self, started_at, side):
        scenario, timeout = self.scenario, self.setup.timeout
        programs = scenario.programs
        # Enough for every frame to take several round trips.
        size = sum(len(program.waiting) + len(program.written) for program in programs)
        limit = 200 + (100 + 10 * size / scenario.traits.payload_bytes) * scenario.round_trip
        scenario.heal()
        self.history.append("healing")
        self.reached.update(resend=any(program.link.stats.frames_resent for program in programs))
        if not self.interrupted and scenario.pair.now - started_at < timeout / 2:
            scenario.expect_delivery(limit)
            endings = [self.end_by_closing, self.end_by_leaving]
            # In half duplex, the word that a link has failed may collide with a poll.
            full_duplex = self.setup.line.duplex == "full"
            if timeout < math.inf and full_duplex and not scenario[OTHER[side]].closed:
                endings += 4 * [self.end_by_a_cut]
            ending = self.random.choice(endings)
            self.history.append(f"{ending.__name__} at {side}")
            ending(side, limit)
            self.reached[ending.__name__] = 1
        elif timeout < math.inf:
            for program in programs:
                program.close()
            scenario.expect_to_end(limit + 2 * timeout)
        self.reached.update(failure=any(program.link.error for program in programs))
        scenario.heal()
        scenario.expect_a_new_connection(side, limit)

    def end_by_closing(self, side, limit):
        for program in self.scenario.programs:
            program.close()
        self.scenario.expect_to_end(limit)
        assert [p.error for p in self.scenario.programs] == [None, None], "a failure to close"

    def end_by_leaving(self, side, limit):
        """One end closes and goes. The program at the other takes no notice."""
        leaver = self.scenario[side]
        leaver.close(reading=False)
        assert self.scenario.run_until(lambda: leaver.ended, limit), "a link cannot leave"
        assert leaver.link.state is State.CLOSED, "a failure to leave"

    def end_by_a_cut(self, side, limit):
        """One direction dies for good. Both ends learn of it in about one timeout."""
        self.scenario.run(self.moment)
        self.set_fault(side, "cut")
        self.write_frames(OTHER[side], 5)
        self.scenario.expect_to_end(1.2 * self.setup.timeout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first run")
    parser.add_argument("--with-c", action="store_true", help="one end or both are in C")
    options = parser.parse_args()
    reached, faults = Counter(), 0
    for seed in range(options.first, options.first + options.runs):
        try:
            reached.update(Promise(seed, options.with_c).run())
        except AssertionError as fault:
            faults += 1
            print(fault, *fault.__notes__, sep="\n", flush=True)
    print(f"{faults} of {options.runs} runs broke the promise. The others reached {dict(reached)}")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
