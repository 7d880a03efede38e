"""The profiles, traces, captures and pickles that the release writes mean the same today."""

import json
import pickle
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest

from framing import Link, Profile, sim
from framing._cli import main
from tests.compatibility.peers import echoed, python_peer
from tests.compatibility.release import PROGRAMS


@pytest.fixture(scope="module")
def written(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    facts = json.loads(release.run(PROGRAMS / "write_files.py", cwd=folder))
    return SimpleNamespace(folder=folder, **facts)


def test_a_profile_has_the_same_fingerprint_and_codewords(written):
    assert len(written.profiles) == 9
    for name, facts in written.profiles.items():
        profile, word = Profile.load(written.folder / f"{name}.json"), bytes.fromhex(facts["word"])
        data = word[: -profile.check_bytes]
        assert (profile.name, profile.fingerprint) == (name, facts["fingerprint"])
        assert profile.code.encode(data) == word


async def test_a_designed_profile_links_the_two_versions(release, written):
    options = {"profile": str(written.folder / "reed_solomon.json")}
    async with python_peer(release, "echo", ours=options) as peer:
        assert await echoed(peer, b"designed") == b"designed"


def test_a_trace_holds_the_same_damage(written):
    trace = sim.Trace.load(written.folder / "line.trace")
    assert any(trace.flips) and trace.slips
    slips = [list(slip) for slip in trace.slips]
    assert written.trace == {"flips": trace.flips.hex(), "slips": slips, "baudrate": trace.baudrate}


def test_pickled_profiles_codes_and_traces_load(written):
    def unpickled(name):
        return pickle.loads((written.folder / f"{name}.pickle").read_bytes())

    for name, facts in written.profiles.items():
        profile, code = unpickled(name)
        assert profile == Profile.load(written.folder / f"{name}.json")
        assert code == profile.code
        assert code.decode(bytes.fromhex(facts["word"])).data == b"\xa7" * (code.data_bits // 8)
    trace, line = unpickled("trace")
    assert trace == sim.Trace.load(written.folder / "line.trace")
    assert sim.transfer(line, size=3000) == sim.transfer(trace.line(), size=3000)


def test_a_pickle_loads_in_a_program_that_has_not_imported_the_package(written):
    program = "import pickle, sys; print(*map(type, pickle.load(sys.stdin.buffer)))"
    pickled = (written.folder / "others.pickle").read_bytes()
    output = subprocess.check_output([sys.executable, "-c", program], input=pickled).decode()
    assert re.findall(r"(\w+)'>", output) == ["ArithmeticCode", "Code", "Estimate", "Fit"]


def test_the_release_lists_the_capture_of_an_auto_link_that_fell_back(release, tmp_path):
    with open(tmp_path / "link.pcap", "wb") as file:
        sender = Link("serial", seed=1)
        sender.write(b"older")
        sim.Pair(sender, Link("auto", seed=2, capture=file)).run(1)
    assert '5 B "older"' in release.command("dump", tmp_path / "link.pcap")


def test_a_capture_lists_the_same_frames(release, written, capsys):
    arguments = "dump", "--json", str(written.folder / "link.pcap")
    then = [json.loads(line) for line in release.command(*arguments).splitlines()]
    with pytest.raises(SystemExit, match="0"):
        main(arguments)
    now = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert len(then) > 25
    for old, new in zip(then, now, strict=True):
        assert old.items() <= new.items()  # A later version may add fields.
