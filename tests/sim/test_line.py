import math

import pytest

from framing.sim import Bursts, Line

DATA = bytes(range(100))


def line(**options):
    """One byte a millisecond."""
    return Line(**{"baudrate": 10_000, "delay": 0.0, "read_bytes": 1, **options})


def test_bytes_arrive_when_their_wire_time_and_the_delay_have_passed():
    a, b = line(delay=0.5).ports()
    a.write(DATA, 1.0)
    assert b.deadline == pytest.approx(1.501)
    assert b.read(1.5009) == b""
    assert b.read(1.5305) == DATA[:30]
    assert b.read(1.6001) == DATA[30:]
    assert b.deadline is None
    assert a.read(9.0) == b""


def test_a_write_waits_behind_the_backlog():
    a, b = line().ports()
    a.write(DATA, 0.0)
    a.write(b"x", 0.04)
    assert (a.backlog(0.04), a.backlog(0.2), a.peak_backlog) == (61, 0, 100)
    assert b.read(0.1005) == DATA
    assert b.deadline == pytest.approx(0.101)


def test_a_full_buffer_drops_the_excess():
    a, b = line(buffer_bytes=40).ports()
    a.write(DATA, 0.0)
    a.write(DATA, 0.010)
    assert b.read(1.0) == DATA[:40] + DATA[:10]
    assert a.bytes_dropped == 150


@pytest.mark.parametrize("read_bytes", [1, 7, 100])
def test_an_outage_takes_exactly_the_bytes_on_the_wire(read_bytes):
    a, b = line(outages=[(0.010, 0.020), (0.090, math.inf)], read_bytes=read_bytes).ports()
    a.write(DATA, 0.0)
    assert b.read(1.0) == DATA[:10] + DATA[20:90]


def test_an_echo_returns_to_the_sender_between_the_peers_writes():
    a, b = line(echo=True).ports()
    a.write(b"aaaa", 0.0)
    b.write(b"bbbb", 0.001)
    assert a.read(1.0) == b.read(1.0) == b"aaaabbbb"


@pytest.mark.parametrize("read_bytes", [1, 32])
def test_overlap_on_a_half_duplex_line_destroys_both_sides(read_bytes):
    a, b = line(duplex="half", read_bytes=read_bytes).ports()
    a.write(DATA, 0.0)
    b.write(DATA, 0.080)
    at_a, at_b = a.read(1.0), b.read(1.0)
    assert (at_b[:80], at_a[20:]) == (DATA[:80], DATA[20:])
    intact = [x == y for x, y in zip(at_b[80:] + at_a[:20], DATA[80:] + DATA[:20], strict=True)]
    assert sum(intact) <= 2
    assert a.bytes_collided == b.bytes_collided == 20


def test_taking_turns_on_a_half_duplex_line_destroys_nothing():
    a, b = line(duplex="half").ports()
    a.write(DATA, 0.0)
    b.write(DATA, 0.1)
    assert a.read(1.0) == b.read(1.0) == DATA


def test_the_seed_fixes_the_noise_and_the_directions_are_independent():
    noisy = line(faults=[Bursts(0.1)])

    def cross(seed):
        a, b = noisy.ports(seed)
        a.write(DATA, 0.0)
        b.write(DATA, 0.0)
        return a.read(1.0), b.read(1.0)

    assert cross(1) == cross(1)
    assert len({DATA, *cross(1), *cross(2)}) == 5


def test_plain_callables_stack_in_order_on_their_own_direction():
    faults = [lambda data, now: data.upper(), lambda data, now: data.replace(b"A", b"")]
    a, b = line(faults=faults, reverse_faults=[]).ports()
    a.write(b"abc", 0.0)
    b.write(b"abc", 0.0)
    assert (b.read(1.0), a.read(1.0)) == (b"BC", b"abc")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("baudrate", 0),
        ("baudrate", math.inf),
        ("delay", math.nan),
        ("buffer_bytes", 0),
        ("read_bytes", 1.5),
        ("outages", [(2, 1)]),
        ("duplex", "simplex"),
        ("faults", Bursts(0.1)),
        ("reverse_faults", [0.1]),
    ],
)
def test_a_wrong_argument_is_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        Line(**{name: value})
