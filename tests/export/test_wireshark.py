"""The dissector, run by the real tshark on files."""

import io
import json
import os
import random
import subprocess

import pytest

from framing import Link, sim
from framing._export.wireshark import write_dissector
from framing._wire.verdicts import Verdict
from tests.capture.recordings import (
    DAMAGED,
    SEEK,
    SHORT,
    capture_of,
    converse,
    custom_profile,
    entries,
    one_of_each,
    one_of_each_adaptive,
    packets_of,
)
from tests.system_tools import require

FILE_HEADER_BYTES = len(capture_of())
LUA_ERROR = "_ws.lua.error"


@pytest.fixture
def tshark(tmp_path):
    """For each packet, the values of those of the fields that it has."""
    require("tshark")

    def run(content, fields, *options, profile="serial"):
        script = write_dissector(profile, tmp_path / "plugin")
        (tmp_path / "link.pcap").write_bytes(content)
        command = ["tshark", "-n", "-X", f"lua_script:{script}", "-r", tmp_path / "link.pcap"]
        command += ["-T", "json", *options, *(f"-e{field}" for field in [*fields, LUA_ERROR])]
        # With no home, a copy that the developer has installed cannot clash with this one.
        environment = {**os.environ, "HOME": str(tmp_path)}
        done = subprocess.run(command, capture_output=True, check=True, env=environment)
        assert b"Lua" not in done.stderr
        packets = [packet["_source"]["layers"] for packet in json.loads(done.stdout)]
        assert [packet for packet in packets if LUA_ERROR in packet] == []
        return packets

    return run


def as_lists(packet):
    def parse(name, text):
        if name in ("framing.data", "framing.received"):
            return bytes.fromhex(text.replace(":", ""))
        return {"True": 1, "False": 0}.get(text) if text.isalpha() else int(text, 0)

    return {name: [parse(name, text) for text in texts] for name, texts in packet.items()}


def expected_of(record, fields):
    """What `framing dump` says of a packet, under the dissector's names."""
    expected = {"verdict": record.verdict, "link": record.source.tag}
    if record.verdict is Verdict.HELLO:
        names = "identity", "echo", "window", "frame_bytes", "fingerprint", "version"
        expected |= {f"hello.{name}": fields[name] for name in names}
    elif record.source.adaptive:
        expected |= expected_of_adaptive(fields) if "kind" in fields else {}
    elif record.verdict is not Verdict.REJECTED:
        expected |= {name: fields[name] for name in ("sequence", "ack", "poll", "message_end")}
        expected["kind"] = ["full", "short", "final", "status"].index(fields["kind"])
        names = "stamp", "echo", "heard", "damage", "gone", "held"
        expected |= {f"status.{name}": fields[name] for name in names if name in fields}
        expected["data"] = fields.get("data") or []
    if record.repaired or record.verdict is Verdict.REJECTED:
        expected["received"] = record.received
    for name in "byte", "mask":
        expected[f"flipped.{name}"] = [flip[name] for flip in fields.get("flipped", [])]
    lists = {name: v if isinstance(v, list) else [v] for name, v in expected.items()}
    return {f"framing.{name}": values for name, values in lists.items() if values}


def expected_of_adaptive(fields):
    def masks(lanes):
        return sum(1 << lane for lane in lanes)

    names = (
        "number",
        "offset",
        "ack",
        "turn",
        "poll",
        "body_bytes",
        "frame_bytes",
        "lanes",
        "strength",
    )
    expected = {name: fields[name] for name in names} | {"slip": fields.get("slip") or []}
    expected["kind"] = ["data", "message_end", "final", "status", "top_up"].index(fields["kind"])
    if fields["kind"] == "top_up":
        expected |= {"top_up.known": fields["known"], "top_up.lanes": masks(fields["target_lanes"])}
    if fields["kind"] == "status":
        names = (
            "echo",
            "gone",
            "truncated",
            "heard",
            "examined",
            "wrong",
            "failed",
            "slips",
            "slipped",
        )
        expected |= {f"status.{name}": fields[name] for name in names}
        for name in "number", "syndromes", "slip":
            expected[f"damaged.{name}"] = [frame[name] for frame in fields["damaged"]]
        expected["damaged.lanes"] = [masks(frame["lanes"]) for frame in fields["damaged"]]
        expected["range.held"] = [end - start for start, end in fields["ranges"]]
    return {f"auto.{name}": v for name, v in expected.items()} | {"data": fields.get("data") or []}


def test_tshark_and_dump_agree_on_every_field_of_every_profile(tshark):
    file = io.BytesIO()
    file.write(one_of_each())
    for profile in "tiny", "serial", "bulk", "noisy", custom_profile():
        faults = [sim.Bursts(0.001), sim.Slips(0.0005)]
        converse(profile=profile, capture=file, faults=faults, echo=True)
    file.write(one_of_each_adaptive()[FILE_HEADER_BYTES:])
    faults = [sim.Bursts(0.02), sim.Slips(0.001)]
    converse(10_000, profile="auto", capture=file, faults=faults, echo=True)
    expected = [expected_of(*entry) for entry in entries(file.getvalue())]
    packets = tshark(file.getvalue(), sorted(set().union(*expected)))
    assert list(map(as_lists, packets)) == expected


def test_filters_find_frames_by_name_and_the_summary_reads_well(tshark):
    wanted = 'framing.expert.corrected && framing.kind == "short" || framing.hello.stage == "seek"'
    packets = tshark(one_of_each(), ["_ws.col.Info"], "-Y", wanted)
    assert [next(iter(packet.values())) for packet in packets] == [
        ["hello SEEK identity=11223344 echo=55667788"],
        ["corrected SHORT seq=291 ack=1110 MESSAGE_END POLL 5 B"],
    ]


def test_filters_and_summaries_of_format_2(tshark):
    wanted = 'framing.auto.slip < 0 || framing.expert.topped_up || framing.auto.kind >= "status"'
    packets = tshark(
        one_of_each_adaptive(), ["_ws.col.Info"], "-Y", f'framing.profile == "auto" && ({wanted})'
    )
    assert [next(iter(packet.values())) for packet in packets] == [
        ["corrected MESSAGE_END #7 shape=23+1x2 offset=1000 ack=9 POLL 5 B slip=-1"],
        ["clean TOP_UP #8 shape=32+1x0 for=#7 ack=9 lanes=0x1 known=2"],
        ["topped_up MESSAGE_END #7 shape=23+1x2 offset=1000 ack=9 POLL 5 B"],
        ["echo STATUS #3 shape=49+1x2 received=100 ack=9 damaged=2 GONE"],
    ]


def test_a_profile_name_stays_text(tshark):
    profile = custom_profile('"..os.exit(7).."\\" ]] --[[ {%s} \\0651 é')
    file = io.BytesIO()
    Link(profile, capture=file).receive(SEEK, 0.0)
    packets = tshark(file.getvalue(), ["framing.profile"], profile=profile)
    assert packets == [{"framing.profile": [profile.name]}]


def test_damaged_packets_cause_no_lua_error(tshark):
    generator, content = random.Random(0), capture_of()
    for verdict in Verdict:
        for body in b"", b"\0", SEEK, SHORT, bytes(32), b"\xff" * 32, DAMAGED + SHORT:
            packet = capture_of((verdict, body))[FILE_HEADER_BYTES:]
            content += packet
            for place in range(16, 24):
                value = generator.choice([0, 1, 20, 31, 255])
                content += packet[:place] + bytes([value]) + packet[place + 1 :]
    for alone in packets_of(one_of_each_adaptive()):
        packet = alone[FILE_HEADER_BYTES:]
        for place in range(19, len(packet)):
            for value in 0, 255, generator.randrange(8), generator.randrange(256):
                content += packet[:place] + bytes([value]) + packet[place + 1 :]
    packets = tshark(content, ["framing.expert.malformed", "framing.expert.version"])
    assert {name for packet in packets for name in packet} == {
        "framing.expert.malformed",
        "framing.expert.version",
    }
