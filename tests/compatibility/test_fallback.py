"""`auto` against the released engine, in virtual time: who starts, who restarts, and mismatches."""

import random

import pytest

from framing import Link, PeerRestarted, Profile, ProfileMismatch, sim
from tests.compatibility.peers import released_engines

DATA = random.Random(0).randbytes(1500)
SERIAL = Profile.load("serial")
MODES = pytest.mark.parametrize(
    "options",
    [{}, {"duplex": "half"}, {"escape": b"\x11\x13"}, {"duplex": "half", "escape": b"\x11\x13"}],
    ids=["full", "half", "escaped", "half escaped"],
)


@pytest.fixture(scope="module")
def engines(release):
    with released_engines(release) as make:
        yield make


class Bench:
    """A line whose ends are "auto" of this tree, or a profile of the release."""

    def __init__(self, engines, options):
        self._engines, self._options, self._seed = engines, options, 0
        line = sim.Line(faults=[sim.Bursts(0.001)], duplex=options.get("duplex", "full"))
        self.pair, self.ends = sim.Pair(None, None, line), {}

    def start(self, side, profile):
        self._seed += 1
        make = Link if profile == "auto" else self._engines
        self.ends[side] = make(profile=profile, baudrate=115200, seed=self._seed, **self._options)
        self.pair.replace(side, self.ends[side])
        return self.ends[side]

    def exchange(self):
        got = {side: bytearray() for side in self.ends}
        for end in self.ends.values():
            assert end.write(DATA) == len(DATA)

        def read():
            for side, end in self.ends.items():
                got[side] += end.read()

        self.pair.run_until(lambda: got["a"] == got["b"] == DATA, limit=20, step=read)


def speaks_format_1(link):
    return link.stats.frame_bytes == SERIAL.frame_bytes and link.stats.error_rate is None


@MODES
@pytest.mark.parametrize("first", ["auto", "serial"])
def test_auto_falls_back_whichever_end_starts_first(engines, options, first):
    bench = Bench(engines, options)
    bench.start("a", first)
    bench.pair.run(2)
    bench.start("b", "serial" if first == "auto" else "auto")
    bench.exchange()
    assert speaks_format_1(bench.ends["a" if first == "auto" else "b"])


@MODES
@pytest.mark.parametrize(
    ("stays", "before", "after"),
    [
        ("auto", "serial", "serial"),
        ("serial", "auto", "auto"),
        ("serial", "serial", "auto"),
        ("auto", "serial", "auto"),
        ("auto", "auto", "serial"),
    ],
)
def test_a_restart_is_noticed_and_the_next_link_works(engines, options, stays, before, after):
    bench = Bench(engines, options)
    old = bench.start("a", stays)
    bench.start("b", before)
    bench.exchange()
    bench.start("b", after)
    bench.pair.run_until(lambda: old.error, limit=20)
    assert isinstance(old.error, PeerRestarted) or old.error.startswith("PeerRestarted")
    bench.start("a", stays)
    bench.exchange()
    assert speaks_format_1(bench.ends["a" if stays == "auto" else "b"]) == (stays != after)


@MODES
@pytest.mark.parametrize("first", ["auto", "bulk"])
def test_against_another_profile_both_ends_name_the_mismatch(engines, options, first):
    bench, order = Bench(engines, options), [first, "bulk" if first == "auto" else "auto"]
    ends = {first: bench.start("a", first)}
    bench.pair.run(0.3)
    ends[order[1]] = bench.start("b", order[1])
    bench.pair.run_until(lambda: all(end.error for end in ends.values()), limit=20)
    ours, theirs = ends["auto"].error, ends["bulk"].error
    assert isinstance(ours, ProfileMismatch) and "'auto'" in str(ours) and "'bulk'" in str(ours)
    assert theirs.startswith("ProfileMismatch") and "'bulk'" in theirs and "'serial'" in theirs
