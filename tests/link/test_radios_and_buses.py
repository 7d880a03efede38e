"""Packet radios, duty cycles, RS-485 and dozing devices, in virtual time."""

import math
import statistics
from bisect import bisect_left
from itertools import accumulate

import pytest

from framing import Gap, Link, LinkTimeout, OneWayReceiver, OneWaySender, State, sim
from framing._link.duty_cycle import DutyCycle

from .harness import Ends, noise
from .reference_lines import request_and_reply

DUPLEX = pytest.mark.parametrize("duplex", ["full", "half"])


def radio_line(duplex="half", **radio):
    baudrate = max(9600, 4 * radio.get("air_rate", 0))
    return sim.Line(baudrate=baudrate, duplex=duplex, buffer_bytes=512, radio=sim.Radio(**radio))


def bytes_a_second(line, seeds, size=4000, **options):
    runs = [sim.transfer(line, size=size, profile="auto", seed=seed, **options) for seed in seeds]
    return statistics.mean(size / run.seconds for run in runs)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("thinking", [0, 0.005])
@pytest.mark.parametrize(("baudrate", "most"), [(115200, 0.03), (9600, 0.1)])
def test_a_request_on_an_idle_bus_goes_at_once_from_either_end(baudrate, most, thinking, seed):
    line = sim.Line(baudrate=baudrate, duplex="half", delay=0.001)
    assert request_and_reply(line, "auto", 8, 20, seed=seed, thinking=thinking) <= most


@pytest.mark.parametrize("delay", [0, 0.001, 0.1])
@pytest.mark.parametrize("size", [10, 3000])
def test_ends_that_begin_together_sort_it_out(delay, size):
    ends = Ends(sim.Line(duplex="half", delay=delay), profile="auto")
    ends.run(5)
    for turn in range(10):
        ends.a.payload += noise(size, turn)
        ends.b.payload += noise(size, -turn)
        ends.deliver(limit=0.3 + 20 * delay + 5 * size / 11520)
        ends.run(1)
    assert ends.pair.port("a").bytes_collided


@DUPLEX
@pytest.mark.parametrize(("timeout", "share"), [(None, 0.005), (math.inf, 0)])
def test_an_idle_end_hardly_transmits(duplex, timeout, share):
    ends = Ends(sim.Line(baudrate=9600, duplex=duplex), ab=b"hi", profile="auto", timeout=timeout)
    ends.run(20)
    before = [app.link.stats.bytes_sent for app in (ends.a, ends.b)]
    ends.run(1000)
    for app, sent in zip((ends.a, ends.b), before, strict=True):
        assert app.link.state is State.OPEN
        assert app.link.stats.bytes_sent - sent <= share * 1000 * 960


class Log:
    """A fault that changes nothing, and notes when bytes arrive."""

    def __init__(self):
        self.times, self.sizes = [], []

    def __call__(self, data, now):
        self.times.append(now)
        self.sizes.append(len(data))
        return data

    def busiest_hour(self):
        totals = [0, *accumulate(self.sizes)]
        starts = (bisect_left(self.times, end - 3600) for end in self.times)
        return max(totals[index + 1] - totals[start] for index, start in enumerate(starts))


@DUPLEX
@pytest.mark.parametrize(
    ("baudrate", "peer_share", "escape"),
    [(2400, None, b""), (9600, 0.01, b"\x11"), (1200, 0.1, b"")],
)
def test_a_duty_cycle_holds_in_every_hour_and_no_end_times_out(
    duplex, baudrate, peer_share, escape
):
    log, allowance = Log(), 0.01 * 3600 * baudrate / 10
    line = sim.Line(baudrate=baudrate, duplex=duplex, faults=[sim.Bursts(0.002)], delay=0.05)
    options = {"profile": "auto", "escape": escape, "timeout": 30, "duty_cycle": 0.01}
    ends = Ends(line, b={"duty_cycle": peer_share}, **options)
    ends.pair.port("a").faults.insert(0, log)
    ends.run(4000)
    ends.a.payload, ends.b.payload = noise(int(1.5 * allowance)), noise(2000)
    ends.a.close = ends.b.close = True
    ends.finish(limit=5 * 3600)
    ends.deliver()
    assert 0.8 * allowance < log.busiest_hour() <= allowance


def test_an_end_that_has_used_up_its_duty_cycle_is_heard_while_the_peer_streams():
    line = sim.Line(baudrate=9600, duplex="half", read_bytes=256)
    ends = Ends(line, ba=noise(7000), profile="auto", b={"duty_cycle": 0.01})
    ends.deliver(limit=3600)
    ends.a.payload = noise(500_000)
    ends.run(30)
    ends.b.payload += b"hello"
    ends.until(lambda: ends.a.got.endswith(b"hello"), limit=120)


def test_links_that_follow_one_another_share_a_duty_cycle():
    log, duty = Log(), DutyCycle(0.01)
    pair = sim.Pair(None, None, sim.Line(baudrate=2400, faults=[log], reverse_faults=[]))
    for seed in range(0, 400, 2):
        link = Link("auto", baudrate=2400, duty_cycle=duty, seed=seed)
        link.write(bytes(500))
        pair.replace("a", link)
        pair.replace("b", Link("auto", baudrate=2400, seed=seed + 1))
        pair.run(20)
    assert 5000 < log.busiest_hour() <= 0.01 * 3600 * 240


@pytest.mark.parametrize(("told", "least"), [(None, 70), (58, 100)])
def test_a_radio_that_loses_one_packet_in_ten(told, least):
    assert (
        bytes_a_second(radio_line(loss=0.1), range(20), baudrate=2400, packet_bytes=told) >= least
    )


@DUPLEX
@pytest.mark.parametrize(
    ("air_rate", "packet_bytes", "overhead", "added_bytes"),
    [(2400, 58, 0.08, 1), (1200, 240, 0.3, 0), (19200, 32, 0.002, 0), (62500, 200, 0.005, 1)],
)
def test_other_radios_carry_most_of_what_their_packets_can(
    duplex, air_rate, packet_bytes, overhead, added_bytes
):
    radio = {"air_rate": air_rate, "packet_bytes": packet_bytes, "overhead": overhead}
    line = radio_line(duplex, loss=0.05, duplicates=0.02, added_bytes=added_bytes, **radio)
    most = 0.95 * (packet_bytes - 20) / (overhead + 8 * packet_bytes / air_rate)
    size = 200 * packet_bytes
    assert bytes_a_second(line, range(2), size, packet_bytes=packet_bytes) >= 0.65 * most
    assert bytes_a_second(line, range(2), size) >= 0.3 * most


@DUPLEX
@pytest.mark.parametrize("packet_bytes", [32, 40])
def test_a_radio_that_adds_a_byte_within_every_hello(duplex, packet_bytes):
    line = radio_line(duplex, packet_bytes=packet_bytes, added_bytes=1)
    assert bytes_a_second(line, range(2), 1000, baudrate=2400, packet_bytes=packet_bytes) > 25


@pytest.mark.parametrize("seed", range(3))
def test_a_half_duplex_modem_slower_than_its_port_never_talks_past_the_timeout(profile, seed):
    modem = sim.Line(baudrate=2400, delay=0.1, buffer_bytes=512, duplex="half")
    result = sim.transfer(modem, size=10_000, profile=profile, baudrate=9600, seed=seed)
    assert result.goodput > (0.3 if profile == "auto" else 0.2)


class Beheading:
    """A fault that loses the first bytes after every silence, as a device that dozes at once."""

    def __init__(self, count, baudrate):
        self.count, self.byte_time, self.last, self.to_lose = count, 10 / baudrate, -1.0, 0

    def __call__(self, data, now):
        if now - len(data) * self.byte_time > self.last + 0.002:
            self.to_lose = self.count
        lost, self.last = min(self.to_lose, len(data)), now
        self.to_lose -= lost
        return data[lost:]


@DUPLEX
@pytest.mark.parametrize(("count", "sides"), [(1, "a"), (3, "a"), (40, "a"), (1, "ab"), (3, "ab")])
def test_a_line_that_loses_the_first_bytes_of_every_transmission(profile, duplex, count, sides):
    ends = Ends(sim.Line(duplex=duplex, delay=0.001))
    for side in sides:
        ends.pair.port(side).faults.append(Beheading(count, 115200))
    ends.open()
    ends.run(5)
    for _ in range(25):
        ends.a.payload += b"?"
        ends.deliver(limit=1)
        ends.run(0.7)


@pytest.mark.parametrize("seed", range(3))
def test_a_driver_that_spoils_the_last_byte_of_every_transmission(profile, seed):
    ends = Ends(sim.Line(baudrate=9600, duplex="half", delay=0), ba=noise(500), seed=seed)
    port = ends.pair.port("b")
    port.faults.append(lambda data, now: data if port.backlog(now) else data[:-1] + b"\xff")
    ends.deliver(limit=4)
    ends.b.payload += b"?"
    ends.deliver(limit=1)


@DUPLEX
@pytest.mark.parametrize("seed", range(3))
def test_a_third_station_ends_no_link_and_a_later_restart_is_still_noticed(profile, duplex, seed):
    def station(number):
        return Link(profile, baudrate=9600, duplex=duplex, seed=10 * seed + number)

    def run(start, seconds):
        for tick in range(100 * start, 100 * (start + seconds)):
            for end in stations:
                wire = end.transmit(tick / 100)
                for other in stations:
                    if other is not end:
                        other.receive(wire, tick / 100)

    a, b = stations = [station(1), station(2)]
    run(0, 5)
    stations.append(station(3))
    a.write(b"still here")
    run(5, 25)
    assert (a.state, b.state, b.read()) == (State.OPEN, State.OPEN, b"still here")
    stations[1:] = [station(4)]
    run(30, 15)
    assert "restarted" in str(a.error)


def test_one_way_mode_delivers_a_duplicated_packet_once_and_still_follows_a_restart():
    sender, receiver = OneWaySender("tiny", seed=1), OneWayReceiver("tiny")
    long, short = sender.send(noise(100)), sender.send(b"toggle")
    wire = long[:96] + long[32:] + short + long[-32:] + short
    assert receiver.receive(wire) == [noise(100), b"toggle"]
    assert receiver.receive(OneWaySender("tiny", seed=1).send(b"anew")) == [Gap(None), b"anew"]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda data, now: data.replace(b"\xff", b"\xff\xff"), "telnet.*raw mode.*escape"),
        (lambda data, now: b"\xff\xfb\x03" + data[:5], "telnet"),
        (lambda data, now: data[:-20] + bytes(20), "fail their check.*turnaround"),
    ],
)
def test_a_handshake_that_cannot_work_names_the_cause_and_the_cure(profile, fault, words):
    ends = Ends(sim.Line(faults=[fault], read_bytes=200), timeout=3)
    ends.finish()
    with pytest.raises(LinkTimeout, match=words):
        ends.a.link.write(b"x")


@DUPLEX
@pytest.mark.parametrize("sizes", [[8], [8, 200], [100]])
def test_short_messages_share_a_packet_and_no_frame_spans_two(duplex, sizes):
    line = radio_line(duplex, air_rate=1200, packet_bytes=240, added_bytes=2)
    ends = Ends(line, profile="auto", baudrate=1200, packet_bytes=240).open()
    a, b, read = ends.a.link, ends.b.link, []
    messages = [noise(sizes[index % len(sizes)], index) for index in range(100)]
    waiting = messages[::-1]

    def step():
        while waiting and a.write_message(waiting[-1]):
            waiting.pop()
        read.extend(iter(b.read_message, None))

    line_time = sum(len(message) + 20 for message in messages) / 120
    ends.pair.run_until(lambda: read == messages, step=step, limit=2.5 * line_time)
    assert a.stats.frames_resent == 0


def test_filler_keeps_a_half_duplex_peer_waiting():
    ends = Ends(sim.Line(baudrate=9600, duplex="half"), profile="auto", packet_bytes=480).open()
    a, b, read = ends.a.link, ends.b.link, []
    ends.run(2)
    assert all(a.write_message(bytes(230)) for _ in range(4))
    ends.pair.run_until(lambda: read.extend(iter(b.read_message, None)) or len(read) == 4)
    assert a.stats.frames_resent == ends.pair.port("a").bytes_collided == 0


def test_padding_is_filler_on_a_line_that_bars_the_control_characters():
    options = {"profile": "auto", "packet_bytes": 58, "escape": range(32)}
    ends = Ends(sim.Line(baudrate=9600), ab=noise(3000), **options)
    ends.deliver()
    assert (ends.a.link.stats.frames_resent, ends.b.link.stats.frames_rejected) == (0, 0)
