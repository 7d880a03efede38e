"""Odd ends and lines on which a link must still make progress."""

import math

import pytest

from framing import Link, sim
from tests.link.harness import Ends
from tests.link.scenario import Scenario, Setup, Station


def test_a_policy_that_prefers_later_frames_reaches_a_peer_that_keeps_none():
    stations = {"a": Station(policy="last only"), "b": Station(policy="go-back-n")}
    with Scenario(Setup("serial", sim.Line(outages=[(0.1, 0.15)]), math.inf, stations)) as scenario:
        scenario["a"].write(3000)
        scenario.expect_delivery(limit=30)
        assert scenario["a"].link.stats.frames_resent


def test_idle_noise_does_not_keep_the_turn_from_an_end_with_no_rate_and_no_timeout():
    stations = dict.fromkeys("ab", Station(rate_known=False))
    line = sim.Line(duplex="half")
    with Scenario(Setup("serial", line, math.inf, stations, idle_noise=True)) as scenario:
        scenario["a"].write(100)
        scenario.expect_delivery(limit=12)
        scenario.run(1)
        scenario.pair.cut(0.5)
        scenario.run(1)
        scenario["a"].write(100)
        scenario.expect_delivery(limit=12)


@pytest.mark.parametrize("seed", range(3))
def test_a_new_end_that_does_not_know_the_rate_is_challenged_on_a_slow_line(seed):
    line = sim.Line(baudrate=300, duplex="half")
    setup = Setup("tiny", line, 300, {"b": Station(rate_known=False)}, seed=seed)
    with Scenario(setup) as scenario:
        scenario["a"].write(10)
        scenario.expect_delivery(limit=100)
        scenario["b"].close(reading=False)
        assert scenario.run_until(lambda: scenario["b"].ended, limit=100)
        scenario.expect_a_new_connection("b", limit=300)


def test_each_challenge_waits_for_a_new_random_time():
    ends = Ends(sim.Line(duplex="half"), profile="tiny")
    ends.a.link.close(reading=False)
    ends.run(5)
    link, seek, waits = ends.b.link, Link("tiny", duplex="half", seed=9).transmit(0)[:34], []
    for now in range(10, 20):
        link.receive(seek, now)
        waits.append(link.deadline - now)
        assert link.transmit(link.deadline)
    assert 0.025 <= min(waits) < max(waits) - 0.01 < 0.04


def test_a_follower_paced_slower_than_its_leader_waits_starves_neither_stream():
    with Scenario(Setup("serial", sim.Line(duplex="half"), 60)) as scenario:
        scenario.run(1)
        exchanges = [program.link._exchange for program in scenario.programs]
        (follower,) = (each for each in exchanges if not each._turns.leader)
        follower._rate.pacer.set_rate(100)  # as an outage can leave it
        scenario.run(1)
        for program in scenario.programs:
            program.write(2000)
        scenario.expect_delivery(limit=60)
