"""The promise, under any sequence of events: what is read is a prefix of what was written, and all
of it unless an error says otherwise. Memory stays bounded, and a line that heals always finishes.
"""

import contextlib
import gc
import random
import sys
from collections import Counter, deque

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from framing import Link, LinkError, State, sim

SIDES = st.sampled_from("ab")
REACHED = Counter()
OTHER = {"a": "b", "b": "a"}
FAULTS = {
    "none": lambda seed: [],
    "bursts": lambda seed: [sim.Bursts(0.01, seed=seed)],
    "bits": lambda seed: [sim.BitErrors(0.001, seed=seed)],
    "slips": lambda seed: [sim.Slips(0.005, seed=seed)],
    "zeros": lambda seed: [lambda data, now: bytes(len(data))],
    "no XON": lambda seed: [lambda data, now: data.replace(b"\x11", b"")],
    "seven bits": lambda seed: [lambda data, now: bytes(byte & 0x7F for byte in data)],
    "stutter": lambda seed: [lambda data, now: data * 2],
    "cut": lambda seed: [lambda data, now: b""],
}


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


class End:
    """One run of the program at one end. No two write the same bytes."""

    def __init__(self, number, options):
        self.link = Link(seed=number, **options)
        self.random = random.Random(number)
        self.waiting, self.written, self.got = bytearray(), bytearray(), bytearray()
        self.read_limit = -1
        self.closed = self.left = False

    def write(self, size):
        self.waiting += self.random.randbytes(size)

    def step(self):
        self.got += self.link.read(self.read_limit)
        if self.waiting and not self.closed and self.link.error is None:
            with contextlib.suppress(LinkError):
                taken = self.link.write(self.waiting[:4096])
                self.written += self.waiting[:taken]
                del self.waiting[:taken]

    def close(self, reading=True):
        self.closed = True
        self.left |= not reading
        self.link.close(reading=reading)

    def check(self, peers):
        link, stats = self.link, self.link.stats
        assert any(peer.written.startswith(self.got) for peer in peers)
        assert any(peer.link.stats.bytes_delivered >= stats.bytes_acknowledged for peer in peers)
        if link.at_eof and len(self.got) == stats.bytes_delivered:
            assert any(peer.closed and peer.written == self.got for peer in peers)
        if link.state is State.CLOSED:
            assert stats.bytes_acknowledged == len(self.written)
            whole = (peer.closed and len(peer.written) == stats.bytes_delivered for peer in peers)
            assert self.left or any(whole)
        assert (link.state is State.FAILED) == (link.error is not None)


class Promise(RuleBasedStateMachine):
    @initialize(
        profile=st.sampled_from(["tiny", "tiny", "serial", "noisy"]),
        duplex=st.sampled_from(["full", "full", "half"]),
        windows=st.tuples(*[st.sampled_from([1, 2, 5, 32, 300])] * 2),
        arq=st.sampled_from(["selective-repeat", "selective-repeat", "go-back-n"]),
        rate_known=st.booleans(),
        echo=st.booleans(),
        buffer_bytes=st.sampled_from([None, None, 600]),
        near_wrap=st.sampled_from([False] * 5 + [True]),
        noise=st.sampled_from(["bursts", "slips", "bits", "none"]),
    )
    def connect(
        self, profile, duplex, windows, arq, rate_known, echo, buffer_bytes, near_wrap, noise
    ):
        if near_wrap:  # quick to get there
            profile, windows, buffer_bytes = "tiny", (300, 300), None
        baudrate = 1_000_000 if near_wrap else 57600
        common = {"profile": profile, "duplex": duplex, "arq": arq}
        common["baudrate"] = baudrate if rate_known else None
        self.options = {
            side: {**common, "window": w} for side, w in zip("ab", windows, strict=True)
        }
        self.runs = {side: [End(n, self.options[side])] for n, side in enumerate("ab")}
        line = sim.Line(
            baudrate=baudrate, duplex=duplex, echo=echo, buffer_bytes=buffer_bytes, read_bytes=200
        )
        self.pair = sim.Pair(self["a"].link, self["b"].link, line)
        self.overheard = bytearray()
        self.interrupted = False
        if near_wrap:
            self["a"].write(4090 * 21)
            self.pair.run_until(lambda: len(self["b"].got) == 4090 * 21, step=self.step)
        # Whatever rules follow, they then meet a link with data under way and frames to resend.
        for side in "ab":
            self[side].write(3000)
            self.set_fault(side, noise, 0)

    def __getitem__(self, side):
        return self.runs[side][-1]

    def step(self):
        self["a"].step()
        self["b"].step()

    def run(self, seconds=0.1):
        self.pair.run(seconds, step=self.step)

    def overhear(self, data, now):
        self.overheard += data
        del self.overheard[:-3000]
        return data

    @rule(side=SIDES, size=st.sampled_from([1, 21, 116, 500, 4000]))
    def write(self, side, size):
        self[side].write(size)
        self.run()

    @rule(side=SIDES, limit=st.sampled_from([0, 1, -1]))
    def change_the_readers_pace(self, side, limit):
        self[side].read_limit = limit
        self.run()

    @rule(seconds=st.floats(0, 1))
    def wait(self, seconds):
        self.run(seconds)

    @rule(side=SIDES, name=st.sampled_from(list(FAULTS)), seed=st.integers(0, 99))
    def set_fault(self, side, name, seed):
        self.pair.port(side).faults[:] = [self.overhear, *FAULTS[name](seed)]
        self.run()

    @rule(side=SIDES, junk=st.binary(max_size=300))
    def inject_junk(self, side, junk):
        self.pair.inject(side, junk)
        self.run()

    @rule(side=SIDES, size=st.integers(1, 3000))
    def replay_old_traffic(self, side, size):
        self.pair.inject(side, bytes(self.overheard[:size]))
        self.run()

    @rule(sides=st.sampled_from(["a", "b", "ab"]), seconds=st.sampled_from([0.05, 2, 20, 70]))
    def jump_the_clock(self, sides, seconds):
        for side in sides:
            self.pair.freeze(side, seconds)
        self.pair.run(seconds)
        self.run()

    @rule(
        side=SIDES, how=st.sampled_from(["close", "close", "restart", "restart", "leave", "abort"])
    )
    def end(self, side, how):
        self.interrupted |= how != "close"
        if how == "restart":
            self.runs[side].append(End(sum(map(len, self.runs.values())), self.options[side]))
            self.pair.replace(side, self[side].link)
            self[side].write(1000)
        elif how == "abort":
            self[side].link.abort()
        else:
            self[side].close(reading=how == "close")
        self.run()

    @invariant()
    def the_promise_holds_and_memory_is_bounded(self):
        for side in "ab":
            end, window = self[side], self.options[side]["window"]
            end.check(self.runs[OTHER[side]])
            unread = end.link.stats.bytes_delivered - len(end.got)
            assert end.left or unread <= 2 * window * end.link.profile.payload_bytes
            frame_cost = end.link.profile.frame_bytes + 300
            allowed = 20_000 + 2 * end.link.send_buffer_bytes + 3 * window * frame_cost
            assert footprint(end.link) < allowed

    def teardown(self):
        if not hasattr(self, "pair"):
            return
        must_succeed = not self.interrupted and self.pair.now < 45
        ends = self["a"], self["b"]
        for side in "ab":
            self.pair.port(side).faults.clear()
            self[side].read_limit = -1
            self[side].close()

        def over():
            return all(end.link.state in (State.CLOSED, State.FAILED) for end in ends)

        self.pair.run_until(over, limit=200, step=self.step)
        self.step()
        self.the_promise_holds_and_memory_is_bounded()
        if must_succeed:
            assert [end.link.error for end in ends] == [None, None]
            assert (ends[0].got, ends[1].got) == (ends[1].written, ends[0].written)
        REACHED.update(
            success=must_succeed,
            resend=any(end.link.stats.frames_resent for end in ends),
            wrap=len(ends[1].got) > 4096 * 21,
        )
        REACHED.update(type(end.link.error).__name__ for end in ends)


def test_the_promise_holds_whatever_happens():
    quick = settings(
        derandomize=True,
        max_examples=100,
        stateful_step_count=20,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(Promise, settings=quick)
    # The runs must have gone where the faults are.
    assert REACHED["resend"] > 30
    for outcome in "success", "wrap", "PeerRestarted", "LinkTimeout", "LinkError":
        assert REACHED[outcome], outcome
