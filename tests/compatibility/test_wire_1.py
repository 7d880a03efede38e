"""Recorded conversations in wire format 1. Every later version must be able to play either part.

Never record wire-1.json again: firmware in the field speaks exactly this.
"""

import json
from pathlib import Path

import pytest

from framing import Link, OneWayReceiver, Profile, State
from framing._wire.escaping import Escaper
from framing._wire.fixed.frames import Run
from framing._wire.fixed.layouts import KIND, STATUS
from framing._wire.fixed.scanner import Scanner
from framing._wire.hello import Hello
from framing._wire.verdicts import FrameCounters

RECORDED = json.loads(Path(__file__).with_name("wire-1.json").read_text())
SEEDS = {"a": 1, "b": 2}


def messages(side, payload_bytes):
    long = bytes(7 * index % 256 for index in range(2 * payload_bytes + 5))
    return [long, b"", b"\0\x80\0"] if side == "a" else [b"from b"]


def new_link(side, options):
    link = Link(seed=SEEDS[side], window=8, **options)
    for message in messages(side, link.profile.payload_bytes):
        link.write_message(message)
    link.close()
    return link


def meaning(wire, options):
    """What one direction says, apart from timing: who is speaking, and each data frame."""
    profile = Profile.load(options["profile"])
    scanner, terms, frames = Scanner(profile, FrameCounters()), set(), {}
    for item in scanner.feed(Escaper(options.get("escape", ())).unescape(wire)):
        if isinstance(item, Hello):
            terms.add(item._replace(stage=0, echo=0, offers=0) if item.echo else None)
            scanner.expect(item.echo, item.identity)
        elif isinstance(item, Run) and item.flags & KIND != STATUS:
            size = profile.payload_bytes
            for index in range(item.frames):
                flags = item.flags & 7 if index == item.frames - 1 else 0
                frames[item.sequence + index] = flags, item.payload[index * size :][:size]
    return terms - {None}, frames


@pytest.mark.parametrize("side", ["a", "b"])
@pytest.mark.parametrize("name", RECORDED["conversations"])
def test_a_link_plays_its_part_against_a_recorded_peer(name, side):
    conversation = RECORDED["conversations"][name]
    options, events = conversation["options"], conversation["events"]
    link, now, sent = new_link(side, options), 0.0, b""
    for event in events:
        now += 0.002
        if event["from"] == side:
            sent += link.transmit(now)
        else:
            link.receive(bytes.fromhex(event.get("arrived", event["sent"])), now)

    other = "b" if side == "a" else "a"
    assert list(iter(link.read_message, None)) == messages(other, link.profile.payload_bytes)
    assert (link.state, link.at_eof) == (State.CLOSED, True)
    assert link.stats.frames_resent >= (conversation["resent"] if side == "a" else 0)
    recorded = bytes.fromhex("".join(event["sent"] for event in events if event["from"] == side))
    terms, frames = meaning(recorded, options)
    assert len(terms) == 1
    assert len(frames) > 1
    assert meaning(sent, options) == (terms, frames)


def test_a_recorded_broadcast_is_received():
    assert OneWayReceiver("tiny").receive(bytes.fromhex(RECORDED["one_way"])) == messages("a", 21)
