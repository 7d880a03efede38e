"""What only the adaptive link does: top-ups, cutting data again, its terms and its fallback."""

import math
import pickle
import random
from itertools import pairwise

import pytest

from framing import Link, OneWaySender, Profile, ResendPolicy, Stats, sim
from framing._link.adaptive.receiver import Receiver
from framing._link.buffers import ReceiveBuffer
from framing._link.hellos import handshake
from framing._wire.adaptive.layouts import DATA, FINAL, MESSAGE_END, OFFSET_MASK
from framing._wire.adaptive.terms import Terms
from framing._wire.hello import HELLO_MAGIC, SEEK, Hello, parse_hello
from tests.link.harness import Drop, Ends, Garble, noise
from tests.link.promise_machine import footprint


def warm(line=None, **options):
    """Two open ends whose frames have reached their full length."""
    ends = Ends(line, ab=noise(10_000), profile="auto", **options)
    ends.deliver()
    ends.run(0.5)
    return ends


def test_a_damaged_frame_is_topped_up_for_far_less_than_its_length():
    ends = warm()
    stats, before = ends.a.link.stats, ends.a.link.stats.bytes_sent
    ends.pair.port("a").faults += [Garble(place, place + 1) for place in range(100, 900, 270)]
    ends.a.payload += noise(1000, 1)
    ends.deliver()
    assert (stats.top_ups, stats.frames_resent, ends.b.link.stats.frames_topped_up) == (1, 0, 1)
    assert stats.bytes_sent - before < 1020 + 100


def test_lost_bytes_are_restored_in_place_or_by_a_top_up():
    ends = warm()
    ends.pair.port("a").faults += [Drop(1500, 1507), Drop(300, 301)]
    ends.a.payload += noise(3000, 1)
    ends.deliver()
    assert (ends.b.link.stats.slips_repaired, ends.b.link.stats.frames_topped_up) == (2, 1)
    assert ends.a.link.stats.frames_resent == 0


def test_data_that_long_frames_cannot_carry_is_cut_again():
    ends = warm()
    ends.pair.port("a").faults.append(sim.Overruns(0.004, longest=40))
    ends.a.payload += noise(20_000, 1)
    ends.deliver(limit=15)
    assert ends.a.link.stats.frame_bytes < 200


def test_the_counters_show_the_present_choice():
    stats = sim.transfer(
        sim.Line(faults=[sim.BitErrors(0.005)]), size=60_000, profile="auto"
    ).sender
    assert stats.error_rate == pytest.approx(1 - 0.995**8, rel=0.25)
    assert (stats.frame_bytes, stats.strength > 2 * 0.039 * 255) == (1020, True)


@pytest.mark.parametrize("terms", [(64, 64, 0, 0), (1024, 255, 16, 0), (512, 100, 32, 2)])
def test_a_sender_keeps_to_the_terms_of_a_small_peer(terms, monkeypatch):
    a = Link("auto", baudrate=115200, seed=1)
    monkeypatch.setattr(handshake, "Terms", lambda *_: Terms(*terms))
    b, shapes = Link("auto", baudrate=115200, seed=2), []
    b._scanner._observer = lambda verdict, received, body: shapes.append(
        (verdict.name, received, body)
    )
    sim.transfer(sim.Line(faults=[sim.Bursts(0.01)]), size=10_000, ends=(a, b))
    good = [
        (len(wire), body or wire) for name, wire, body in shapes if name in ("CLEAN", "CORRECTED")
    ]
    assert max(size for size, _ in good) <= terms[1]
    assert max(2 * (body[1] & 63) for _, body in good) <= terms[2]
    assert bool(a.stats.top_ups) == bool(terms[3])


def test_max_frame_bytes_at_either_end_limits_both():
    ends = warm(b={"max_frame_bytes": 100})
    assert ends.a.link.stats.frame_bytes == ends.b.link.stats.frame_bytes == 100


def test_offsets_and_numbers_wrap_under_noise():
    line = sim.Line(baudrate=10**7, faults=[sim.Bursts(0.002), sim.Slips(0.0002)], read_bytes=4096)
    assert sim.transfer(line, size=1_300_000, profile="auto").sender.frames_sent > 1024


def test_a_capture_that_comes_round_one_wrap_later_is_still_only_payload():
    """Those frames are valid, and their offsets fit the window again."""
    heard = []

    def tap(data, now):
        heard.append(data)
        return data

    line = sim.Line(baudrate=10**7, faults=[tap], reverse_faults=[], read_bytes=4096)
    ends = Ends(line, profile="auto").open()
    ends.a.payload = noise(3000)
    ends.deliver()
    for size in [5] * 100:
        ends.a.payload += noise(size, len(heard))
        ends.deliver()
    capture = b"".join(heard)
    ends.a.payload += noise(OFFSET_MASK + 1 - len(ends.a.payload) - len(capture) - 1000)
    ends.deliver()
    ends.pair.port("a").faults[:] = [sim.Slips(0.002)]
    ends.a.payload += capture * 3
    ends.deliver()


@pytest.mark.parametrize("seed", range(30))
def test_pieces_cut_in_any_way_and_in_any_order_give_the_same_messages(seed):
    rng = random.Random(seed)
    messages = [rng.randbytes(rng.choice([0, 1, 30])) for _ in range(6)]
    pieces, start = [], OFFSET_MASK - 20
    for message in messages:
        for _ in range(3):
            cuts = [0, *sorted(rng.choices(range(len(message) + 1), k=2)), len(message)]
            pieces += [(start + i, message[i:j], DATA) for i, j in pairwise(cuts[:-1])]
            pieces.append((start + cuts[-2], message[cuts[-2] :], MESSAGE_END))
        start += len(message) + 1
    pieces.append((start, b"", FINAL))
    rng.shuffle(pieces)
    buffer = ReceiveBuffer(100)
    receiver = Receiver(4096, buffer, Stats())
    receiver.received = buffer.released = OFFSET_MASK - 20
    for offset, data, kind in pieces:
        receiver.accept(offset & OFFSET_MASK, data, kind, receiver.received)
    assert (list(iter(buffer.read_message, None)), buffer.at_eof) == (messages, True)


@pytest.mark.parametrize("write", ["write", "write_message"])
def test_tiny_writes_to_a_reader_that_has_stopped_take_little_memory(write):
    a, b = Link("auto", seed=1), Link("auto", seed=2)
    for tick in range(8000):
        getattr(a, write)(b"x")
        b.receive(a.transmit(tick / 100), tick / 100)
        a.receive(b.transmit(tick / 100), tick / 100)
    assert b.stats.bytes_delivered >= 1024
    assert footprint(b) < 450_000


@pytest.mark.parametrize("duplex", ["full", "half"])
@pytest.mark.parametrize("seed", range(4))
def test_auto_speaks_format_1_to_serial(duplex, seed):
    line = sim.Line(faults=[sim.Bursts(0.003)], duplex=duplex)
    ends = Ends(
        line, ab=noise(5000), ba=noise(900), profile="auto", b={"profile": "serial"}, seed=seed
    )
    ends.deliver()
    assert ends.a.link.stats.frame_bytes == 128


@pytest.mark.parametrize("moment", range(0, 20, 2))
def test_a_stale_hello_of_format_1_does_not_make_two_auto_ends_fall_back(moment):
    ends = Ends(ab=noise(5000), ba=noise(900), profile="auto")
    ends.run(moment / 1000)
    ends.pair.inject("a", Hello(SEEK, 5, 0, 8, 128, Profile.load("serial").fingerprint).pack())
    ends.deliver()
    assert None not in (ends.a.link.stats.error_rate, ends.b.link.stats.error_rate)


def test_a_version_1_reader_finds_a_plain_hello_at_the_very_end_of_what_auto_sends():
    wire = Link("auto").transmit(0.0)
    assert wire.index(HELLO_MAGIC) == len(wire) - 34
    assert parse_hello(wire[-34:]).version == 2


class _Twice(ResendPolicy):
    def resend(self, lost, unacknowledged):
        return [*lost, *lost]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Link("auto", arq="go-back-n"), "fixed profile"),
        (lambda: Link("auto", arq=_Twice()), "fixed profile"),
        (lambda: Link(max_frame_bytes=200), "max_frame_bytes needs profile='auto'"),
        (lambda: Link(packet_bytes=58), "packet_bytes needs profile='auto'"),
        (lambda: Link("auto", packet_bytes=20), "packet_bytes must be from 24"),
        (lambda: Link("auto", duty_cycle=0.01), "baudrate"),
        (lambda: Link("auto", baudrate=9600, duty_cycle=10), "1% is 0.01"),
        (lambda: Link("auto", baudrate=300, duty_cycle=0.001), "too few bytes an hour"),
        (lambda: OneWaySender("auto"), "one-way mode needs a fixed profile"),
        (lambda: Profile.load("auto").save("unwritten"), "no fixed code"),
    ],
)
def test_what_cannot_work_is_refused_by_name(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_auto_is_one_profile_and_a_file_of_that_name_still_opens(tmp_path, monkeypatch):
    auto = Profile.load("auto")
    assert pickle.loads(pickle.dumps(auto)) is auto != Profile.load("serial")
    monkeypatch.chdir(tmp_path)
    Profile.load("tiny").save("auto")
    assert Profile.load("auto").frame_bytes == 32


@pytest.mark.parametrize("seed", range(3))
def test_small_writes_whose_bare_acknowledgements_lose_bytes(seed):
    ends = Ends(
        sim.Line(faults=[sim.Overruns(0.003), sim.Bursts(0.003)]), profile="auto", seed=seed
    )
    for _ in range(200):
        ends.a.payload += b"ping"
        ends.deliver()
        ends.run(0.05)


def test_half_duplex_polls_back_off_though_each_brings_a_damaged_answer():
    """The damage may be the poll's own doing, if it came too soon."""
    ends = warm(sim.Line(duplex="half", delay=0.05), b={"timeout": float("inf")})
    ends.a.payload += b"data"
    ends.step()
    link, now, waits = ends.a.link, ends.now, []
    ends.b.link.write(bytes(10))
    damaged = ends.b.link.transmit(now)[:8].ljust(100, b"\xff")
    for _ in range(10):
        while not link.transmit(now):
            now = link.deadline
        link.transmit(now := now + 0.1)  # a long poll leaves in pieces
        link.receive(damaged, now)
        waits.append(link.deadline - now)
    assert waits[-1] > 2 * waits[1]


@pytest.mark.parametrize("peer_timeout", [2, 60])
def test_a_short_timeout_on_a_slow_clean_line_does_not_fire(peer_timeout):
    line = sim.Line(baudrate=2400)
    options = {"profile": "auto", "timeout": peer_timeout, "b": {"timeout": 2}}
    ends = Ends(line, ab=noise(8000), ba=noise(3000), **options)
    ends.deliver()
    assert (ends.a.link.error, ends.b.link.error) == (None, None)


def test_a_slow_half_duplex_link_outlives_a_jump_in_the_noise():
    for seed in range(6):
        weather = sim.Phases([(30 + seed, []), (math.inf, [sim.Bursts(0.05)])])
        line = sim.Line(baudrate=1200, duplex="half", faults=[weather], read_bytes=32)
        ends = Ends(line, ab=noise(20_000), ba=noise(20_000, 1), profile="auto", seed=seed)
        ends.run(170)
        assert (ends.a.link.error, ends.b.link.error) == (None, None)


def test_an_echo_that_stands_still_while_the_numbers_wrap_does_not_slow_the_link():
    def cut(data, now):
        return b"" if 2 < now < 202 else data

    line = sim.Line(duplex="half", faults=[cut], reverse_faults=[], read_bytes=256)
    ends = Ends(line, ab=noise(100_000), ba=noise(60_000, 1), profile="auto", timeout=2000)
    ends.run(202)
    ends.deliver(limit=22)
