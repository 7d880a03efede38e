"""Every path of the frame codec, and the scanner above it, against the Python one."""

import random
from functools import cache

import pytest

from framing import Profile
from framing._native import PYTHON
from framing._wire.fixed.frames import FrameCodec, Run
from framing._wire.fixed.layouts import FULL, POLL, SYNC
from framing._wire.fixed.scanner import Scanner
from framing._wire.hello import HELLO_MAGIC, Hello
from framing._wire.offsets import check_offset
from framing._wire.verdicts import FrameCounters
from tests.native.specimens import FRAMED_NAMES, damage, flip, on_path, specimen

EVERY_CODE = pytest.mark.parametrize("name", FRAMED_NAMES)


@cache
def profile_on(name, path):
    code = Profile(specimen(name), margin=0).code
    return Profile(on_path(code, path), margin=0)


def offsets_of(profile):
    return check_offset(1, 2, profile.check_bytes), check_offset(2, 1, profile.check_bytes)


@cache
def traffic(name):
    """Runs of every kind, among echoes, hellos, damage, slips and things that look like frames."""
    profile, rng = profile_on(name, PYTHON), random.Random(name)
    codec, (offset, echo_offset) = FrameCodec(profile), offsets_of(profile)
    size, sequence, pieces = profile.frame_bytes, 4080, []
    for index in range(40):
        frames = rng.choice([1, 1, 1, 2, 18])
        payload = rng.randbytes(frames * profile.payload_bytes - rng.choice([0, 0, 1, 9]))
        flags = rng.choice([FULL, FULL, POLL, rng.randrange(64)])
        run = codec.seal(rng.choice([offset] * 5 + [echo_offset]), flags, sequence, 7, payload)
        sequence += len(run) // size
        if run and index % 3 == 0:
            run = flip(run, damage(profile.code, rng) << 8 * size * rng.randrange(len(run) // size))
        junk = [run[:-3], Hello(0, 1, 0, 8, 128, 99).pack(), HELLO_MAGIC, b"Lf", rng.randbytes(300)]
        junk += [bytes([SYNC, 0]) * 2 + bytes(size), bytes([SYNC, 0xFF]).ljust(size) * 5]
        pieces += [run, rng.choice(junk) if index % 2 else b""]
    return b"".join(pieces)


@EVERY_CODE
def test_runs_are_sealed_and_opened_as_in_python(path, name):
    profile, rng = profile_on(name, path), random.Random(name)
    native, reference = FrameCodec(profile), FrameCodec(profile_on(name, PYTHON))
    offset, size = offsets_of(profile)[0], profile.payload_bytes
    for flags, length in enumerate([19 * size, 0, size - 1, size, 0, size, 9 * size + 1, 2 * size]):
        payload = rng.randbytes(length // 2).ljust(length, rng.choice([b"\0", b"\x80"]))
        arguments = offset, flags | rng.choice([0, POLL]), 2**40 - 3, rng.getrandbits(20), payload
        wire = native.seal(*arguments)
        assert wire == reference.seal(*arguments)
        for buffer, start in (wire, 0), (b"x" + wire[:-1], 1), (wire, len(wire)):
            assert native.open(offset, buffer, start) == reference.open(offset, buffer, start)
            assert native.repair(offset, buffer, start) is None


def scan(name, path, chunk):
    profile, wire, seen = profile_on(name, path), traffic(name), []
    counters = FrameCounters()
    scanner = Scanner(profile, counters, lambda *verdict: seen.append(verdict))
    scanner.set_offsets(*offsets_of(profile))
    for start in range(0, len(wire), chunk):
        seen += scanner.feed(wire[start : start + chunk])
        seen.append(scanner.heard)
    return counters, seen


@cache
def scan_in_python(name, chunk):
    return scan(name, PYTHON, chunk)


@EVERY_CODE
@pytest.mark.parametrize("chunk", [61, 5000])
def test_a_scanner_reports_what_it_does_in_python(path, name, chunk):
    counters, seen = scan_in_python(name, chunk)
    assert counters.frames_corrected and counters.frames_rejected and counters.resynchronisations
    assert scan(name, path, chunk) == (counters, seen)


@pytest.mark.parametrize("frames", [511, 512, 513, 1500])
def test_a_run_long_enough_to_release_the_interpreter_ends_at_its_first_bad_frame(path, frames):
    codec, payload = FrameCodec(profile_on("serial", path)), random.Random(0).randbytes(116 * 1600)
    wire = flip(codec.seal(5, FULL, 4000, 9, payload), 1 << 8 * (128 * frames + 50))
    assert codec.open(5, wire, 0) == Run(FULL, 4000, 9, payload[: 116 * frames], frames)


@pytest.mark.parametrize("place", [0, 63, 64, 65535, 65536, 65537, 200_000])
def test_a_search_passes_over_false_starts_and_stops_at_a_frame_it_can_repair(path, place):
    codec = FrameCodec(profile_on("serial", path))
    frame = flip(codec.seal(5, FULL, 0, 0, bytes(116)), 0xFFFF << 400)
    garbage = (bytes([SYNC, 0]) + b"Lf" + bytes(496)) * 400
    wire = garbage[:place] + frame + garbage
    assert codec.find(wire, 0, len(wire) - 1, (5, 6)) == place
    assert codec.find(wire, 0, place, (5, 6)) == place
    assert codec.find(wire, place + 1, len(wire) - 1, (5, 6)) == len(wire) - 1
