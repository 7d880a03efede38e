"""Captures and raw logs of wire format 2. The reference is the stream that was sent."""

import io
import random
from collections import Counter
from functools import cache

import pytest

from framing import Link, Profile, sim
from framing._capture.raw_log import read_raw_log
from framing._wire.adaptive.frames import key_for
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import DATA, shape_for
from framing._wire.verdicts import Verdict
from tests.capture.recordings import converse, entries, one_of_each_adaptive, packets_of
from tests.capture.test_capture import check_that_damage_gives_only_clear_errors

LINES = {
    "clean": [],
    "bursts": [sim.Bursts(0.005)],
    "slips": [sim.Slips(0.002)],
    "both": [sim.Bursts(0.02), sim.Slips(0.001)],
    "no frame clean": [sim.Bursts(0.06)],
}
SIZE = 12_000


@cache
def heard(line, **options):
    file = io.BytesIO()
    return *converse(
        SIZE, profile="auto", capture=file, faults=LINES[line], **options
    ), file.getvalue()


def bytes_shown(listed, sent):
    """The offsets of the stream that the listing shows, each of which must be right."""
    shown = set()
    for record, fields in listed:
        if record.verdict is not Verdict.ECHO and (data := fields.get("data")):
            assert sent.startswith(data, fields["offset"])
            shown.update(range(fields["offset"], fields["offset"] + len(data)))
    return shown


def sealed(payloads, strength=0, key=None):
    seal, key = chosen_kernel().seal, key or key_for(1, 2)
    return [
        seal(key, shape_for(len(data), strength).code, DATA, number, 0, 0, data)
        for number, data in enumerate(payloads)
    ]


def payloads_of(log):
    return [fields["data"] for _, fields in entries(log) if "data" in fields]


@pytest.mark.parametrize("line", LINES)
def test_a_capture_holds_what_the_link_counted_and_delivered(line):
    sent, _, link, content = heard(line)
    listed, stats = entries(content), link.stats
    verdicts = Counter(record.verdict for record, _ in listed)
    assert verdicts[Verdict.CLEAN] == stats.frames_clean
    assert verdicts[Verdict.CORRECTED] == stats.frames_corrected
    assert verdicts[Verdict.REJECTED] == stats.frames_rejected
    assert verdicts[Verdict.TOPPED_UP] == stats.frames_topped_up
    assert sum(bool(fields.get("slip")) for _, fields in listed) == stats.slips_repaired
    assert len(bytes_shown(listed, sent)) == SIZE
    assert all(record.source.adaptive for record, _ in listed)


def test_every_packet_reads_alone():
    content = heard("both")[-1]
    assert [entry for alone in packets_of(content) for entry in entries(alone)] == entries(content)


def test_a_damaged_capture_gives_only_clear_errors():
    check_that_damage_gives_only_clear_errors(one_of_each_adaptive())


def test_a_link_that_falls_back_records_only_format_1():
    file = io.BytesIO()
    sender, receiver = Link("serial", seed=1), Link("auto", seed=2, capture=file)
    sender.write(b"older")
    sim.Pair(sender, receiver).run(1)
    listed = entries(file.getvalue())
    assert {record.source.fingerprint for record, _ in listed} == {
        Profile.load("serial").fingerprint
    }
    assert payloads_of(file.getvalue()) == [b"older"]


@pytest.mark.parametrize("escape", [b"", b"\x11\x13"], ids=["plain", "escaped"])
@pytest.mark.parametrize("line", LINES)
def test_a_raw_log_shows_the_whole_stream(line, escape):
    sent, log, *_ = heard(line, escape=escape)
    assert len(bytes_shown(entries(log), sent)) == SIZE


@pytest.mark.parametrize("escape", [b"", b"\x11\x13"], ids=["plain", "escaped"])
@pytest.mark.parametrize("line", LINES)
def test_a_raw_log_that_starts_in_the_middle_needs_no_hello(line, escape):
    sent, log, *_ = heard(line, escape=escape)
    listed = entries(log[len(log) // 3 :])
    assert Verdict.HELLO not in {record.verdict for record, _ in listed}
    assert bytes_shown(listed, sent) >= set(range(SIZE // 2, SIZE))


def test_a_clean_log_has_nothing_rejected_and_needs_no_profile_but_takes_auto():
    log = heard("clean")[1]
    assert {record.verdict for record, _ in entries(log)} == {Verdict.HELLO, Verdict.CLEAN}
    assert [fields for _, fields in entries(log, Profile.load("auto"))] == [
        fields for _, fields in entries(log)
    ]


def test_a_damaged_hello_is_corrected_and_gives_the_key():
    hello = bytearray(heard("clean")[1][:100][50:])
    (original,) = entries(bytes(hello))
    hello[40] ^= 0x81
    key = key_for(original[1]["identity"], original[1]["echo"])
    (_, fields), (_, frame) = entries(bytes(hello) + sealed([b"one"], key=key)[0])
    assert fields == original[1] | {"flipped": [{"byte": 40, "mask": 0x81}]}
    assert frame["data"] == b"one"


def test_the_key_grows_when_longer_hashes_appear_and_one_damaged_hash_cannot_mislead():
    generator = random.Random(0)
    sizes = [5] * 2000 + [100] * 3 + [900] * 3
    payloads = [generator.randbytes(size) for size in sizes]
    frames = sealed(payloads)
    frames[-3] = frames[-3][:-1] + bytes([frames[-3][-1] ^ 1])
    listed = entries(b"".join(frames))
    assert [fields["data"] for _, fields in listed] == payloads
    assert [r.verdict for r, _ in listed[-3:]] == [Verdict.CORRECTED, Verdict.CLEAN, Verdict.CLEAN]


def test_requests_and_replies_on_a_shared_pair_of_wires_are_told_apart():
    requests, replies = sealed([b"ask"] * 3), sealed([b"answer"] * 3, key=key_for(2, 1))
    log = b"".join(ask + answer for ask, answer in zip(requests, replies, strict=True))
    assert payloads_of(log) == [b"ask", b"answer"] * 3
    assert len({record.source for record, _ in entries(log)}) == 2


@pytest.mark.parametrize(("inner", "outer"), [("tiny", "auto"), ("auto", "auto"), ("auto", "bulk")])
def test_a_log_sent_as_payload_stays_payload(inner, outer):
    payload = converse(2000, profile=inner, seed=1).log
    assert b"".join(payloads_of(converse(payload=payload, profile=outer).log)) == payload


def test_a_log_may_change_format_at_a_restart_and_be_cut_anywhere():
    parts = [converse(profile=name, seed=seed) for seed, name in enumerate(["auto", "serial"] * 2)]
    unfinished = sealed([bytes(900)], key=key_for(*identities(parts[0].log)))[0][:200]
    log = parts[0].log + unfinished + b"".join(part.log for part in parts[1:])
    assert b"".join(payloads_of(log)) == b"".join(part.sent for part in parts)

    log = b"boot\r\n" * 5000 + heard("both")[1] + bytes(20_000) + log[:-9]
    records = list(read_raw_log([log]))
    assert list(read_raw_log(log[i : i + 997] for i in range(0, len(log), 997))) == records
    covered = 0
    for record in records:
        assert record.place <= covered and log.startswith(record.received, record.place)
        covered = max(covered, record.place + record.size)
    assert covered == len(log)


def identities(log):
    hello = next(fields for _, fields in entries(log) if fields["echo"])
    return hello["identity"], hello["echo"]
