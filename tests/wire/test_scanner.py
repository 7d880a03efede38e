import random

import pytest

from framing import Profile, sim
from framing._wire.fixed.frames import FrameCodec, Run
from framing._wire.fixed.layouts import FULL, POLL
from framing._wire.fixed.scanner import Scanner
from framing._wire.hello import Hello
from framing._wire.offsets import check_offset
from framing._wire.verdicts import Damage, FrameCounters

PROFILES = pytest.mark.parametrize("name", ["tiny", "serial", "noisy"])
HELLO = Hello(0, 1, 0, 8, 128, 99)


class Wire:
    def __init__(self, name, count=5, payload=None):
        self.profile = profile = Profile.load(name)
        self.offset = check_offset(11, 22, profile.check_bytes)
        rng = random.Random(0)
        self.payloads = [payload or rng.randbytes(profile.payload_bytes) for _ in range(count)]
        self.frames = [self.seal(self.offset, n, p) for n, p in enumerate(self.payloads)]

    def seal(self, offset, number, payload):
        return FrameCodec(self.profile).seal(offset, FULL | POLL, number, 0, payload)

    def scanner(self):
        self.counters = FrameCounters()
        scanner = Scanner(self.profile, self.counters)
        scanner.set_offsets(self.offset, self.offset ^ 3)
        return scanner

    def scan(self, wire, chunk=10**9):
        """The numbers of the frames found, and the hellos. Each must be one that was sent."""
        scanner, found = self.scanner(), []
        for start in range(0, len(wire), chunk):
            for item in scanner.feed(wire[start : start + chunk]):
                if isinstance(item, Run):
                    assert item.payload == self.payloads[item.sequence]
                    found.append(item.sequence)
                elif isinstance(item, Hello):
                    found.append(item)
        return found


@PROFILES
def test_damage_to_any_byte_is_corrected_sync_and_header_too(name):
    wire = Wire(name, 3)
    for place in range(wire.profile.frame_bytes):
        damaged = bytearray(b"".join(wire.frames))
        damaged[wire.profile.frame_bytes + place] ^= 0xA7
        assert wire.scan(bytes(damaged)) == [0, 1, 2]
        assert (wire.counters.frames_corrected, wire.counters.frames_rejected) == (1, 0)


@PROFILES
@pytest.mark.parametrize("chunk", [7, 10**9])
def test_a_slip_anywhere_costs_no_frame_but_its_own(name, chunk):
    wire = Wire(name, 4)
    first, second, *rest = wire.frames
    for place in {*range(0, len(second), 11), *range(len(second) - 18, len(second))}:
        head = first + second[:place]
        for slipped in head, head + second[place + 1 :], head + b"\xc1" + second[place:]:
            found = wire.scan(slipped + b"".join(rest), chunk)
            assert found in ([0, 2, 3], [0, 1, 2, 3])


def test_a_slip_counts_one_rejection_and_one_resynchronisation():
    wire = Wire("serial")
    data = b"".join(wire.frames)
    assert wire.scan(data[:150] + data[151:]) == [0, 2, 3, 4]
    assert wire.counters == FrameCounters(4, 0, 1, 1)


@PROFILES
def test_the_search_locks_when_no_frame_is_clean(name):
    wire = Wire(name)
    damaged = [frame[:9] + bytes([frame[9] ^ 0x55]) + frame[10:] for frame in wire.frames]
    assert wire.scan(b"junk" * 99 + b"".join(damaged)) == [0, 1, 2, 3, 4]


def test_a_frame_with_a_damaged_sync_is_found_after_a_destroyed_one():
    wire = Wire("serial")
    data = wire.frames[0] + bytes(256) + b"\0" + wire.frames[3][1:]
    assert wire.scan(data) == [0, 3]


@PROFILES
@pytest.mark.parametrize("fill", [b"\0", b"\xc1", b"\xc1\0"])
def test_a_shifted_frame_is_never_taken(name, fill):
    size = Profile.load(name).payload_bytes
    wire = Wire(name, 1, (fill * size)[:size])
    codec, frames = FrameCodec(wire.profile), wire.frames[0] * 2
    for shift in range(1, wire.profile.frame_bytes):
        assert codec.open(wire.offset, frames, shift) is None
        assert codec.repair(wire.offset, frames, shift) is None


@PROFILES
@pytest.mark.parametrize("seed", range(3))
def test_what_is_found_does_not_depend_on_how_the_bytes_are_cut(name, seed):
    wire = Wire(name, 40)
    data = b"".join(frame + HELLO.pack() * (n % 7 == 0) for n, frame in enumerate(wire.frames))
    data = sim.Slips(0.002, seed=seed)(sim.Bursts(0.005, seed=seed)(data)) + bytes(600)
    whole, counters = wire.scan(data), wire.counters
    assert counters.frames_corrected
    for chunk in 1, 33, 200:
        assert (wire.scan(data, chunk), wire.counters) == (whole, counters)


def test_a_hello_behind_half_a_frame_is_reported_at_once_and_once():
    wire = Wire("bulk", 2)
    scanner = wire.scanner()
    assert list(scanner.feed(wire.frames[0][:300] + HELLO.pack())) == [HELLO]
    assert [run.sequence for run in scanner.feed(wire.frames[1])] == [1]


def test_a_hello_in_a_payload_does_not_cost_the_frame():
    wire = Wire("serial", 2, HELLO.pack().ljust(116))
    assert [item for item in wire.scan(b"".join(wire.frames), 1) if item != HELLO] == [0, 1]


def test_echoes_and_frames_of_another_connection_are_not_taken():
    wire = Wire("serial")
    echo = wire.seal(wire.offset ^ 3, 0, wire.payloads[0])
    assert wire.scan(echo + wire.frames[1]) == [1]
    assert wire.counters == FrameCounters(frames_clean=1)
    older = wire.seal(check_offset(11, 23, 7), 0, wire.payloads[0])
    assert wire.scan(older + wire.frames[1]) == [1]
    assert wire.counters.frames_rejected == 1


@pytest.mark.parametrize("connected", [True, False])
@pytest.mark.parametrize(
    "junk", [b"\0", b"\xff", b"\xc1", b"Lf" + bytes(50), HELLO.pack()[:-2], bytes(range(256))]
)
def test_garbage_yields_nothing_and_is_not_kept(junk, connected):
    wire = Wire("serial")
    scanner, chunk = wire.scanner(), (junk * 1000)[:1000]
    if not connected:
        scanner.set_offsets(None)
    found = [item for _ in range(30) for item in scanner.feed(chunk) if item != Damage()]
    assert (found, len(scanner._buffer) <= 1024) == ([], True)
