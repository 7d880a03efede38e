"""Data between the C endpoint, under sanitizers, and the Python engine, in virtual time."""

import math

import pytest

from framing import Link, Profile, State, sim
from framing._wire.fixed.frames import FrameCodec
from framing._wire.fixed.layouts import FULL, SHORT, STATUS
from framing._wire.fixed.status import Status
from framing._wire.hello import SEEK, Hello
from framing._wire.offsets import check_offset
from tests.export.c_flows import (
    FOLLOWER,
    LEADER,
    ROUGH,
    Flow,
    exchange,
    finish,
    opened,
    seven_bits,
    stepping,
)


@pytest.mark.parametrize("direction", ["from C", "to C"])
def test_goodput_with_a_window_of_8_on_the_reference_line(connect, direction):
    c, python, _ = connect()
    ends = (c, python) if direction == "from C" else (python, c)
    goodput = sim.transfer(sim.Line(faults=[sim.Bursts(0.001)]), ends=ends).goodput
    print(f"goodput {direction}: {goodput:.3f}")
    assert goodput >= 0.80


@pytest.mark.parametrize(
    ("profile", "bursts"), [("tiny", 0.01), ("serial", 0.005), ("bulk", 0.0005), ("noisy", 0.02)]
)
def test_both_streams_cross_bursts_and_slips(connect, profile, bursts):
    frame_bytes = Profile.load(profile).frame_bytes
    faults = [sim.Bursts(bursts), sim.Slips(0.2 / frame_bytes)]
    c, python, pair = connect(sim.Line(faults=faults, read_bytes=frame_bytes // 3), profile)
    exchange(c, python, pair, 50 * frame_bytes)
    assert c.stats.frames_corrected and c.stats.frames_rejected and c.stats.frames_resent


def test_a_window_may_pass_the_reach_of_the_bitmap(connect):
    exchange(*connect(sim.Line(faults=ROUGH, delay=0.2), "tiny"))


@pytest.mark.parametrize("arq", ["go-back-n", "stop-and-wait"])
def test_the_peer_may_have_any_resend_policy(connect, arq):
    exchange(*connect(sim.Line(faults=ROUGH), python={"arq": arq}), size=4000)


def test_frame_numbers_wrap(connect):
    line = sim.Line(faults=[sim.Slips(0.0005)], baudrate=1_000_000, read_bytes=4096)
    exchange(*connect(line, "tiny"), size=21 * 4300)


def test_a_caller_may_take_one_byte_at_a_time(connect):
    exchange(*connect(sim.Line(faults=ROUGH), c={"room": 1}), size=1000)


@pytest.mark.parametrize("baudrate", [300, 9600, 3_000_000])
def test_a_clean_line_causes_no_resend_and_little_waits_below_the_link(connect, baudrate):
    c, python, pair = connect(sim.Line(baudrate=baudrate))
    exchange(c, python, pair, 3000)
    assert c.stats.frames_resent == python.stats.frames_resent == c.stats.frames_rejected == 0
    assert pair.port("a").peak_backlog <= 128 + math.ceil(0.006 * baudrate / 10)


def test_the_wrap_of_the_clock_changes_nothing(connect):
    def course(epoch):
        c, python, pair = connect(sim.Line(faults=ROUGH), c={"epoch": epoch})
        exchange(c, python, pair, 3000)
        return pair.now, c.stats, python.stats

    assert course(0) == course(2**32 - 300) == course(2**31 - 300)


@pytest.mark.parametrize("identity", [LEADER, FOLLOWER])
@pytest.mark.parametrize("echo", [False, True])
def test_half_duplex_takes_turns_and_recovers_lost_ones(connect, identity, echo):
    line = sim.Line(faults=ROUGH, duplex="half", echo=echo)
    exchange(*connect(line, turnaround=0.003, c={"identity": identity}))


@pytest.mark.parametrize("identity", [LEADER, FOLLOWER])
def test_half_duplex_never_collides_on_a_clean_line(connect, identity):
    c, python, pair = connect(sim.Line(duplex="half"), c={"identity": identity})
    pair.run_until(opened(c, python))
    pair.run(3)
    collided, start = pair.port("a").bytes_collided, pair.now
    flows = Flow(c, python, 10_000), Flow(python, c, 10_000)
    pair.run_until(lambda: c.at_eof or python.at_eof, step=stepping(*flows))
    assert pair.port("a").bytes_collided == collided
    assert sum(flow.read for flow in flows) / (11520 * (pair.now - start)) > 0.65


def test_a_half_duplex_leader_learns_to_wait_for_a_distant_follower(connect):
    line = sim.Line(duplex="half", delay=1.5)
    c, python, pair = connect(line, c={"identity": LEADER})
    exchange(c, python, pair, 3000)
    assert pair.now < 60


def test_two_c_ends_whose_hellos_collide_do_not_keep_colliding(connect):
    line = sim.Line(baudrate=1200, delay=0.4, duplex="half")
    a, b = (connect(line, "noisy", c={"identity": identity})[0] for identity in (7, 8))
    pair = sim.Pair(a, b, line)
    pair.freeze("b", 0.25)
    pair.run_until(opened(a, b), limit=60)
    assert pair.port("a").bytes_collided


def test_an_answer_waits_for_the_turnaround(connect):
    c, python, _ = connect(sim.Line(duplex="half"), turnaround=0.02)
    c.transmit(0.0)
    c.receive(python.transmit(python.deadline), 0.5009)
    assert 0.5209 <= c.deadline < 0.523


def test_an_echo_is_neither_a_peer_nor_damage(connect):
    c, python, pair = connect(sim.Line(echo=True))
    pair.replace("b", None)
    pair.run(5)
    assert c.state is State.CONNECTING
    pair.replace("b", python)
    exchange(c, python, pair, 2000)
    assert c.stats.frames_rejected == c.stats.frames_resent == 0


def test_escaping_gets_past_a_line_that_eats_xon_and_the_eighth_bit(connect):
    line = sim.Line(faults=[seven_bits, sim.Slips(0.0005)])
    exchange(*connect(line, escape=[0x11, 0x13, *range(128, 256)]), size=3000)


def test_a_hello_in_the_payload_is_only_data(connect):
    c, python, pair = connect(sim.Line(faults=[sim.Slips(0.001)]))
    inward = Flow(python, c, 0)
    inward.data = Link(seed=9).transmit(0.0)[:34] * 150
    finish(pair, inward, Flow(c, python, 0))


def test_a_frame_that_lost_its_last_byte_does_not_cost_the_next(connect):
    c, python, pair = connect()
    pair.run(1)
    python.write(data := bytes(range(232)))
    wire = python.transmit(1.0) + python.transmit(1.02)
    c.receive(wire[:127] + wire[128:], 1.03)
    assert c.read() == data


SERIAL = Profile.load("serial")


def scripted(connect):
    """A C end that has opened with end 2 and said all it has to, at time 0.1."""
    c = connect(c={"identity": 1})[0]
    c.receive(Hello(SEEK, 2, 1, 8, 128, SERIAL.fingerprint).pack(), 0.0)
    c.transmit(0.0)
    c.transmit(0.1)
    return c


def scripted_frame(flags, sequence, ack, data):
    return FrameCodec(SERIAL).seal(check_offset(2, 1, 7), flags, sequence, ack, data)


def resealed(frame, place, value):
    """The frame with one byte changed, and check bytes that vouch for the change."""
    change = bytes(place) + bytes([frame[place] ^ value]) + bytes(120 - place)
    return bytes(x ^ y for x, y in zip(frame, SERIAL.code.encode(change), strict=True))


@pytest.mark.parametrize(
    ("place", "value"),
    [(0, 0xC0), (1, 0x21), (9, 0x81), (4, 1)],
    ids=["sync", "reserved bit", "padding", "ack of what was never sent"],
)
def test_a_malformed_frame_is_dropped_though_its_check_is_right(connect, place, value):
    c, frame = scripted(connect), scripted_frame(SHORT, 0, 0, b"data")
    c.receive(resealed(frame, place, value), 0.11)
    assert c.read() == b""
    c.receive(frame, 0.12)
    assert c.read() == b"data"


def test_reported_damage_resends_the_last_frame_without_a_poll(connect):
    c = scripted(connect)
    c.write(b"command")
    sent = c.transmit(0.12)
    c.receive(scripted_frame(STATUS, 0, 0, Status(1, 1, 0, 0, damage=True).pack(116)), 0.15)
    assert c.transmit(0.15) == sent


def test_a_peer_that_always_wants_a_status_cannot_starve_the_data(connect):
    c, kinds = scripted(connect), []
    c.write(bytes(3 * 116))
    for now in 0.12, 0.14, 0.16, 0.18, 0.2, 0.22:
        c.receive(scripted_frame(FULL, 1, 0, bytes(116)), now)
        kinds.append(c.transmit(now)[1] & 3)
    assert kinds == [FULL, STATUS] * 3


def test_a_clock_that_steps_back_is_not_taken_for_49_days(connect):
    c = scripted(connect)
    c.receive(b"", 0.1)
    c.receive(b"", 0.099)
    c.transmit(c.deadline)
    assert c.state is State.OPEN
