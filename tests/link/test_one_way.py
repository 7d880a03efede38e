import random

import pytest

from framing import Gap, Link, OneWayReceiver, OneWaySender, sim

from .harness import noise


def test_messages_of_any_size_arrive_however_the_bytes_are_cut():
    messages = [noise(size, size) for size in (0, 1, 115, 116, 117, 232, 116 * 5000)]
    sender, receiver = OneWaySender(), OneWayReceiver()
    wire = b"".join(map(sender.send, messages))
    got = [m for i in range(0, len(wire), 1000) for m in receiver.receive(wire[i : i + 1000])]
    assert got == messages


@pytest.mark.parametrize("profile", ["tiny", "serial", "noisy"])
def test_every_missing_message_lies_in_a_gap(profile):
    rng = random.Random(1)
    messages = [bytes([index]) + rng.randbytes(rng.randrange(300)) for index in range(200)]
    sender, receiver = OneWaySender(profile, seed=1), OneWayReceiver(profile)
    wire = sim.Slips(0.0005, seed=1)(
        sim.Bursts(0.003, seed=1)(b"".join(map(sender.send, messages)))
    )
    expected, gap = 0, False
    found = receiver.receive(wire)
    for item in found:
        if isinstance(item, Gap):
            gap = True
        else:
            assert item == messages[item[0]]
            assert gap == (item[0] != expected)
            expected, gap = item[0] + 1, False
    assert receiver.stats.frames_corrected > 0
    assert 0 < sum(isinstance(item, Gap) for item in found) < 100


def test_a_gap_counts_the_frames_lost_even_past_the_sequence_field():
    sender, receiver = OneWaySender("tiny"), OneWayReceiver("tiny")
    wire = sender.send(bytes(21 * 4100))
    assert receiver.receive(wire[:64] + wire[64 + 32 * 4096 :] + sender.send(b"next")) == [
        Gap(4096),
        b"next",
    ]


def test_a_restart_or_a_late_start_is_a_gap_of_unknown_size():
    receiver = OneWayReceiver()
    assert receiver.receive(OneWaySender(seed=1).send(bytes(300))[128:]) == [Gap(None)]
    assert receiver.receive(OneWaySender(seed=2).send(b"again")) == [Gap(None), b"again"]


def test_a_message_past_the_limit_is_a_gap():
    sender, receiver = OneWaySender(), OneWayReceiver(max_message_bytes=200)
    assert receiver.receive(sender.send(bytes(900)) + sender.send(b"ok")) == [Gap(0), b"ok"]
    with pytest.raises(ValueError, match="max_message_bytes"):
        OneWaySender(max_message_bytes=200).send(bytes(201))


def test_escapes_apply_and_hellos_are_passed_over():
    wire = OneWaySender(escape=range(128, 256)).send(bytes(range(256)))
    assert max(wire) < 128
    hello = Link(escape=range(128, 256)).transmit(0.0)
    assert OneWayReceiver(escape=range(128, 256)).receive(hello + wire) == [bytes(range(256))]
