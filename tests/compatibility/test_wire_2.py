"""Recorded conversations in wire format 2. Every later version must be able to play either part.

Never record wire-2.json or capture-2.pcap again: firmware in the field speaks exactly this. How
a link cuts and times its frames may change, so the recorded peer waits for it before each event.
"""

import hashlib
import json
import math
from pathlib import Path

import pytest

from framing import Link, State
from framing._cli import main
from framing._wire.adaptive.frames import Run, key_for
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import DATA, FINAL, KIND, STATUS, TOP_UP, shape_of
from framing._wire.adaptive.scanner import Scanner
from framing._wire.adaptive.status import parse_status, parse_top_up
from framing._wire.escaping import Escaper
from framing._wire.hello import Hello
from framing._wire.verdicts import FrameCounters

HERE = Path(__file__).parent
RECORDED = json.loads((HERE / "wire-2.json").read_text())
OTHER = {"a": "b", "b": "a"}
SEEDS = {"a": 1, "b": 2}
PATIENCE = 0.2  # seconds that the recorded peer waits before each event

every_part = pytest.mark.parametrize(
    ("name", "side"), [(name, side) for name in RECORDED for side in "ab"]
)


def messages(side):
    long = hashlib.shake_128(side.encode()).digest(2500 if side == "a" else 300)
    return [b"from " + side.encode(), long, b"", b"\0\1\2\3"]


def new_link(side, options):
    link = Link("auto", baudrate=115200, timeout=math.inf, seed=SEEDS[side], **options)
    for message in messages(side):
        link.write_message(message)
    link.close()
    return link


def play(name, side):
    """A link that has heard all that the other side said, what it read, and what it sent."""
    link, now, got, sent = new_link(side, RECORDED[name]["options"]), 0.0, [], b""
    for arrived in RECORDED[name][OTHER[side]]["arrived"]:
        until = now + PATIENCE
        while now < until:
            sent += link.transmit(now)
            now = min(link.deadline or until, until)
        link.receive(bytes.fromhex(arrived), now)
        got += iter(link.read_message, None)
    return link, got, sent + link.transmit(now)


def read(wire, options):
    """The hellos of one direction, its key, and its runs of frames."""
    scanner, hellos, runs = Scanner(chosen_kernel(), FrameCounters()), [], []
    for item in scanner.feed(Escaper(options.get("escape", ())).unescape(wire)):
        assert isinstance(item, Hello | Run)
        (hellos if isinstance(item, Hello) else runs).append(item)
        if isinstance(item, Hello) and item.echo:
            scanner.expect(item.echo, item.identity)
    return hellos, key_for(hellos[-1].identity, hellos[-1].echo), runs


def meaning(wire, options):
    """What one direction says, however it is cut: who is speaking, and what each offset holds."""
    hellos, _, runs = read(wire, options)
    stream = {}
    for run in runs:
        if (kind := run.flags & KIND) <= FINAL:
            stream.update(enumerate([*run.payload] + [f"end {kind}"] * (kind != DATA), run.offset))
    return {hello._replace(stage=0, echo=0) for hello in hellos}, stream


@every_part
def test_a_link_plays_its_part_against_a_recorded_peer(name, side):
    link, got, sent = play(name, side)
    assert got == messages(OTHER[side])
    assert (link.state, link.at_eof) == (State.CLOSED, True)
    options, recorded = RECORDED[name]["options"], bytes.fromhex(RECORDED[name][side]["sent"])
    assert meaning(sent, options) == meaning(recorded, options)


@pytest.mark.parametrize("name", ["full duplex", "half duplex"])
def test_the_recorded_damage_is_repaired_in_every_way(name):
    stats = play(name, "b")[0].stats
    assert min(stats.frames_corrected, stats.frames_topped_up, stats.slips_repaired) > 0


@every_part
def test_every_recorded_frame_is_made_again_byte_for_byte(name, side):
    options, wire = RECORDED[name]["options"], bytes.fromhex(RECORDED[name][side]["sent"])
    hellos, key, runs = read(wire, options)
    made, by_number, kernel = [hello.pack() for hello in hellos], {}, chosen_kernel()
    for code, flags, number, offset, ack, payload, frames in runs:
        if flags & KIND == STATUS:
            payload = parse_status(payload).pack()
        elif flags & KIND == TOP_UP:
            (frame, lanes), top_up = by_number[offset], parse_top_up(payload)
            sums = {
                lane: kernel.syndromes(frame[lane::lanes], top_up.known + 1, len(recorded))
                for lane, recorded in top_up.syndromes.items()
            }
            payload = top_up._replace(syndromes=sums).pack()
        made.append(run := kernel.seal(key, code, flags, number, offset, ack, payload))
        size, lanes = len(run) // frames, shape_of(code).lanes
        by_number |= {number + at: (run[at * size :][:size], lanes) for at in range(frames)}
    rest = Escaper(options.get("escape", ())).unescape(wire)
    for part in made:
        assert part in rest
        rest = rest.replace(part, b"", 1)
    assert set(rest) <= {0, 1, 2, 3}  # filler


def test_the_recorded_capture_lists_as_it_always_has(capsys):
    with pytest.raises(SystemExit) as stopped:
        main(["dump", str(HERE / "capture-2.pcap"), "--json"])
    assert stopped.value.code == 0
    listed = capsys.readouterr().out.splitlines()
    pinned = (HERE / "capture-2.jsonl").read_text().splitlines()
    for new, old in zip(listed, pinned, strict=True):
        assert json.loads(new).items() >= json.loads(old).items()
