"""No timer of the C endpoint is held off for ever, or runs past the timeout."""

from itertools import pairwise

import pytest

from framing import Link, State, sim
from tests.export.c_flows import FOLLOWER, LEADER, exchange, opened

HALF = sim.Line(duplex="half")
#: 128 frames of `serial`, at a whole number of milliseconds each.
LONGEST_TURN = 128 * 0.012


def transmissions_under_noise(c, start, seconds):
    """What a C end sends, and when, while it hears nothing but a stray byte every 10 ms."""
    sent = []
    for tick in range(round(100 * seconds)):
        now = start + tick / 100
        c.receive(b"\xff", now)
        if wire := c.transmit(now):
            sent.append((now, wire))
    return sent


def longest_gap(sent, start, seconds):
    times = [start, *(now for now, _ in sent), start + seconds]
    return max(later - earlier for earlier, later in pairwise(times))


def test_noise_does_not_keep_a_new_end_from_seeking(connect):
    c, _, _ = connect(HALF)
    assert longest_gap(transmissions_under_noise(c, 0, 8), 0, 8) < LONGEST_TURN + 0.3


def test_hellos_that_noise_has_delayed_still_go_at_random_times(connect):
    c, _, _ = connect(HALF)
    times = [now for now, _ in transmissions_under_noise(c, 0, 15)]
    gaps = [later - earlier for earlier, later in pairwise(times)]
    assert max(gaps) - min(gaps) > LONGEST_TURN / 4


@pytest.mark.parametrize(("timeout", "bound"), [(60, LONGEST_TURN), (4, 4 / 8)])
def test_noise_does_not_keep_a_leader_from_taking_its_turn_back(connect, timeout, bound):
    c, _, pair = connect(HALF, c={"identity": LEADER, "timeout": timeout})
    pair.run(1)
    assert longest_gap(transmissions_under_noise(c, 1, 3.5), 1, 3.5) < bound + 0.15


@pytest.mark.parametrize("identity", [LEADER, FOLLOWER])
def test_noise_does_not_hold_back_a_challenge(connect, identity):
    c, _, pair = connect(HALF, c={"identity": identity})
    pair.run(1)
    c.receive(Link(duplex="half", seed=50).transmit(0.0), 1)
    sent = transmissions_under_noise(c, 1, LONGEST_TURN + 0.1)
    assert [wire[11] for _, wire in sent if wire.startswith(b"Lf")] == [2]


@pytest.mark.parametrize("identity", [LEADER, FOLLOWER])
def test_noise_does_not_keep_an_end_from_leaving(connect, identity):
    c, python, pair = connect(HALF, c={"identity": identity, "timeout": float("inf")})
    pair.run(1)
    python.write(bytes(10_000))  # so that the last acknowledgement does not hand over the turn
    c.close(reading=False)
    pair.run_until(lambda: python.at_eof)
    frames = c.stats.frames_clean
    pair.run_until(lambda: c.stats.frames_clean > frames)
    assert c.state is State.CLOSING
    transmissions_under_noise(c, pair.now, 24 * (LONGEST_TURN + 0.7))
    assert c.state is State.CLOSED


@pytest.mark.parametrize("identity", [LEADER, FOLLOWER])
def test_a_turn_does_not_outlast_the_timeout(connect, identity):
    line = sim.Line(baudrate=2400, duplex="half")  # sixteen frames of `tiny` take over 2 s
    exchange(*connect(line, "tiny", timeout=2, c={"identity": identity}), size=1000)


def test_late_answers_do_not_put_a_poll_off_until_the_timeout(connect):
    c, python, pair = connect(c={"timeout": 10}, python={"timeout": float("inf")})
    pair.run_until(opened(c, python))
    for _ in range(20):
        pair.run(0.05)
        pair.run_until(lambda: pair.port("a").backlog(pair.now))
        pair.freeze("a", 8.5)  # it has just polled, and reads the answer late
        pair.run(8.5)
    pair.run(0.05)
    c.write(b"data")
    assert c.transmit(pair.now)
    assert 2 < c.deadline - pair.now < 10 / 4 + 0.02
