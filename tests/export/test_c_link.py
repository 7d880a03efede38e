"""The C endpoint, under sanitizers, against the Python engine in virtual time."""

import math
import random

import pytest

from framing import Link, LinkError, PeerRestarted, Profile, ProfileMismatch, State, sim
from tests.export.c_link import DONE, NEVER, CLink

ROUGH = [sim.Bursts(0.003), sim.Slips(0.001)]
LEADER, FOLLOWER = 0xFFFFFFFF, 1  # identities above and below any other


@pytest.fixture
def connect():
    """Makes a C end "a", a Python end "b", and the pair that drives them."""
    started = []

    def connect(line=None, profile="serial", *, seed=0, c=None, python=None, **both):
        line = line or sim.Line()
        both |= {"baudrate": line.baudrate, "duplex": line.duplex}
        started.append(CLink(profile, **both | (c or {})))
        link = Link(**{"profile": profile, "seed": seed} | both | (python or {}))
        return started[-1], link, sim.Pair(started[-1], link, line, seed=seed)

    yield connect
    for end in started:
        end.stop()


class Flow:
    """Writes random bytes at one end and closes, and checks what the other reads."""

    def __init__(self, source, sink, size):
        self.source, self.sink = source, sink
        self.data, self.written, self.read = random.Random(size).randbytes(size), 0, 0
        self.closed = False

    def write(self):
        if not self.closed and self.source.error is None:
            self.written += self.source.write(self.data[self.written : self.written + 4096])
            if self.written == len(self.data):
                self.source.close()
                self.closed = True

    def step(self):
        self.write()
        arrived = self.sink.read()
        assert self.data.startswith(arrived, self.read)
        self.read += len(arrived)


def stepping(*flows):
    return lambda: [flow.step() for flow in flows]


def ended(*ends):
    over = State.CLOSED, State.FAILED
    return lambda: all(end.state in over and end.deadline is None for end in ends)


def opened(*ends):
    return lambda: all(end.state is State.OPEN for end in ends)


def finish(pair, *flows):
    ends = flows[0].source, flows[0].sink
    pair.run_until(ended(*ends), step=stepping(*flows))
    assert [end.error for end in ends] == [None, None]
    assert all(flow.read == len(flow.data) and flow.sink.at_eof for flow in flows)


def exchange(c, python, pair, size=8000):
    finish(pair, Flow(c, python, size), Flow(python, c, size + 1))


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
    def seven_bits(data, now):
        return bytes(byte & 127 for byte in data if byte not in b"\x11\x13")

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


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("duplex", ["full", "half"])
@pytest.mark.parametrize("restarting", ["C", "Python"])
def test_a_restart_fails_the_survivor_and_a_new_link_opens(connect, restarting, duplex, seed):
    c, python, pair = connect(sim.Line(faults=ROUGH, duplex=duplex), seed=seed)
    pair.run_until(opened(c, python))
    pair.run(0.1 + 0.037 * seed, step=stepping(Flow(c, python, 9000), Flow(python, c, 9000)))

    def restart_c():
        # Its identity is the same as before at times, as on a board with poor random numbers.
        c.restart(pair.now, identity=0x600DF00D + seed % 2, duplex=duplex)

    successor = Link(baudrate=115200, duplex=duplex, seed=100 + seed)
    if restarting == "C":
        restart_c()
        pair.run_until(lambda: python.error, limit=5)
        assert isinstance(python.error, PeerRestarted)
        pair.replace("b", successor)
    else:
        pair.replace("b", successor)
        pair.run_until(lambda: c.error, limit=5)
        assert c.error == "peer restarted"
        restart_c()
    exchange(c, successor, pair, 500)


@pytest.mark.parametrize("other", [{"profile": "tiny"}, {"duplex": "half"}])
@pytest.mark.parametrize("late", ["a", "b"])
def test_a_mismatch_fails_both_ends(connect, other, late):
    c, python, pair = connect(python=other)
    pair.freeze(late, 0.3)
    pair.run_until(ended(c, python), limit=5)
    assert c.error == "profile mismatch" and isinstance(python.error, ProfileMismatch)


def test_a_transfer_outlives_a_dead_line_and_a_frozen_peer(connect):
    c, python, pair = connect(sim.Line(outages=[(0.3, 30.3)]))
    flows = Flow(c, python, 20_000), Flow(python, c, 20_000)
    pair.run(31, step=stepping(*flows))
    pair.freeze("b", 20)
    finish(pair, *flows)


def test_an_idle_link_stays_open_and_a_silent_one_times_out(connect):
    c, _, pair = connect(c={"timeout": 5}, python={"timeout": math.inf})
    pair.run(20)
    assert c.state is State.OPEN
    pair.replace("b", None)
    pair.run_until(ended(c))
    assert c.error == "timeout" and 24 < pair.now < 25.1


def test_data_that_never_gets_through_times_out_though_the_peer_is_heard(connect):
    def eat_ee(data, now):
        return data.replace(b"\xee\xee", b"")

    c, _, pair = connect(sim.Line(faults=[eat_ee]), c={"timeout": 2})
    c.write(b"\xee" * 100)
    pair.run_until(ended(c), limit=3)
    assert c.error == "timeout" and c.stats.frames_clean > 10


def test_with_no_timeout_a_link_waits_for_ever(connect):
    c, _, _ = connect(timeout=math.inf)
    for day in range(0, 100, 20):
        c.transmit(86400.0 * day)
    assert c.state is State.CONNECTING


@pytest.mark.parametrize("slow", ["C", "Python"])
def test_a_reader_that_stops_holds_the_writer_back(connect, slow):
    c, python, pair = connect(timeout=3, python={"window": 4})
    source, sink = (python, c) if slow == "C" else (c, python)
    flow = Flow(source, sink, 5000)
    pair.run(10, step=flow.write)
    assert source.stats.frames_resent == 0
    flow.step()
    assert flow.read <= 8 * 116
    finish(pair, flow, Flow(sink, source, 0))


def test_messages_keep_their_bounds_both_ways(connect):
    c, python, pair = connect(sim.Line(faults=ROUGH))
    sizes = [0, 1, 115, 116, 117, 0, 0, 232, 8 * 116, 5]
    messages = [random.Random(size).randbytes(size) for size in sizes]
    for message in messages:
        python.write_message(message)
    held, returned = [], []

    def echo():
        held.extend(iter(c.read_message, None))
        while held and c.write_message(held[0]) == DONE:
            held.pop(0)
        returned.extend(iter(python.read_message, None))

    pair.run_until(lambda: len(returned) == len(messages), step=echo)
    assert returned == messages


def test_a_message_may_be_longer_than_the_window(connect):
    c, python, pair = connect()
    python.write_message(message := random.Random(0).randbytes(3000))
    arrived = []
    pair.run_until(lambda: any(arrived), step=lambda: arrived.append(c.read_message()))
    assert arrived[-1] == message
    assert c.write_message(message) == NEVER
    for start in range(0, 2500, 500):
        assert c.write(message[start : start + 500]) == 500
        pair.run(0.2)
    assert c.write_message(message[2500:]) == DONE
    pair.run(0.2)
    assert python.read_message() == message


@pytest.mark.parametrize("fault", ["too long", "cut short"])
def test_a_bad_message_fails_the_link(connect, fault):
    c, python, pair = connect()
    python.write(bytes(201 if fault == "too long" else 200))
    python.close()
    pair.run(1)
    assert c.read_message(room=200) is None
    assert c.error == "bad message" and not c.at_eof


def test_an_abort_at_either_end_is_an_error_at_the_other(connect):
    c, python, pair = connect()
    c.write(b"last")
    pair.run(1)
    c.abort()
    pair.run_until(ended(c, python), limit=1)
    assert c.error == "aborted" and isinstance(python.error, LinkError)

    c, python, pair = connect()
    python.write(b"last")
    pair.run(1)
    python.abort()
    pair.run_until(ended(c, python), limit=1)
    assert (c.error, c.read(), c.at_eof) == ("peer aborted", b"last", False)


def test_a_full_close_does_not_wait_for_the_peer(connect):
    c, python, pair = connect()
    c.write(b"bye")
    c.close(reading=False)
    assert c.write_message(b"") == NEVER
    pair.run_until(ended(c), limit=1)
    assert (c.state, python.read(), python.at_eof) == (State.CLOSED, b"bye", True)


@pytest.mark.parametrize(("then", "error"), [("close", None), ("write", "not delivered")])
def test_after_the_peer_has_left_only_closing_is_clean(connect, then, error):
    c, python, pair = connect()
    python.close(reading=False)
    pair.run_until(ended(python), limit=1)
    assert (c.state, c.at_eof, c.deadline) == (State.OPEN, True, None)
    assert not (c.close() if then == "close" else c.write(b"late"))
    assert ended(c)() and c.error == error


def test_data_that_the_peer_left_without_is_an_error(connect):
    c, python, pair = connect()
    pair.run(1)
    python.close(reading=False)
    pair.run_until(lambda: c.at_eof)
    c.write(bytes(900))
    pair.run_until(ended(c), limit=1)
    assert c.error == "not delivered"


@pytest.mark.parametrize("owed", [True, False])
def test_losing_the_line_is_an_error_unless_the_peer_had_left(connect, owed):
    c, python, pair = connect()
    python.close(reading=owed)
    pair.run(1)
    c.line_lost()
    assert ended(c)() and c.error == ("line lost" if owed else None)


@pytest.mark.parametrize(
    "options", [{"identity": 0}, {"baudrate": 0}, {"escape": b"X"}, {"escape": b"\x01\x21\x81\xa1"}]
)
def test_bad_options_fail_the_link_at_once(connect, options):
    c, _, pair = connect(c=options)
    pair.run(0.2)
    assert (c.error, c.deadline, c.write(b"x")) == ("bad options", None, 0)
