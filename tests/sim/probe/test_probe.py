import random

import pytest

from framing import LinkError, LinkTimeout
from framing.sim import BitErrors, Bursts, Line, Pair, Radio, Slips, probe, raw_streams
from framing.sim._probe.align import align, without_blocked
from framing.sim._probe.findings import examine
from framing.sim._probe.prober import HalfDuplexProber, Prober, known_sequence

SENT = known_sequence(20_000)


def run_probe(line, *, size=20_000, baudrate=..., looped=False, late=0.0):
    """The traces of both ends, in virtual time."""
    baudrate = line.baudrate if baudrate is ... else baudrate
    a, b = (Prober(size=size, baudrate=baudrate, timeout=60, seed=seed) for seed in (1, 2))
    pair = Pair(a, None, line)
    pair.run(late)
    pair.replace("b", None if looped else b)
    ends = [a] if looped else [a, b]
    pair.run_until(lambda: all(end.deadline is None for end in ends))
    return [end.trace() for end in ends]


def damage(alignment):
    return [(alignment.sent_start + at, mask) for at, mask in enumerate(alignment.flips) if mask]


def test_alignment_recovers_flips_exactly_after_garbage():
    masks = Bursts(0.01, seed=1)(bytes(len(SENT)))
    alignment = align(SENT, b"boot log" + Bursts(0.01, seed=1)(SENT))
    assert alignment.flips == masks[alignment.sent_start :][: len(alignment.flips)]
    assert len(alignment.flips) > len(SENT) - 20
    assert alignment.slips == []


def test_alignment_finds_short_and_long_slips_and_the_flips_beside_them():
    received = bytearray(SENT)
    received[9000:9000] = random.Random(1).randbytes(500)
    del received[4000:7000]
    received[2005:2005] = b"?"
    del received[2000]  # with the insertion, it leaves the two streams in step
    received[1002] ^= 0x10
    del received[1000]
    alignment = align(SENT, bytes(received))
    assert alignment.slips == [(1000, -1), (2000, -1), (2005, 1), (4000, -3000), (9000, 500)]
    assert damage(alignment) == [(1002, 0x10)]


def test_alignment_is_not_misled_by_a_stale_copy_of_the_sequence():
    alignment = align(SENT, SENT[:500] + SENT[15_000:15_020] + Bursts(0.01)(SENT[500:]))
    assert alignment.slips == [(500, 20)]


@pytest.mark.parametrize("received", [b"", b"abc", bytes(5000), random.Random(2).randbytes(5000)])
def test_nothing_is_recognised_in_garbage(received):
    assert align(SENT, received) is None


def test_a_long_stretch_of_garbage_is_not_taken_for_blocked_bytes():
    sent = known_sequence(300_000)
    received = sent[:15_000] + random.Random(1).randbytes(284_900) + sent[-100:]
    assert without_blocked(align(sent, received), sent)[2] == b""


def test_both_ends_measure_the_line_although_one_starts_late():
    line = Line(
        baudrate=19200,
        delay=0.120,
        faults=[Bursts(0.01), Slips(0.002)],
        reverse_faults=[BitErrors(0.002)],
    )
    at_a, at_b = map(examine, run_probe(line, size=50_000, late=7.0))
    for found in at_a, at_b:
        assert found.bytes > 49_900
        assert found.baudrate == pytest.approx(19200, rel=0.01)
        assert found.delay == pytest.approx(0.120, abs=0.005)
        assert (found.conclusive, found.looped, found.blocked) == (True, False, [])
    assert (at_a.bit_error_rate, at_a.slips) == (pytest.approx(0.002, rel=0.15), 0)
    assert at_b.bit_error_rate == pytest.approx(0.01 * 4.5 / 8, rel=0.2)
    assert at_b.slips == pytest.approx(100, abs=35)
    assert sum(n for bits, n in at_b.burst_lengths.items() if bits <= 8) > 0.9 * at_b.bursts
    assert at_b.patterns == at_a.patterns == []


def test_a_looped_line_is_recognised_and_a_clean_one_is_inconclusive():
    (trace,) = run_probe(Line(echo=True, delay=0.03), looped=True)
    found = examine(trace)
    assert (found.looped, found.conclusive, found.bit_errors) == (True, False, 0)
    assert (found.bytes, found.delay) == (20_000, pytest.approx(0.03, abs=0.001))


@pytest.mark.parametrize("baudrate", [300, 9600, 3_000_000])
def test_a_rate_that_was_not_told_is_measured(baudrate):
    size = 2000 if baudrate < 10_000 else 100_000
    for trace in run_probe(Line(baudrate=baudrate), size=size, baudrate=None):
        assert (len(trace.flips), trace.baudrate) == (size, pytest.approx(baudrate, rel=0.01))


def test_a_modem_slower_than_its_port_shows_its_real_rate_and_what_it_drops():
    trace, _ = run_probe(Line(baudrate=57600, buffer_bytes=256), baudrate=115200)
    found = examine(trace)
    assert found.baudrate == pytest.approx(57600, rel=0.02)
    assert (found.bytes_dropped / found.bytes, found.blocked) == (pytest.approx(0.5, abs=0.02), [])


def test_an_outage_is_one_slip_and_does_not_lower_the_rate():
    trace, _ = run_probe(Line(baudrate=9600, outages=[(5, 8)]))
    assert [change for _, change in trace.slips] == [pytest.approx(-2880, abs=2)]
    assert trace.baudrate == pytest.approx(9600, rel=0.01)


def test_the_probe_gets_through_very_heavy_noise():
    trace, _ = run_probe(Line(faults=[Bursts(0.05), Slips(0.005)]))
    assert examine(trace).bit_error_rate == pytest.approx(0.05 * 4.5 / 8, rel=0.15)


@pytest.mark.parametrize(
    ("fault", "blocked"),
    [
        (lambda data, now: data.translate(None, b"\x11\x13"), b"\x11\x13"),
        (lambda data, now: data.replace(b"\r", b"\n"), b"\r"),
        (lambda data, now: bytes(byte & 0x7F for byte in data), bytes(range(128, 256))),
    ],
)
def test_byte_values_that_never_get_through_are_named_and_not_counted_as_noise(fault, blocked):
    trace, _ = run_probe(Line(faults=[Bursts(0.001), fault]))
    assert trace.blocked == blocked
    assert examine(trace).bursts < 40
    assert len(trace.slips) < 3


def test_silence_garbage_and_an_echo_each_get_their_own_error():
    with pytest.raises(LinkTimeout, match="silent"):
        run_probe(Line(), looped=True)
    with pytest.raises(LinkTimeout, match="baud rates"):
        run_probe(Line(faults=[BitErrors(0.5)]))
    with pytest.raises(LinkError, match="echoes"):
        run_probe(Line(echo=True))


def test_ends_that_offer_different_sizes_agree_on_the_smaller():
    a, b = (Prober(size=size, baudrate=115200, timeout=9, seed=size) for size in (3000, 50_000))
    Pair(a, b).run_until(lambda: a.deadline is b.deadline is None, limit=3)
    assert len(a.trace().flips) == len(b.trace().flips) == 3000


@pytest.mark.looptime
async def test_probe_runs_over_asyncio_streams_and_reports_progress():
    seen = []
    async with raw_streams(Line(baudrate=9600, echo=True, duplex="half")) as (streams, _):
        trace = await probe(*streams, size=10_000, progress=lambda *counts: seen.append(counts))
    assert trace.baudrate == pytest.approx(9600, rel=0.02)
    assert seen[-1] == (10_000, 10_000)


@pytest.mark.looptime
async def test_a_line_that_ends_before_the_sequence_is_an_error():
    async with raw_streams() as (streams, (_, far_writer)):
        far_writer.close()
        with pytest.raises(LinkError, match="nothing of the probe"):
            await probe(*streams)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("line", "turnaround"),
    [({}, 0), ({"echo": True}, 0.02), ({"delay": 0.3}, 0), ({"outages": [(4, 10)]}, 0)],
    ids=str,
)
def test_in_half_duplex_each_direction_is_measured_with_no_collision(line, turnaround, seed):
    line = Line(baudrate=9600, duplex="half", faults=[Bursts(0.01)], reverse_faults=[], **line)
    options = {"size": 12_000, "baudrate": 9600, "timeout": 60, "turnaround": turnaround}
    a, b = (HalfDuplexProber(**options, seed=2 * seed + end) for end in (0, 1))
    Pair(a, b, line, seed=seed).run_until(lambda: a.deadline is None and b.deadline is None)
    clean, noisy = examine(a.trace()), examine(b.trace())
    assert clean.bit_errors == 0 and clean.slips <= len(line.outages)
    assert noisy.bursts == pytest.approx(0.01 * (noisy.bytes - noisy.bytes_dropped), rel=0.4)
    for found in clean, noisy:
        assert found.bytes > (6000 if line.outages else 11_900)
        assert found.baudrate == pytest.approx(9600, rel=0.02)
        assert found.delay == pytest.approx(line.delay, abs=0.002)


def test_half_duplex_packet_radios_are_probed():
    line = Line(baudrate=9600, duplex="half", buffer_bytes=512, radio=Radio())
    a, b = (HalfDuplexProber(size=2000, baudrate=1200, timeout=60, seed=seed) for seed in (1, 2))
    Pair(a, b, line).run_until(lambda: a.deadline is None and b.deadline is None)
    for end in a, b:
        assert (end.trace().flips, len(end.trace().slips)) == (bytes(2000), 0)


def test_ends_that_disagree_on_the_duplex_say_so():
    options = {"size": 1000, "baudrate": 9600, "timeout": 60}
    pair = Pair(Prober(**options, seed=1), HalfDuplexProber(**options, seed=2))
    with pytest.raises(LinkError, match="same duplex"):
        pair.run(60)
