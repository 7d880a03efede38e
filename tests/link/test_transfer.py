"""An open link: loss, outages, flow control, turns, policies and messages."""

import random

import pytest

from framing import Link, LinkError, Profile, ResendPolicy, State, codes, sim

from .harness import Drop, Ends, Garble, noise

HALF_A_FRAME = b"\xc1\x00" + noise(62)
pytestmark = pytest.mark.usefixtures("profile")
FIXED = pytest.mark.parametrize("profile", ["serial"], indirect=True)
DUPLEX = pytest.mark.parametrize("duplex", ["full", "half"])


def test_correctable_damage_is_repaired_and_not_resent():
    ends = Ends().open()
    ends.pair.port("a").faults += [Garble(place, place + 2) for place in (200, 1300, 2400)]
    ends.a.payload = noise(3000)
    ends.deliver()
    assert (ends.b.link.stats.frames_corrected, ends.a.link.stats.frames_resent) == (3, 0)


def test_a_destroyed_last_frame_is_resent_within_a_round_trip():
    ends = Ends(sim.Line(delay=0.1), ab=b"warm up")
    ends.run(1)
    ends.pair.port("a").faults.append(Garble(12, 24))
    ends.a.payload += b"the tail"
    ends.deliver(limit=3 * (0.1 + 128 / 11520) + 0.005)
    assert ends.a.link.stats.frames_resent == 1


def test_a_last_frame_that_vanishes_is_found_by_a_poll(profile):
    ends = Ends(ab=b"warm up")
    ends.run(1)
    ends.pair.port("a").faults.append(Drop(0, {"serial": 128, "auto": 26}[profile]))
    ends.a.payload += b"the tail"
    ends.deliver(limit=0.2)
    assert ends.a.link.stats.frames_resent == 1


def test_lost_acknowledgements_cause_no_resend():
    ends = Ends(ab=noise(30_000)).open()
    ends.pair.port("b").faults.append(Drop(500, 9000))
    ends.deliver()
    assert ends.a.link.stats.frames_resent == 0


@pytest.mark.parametrize(
    "junk", [b"U-Boot 2.1 (boot) ok\r\n" * 40, b"\0" * 300, b"\xc1" * 200, b"?", HALF_A_FRAME]
)
@pytest.mark.parametrize("seed", range(3))
def test_junk_costs_at_most_the_frame_that_it_lands_in(junk, seed, profile):
    ends, rng = Ends(ab=noise(40_000)).open(), random.Random(seed)
    for _ in range(10):
        ends.run(0.1 + 0.1 * rng.random())
        ends.pair.port("a").write(junk, ends.now) if seed else ends.pair.inject("b", junk)
    ends.deliver()
    if profile == "serial":
        assert ends.a.link.stats.frames_resent <= (0 if seed else 10)
    else:  # junk falls between the pieces of a long frame too, and what is lost is cut again
        assert ends.a.link.stats.bytes_sent < 40_000 * 1.1 + 10 * 1020


@DUPLEX
@pytest.mark.parametrize("baudrate", [115200, None])
def test_a_transfer_outlasts_a_dead_line_and_regains_its_speed(duplex, baudrate):
    ends = Ends(sim.Line(duplex=duplex), ab=noise(60_000), ba=noise(9000, 1), baudrate=baudrate)
    ends.run(1)
    ends.pair.cut(30)
    ends.deliver(limit=30 + 11)


@DUPLEX
@pytest.mark.parametrize("side", ["a", "b"])
def test_a_transfer_outlasts_a_frozen_host(duplex, side):
    ends = Ends(sim.Line(duplex=duplex), ab=noise(60_000), ba=noise(30_000, 1))
    ends.run(1)
    ends.pair.freeze(side, 20)
    ends.deliver(limit=20 + 11)
    if duplex == "full":
        assert ends.a.link.stats.frames_resent == ends.b.link.stats.frames_resent == 0


@DUPLEX
def test_a_reader_that_stops_holds_the_writer_back_and_keeps_the_link(duplex, profile):
    ends = Ends(sim.Line(duplex=duplex), ab=noise(50_000), window=32)
    ends.b.reading = False
    ends.run(130)
    held = {"serial": 2 * 32 * 116, "auto": 32 * 1020}[profile]
    assert ends.b.link.stats.bytes_delivered == held
    assert ends.a.written == held + ends.a.link.send_buffer_bytes
    assert ends.a.link.stats.frames_resent == 0
    news = 2 * {"serial": 128, "auto": 36}[profile]  # that the window has opened
    ends.pair.port("b").faults.append(Drop(0, news))
    ends.b.reading = True
    ends.deliver(limit=7)


@FIXED
@pytest.mark.parametrize("windows", [(1, 1), (3, 200), (200, 2), (1024, 1024)])
def test_sequence_numbers_wrap_under_any_pair_of_windows(windows):
    line = sim.Line(baudrate=1e6, delay=0.002, faults=[sim.Bursts(0.005), sim.Slips(0.001)])
    size = 21 * 4300
    Ends(
        line, ab=noise(size), profile="tiny", window=windows[0], b={"window": windows[1]}
    ).deliver()


@FIXED
def test_a_detect_only_profile_resends_what_it_cannot_correct():
    profile = Profile.design(64, detect=codes.bursts(32))
    result = sim.transfer(sim.Line(faults=[sim.Bursts(0.002)]), size=20_000, profile=profile)
    assert result.receiver.frames_corrected == 0
    assert result.sender.frames_resent > 0


def test_a_line_that_drops_whole_frames_at_any_speed_does_not_slow_the_sender(profile):
    rng = random.Random(1)
    radio = sim.Line(faults=[lambda data, now: data * (rng.random() > 0.2)], read_bytes=128)
    assert sim.transfer(radio, size=100_000, profile=profile).goodput > 0.62


@pytest.mark.parametrize("seed", range(4))
def test_half_duplex_ends_wait_out_the_turnaround_and_never_collide(seed):
    sounds = {"a": [], "b": []}
    ends = Ends(sim.Line(duplex="half", delay=0), turnaround=0.02, seed=seed).open()
    ends.run(0.5)
    for side in "ab":
        ends.pair.port(side).faults.append(
            lambda data, now, side=side: sounds[side].append((now - len(data) / 11520, now)) or data
        )
    ends.a.payload = noise(6000)
    ends.run(0.01)  # on a line that is free, ends that begin at the same instant must collide
    ends.b.payload = noise(6000, 1)
    ends.deliver()
    gaps = [max(a0 - b1, b0 - a1) for a0, a1 in sounds["a"] for b0, b1 in sounds["b"]]
    assert min(gaps) >= 0.02 - 1e-9


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("side", ["a", "b"])
def test_half_duplex_gives_a_short_message_its_turn_against_a_flood(side, seed):
    ends = Ends(sim.Line(duplex="half"), seed=seed)
    flood, quiet = (ends.a, ends.b) if side == "a" else (ends.b, ends.a)
    flood.payload = noise(100_000)
    ends.run(1.1)
    quiet.payload = b"urgent"
    ends.until(lambda: flood.got == b"urgent", limit=0.3)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("delay", "turnaround"), [(0.5, 0), (0.6, 0), (1.5, 0), (0.005, 1.2)])
def test_half_duplex_learns_a_round_trip_far_longer_than_its_guess(delay, turnaround, seed):
    line = sim.Line(baudrate=9600, duplex="half", delay=delay)
    Ends(line, ab=noise(4000), ba=noise(4000, 1), b={"turnaround": turnaround}, seed=seed).deliver()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("baudrate", [300, None])
def test_half_duplex_ends_that_start_together_on_a_slow_line_connect(baudrate, seed):
    line = sim.Line(baudrate=300, duplex="half")
    ends = Ends(line, profile="bulk", baudrate=baudrate, seed=seed).open()
    assert ends.a.link.state is ends.b.link.state is State.OPEN


@pytest.mark.parametrize(
    ("profile", "arq"),
    [("serial", "go-back-n"), ("serial", "stop-and-wait"), ("auto", "stop-and-wait")],
    indirect=["profile"],
)
@DUPLEX
def test_the_other_policies_deliver_too(arq, duplex):
    line = sim.Line(faults=[sim.Bursts(0.005), sim.Slips(0.0005)], duplex=duplex)
    Ends(line, ab=noise(15_000), ba=noise(5000, 1), arq=arq).deliver()


@FIXED
def test_a_policy_that_never_resends_ends_in_a_timeout_and_nonsense_is_ignored():
    class Never(ResendPolicy):
        def resend(self, lost, unacknowledged):
            return [-5, 10**6]

    ends = Ends(sim.Line(faults=[sim.Bursts(0.005)]), ab=noise(20_000), arq=Never(), timeout=3)
    ends.until(lambda: ends.a.ended, limit=10)
    assert "no data has reached it" in str(ends.a.link.error)
    assert ends.a.payload.startswith(ends.b.got)


def test_messages_keep_their_boundaries(profile):
    sizes = [0, 1, 115, 116, 117, 232, 0, 0, 5000, 30_000, 7]
    messages = [noise(size, size) for size in sizes]
    a, b = (Link(profile, baudrate=115200, window=8, seed=seed) for seed in (0, 1))
    waiting, got = list(messages), []

    def step():
        while waiting and a.write_message(waiting[0]):
            del waiting[0]
        if not waiting:
            a.close()
        got.extend(iter(b.read_message, None))

    sim.Pair(a, b, sim.Line(faults=[sim.Bursts(0.005)])).run_until(lambda: b.at_eof, step=step)
    assert got == messages


def test_empty_messages_cannot_fill_memory(profile):
    link = Link(profile, baudrate=9600)
    assert not all(link.write_message(b"") for _ in range(100))


@pytest.mark.parametrize(
    ("send", "words"),
    [
        (lambda link: link.write_message(b"x" * 501), "max_message_bytes"),
        (lambda link: (link.write(b"x" * 20), link.close()), "middle of a message"),
    ],
)
def test_a_message_that_cannot_be_had_fails_the_link_and_can_still_be_read_as_bytes(send, words):
    ends = Ends(b={"max_message_bytes": 500})
    ends.b.reading = False
    send(ends.a.link)
    ends.run(1)
    assert ends.b.link.read_message() is None
    assert words in str(ends.b.link.error)
    assert ends.b.link.read() == b"x" * ends.b.link.stats.bytes_delivered
    ends.until(lambda: ends.a.link.error, limit=1)


def test_read_takes_a_limit():
    ends = Ends(ab=noise(1000))
    ends.b.reading = False
    ends.run(1)
    parts = [ends.b.link.read(limit) for limit in (0, 1, 300, 5000, 1)]
    assert [len(part) for part in parts] == [0, 1, 300, 699, 0]
    assert b"".join(parts) == ends.a.payload


def test_what_is_written_is_copied():
    ends, data = Ends(), bytearray(b"before")
    ends.a.link.write(data)
    data[:] = b"after"
    ends.run(1)
    assert ends.b.got == b"before"


def test_the_round_trip_is_measured(profile):
    result = sim.transfer(sim.Line(delay=0.1), size=20_000, profile=profile)
    status_bytes = {"serial": 128, "auto": 36}[profile]
    assert result.sender.round_trip == pytest.approx(0.2 + status_bytes / 11520, abs=0.005)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("profile", "cereal", ValueError),
        ("baudrate", 0, ValueError),
        ("baudrate", float("nan"), ValueError),
        ("baudrate", "9600", TypeError),
        ("timeout", -1, ValueError),
        ("timeout", True, TypeError),
        ("duplex", "simplex", ValueError),
        ("turnaround", 0.01, ValueError),
        ("turnaround", -1, ValueError),
        ("arq", "hope", ValueError),
        ("arq", ResendPolicy, TypeError),
        ("window", 1025, ValueError),
        ("window", 2.5, TypeError),
        ("escape", [256], ValueError),
        ("escape", 17, TypeError),
        ("escape", "\x11", TypeError),
        ("escape", b"X", ValueError),
        ("escape", [0x01, 0x21, 0x81, 0xA1], ValueError),
        ("max_message_bytes", 0, ValueError),
        ("max_frame_bytes", 63, ValueError),
        ("seed", "one", TypeError),
    ],
)
def test_a_wrong_argument_is_named(name, value, error, profile):
    with pytest.raises(error, match=name):
        Link(**{"profile": profile, name: value})


def test_wrong_calls_raise_at_once(profile):
    link = Link(profile, max_message_bytes=10)
    with pytest.raises(TypeError, match="data"):
        link.write("text")
    with pytest.raises(ValueError, match="max_message_bytes"):
        link.write_message(bytes(11))
    with pytest.raises(TypeError, match="now"):
        link.transmit(None)
    with pytest.raises(ValueError, match="now"):
        link.receive(b"", float("nan"))
    link.close()
    with pytest.raises(RuntimeError, match="close"):
        link.write(b"x")
    link.abort()
    assert link.state is State.FAILED
    with pytest.raises(LinkError, match="aborted"):
        link.write(b"x")
