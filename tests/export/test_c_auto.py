"""The C endpoint for `auto`, under sanitizers, against the Python engine, in virtual time."""

import math
import operator
import random

import pytest
import reedsolo

from framing import Link, ProfileMismatch, State, sim
from framing._wire.hello import HELLO_MAGIC, SEEK, Hello
from framing._wire.offsets import check_offset
from tests.export.auto_figures import goodput
from tests.export.c_build import EVERY_AUTO_BUILD, PROGRAMS, SMALL, host_program, run
from tests.export.c_flows import (
    FOLLOWER,
    LEADER,
    ROUGH,
    Flow,
    ended,
    exchange,
    finish,
    opened,
    seven_bits,
    stepping,
)
from tests.export.c_link import DONE
from tests.link.harness import Garble
from tests.wire.adaptive.test_document import VECTORS

END_A, END_B = 0x11223344, 0x55667788


@pytest.fixture
def default_profile():
    return "auto"


def idle(connect, *arguments, **options):
    c, python, pair = connect(*arguments, **options)
    pair.run_until(opened(c, python))
    pair.run(1)
    return c, python, pair


def deliver(pair, source, sink, size):
    flow = Flow(source, sink, size)
    flow.closed, flow.written = True, source.write(flow.data)
    pair.run_until(lambda: flow.read == size, limit=10, step=flow.step)


@pytest.mark.parametrize("direction", ["from C", "to C"])
@pytest.mark.parametrize(
    ("build", "bursts", "least"),
    [("auto", 0, 0.90), ("auto", 0.005, 0.82), ("auto", 0.02, 0.68), (SMALL, 0, 0.70)],
)
def test_goodput_on_the_reference_line(build, bursts, least, direction):
    assert goodput(build, bursts, direction, size=40_000) >= least


@pytest.mark.parametrize("build", EVERY_AUTO_BUILD)
def test_both_streams_cross_bursts_and_slips(connect, build):
    c, python, pair = connect(sim.Line(faults=ROUGH), build)
    exchange(c, python, pair, 6000)
    assert c.stats.frames_corrected and c.stats.frames_rejected and c.stats.frames_resent


@pytest.mark.parametrize("other", ["auto", SMALL, "auto, in steps"])
def test_two_c_ends_keep_to_each_others_terms(connect, other):
    line = sim.Line(faults=[sim.Bursts(0.01)])
    a, b = connect(line, c={"identity": 7})[0], connect(line, other, c={"identity": 8})[0]
    exchange(a, b, sim.Pair(a, b, line), 4000)


def test_the_c_keeps_to_a_peers_shorter_frames(connect):
    c, python, pair = connect(python={"max_frame_bytes": 64})
    finish(pair, Flow(c, python, 45 * 100), Flow(python, c, 0))
    assert 100 <= python.stats.frames_clean < 120 and not python.stats.frames_rejected


@pytest.mark.parametrize("build", ["auto", "auto, in steps"])
def test_the_c_gives_a_top_up(connect, build):
    c, python, pair = idle(connect, None, build, c={"room": 1})
    pair.port("a").faults += [Garble(place, place + 1) for place in (20, 50, 80)]
    deliver(pair, c, python, 100)
    assert (python.stats.frames_topped_up, c.stats.frames_resent) == (1, 0)


@pytest.mark.parametrize("build", ["auto", "auto, in steps"])
@pytest.mark.parametrize("errors", [3, 9])
def test_the_c_takes_as_many_top_ups_as_a_frame_needs(connect, build, errors):
    c, python, pair = idle(connect, None, build)
    pair.port("b").faults += [Garble(20 + 9 * i, 21 + 9 * i) for i in range(errors)]
    deliver(pair, python, c, 100)
    assert python.stats.top_ups > (errors > 3) and not python.stats.frames_resent


@pytest.mark.parametrize("build", ["auto", SMALL])
@pytest.mark.parametrize("size", [5, 40])
def test_a_burst_anywhere_in_a_frame_is_corrected_without_checks(connect, build, size):
    c, python, pair = idle(connect, None, build)
    for place in range(size + 17):
        python.write(data := bytes([place + 100]) * size)
        wire = bytearray(python.transmit(now := pair.now))
        assert len(wire) <= size + 19
        wire[place] ^= 0xF0
        wire[place + 1] ^= 0x09
        c.receive(bytes(wire), now)
        assert c.read() == data
        c.restart(now, identity=place + 1)
        pair.replace("b", python := Link("auto", baudrate=115200, seed=place))
        pair.run(0.2)


def test_a_prefix_is_corrected_for_every_burst_of_up_to_8_bits_and_for_no_longer_one():
    prefix, key = VECTORS["MESSAGE"][:5], check_offset(END_A, END_B, 8).to_bytes(8, "little")
    damaged, expected = [], []
    for burst in range(1, 1 << 10, 2):
        for start in range(41 - burst.bit_length()):
            damage = (burst << start).to_bytes(5, "little")
            damaged.append(bytes(map(operator.xor, prefix, damage)))
            expected.append(bytes([5 - damage.count(0)]) + prefix if burst < 256 else bytes(6))
    program = host_program("auto", PROGRAMS / "prefixes.c")
    assert run(program, input=key + b"".join(damaged)) == b"".join(expected)


def test_a_repair_in_steps_takes_many_calls_and_no_more_bytes(connect):
    c, python, pair = idle(connect, None, "auto, in steps")
    python.write(data := bytes(100))
    c.receive(Garble(13, 14)(python.transmit(pair.now), 0), pair.now)
    assert (c.read(), c.deadline) == (b"", pytest.approx(pair.now, abs=0.001))
    c.transmit(pair.now)
    assert (c.read(), c.deadline) == (data, pytest.approx(pair.now, abs=0.001))


def test_the_strength_follows_the_line_up_and_down(connect):
    c, python, pair = connect(sim.Line(faults=[sim.Bursts(0.02)]))
    flow = Flow(c, python, 200_000)

    def share_over(seconds):
        before = flow.read
        pair.run(seconds, step=flow.step)
        return (flow.read - before) / 11520 / seconds

    share_over(0.7)
    assert share_over(3) > 0.65
    pair.port("a").faults.clear()
    share_over(4)
    assert share_over(1) > 0.9


def test_offsets_and_frame_numbers_wrap(connect):
    line = sim.Line(faults=[sim.Slips(0.0001)], baudrate=10_000_000, read_bytes=4096)
    exchange(*connect(line, "auto, largest"), size=2**20 + 20_000)


def test_no_more_ends_of_messages_go_than_a_peer_need_hold(connect):
    c, python, pair = connect(sim.Line(baudrate=1_000_000, read_bytes=512), "auto, largest")
    assert all(c.write_message(b"m") == DONE for _ in range(1100))
    pair.run(1)
    assert python.stats.bytes_delivered == 1024
    got = []
    pair.run(1, step=lambda: got.extend(iter(python.read_message, None)))
    assert got == [b"m"] * 1100


def test_the_least_window_carries_long_messages_both_ways(connect):
    c, python, pair = connect(sim.Line(faults=ROUGH), "auto, least window")
    python.write_message(message := random.Random(0).randbytes(1000))
    arrived = [None]
    pair.run_until(lambda: arrived[-1], limit=20, step=lambda: arrived.append(c.read_message()))
    rest, returned = bytearray(arrived[-1]), [None]

    def send_back():
        del rest[: c.write(bytes(rest))]
        returned.append(python.read_message())

    pair.run_until(lambda: not rest and c.writable, limit=20, step=send_back)
    assert c.write_message(b"") == DONE
    pair.run_until(lambda: returned[-1], limit=20, step=send_back)
    assert returned[-1] == message


@pytest.mark.parametrize("build", ["auto", SMALL])
def test_a_capture_of_the_link_crosses_it_as_data(connect, build):
    c, python, pair = connect(None, build)
    heard = bytearray()
    for side in "ab":
        pair.port(side).faults.append(lambda data, now: heard.extend(data) or data)
    pair.run(0.5)
    flows = Flow(c, python, 0), Flow(python, c, 0)
    for flow in flows:
        flow.data = bytes(heard) * 10
    finish(pair, *flows)
    assert c.stats.frames_rejected == python.stats.frames_rejected == 0


@pytest.mark.parametrize("identity", [LEADER, FOLLOWER])
@pytest.mark.parametrize("echo", [False, True])
def test_half_duplex_takes_turns_and_recovers_lost_ones(connect, identity, echo):
    line = sim.Line(faults=ROUGH, duplex="half", echo=echo)
    exchange(*connect(line, turnaround=0.003, c={"identity": identity}))


@pytest.mark.parametrize("identity", [LEADER, FOLLOWER])
def test_an_idle_half_duplex_line_is_silent_and_either_end_may_begin(connect, identity):
    c, python, pair = idle(connect, sim.Line(duplex="half"), c={"identity": identity})
    frames, collided = (
        c.stats.frames_clean + python.stats.frames_clean,
        pair.port("a").bytes_collided,
    )
    pair.run(5)
    assert c.stats.frames_clean + python.stats.frames_clean == frames
    for source, sink in (c, python), (python, c), (python, c), (c, python):
        start = pair.now
        deliver(pair, source, sink, 10)
        assert pair.now - start < 0.012
        pair.run(0.3)
    assert pair.port("a").bytes_collided == collided


@pytest.mark.parametrize("identity", [LEADER, FOLLOWER])
def test_two_busy_ends_share_a_half_duplex_line(connect, identity):
    c, python, pair = idle(connect, sim.Line(duplex="half"), c={"identity": identity})
    flows = Flow(c, python, 30_000), Flow(python, c, 30_000)
    pair.run(0.7, step=stepping(*flows))
    before, collided = [flow.read for flow in flows], pair.port("a").bytes_collided
    pair.run(2, step=stepping(*flows))
    assert pair.port("a").bytes_collided == collided
    assert all(flow.read - was > 0.35 * 2 * 11520 for flow, was in zip(flows, before, strict=True))


@pytest.mark.parametrize("identity", [LEADER, FOLLOWER])
@pytest.mark.parametrize("after_a_prefix", [False, True])
def test_stray_bytes_do_not_keep_an_end_from_speaking(connect, identity, after_a_prefix):
    c, python, pair = idle(connect, sim.Line(duplex="half"), c={"identity": identity, "timeout": 8})
    if after_a_prefix:
        python.write(bytes(235))
        c.receive(python.transmit(pair.now)[:5], pair.now)
    c.write(b"data")
    spoke = []
    for now in (pair.now + tick / 100 for tick in range(300)):
        c.receive(b"\xff", now)
        if c.transmit(now):
            spoke.append(now - pair.now)
    assert len(spoke) > 1 and spoke[0] < (8 / 8 + 0.2 if after_a_prefix else 0.01)


def test_a_build_without_half_duplex_refuses_the_option_and_a_peer_that_has_it(connect):
    assert connect(sim.Line(duplex="half"), SMALL)[0].error == "bad options"
    c, python, pair = connect(None, SMALL, python={"duplex": "half"})
    pair.run_until(ended(c, python), limit=5)
    assert c.error == "profile mismatch" and isinstance(python.error, ProfileMismatch)


def test_an_echo_is_neither_a_peer_nor_damage(connect):
    c, python, pair = connect(sim.Line(echo=True))
    finish(pair, Flow(c, python, 3000), Flow(python, c, 0))
    assert c.stats.frames_rejected == c.stats.frames_resent == 0


def test_escaping_gets_past_a_line_that_eats_xon_and_the_eighth_bit(connect):
    line = sim.Line(faults=[seven_bits, sim.Bursts(0.002)])
    exchange(*connect(line, escape=[0x11, 0x13, *range(128, 256)]), size=3000)


def test_filler_is_skipped_so_that_the_prefix_after_it_can_be_corrected(connect):
    c, python, pair = idle(connect)
    python.write(b"data")
    c.receive(bytes(64) + b"\3\2\1" + Garble(2, 3)(python.transmit(pair.now), 0), pair.now)
    assert (c.read(), c.stats.frames_rejected) == (b"data", 0)


def test_a_peers_pause_lengthens_the_timeout_and_thins_the_polls(connect):
    def course(pause):
        c = connect(c={"identity": END_B, "timeout": 5})[0]
        hello = Hello(SEEK, END_A, END_B, 100, 255, pause)._replace(version=2)
        c.receive(hello.pack(), now := 0.0)
        polls = 0
        while c.error is None:
            polls += bool(c.transmit(now := c.deadline)) and now < 5
        return round(now), polls

    (usual, many), (longer, few) = course(0), course(20)
    assert (usual, longer) == (5, 5 + 6 * 20) and few < many / 1.5


def opens_by(c, hello):
    c.restart(0.0, identity=END_B)
    c.receive(hello, 0.0)
    return c.state is State.OPEN


def with_errors(wire, places):
    return bytes(byte ^ 0xA5 * (place in places) for place, byte in enumerate(wire))


def test_a_hello_has_the_checks_that_another_library_gives_it(connect):
    hello = connect()[0].transmit(0.0)
    assert reedsolo.RSCodec(16, fcr=1).encode(hello[16:]) == hello[16:] + hello[:16]


def test_every_strength_has_the_checks_that_another_library_gives_it():
    body = random.Random(0).randbytes(100)
    checks = (reedsolo.RSCodec(strength, fcr=1).encode(body)[100:] for strength in range(2, 65, 2))
    assert run(host_program("auto, largest", PROGRAMS / "checks.c"), input=body) == b"".join(checks)


def test_eight_wrong_bytes_of_a_hello_are_corrected(connect):
    c, rng, past_the_magic = connect()[0], random.Random(0), [*range(16), *range(26, 50)]
    for _ in range(30):
        assert opens_by(c, with_errors(VECTORS["SEEK"], {16, 25, *rng.sample(past_the_magic, 8)}))
        assert not opens_by(c, with_errors(VECTORS["SEEK"], rng.sample(range(26, 50), 9)))


def test_without_reed_solomon_one_wrong_byte_of_a_hello_is_corrected(connect):
    c = connect(None, SMALL)[0]
    assert all(opens_by(c, with_errors(VECTORS["SEEK"], {place})) for place in range(26, 50))
    assert not opens_by(c, with_errors(VECTORS["SEEK"], {30, 40}))


def test_a_damaged_canary_is_accepted_only_once_another_has_been_seen(connect):
    c, eaten = (
        connect()[0],
        VECTORS["SEEK"].replace(HELLO_MAGIC, HELLO_MAGIC.replace(b"\xff", b"\x7f")),
    )
    assert not opens_by(c, eaten * 3)
    assert opens_by(c, eaten + with_errors(VECTORS["SEEK"], {19}))


@pytest.mark.parametrize("late", ["a", "b"])
def test_a_peer_with_a_fixed_profile_is_a_mismatch_at_both_ends(connect, late):
    c, python, pair = connect(python={"profile": "serial"})
    pair.freeze(late, 0.3)
    pair.run_until(ended(c, python), limit=5)
    assert c.error == "profile mismatch" and isinstance(python.error, ProfileMismatch)


def test_a_peer_that_had_fallen_back_to_version_1_comes_up_again(connect):
    c, python, pair = connect()
    python.receive(Link("serial", seed=5).transmit(0.0), 0.0)
    exchange(c, python, pair, 500)


@pytest.mark.parametrize("duplex", ["full", "half"])
def test_a_third_station_does_not_fail_the_link(connect, duplex):
    c, python, pair = idle(connect, sim.Line(duplex=duplex), timeout=math.inf)
    stranger, challenges = Link("auto", baudrate=115200, duplex=duplex, seed=50), []

    def overhear(data, now):
        stranger.receive(data, now)
        challenges.append(HELLO_MAGIC in data)
        return data

    pair.port("a").faults.append(overhear)
    for _ in range(250):
        pair.inject("a", stranger.transmit(pair.now))
        pair.run(0.1)
    assert any(challenges)
    exchange(c, python, pair, 500)


@pytest.mark.parametrize("direction", ["from C", "to C"])
def test_a_prefix_that_begins_in_the_header_does_not_end_the_frame(connect, direction):
    """Its bytes are the same in every resend, so the frame would never arrive."""
    c, python, pair = connect(sim.Line(read_bytes=1))
    source, sink, side = (c, python, "a") if direction == "from C" else (python, c, "b")
    sent = bytearray()
    pair.port(side).faults.append(lambda data, now: sent.extend(data) or data)
    pair.run(1)
    prefix = sent[sent.rindex(HELLO_MAGIC) + 34 :][:5]
    deliver(pair, sink, source, prefix[0])  # which is then the last byte of the header
    source.write(data := bytes(prefix[1:]) + bytes(20))
    pair.run(1)
    assert (sink.read(), sink.stats.frames_rejected) == (data, 0)


@pytest.mark.parametrize(("side", "in_header"), [("a", 1), ("a", 0), ("b", 0)])
def test_no_prefix_of_either_direction_reaches_into_a_payload(connect, side, in_header):
    """A receiver that had missed the start of the frame would take it for the next one."""
    c, python, pair = connect()
    sent = bytearray()
    pair.port(side).faults.append(lambda data, now: sent.extend(data) or data)
    pair.run(1)
    prefix = bytes(sent[sent.rindex(HELLO_MAGIC) + 34 :][:5])
    deliver(pair, python, c, prefix[0])  # which is then the last byte of the header
    pair.run(1)
    wire = bytearray()
    pair.port("a").faults.append(lambda data, now: wire.extend(data) or data)
    c.write(data := prefix[in_header:] + b"captured")
    pair.run(1)
    assert python.read() == data
    assert prefix + b"captured" not in wire


@pytest.mark.parametrize("side", ["a", "b"])
def test_no_header_stands_in_for_the_first_byte_of_a_captured_prefix(connect, side):
    """A receiver that had missed the start of the frame would correct that byte."""
    c, python, pair = connect()
    sent = bytearray()
    pair.port(side).faults.append(lambda data, now: sent.extend(data) or data)
    pair.run(1)
    prefix = bytes(sent[sent.rindex(HELLO_MAGIC) + 34 :][:5])
    wire = bytearray()
    pair.port("a").faults.append(lambda data, now: wire.extend(data) or data)
    c.write(data := prefix + b"captured")
    pair.run(1)
    assert python.read() == data
    assert b"captured" in wire and prefix[1:] + b"captured" not in wire


def test_each_byte_that_a_frame_gained_counts_as_a_slip(connect):
    c, python, pair = idle(connect)
    python.write(b"x" * 40)
    frame = python.transmit(pair.now)
    c.receive(frame[:20] + b"abc" + frame[20:] + frame, pair.now)
    status = c.transmit(pair.now + 0.05)
    assert (status[5] >> 2 & 7, status[23]) == (3, 3)  # the kind, and `slips`


def test_an_end_that_keeps_sending_asks_for_an_answer_before_its_timeout(connect):
    """The peer would otherwise wait for 512 bytes, which here take longer than that."""
    line = sim.Line(baudrate=2400)
    c, python, pair = connect(
        line, "auto, largest", c={"timeout": 2}, python={"max_frame_bytes": 64}
    )
    finish(pair, Flow(c, python, 3000), Flow(python, c, 0))


@pytest.mark.parametrize("duplex", ["full", "half"])
def test_no_frame_of_either_end_outlasts_a_short_timeout_on_a_slow_line(connect, duplex):
    exchange(*connect(sim.Line(baudrate=600, duplex=duplex), c={"timeout": 5}), size=600)


@pytest.mark.parametrize(
    ("options", "longest"),
    [
        ({"baudrate": 50}, 255),
        ({"baudrate": 50, "timeout": math.inf}, 255),
        ({"baudrate": 9600, "timeout": 6}, 255),
        ({"baudrate": 9600, "timeout": 5}, 127),
        ({"baudrate": 9600, "timeout": 6, "escape": b"\x91"}, 127),
        ({"baudrate": 9600, "timeout": 1}, 64),
    ],
)
def test_a_hello_states_no_frame_that_outlasts_a_twentieth_of_the_timeout(
    connect, options, longest
):
    c = connect()[0]
    c.restart(0.0, **options)
    hello = c.transmit(0.0)
    assert hello[hello.index(b"\xffH\2") + 8 :][:2] == longest.to_bytes(2)


def test_polls_that_collide_do_not_stay_in_step(connect):
    """A follower whose frames are half as long waits about as long as the leader."""
    line = sim.Line(baudrate=2400, duplex="half", delay=0.6, read_bytes=64)
    leader = connect(line, c={"identity": LEADER})[0]
    follower = connect(line, "auto, in steps", c={"identity": 2315})[0]
    exchange(leader, follower, pair := sim.Pair(leader, follower, line), 10)
    assert pair.port("a").bytes_collided
