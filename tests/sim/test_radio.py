import math

import pytest

from framing import sim

DATA = bytes(range(100))


def ports(*, seed=0, line=None, **radio):
    """A byte takes 1 ms on a port and 10 ms on the air, and a packet 100 ms more."""
    radio = sim.Radio(**{"air_rate": 800, "packet_bytes": 40, "overhead": 0.1, **radio})
    return sim.Line(baudrate=10_000, delay=0, radio=radio, **(line or {})).ports(seed)


def arrivals(port):
    """The time and the bytes of each read, going from one deadline to the next."""
    found = []
    while (now := port.deadline) is not None:
        if data := port.read(now):
            found.append((round(now, 6), data))
    return found


def test_a_packet_leaves_when_it_is_full_or_the_port_pauses():
    a, b = ports(packet_bytes=20)
    a.write(DATA[:25], 0.0)
    assert arrivals(b) == [(0.02 + 0.3 + 0.02, DATA[:20]), (0.475, DATA[20:25])]
    a.write(b"x", 1.0)
    a.write(b"y", 1.002)
    assert arrivals(b) == [(1.128, b"xy")]  # 1.003 and the pause, 0.12 of air, 0.002 to come out
    assert (a.backlog(2.0), a.peak_backlog) == (0, 25)


def test_a_port_that_outruns_the_air_overflows_the_buffer():
    a, b = ports(line={"buffer_bytes": 50})
    a.write(DATA, 0.0)
    assert b.read(9.0) == DATA[:90]  # one packet on the air, and a full buffer behind it
    assert a.bytes_dropped == 10


def test_packets_are_lost_and_repeated_whole_at_their_rates():
    a, b = ports(packet_bytes=4, loss=0.2, duplicates=0.1, added_bytes=1)
    sent = [b"<%b>" % number.to_bytes(2) for number in range(2000)]
    a.write(b"".join(sent), 0.0)
    out = b.read(1000.0)
    packets = [out[start : start + 4] for start in range(0, len(out), 5)]
    assert packets == sorted(packets)
    assert set(packets) <= set(sent)
    assert len(set(packets)) == pytest.approx(1600, abs=4 * math.sqrt(320))
    assert len(packets) - len(set(packets)) == pytest.approx(160, abs=4 * math.sqrt(160))


@pytest.mark.parametrize(("duplex", "lost"), [("half", 40), ("full", 0)])
def test_overlap_destroys_both_packets_in_half_duplex(duplex, lost):
    a, b = ports(line={"duplex": duplex})
    a.write(DATA, 0.0)
    b.write(DATA[:40], 0.0)
    assert (b.read(9.0), a.read(9.0)) == (DATA[lost:], DATA[lost:40])
    assert a.bytes_collided == b.bytes_collided == lost


def test_an_outage_takes_the_whole_packet_that_it_touches():
    a, b = ports(line={"outages": [(0.56, 0.57)]})
    a.write(DATA, 0.0)
    assert b.read(9.0) == DATA[:40] + DATA[80:]


def test_a_transfer_is_measured_against_the_air():
    line = sim.Line(baudrate=9600, buffer_bytes=512, radio=sim.Radio(overhead=0.01, loss=0.05))
    result = sim.transfer(line, size=3000, profile="tiny")
    assert result.goodput == pytest.approx(3000 / result.seconds / 300)
    assert result.sender.frames_resent


@pytest.mark.looptime(start=1000)
async def test_streams_cross_radios_and_phases_count_from_their_opening():
    phases = sim.Phases([(30, [sim.Overruns(0.002)]), (math.inf, [sim.BitErrors(0.5)])])
    line = sim.Line(baudrate=9600, faults=[phases], radio=sim.Radio(air_rate=19200, overhead=0.01))
    async with sim.linked_streams(line) as ((_, writer), (reader, _)):
        writer.write(DATA * 20)
        writer.write_eof()
        assert await reader.read() == DATA * 20


@pytest.mark.parametrize("name", ["air_rate", "packet_bytes", "overhead", "loss", "added_bytes"])
def test_a_wrong_argument_is_named(name):
    with pytest.raises(ValueError, match=name):
        sim.Radio(**{name: -1})
