"""Opening, restarting, timing out and closing."""

import math
import random

import pytest

from framing import (
    Link,
    LinkError,
    LinkTimeout,
    PeerRestarted,
    Profile,
    ProfileMismatch,
    State,
    codes,
    sim,
)
from framing._wire.hello import HELLO_MAGIC, SEEK, Hello, parse_hello

from .harness import App, Drop, Ends, noise

pytestmark = pytest.mark.usefixtures("profile")
FIXED = pytest.mark.parametrize("profile", ["serial"], indirect=True)
DUPLEX = pytest.mark.parametrize("duplex", ["full", "half"])


@DUPLEX
def test_both_streams_arrive_and_both_ends_close(duplex):
    ends = Ends(sim.Line(duplex=duplex), ab=noise(5000), ba=noise(300, 1), close=True)
    assert ends.a.link.state is State.CONNECTING
    ends.finish(limit=2)
    ends.deliver()
    for app in ends.a, ends.b:
        assert (app.link.state, app.link.at_eof) == (State.CLOSED, True)
    ends.run(1)
    assert ends.a.link.deadline is ends.b.link.deadline is None


def test_an_end_that_has_closed_its_stream_still_reads():
    ends = Ends(ab=b"request")
    ends.a.close = True
    ends.until(lambda: ends.b.link.at_eof)
    ends.run(300)
    assert (ends.a.link.state, ends.b.link.state) == (State.CLOSING, State.OPEN)
    assert not ends.a.link.at_eof
    ends.b.payload, ends.b.close = b"reply", True
    ends.finish()
    ends.deliver()


@DUPLEX
@pytest.mark.parametrize("seed", range(6))
def test_a_close_is_clean_at_both_ends_under_heavy_noise(duplex, seed):
    line = sim.Line(faults=[sim.Bursts(0.01), sim.Slips(0.001)], duplex=duplex)
    ends = Ends(line, ab=noise(700), ba=noise(100), close=True, seed=seed)
    ends.finish()
    ends.deliver()


@pytest.mark.parametrize("side", ["a", "b"])
@pytest.mark.parametrize("first", range(3))
@pytest.mark.parametrize("count", [1, 3])
def test_a_close_survives_the_loss_of_its_last_frames(side, first, count):
    ends = Ends(ab=b"last words").open()
    ends.run(0.2)
    ends.pair.port(side).faults.append(Drop(128 * first, 128 * (first + count)))
    ends.a.close = ends.b.close = True
    ends.finish(limit=5)
    ends.deliver()


@DUPLEX
@pytest.mark.parametrize("seed", range(3))
def test_a_close_outlasts_a_fade_even_if_the_first_to_finish_then_exits(duplex, seed):
    ends = Ends(sim.Line(duplex=duplex), ab=noise(2000), close=True, seed=seed)
    ends.until(lambda: ends.b.link.at_eof)
    ends.pair.cut(0.7)
    ends.until(lambda: ends.b.link.deadline is None)
    ends.pair.replace("b", None)
    ends.finish()
    ends.deliver()


def test_a_close_that_is_never_acknowledged_is_an_error():
    ends = Ends(timeout=5).open()
    ends.pair.cut(1000)
    ends.a.payload, ends.a.close = b"unheard", True
    ends.finish(limit=6)
    assert isinstance(ends.a.link.error, LinkTimeout)
    assert not ends.b.link.at_eof


@DUPLEX
def test_a_full_close_does_not_wait_for_the_peer_to_close(duplex):
    ends = Ends(sim.Line(duplex=duplex)).open()
    ends.a.link.write(b"goodbye")
    ends.a.link.close(reading=False)
    ends.until(lambda: ends.a.ended, limit=1)
    ends.run(500)
    assert (ends.a.link.state, ends.b.link.state) == (State.CLOSED, State.OPEN)
    assert (ends.b.got, ends.b.link.at_eof) == (b"goodbye", True)
    ends.b.link.close()
    assert ends.b.link.state is State.CLOSED


def test_an_end_knows_that_its_peer_has_left_and_gives_way_to_the_next_connection():
    ends = Ends(ab=b"first")
    ends.deliver()
    assert not ends.b.link.peer_left
    ends.a.link.close(reading=False)
    ends.until(lambda: ends.b.link.peer_left, limit=1)
    ends.restart("a", 100)
    ends.until(lambda: ends.b.ended, limit=1)
    assert (ends.b.link.state, ends.b.link.at_eof) == (State.CLOSED, True)


@pytest.mark.parametrize("before", [False, True])
def test_a_stream_that_was_partly_discarded_has_no_end_and_no_later_bytes(before):
    ends = Ends(ab=b"FIRST ")
    ends.b.reading = before
    ends.run(1)
    ends.pair.freeze("b", 0.1)
    ends.b.link.close(reading=False)
    ends.b.link.close()
    ends.a.payload += b"SECOND"
    ends.a.close = ends.b.reading = True
    ends.finish()
    assert (ends.b.got, ends.b.link.at_eof) == (b"FIRST " * before, False)


def test_a_discarding_close_that_drops_nothing_keeps_the_end_of_the_stream():
    ends = Ends(ab=b"all of it")
    ends.a.close = True
    ends.until(lambda: ends.b.link.at_eof)
    ends.b.link.close(reading=False)
    assert ends.b.link.at_eof


def test_an_end_that_times_out_tells_a_peer_that_can_still_hear_it():
    ends = Ends(ab=noise(200_000), timeout=10).open()
    ends.pair.port("b").outages.append((ends.now + 0.5, math.inf))
    ends.finish(limit=10.6)
    assert isinstance(ends.a.link.error, LinkTimeout)
    assert "aborted" in str(ends.b.link.error)


def test_writing_to_a_peer_that_has_left_is_an_error():
    ends = Ends().open()
    ends.a.link.close(reading=False)
    ends.run(1)
    with pytest.raises(LinkError, match="peer closed"):
        ends.b.link.write(b"too late")
    assert ends.b.link.state is State.FAILED


def test_a_peer_that_leaves_in_the_middle_of_a_stream_fails_the_writer():
    ends = Ends(ba=noise(100_000)).open()
    ends.a.link.close(reading=False)
    ends.finish(limit=2)
    assert ends.a.link.error is None
    assert "peer closed" in str(ends.b.link.error)


def test_an_abort_is_not_a_clean_end():
    ends = Ends(ab=noise(50_000))
    ends.run(1)
    ends.a.link.abort()
    ends.finish(limit=0.1)
    assert "aborted" in str(ends.b.link.error)
    assert not ends.b.link.at_eof
    assert ends.b.got
    assert ends.a.payload.startswith(ends.b.got)


def test_a_lost_line_fails_an_open_link_and_keeps_what_arrived():
    ends = Ends(ab=b"kept")
    ends.b.reading = False
    ends.run(1)
    cause = OSError("unplugged")
    ends.b.link.line_lost(cause)
    assert ends.b.link.error.__cause__ is cause
    assert (ends.b.link.read(), ends.b.link.at_eof, ends.b.link.deadline) == (b"kept", False, None)


@DUPLEX
@pytest.mark.parametrize("profile", ["tiny", "serial", "bulk", "auto"])
@pytest.mark.parametrize("seed", range(8))
def test_a_restart_at_any_moment_is_reported_and_never_joins_two_streams(duplex, profile, seed):
    rng = random.Random(seed)
    ends = Ends(
        sim.Line(duplex=duplex), ab=noise(9000), ba=noise(9000, 1), profile=profile, seed=seed
    )
    ends.until(lambda: ends.a.link.state is State.OPEN)
    ends.run(rng.choice([0, 0.01, 0.5, 5]) * rng.random())
    survivor, old = ends.a, ends.b
    if seed % 2:
        ends.pair.port("b").faults.append(Drop(0, 40))
    ends.restart("b", 100, noise(500, 2))
    ends.until(lambda: survivor.ended, limit=1 if duplex == "full" else 4)
    assert isinstance(survivor.link.error, PeerRestarted)
    assert old.payload.startswith(survivor.got)
    assert (ends.b.link.state, ends.b.got) == (State.CONNECTING, b"")
    ends.restart("a", 101, noise(500, 3))
    ends.deliver(limit=3)


def test_a_restart_with_the_same_identity_is_still_a_restart():
    ends = Ends(ab=b"old", ba=b"old")
    ends.run(1)
    ends.restart("b", 1, b"new")
    ends.until(lambda: ends.a.ended, limit=1)
    assert isinstance(ends.a.link.error, PeerRestarted)
    assert ends.a.got == b"old"


@DUPLEX
@pytest.mark.parametrize("baudrate", [115200, None])
def test_a_capture_of_this_very_link_is_only_payload(duplex, baudrate):
    heard = []

    def tap(data, now):
        heard.append(data)
        return data

    line = sim.Line(faults=[tap, sim.Slips(0.001)], duplex=duplex)
    ends = Ends(line, ab=noise(300), ba=noise(300), baudrate=baudrate)
    ends.deliver()
    stranger = Link(Ends.profile, seed=77).transmit(0.0)
    ends.a.payload += (b"".join(heard) + stranger * 20) * 4
    ends.deliver()


@DUPLEX
def test_an_echo_is_never_taken_for_a_peer(duplex, profile):
    link = Link(profile, baudrate=115200, duplex=duplex, timeout=5)
    link.write(b"to myself")
    pair = sim.Pair(link, None, sim.Line(echo=True, duplex=duplex))
    pair.run_until(lambda: link.state is not State.CONNECTING)
    assert isinstance(link.error, LinkTimeout)
    assert "own echo" in str(link.error)


@DUPLEX
def test_an_echo_neither_disturbs_a_link_nor_keeps_a_dead_one_alive(duplex):
    ends = Ends(sim.Line(echo=True, duplex=duplex), ab=noise(9000), ba=noise(9000, 1), timeout=5)
    ends.deliver()
    ends.run(1)
    assert ends.a.link.stats.frames_resent == 0
    ends.pair.replace("b", None)
    ends.a.payload += b"to nobody"
    ends.until(lambda: ends.a.ended, limit=6)
    assert isinstance(ends.a.link.error, LinkTimeout)
    assert (ends.a.link.stats.bytes_acknowledged, ends.a.got) == (9000, ends.b.payload)


@pytest.mark.parametrize("seed", range(4))
@DUPLEX
def test_different_profiles_are_named_at_both_ends(duplex, seed, profile):
    line = sim.Line(faults=[sim.Bursts(0.005)], duplex=duplex)
    ends = Ends(line, b={"profile": "bulk"}, seed=seed)
    ends.finish(limit=3)
    for app in ends.a, ends.b:
        assert isinstance(app.link.error, ProfileMismatch)
        assert repr(profile) in str(app.link.error)
        assert "'bulk'" in str(app.link.error)


def test_a_custom_profile_is_named_by_its_fingerprint():
    custom = Profile.design(128, correct=codes.bit_errors(1), name="mine")
    ends = Ends(b={"profile": custom})
    ends.finish(limit=1)
    assert f"{custom.fingerprint:08x}" in str(ends.a.link.error)
    assert "'mine'" in str(ends.b.link.error)


def test_different_duplex_modes_are_a_mismatch():
    ends = Ends(b={"duplex": "half"})
    ends.finish(limit=1)
    assert all("half duplex" in str(app.link.error) for app in (ends.a, ends.b))


@FIXED
def test_another_wire_version_is_a_mismatch_only_once_it_answers():
    link = Link()
    own = parse_hello(link.transmit(0.0))
    later = Hello(SEEK, 5, 0, 8, 128, own.fingerprint, version=2)
    link.receive(later.pack(), 0.0)
    assert link.error is None
    link.receive(later._replace(echo=own.identity).pack(), 0.0)
    assert isinstance(link.error, ProfileMismatch)
    assert "version 1" in str(link.error)
    assert "version 2" in str(link.error)
    assert parse_hello(link.transmit(0.0)).echo == 5


def eat(values):
    return lambda data, now: data.translate(None, values)


def strip_eighth_bit(data, now):
    return bytes(byte & 0x7F for byte in data)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda data, now: b"", "silent"),
        (lambda data, now: noise(len(data) * 2, now), "garbage.*baud rate"),
        (eat(b"\x11\x13"), "XON.*XOFF.*flow control"),
        (strip_eighth_bit, "eighth bit"),
        (lambda data, now: data.replace(b"\r", b"\n"), "CR"),
        (lambda data, now: data.replace(b"\xff", b"\xff\xff"), "add bytes"),
    ],
)
def test_a_link_that_never_opens_says_what_the_line_does(fault, words):
    ends = Ends(sim.Line(faults=[fault]), timeout=3)
    ends.finish(limit=3.1)
    with pytest.raises(LinkTimeout, match=words):
        ends.a.link.write(b"x")


def test_a_wire_cut_in_one_direction_is_named():
    ends = Ends(sim.Line(faults=[lambda data, now: b""], reverse_faults=[]), timeout=3)
    ends.finish()
    assert "does not hear this end" in str(ends.a.link.error)


def test_escaping_at_one_end_only_is_named_at_both():
    ends = Ends(b={"escape": b"\x11"}, timeout=3)
    ends.finish()
    assert all("same escape" in str(app.link.error) for app in (ends.a, ends.b))


@pytest.mark.parametrize(
    ("faults", "escape"),
    [
        ([eat(b"\x11\x13")], b"\x11\x13"),
        ([strip_eighth_bit], range(128, 256)),
        ([strip_eighth_bit, eat(bytes(range(32)))], [*range(32), *range(127, 256)]),
    ],
)
def test_escaping_gets_every_byte_across(faults, escape):
    line = sim.Line(faults=[sim.Bursts(0.0005), *faults])
    Ends(line, ab=bytes(range(256)) * 40, ba=noise(3000), escape=escape).deliver()


def test_a_byte_that_never_gets_through_ends_in_an_error_and_not_in_endless_resends(profile):
    ends = Ends(sim.Line(faults=[eat(b"~")]), ab=b"~" * 500, timeout=5, seed=1)
    # `auto` gets a last few bytes across by cutting them small, and that counts as progress.
    ends.until(lambda: ends.a.ended, limit={"serial": 7, "auto": 14}[profile])
    assert isinstance(ends.a.link.error, LinkTimeout)
    assert "certain bytes" in str(ends.a.link.error)


@pytest.mark.parametrize(
    ("fault", "words"),
    [(lambda data, now: b"", "silent"), (lambda data, now: data[::-1], "garbage")],
)
def test_an_open_link_times_out_and_tells_silence_from_garbage(fault, words):
    ends = Ends().open()
    for side in "ab":
        ends.pair.port(side).faults.append(fault)
    ends.finish(limit=61)
    assert ends.now > 59
    assert isinstance(ends.a.link.error, LinkTimeout)
    assert words in str(ends.a.link.error)
    assert ends.a.link.stats.frames_sent < 100


@pytest.mark.parametrize("timeouts", [(None, None), (2, 200), (math.inf, 30)])
def test_an_idle_link_stays_open_at_little_cost(timeouts):
    ends = Ends(
        sim.Line(faults=[sim.Bursts(0.005)]), timeout=timeouts[0], b={"timeout": timeouts[1]}
    )
    ends.run(300)
    assert ends.a.link.state is ends.b.link.state is State.OPEN
    assert ends.a.link.stats.bytes_sent < 0.05 * 300 * 11520


@pytest.mark.parametrize("seed", range(6))
def test_the_handshake_gets_through_noise_that_destroys_most_hellos(seed, profile):
    strong, bursts = {"serial": ("noisy", 0.03), "auto": ("auto", 0.1)}[profile]
    ends = Ends(sim.Line(faults=[sim.Bursts(bursts)]), profile=strong, seed=seed).open()
    assert ends.now < 3


def test_a_frame_opens_an_end_that_never_hears_the_last_hello(profile):
    ends = Ends(sim.Line(read_bytes={"serial": 34, "auto": 50}[profile]))
    ends.pair.replace("b", None)
    ends.run(0.02)
    ends.pair.replace("b", ends.b.link)
    ends.until(lambda: ends.b.link.state is State.OPEN)
    ends.pair.port("b").faults.append(lambda data, now: b"" if HELLO_MAGIC in data else data)
    assert ends.a.link.state is State.CONNECTING
    ends.until(lambda: ends.a.link.state is State.OPEN, limit=1)


def test_a_peer_that_comes_late_is_met_at_once(profile):
    ends = Ends(ab=b"early")
    ends.pair.replace("b", None)
    ends.run(45)
    ends.b = App(Link(profile, baudrate=115200))
    ends.pair.replace("b", ends.b.link)
    ends.deliver(limit=0.1)
