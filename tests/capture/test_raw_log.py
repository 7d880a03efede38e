"""The reference for a raw log is the capture of the link that heard the same bytes."""

import io
import random
import tracemalloc
from itertools import chain, repeat

import pytest

from framing import OneWaySender, Profile, sim
from framing._capture.raw_log import read_raw_log
from framing._wire.fixed.frames import FrameCodec
from framing._wire.fixed.layouts import FULL
from framing._wire.offsets import check_offset
from framing._wire.verdicts import Verdict
from tests.capture.recordings import SEEK, SHORT, converse, custom_profile, entries, frames

LINES = {
    "tiny": (3000, 0.005, 0.002),
    "serial": (8000, 0.005, 0.001),
    "bulk": (20_000, 0.0005, 0.0001),
    "noisy": (8000, 0.01, 0.0005),
}


def heard(profile, **options):
    size, bursts, slips = LINES[profile]
    file, faults = io.BytesIO(), [sim.Bursts(bursts), sim.Slips(slips)]
    log = converse(size, profile=profile, capture=file, faults=faults, **options).log
    return log, frames(entries(file.getvalue()))


def sealed(profile, payloads):
    profile = Profile.load(profile)
    codec, offset = FrameCodec(profile), check_offset(1, 2, profile.check_bytes)
    return [codec.seal(offset, FULL, number, 0, data) for number, data in enumerate(payloads)]


@pytest.mark.parametrize("escape", [b"", b"\x11\x13"], ids=["plain", "escaped"])
@pytest.mark.parametrize("profile", LINES)
def test_a_log_shows_the_frames_that_the_receiver_found(profile, escape):
    log, found = heard(profile, escape=escape)
    assert frames(entries(log)) == found


@pytest.mark.parametrize("escape", [b"", range(0x80, 0x100)], ids=["plain", "seven-bit"])
@pytest.mark.parametrize("profile", LINES)
def test_a_log_that_starts_in_the_middle_needs_no_hello(profile, escape):
    log, found = heard(profile, escape=escape)
    listed = frames(entries(log[len(log) // 3 :]))
    assert len(listed) > len(found) // 2
    assert listed == found[-len(listed) :]


@pytest.mark.parametrize("seed", range(3))
def test_the_offset_is_found_when_no_frame_is_clean(seed):
    generator = random.Random(seed)
    sent = sealed("noisy", [generator.randbytes(218) for _ in range(24)])
    log = bytearray(b"".join(sent))
    for start in range(0, len(log), 255):
        for place in generator.sample(range(start, start + 255), generator.randint(4, 11)):
            log[place] ^= generator.randint(1, 255)
    listed = entries(bytes(log))
    assert frames(listed) == sent
    assert {record.verdict for record, _ in listed} == {Verdict.CORRECTED}


@pytest.mark.parametrize("profile", ["serial", "noisy"])
def test_payload_that_begins_like_frames_does_not_shift_them(profile):
    size = Profile.load(profile).payload_bytes
    sent = sealed(profile, [(b"\xc1\0" + bytes(30)).ljust(size, b"\xc1")] * 20)
    assert frames(entries(b"".join(sent)[3:])) == sent[1:]


def test_a_log_sent_as_payload_stays_payload():
    inner = converse(2000, profile="tiny", seed=1).log
    listed = entries(converse(payload=inner, profile="bulk").log)
    assert b"".join(fields.get("data", b"") for _, fields in listed) == inner


def test_every_byte_is_accounted_for_however_the_log_is_cut():
    log = b"boot\r\n" * 15_000 + heard("serial")[0] + bytes(40_000) + heard("tiny", seed=1)[0][:-9]
    records = list(read_raw_log([log]))
    assert list(read_raw_log(log[i : i + 997] for i in range(0, len(log), 997))) == records
    covered = 0
    for record in records:
        assert record.place <= covered and log.startswith(record.received, record.place)
        covered = record.place + record.size
    assert covered == len(log)
    assert [r.size for r in records if r.size > 1024] == [90_000, 40_000]


def test_escaping_is_noticed_after_a_long_preamble():
    log, found = heard("serial", escape=b"\x11\x13")
    assert frames(entries(b"XYZ boot\r\n" * 15_000 + log)) == found


def test_both_directions_of_a_shared_pair_of_wires_are_told_apart():
    file = io.BytesIO()
    log = converse(capture=file, echo=True).log
    listed = entries(log)
    assert frames(listed) == frames(entries(file.getvalue()))
    assert len({record.source for record, _ in listed if record.source}) == 2


@pytest.mark.parametrize("damage", [0, 0x10])
@pytest.mark.parametrize("profile", LINES)
def test_a_single_one_way_frame_is_enough(profile, damage):
    log = bytearray(OneWaySender(profile, seed=0).send(b"21.5 C"))
    log[7] ^= damage
    [(record, fields)] = entries(bytes(log))
    assert record.source.one_way
    assert (fields["data"], fields["message_start"]) == (b"21.5 C", True)


def test_a_custom_profile_is_asked_for_and_then_used():
    profile = custom_profile()
    sent, log, _ = converse(profile=profile)
    with pytest.raises(ValueError, match=f"{profile.fingerprint:08x}.*--profile"):
        entries(log)
    with pytest.raises(ValueError, match="--profile"):
        entries(log[1000:])
    assert b"".join(fields.get("data", b"") for _, fields in entries(log, profile)) == sent
    assert len(frames(entries(log[1000:], profile))) > 40


@pytest.mark.parametrize(
    "junk",
    [bytes(20_000), b"\xc1\0" * 5000, SHORT * 100, random.Random(0).randbytes(100_000)],
    ids=["zeros", "frame starts", "one word repeated", "random"],
)
def test_junk_yields_no_frame(junk):
    with pytest.raises(ValueError, match="no hello and no frames"):
        entries(junk)


def test_memory_does_not_grow_with_the_log():
    good = b"".join(sealed("bulk", [bytes(1011)] * 4))
    list(read_raw_log([good]))  # builds the tables
    chunks = chain([SEEK], repeat(good, 20), repeat(bytes(1 << 15), 300))
    tracemalloc.start()
    try:
        total = sum(record.size for record in read_raw_log(chunks))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < total / 10
