"""The same two ends through restarts, silence, messages and closing."""

import math
import random

import pytest

from framing import Link, LinkError, PeerRestarted, ProfileMismatch, State, sim
from tests.export.c_flows import (
    ROUGH,
    Flow,
    ended,
    exchange,
    finish,
    opened,
    stepping,
)
from tests.export.c_link import DONE, NEVER


@pytest.fixture(params=["serial", "auto"])
def default_profile(request):
    return request.param


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("duplex", ["full", "half"])
@pytest.mark.parametrize("restarting", ["C", "Python"])
def test_a_restart_fails_the_survivor_and_a_new_link_opens(connect, restarting, duplex, seed):
    c, python, pair = connect(sim.Line(faults=ROUGH, duplex=duplex), seed=seed)
    pair.run_until(opened(c, python))
    pair.run(0.1 + 0.037 * seed, step=stepping(Flow(c, python, 9000), Flow(python, c, 9000)))

    def restart_c():
        c.restart(pair.now, identity=0xC0FFEE + seed, duplex=duplex)

    successor = Link(python.profile, baudrate=115200, duplex=duplex, seed=100 + seed)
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
    sizes = [0, 1, 115, 116, 117, 0, 0, 232, 7 * 116, 5]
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
        pair.run(0.2, step=lambda: arrived.append(python.read_message()))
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


def test_the_last_farewells_outlast_a_short_outage(connect):
    c, python, pair = connect()
    c.close()
    pair.run(1)
    python.close()
    pair.run(0.012)  # its FINAL is on the way, and nothing that answers it will arrive for a second
    pair.port("a").outages.append((pair.now, pair.now + 1))
    pair.freeze("b", 1)
    pair.run(0.9)
    assert c.state is State.CLOSING
    pair.run_until(ended(c, python), limit=3)
    assert c.state is python.state is State.CLOSED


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


def left_by_its_peer(connect, duplex="full", data=b"command", **options):
    """A C end whose peer has written and left, and the next peer, which has begun to seek."""
    c, python, pair = connect(sim.Line(duplex=duplex), c=options)
    python.write(data)
    python.close(reading=False)
    pair.run_until(ended(python), limit=5)
    assert python.state is State.CLOSED
    pair.replace("b", successor := Link(python.profile, baudrate=115200, duplex=duplex, seed=50))
    return c, successor, pair


@pytest.mark.parametrize("duplex", ["full", "half"])
def test_the_next_connection_closes_a_link_whose_peer_has_left(connect, duplex):
    c, successor, pair = left_by_its_peer(connect, duplex, timeout=math.inf)
    assert c.read() == b"command"
    pair.run_until(ended(c), limit=1)
    assert (c.state, c.at_eof) == (State.CLOSED, True)
    c.restart(pair.now, identity=0xC0FFEE, duplex=duplex)
    exchange(c, successor, pair, 500)


@pytest.mark.parametrize(
    ("then", "error"), [("close", None), ("write", "not delivered"), ("wait", "peer restarted")]
)
def test_a_link_that_closed_by_itself_fails_if_its_program_takes_no_notice(connect, then, error):
    c, _, pair = left_by_its_peer(connect)
    c.read()
    pair.run_until(ended(c), limit=1)
    if then == "close":
        c.close()
    elif then == "write":
        assert c.write(b"late") == 0
    pair.run(4)
    assert (c.error, c.at_eof) == (error, True)


@pytest.mark.parametrize("by", ["bytes", "messages"])
def test_the_next_connection_waits_for_a_slow_reader(connect, by):
    c, python, pair = connect(c={"timeout": 5})
    for _ in range(4):
        python.write_message(b"12345")
    python.close(reading=False)
    pair.run_until(ended(python), limit=1)
    pair.replace("b", Link(python.profile, baudrate=115200, seed=50))
    for _ in range(4):
        pair.run(4)
        assert c.state is State.OPEN
        assert (c.read(5) if by == "bytes" else c.read_message()) == b"12345"
    pair.run_until(ended(c), limit=3)
    assert c.state is State.CLOSED


def test_the_next_connection_fails_a_link_whose_reader_has_stopped(connect):
    c, _, pair = left_by_its_peer(connect, timeout=5)
    pair.run_until(ended(c), limit=7)
    assert (c.error, c.read(), c.at_eof) == ("peer restarted", b"command", True)


def test_a_stale_hello_does_not_close_a_link_whose_peer_has_left(connect):
    c, successor, pair = left_by_its_peer(connect)
    c.read()
    pair.replace("b", None)
    pair.inject("a", successor.transmit(0.0))
    pair.run(100)
    assert (c.state, c.deadline) == (State.OPEN, None)


@pytest.mark.parametrize("read_before", [0, 3])
def test_a_discarding_close_never_reads_as_the_end_of_the_stream(connect, read_before):
    c, python, pair = connect()
    python.write(b"first")
    pair.run(1)
    got = c.read(read_before)
    c.close(reading=False)
    c.close(reading=True)
    python.write(b" second")
    python.close()
    pair.run_until(ended(c), limit=5)
    assert (got + c.read(), c.read_message(), c.at_eof) == (b"first"[:read_before], None, False)
