"""Two programs on a line, in Python or in C, and the promise that their links must keep.

The state machine and the soak decide what happens to them. This module checks what comes of it,
and through public calls alone, so that it holds every implementation to the same promise.
"""

import contextlib
import random
from dataclasses import dataclass, field

from framing import Link, LinkError, State, sim
from tests.export.c_link import CLink
from tests.link.conditions import ESCAPES, POLICIES, PROFILES

OTHER = {"a": "b", "b": "a"}
GREETING_BYTES = 50


@dataclass(frozen=True)
class Station:
    """How one end is set up. An end in C has one policy and window, and must know the rate."""

    in_c: bool = False
    policy: str = "selective-repeat"
    window: int | None = None
    rate_known: bool = True


def random_stations(rng, with_c, windows):
    """Two ends, of which one or both are in C if `with_c`. They often share their policy."""
    in_c = rng.choice(["a", "b", "a", "b", "ab"]) if with_c else ""
    policies = [rng.choice([*3 * ["selective-repeat"], "go-back-n", *POLICIES]) for _ in "ab"]
    return {
        side: Station(in_c=True)
        if side in in_c
        else Station(False, rng.choice(policies), rng.choice(windows), rng.random() < 0.6)
        for side in "ab"
    }


@dataclass(frozen=True)
class Setup:
    profile: str
    line: sim.Line
    timeout: float
    stations: dict[str, Station] = field(default_factory=dict)
    escape: str = "none"
    idle_noise: bool = False  #: Stray bytes arrive whenever neither end is sending.
    seed: int = 0


class Program:
    """One run of the program at one end, with one link. No two write the same bytes."""

    def __init__(self, link, seed):
        self.link = link
        self.random = random.Random(seed)
        self.waiting, self.written, self.got = bytearray(), bytearray(), bytearray()
        self.read_limit = None
        self.closed = self.discarding = False
        self.observe()

    @property
    def ended(self):
        return self.link.state in (State.CLOSED, State.FAILED)

    def write(self, size):
        if not self.closed:
            self.waiting += self.random.randbytes(size)

    def step(self):
        self.got += self.link.read() if self.read_limit is None else self.link.read(self.read_limit)
        if self.waiting and self.link.error is None:
            with contextlib.suppress(LinkError):
                taken = self.link.write(bytes(self.waiting[:4096]))
                self.written += self.waiting[:taken]
                del self.waiting[:taken]

    def close(self, reading=True):
        self.closed = True
        self.waiting.clear()
        self.discarding |= not reading
        self.link.close(reading=reading)

    def drain(self):
        self.got += self.link.read()
        self.observe()

    def observe(self):
        """Notes what the link says. A C link is used again by the next run at its end."""
        self.state, self.at_eof, self.error = self.link.state, self.link.at_eof, self.link.error
        self.acknowledged = getattr(self.link.stats, "bytes_acknowledged", 0)
        if self.state is State.CLOSED:
            self.acknowledged = len(self.written)

    def check(self, peers):
        assert any(peer.written.startswith(self.got) for peer in peers), "a wrong byte"
        whole = any(peer.closed and peer.written == self.got for peer in peers)
        assert whole or not self.at_eof, "a false end of the stream"
        assert (self.state is State.FAILED) == (self.error is not None)

    def check_drained(self, peers):
        """What must hold once this run and its peers have read all that they can."""
        self.check(peers)
        if self.state is State.CLOSED:
            assert self.at_eof or self.discarding, "closed without the peer's whole stream"
        arrived = self.written[: self.acknowledged]
        readable = any(peer.discarding or peer.got.startswith(arrived) for peer in peers)
        assert readable, "acknowledged data cannot be read"


class Scenario(contextlib.ExitStack):
    """Closing it stops the processes of its C ends."""

    def __init__(self, setup):
        super().__init__()
        self.setup, self.traits = setup, PROFILES[setup.profile]
        self.frame_time = self.traits.frame_bytes / setup.line.bytes_per_second
        #: About what a poll and its answer take.
        self.round_trip = (
            2 * setup.line.delay + (8 if ESCAPES[setup.escape] else 4) * self.frame_time
        )
        self.runs = {"a": [], "b": []}
        self.pair = sim.Pair(None, None, setup.line, seed=setup.seed)
        self._random = random.Random(setup.seed)
        self._c_links = {}
        for side in "ab":
            self.start(side)
            self.set_faults(side, self.pair.port(side).faults)

    def __getitem__(self, side):
        return self.runs[side][-1]

    @property
    def programs(self):
        return self["a"], self["b"]

    # What can happen

    def start(self, side):
        """Starts a new run at this end, in place of any that it had."""
        if self.runs[side]:
            self[side].drain()
        link = self._new_link(side)
        self.runs[side].append(Program(link, self._random.getrandbits(32)))
        self.pair.replace(side, link)

    def set_faults(self, side, faults):
        eaten = ESCAPES[self.setup.escape]
        self.pair.port(side).faults[:] = [lambda data, now: data.translate(None, eaten), *faults]

    def heal(self):
        for side in "ab":
            self.set_faults(side, [])
            self.pair.port(side).outages.clear()
            self[side].read_limit = None

    def run(self, seconds):
        self.run_until(lambda: False, seconds)

    def run_until(self, condition, limit):
        """Returns whether the condition came to hold within `limit` seconds."""
        end = self.pair.now + limit
        # More often than a leader would wait for silence.
        pause = max(0.015, self.frame_time) if self.setup.idle_noise else limit
        while True:
            try:
                self.pair.run_until(condition, limit=min(pause, limit), step=self._step)
                return True
            except TimeoutError:
                if self.pair.now >= end:
                    return False
                self._add_idle_noise()

    # What must come of it

    def check(self):
        for side in "ab":
            self[side].observe()
            self[side].check(self.runs[OTHER[side]])

    def check_drained(self):
        for program in self.programs:
            program.drain()
        for side, runs in self.runs.items():
            for program in runs:
                program.check_drained(self.runs[OTHER[side]])

    def expect_to_end(self, limit):
        ended = self.run_until(lambda: all(program.ended for program in self.programs), limit)
        assert ended, "a link neither finishes nor fails"
        self.check_drained()

    def expect_delivery(self, limit):
        """Runs until all that either program has to write has been read."""
        a, b = self.programs

        def delivered():
            flows = (a, b), (b, a)
            return all(not x.waiting and len(x.written) == len(y.got) for x, y in flows)

        self.run_until(lambda: a.link.error or b.link.error or delivered(), limit)
        assert (a.link.error, b.link.error) == (None, None), "a failure on a line that works"
        assert delivered(), "a stall on a line that works"
        self.check()

    def expect_a_new_connection(self, side, limit):
        """This end starts again. Each program then does as firmware does: it never closes, and
        starts a new link when the old one has ended."""
        self.start(side)
        self[side].write(GREETING_BYTES)

        def due_to_start():
            return [each for each in "ab" if self[each].ended and self[each].link.deadline is None]

        def greeted():
            new, other = self[side], self[OTHER[side]]
            return new.written and (new.got, other.got) == (other.written, new.written)

        end = self.pair.now + limit
        while not greeted():
            left = end - self.pair.now
            happened = left > 0 and self.run_until(lambda: greeted() or due_to_start(), left)
            assert happened, "the next connection is never taken"
            for each in due_to_start():
                self.start(each)
                self[each].write(GREETING_BYTES)
        self.check_drained()

    def _step(self):
        self["a"].step()
        self["b"].step()

    def _add_idle_noise(self):
        ports = self.pair.port("a"), self.pair.port("b")
        if self.setup.idle_noise and all(port.deadline is None for port in ports):
            for side in "ab":
                self.pair.inject(side, self._random.randbytes(1))

    def _new_link(self, side):
        setup, station = self.setup, self.setup.stations.get(side, Station())
        seed = self._random.randrange(1, 2**32)
        options = {
            "duplex": setup.line.duplex,
            "timeout": setup.timeout,
            "escape": ESCAPES[setup.escape],
            "baudrate": setup.line.baudrate if station.rate_known or station.in_c else None,
        }
        if not station.in_c:
            arq = POLICIES[station.policy]
            if setup.profile == "auto":  # it has fewer policies, and options of its own instead
                arq = arq if arq == "stop-and-wait" else "selective-repeat"
                options["max_frame_bytes"] = self._random.choice([None, None, 64, 255])
                options["packet_bytes"] = self._random.choice([None] * 6 + [32, 200])
            return Link(setup.profile, arq=arq, window=station.window, seed=seed, **options)
        if side not in self._c_links:
            builds = self.traits.c_builds
            self._c_links[side] = CLink(self._random.choice(builds) if builds else setup.profile)
            self.callback(self._c_links[side].stop)
        self._c_links[side].restart(self.pair.now, identity=seed, **options)
        return self._c_links[side]
