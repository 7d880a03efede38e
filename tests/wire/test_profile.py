import json
import pickle
import random
import subprocess
import sys
import zlib
from pathlib import Path

import pytest

from framing import Profile, codes
from framing._wire import profile_file
from framing._wire.profile import SHIPPED, shipped_name
from tests.codes.oracle import damaged

FORMAT_1 = Path(__file__).with_name("profile_format_1")

# Every later version must give these: the fingerprint, and the check bytes of data 0, 1, 2, ...
PINNED = {
    "polynomial": (0xE09DC847, "a42b4cbb9f15"),
    "bch": (0xBFE0CC4E, "1f334c95ebcfa34d"),
    "reed_solomon": (0x84653ACB, "93de6ab24fda07fe7a09"),
    "columns": (0xE80C9A7B, "c45c"),
    "tiny": (0xA21C33D4, "30a242315e99"),
    "serial": (0x5B69AD3A, "42219035064d28"),
    "bulk": (0xCF519259, "33bc053c3ef43c67"),
    "noisy": (0x375FF664, "66d474a49f3de52711f4f543fd129cd973491fae1b8c459f68dbfebbada90a74"),
}


def pinned(name):
    return Profile.load(name if name in SHIPPED else FORMAT_1 / f"{name}.json")


@pytest.fixture
def edited(tmp_path):
    """Loads the file of `serial` with some of its members replaced."""

    def load(**changes):
        path = tmp_path / "edited.json"
        Profile.load("serial").save(path)
        path.write_text(json.dumps(json.loads(path.read_text()) | changes))
        return Profile.load(path)

    return load


@pytest.mark.parametrize(
    ("name", "frame_bytes", "overhead", "correct"),
    [
        ("tiny", 32, 11, codes.bursts(8)),
        ("serial", 128, 12, codes.byte_bursts(2)),
        ("bulk", 1024, 13, codes.byte_bursts(2)),
        ("noisy", 255, 37, codes.byte_errors(16)),
    ],
)
def test_a_shipped_profile_passes_its_proof(name, frame_bytes, overhead, correct):
    profile = Profile.load(name)
    assert (profile.frame_bytes, profile.payload_bytes) == (frame_bytes, frame_bytes - overhead)
    assert codes.Code(profile.code.form, correct=correct, detect=codes.bursts(24)) == profile.code
    assert profile.code.margin >= 32
    assert (profile.code.polynomial is None) == (name == "noisy")
    assert shipped_name(profile.fingerprint) == name


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_profile_repairs_every_byte_and_lets_no_burst_of_24_through(name):
    rng, code = random.Random(name), Profile.load(name).code
    data = rng.randbytes(code.data_bits // 8)
    word = code.encode(data)
    for start in range(0, code.length, 8):
        assert code.decode(damaged(word, rng.randrange(1, 256) << start)).data == data
        burst = rng.randrange(1, 1 << 24) << min(start + rng.randrange(8), code.length - 24)
        assert code.decode(damaged(word, burst)).data == (data if burst in code.correct else None)


def test_shipped_profiles_load_and_repair_without_the_searches():
    script = """if True:
        import sys, framing
        for name in ("tiny", "serial", "bulk", "noisy"):
            code = framing.Profile.load(name).code
            assert code.decode(b"\\1" + bytes(code.length // 8 - 1)).flipped == (0,)
        makers = {f"framing.codes.{name}" for name in framing.codes._ON_FIRST_USE}
        assert not {"numpy", "crccheck", "framing.codes._design", *makers} & set(sys.modules)
        assert set(framing.codes.__all__) <= set(dir(framing.codes))
        assert not hasattr(framing.codes, "fulfil")
    """
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("name", PINNED)
def test_format_1_keeps_its_fingerprints_and_check_bytes(name):
    profile = pinned(name)
    data = bytes(index % 256 for index in range(profile.frame_bytes - profile.check_bytes))
    assert (profile.fingerprint, profile.code.encode(data)[len(data) :].hex()) == PINNED[name]


@pytest.mark.parametrize("path", sorted(FORMAT_1.iterdir()), ids=lambda path: path.stem)
def test_the_fingerprint_follows_from_the_file_as_documented(path):
    saved = json.loads(path.read_text())
    members = [saved[key] for key in ("frame_bytes", "bit_order", "hash", "correct")]
    text = json.dumps(members, sort_keys=True).replace(" ", "")
    assert Profile.load(path).fingerprint == zlib.crc32(text.encode())


@pytest.mark.parametrize("name", PINNED)
def test_a_profile_survives_its_file_and_pickling(name, tmp_path):
    profile = pinned(name)
    profile.save(tmp_path / "copy")
    copies = {profile, Profile.load(str(tmp_path / "copy")), pickle.loads(pickle.dumps(profile))}
    assert len(copies) == 1


def test_the_fingerprint_covers_the_code_and_not_the_name(edited):
    serial = Profile.load("serial").fingerprint
    assert edited(name="mine", detect={}, margin=1).fingerprint == serial
    changes = [{"frame_bytes": 127}, {"bit_order": "big"}, {"correct": {"byte_bursts": 1}}]
    assert len({serial, *(edited(**change).fingerprint for change in changes)}) == 4
    assert shipped_name(serial ^ 1) is None


def test_a_profile_may_only_detect():
    profile = Profile.design(64)
    assert (profile.check_bytes, profile.code.margin) == (4, 32)
    assert profile.code.decode(b"\1" + bytes(63)).status is codes.Status.REJECTED


def test_a_small_margin_is_taken_only_when_asked_for():
    code = codes.design(512, correct=codes.bursts(8), margin=8, whole_bytes=True)
    with pytest.raises(codes.DesignError, match="margin=8"):
        Profile(code)
    assert Profile(code, margin=8).code == code


def test_the_constant_of_a_crc_is_dropped():
    columns = codes.from_polynomial(0x104C11DB7, 256).columns
    assert Profile(codes.Code(columns, constant=5)) == Profile(codes.Code(columns))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: Profile.load("seriall"),
            "neither a file nor one of auto, tiny, serial, bulk, noisy",
        ),
        (lambda: Profile.load(3), "profile must be a name"),
        (lambda: Profile("serial"), "code must be"),
        (lambda: Profile(codes.design(256, margin=33)), "whole bytes"),
        (lambda: Profile(codes.design(160, margin=32)), "too short"),
        (lambda: Profile(codes.design(8 * 4097, margin=32)), "at most 4096"),
        (lambda: Profile.design(4097), "frame_bytes"),
        (lambda: Profile.design(64, name="a\x1b[2J"), "name must be"),
        (lambda: Profile.design(20, correct=codes.bursts(8)), "a margin of 9; or 23 bytes"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_reads_alike_however_it_was_saved(encoding, tmp_path):
    text = (FORMAT_1 / "polynomial.json").read_text().upper().replace("\n", "\r\n\r\n")
    (tmp_path / "saved.json").write_bytes(text.encode(encoding))
    assert Profile.load(tmp_path / "saved.json").code == pinned("polynomial").code


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"correct": {"byte_bursts": 4}}, "collide"),
        ({"detect": {"bursts": 48}}, "collide"),
        ({"hash": {"polynomial": "0x100000000000001"}}, "collide"),
        ({"hash": {"reed_solomon": 3}, "margin": 0}, "collide"),
        ({"correct": {"bursts": 19}}, "has a margin of 28"),
        ({"margin": 40}, "has a margin of 33"),
        ({"correct": {"bit_errors": 9}}, "at least 72 check bits, and it has 56"),
        ({"correct": {"bit_errors": 4}}, "too large to prove"),
    ],
)
def test_a_claim_in_a_file_is_never_trusted(edited, changes, message):
    with pytest.raises(codes.DesignError, match=rf"edited\.json: .*{message}"):
        edited(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "format 2, and this version reads only 1"),
        ({"format": True}, "'format' must be a whole number"),
        ({"corect": {}}, "unknown key 'corect'"),
        ({"NAME": "again"}, "given twice"),
        ({"name": "a\nb"}, "printable"),
        ({"frame_bytes": 10**30}, "frame_bytes must be from"),
        ({"frame_bytes": 5000}, "at most 4096"),
        ({"bit_order": "middle"}, "bit_order"),
        ({"margin": None}, "margin must be a number"),
        ({"hash": {}}, "exactly one of"),
        ({"hash": {"polynomial": 7}}, "hexadecimal string"),
        ({"hash": {"polynomial": "0x100000000000002"}}, "must be odd"),
        ({"hash": {"polynomial": "0x" + "f" * 99}}, "256 check bits"),
        ({"hash": {"reed_solomon": 33}}, "reed_solomon must be from 1 to 32"),
        ({"hash": {"columns": ["0x1"]}}, "1024 entries"),
        ({"hash": {"columns": ["0xff"] * 1024}}, "independent"),
        ({"correct": {"bursts": "8"}}, r"correct\.bursts: bits must be a whole number"),
        ({"correct": {"patterns": "11"}}, "list of"),
        ({"detect": {"sliding_patterns": ["1" * 1025]}}, "a word has only 1024"),
    ],
)
def test_a_wrong_member_is_named(edited, changes, message):
    with pytest.raises(ValueError, match=rf"edited\.json: .*{message}"):
        edited(**changes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"\n{", "line 2: not JSON"),
        (b'{\r\n"format": 1,\r\n"name" "x"}', "line 3: not JSON"),
        (b'{\n"name": "caf\xe9"}', "line 2: not UTF-8"),
        (b"[1]", "not a profile"),
        (b'{"format": 1}', "'frame_bytes' is missing"),
        (b"[" * 200_000, "nested too deeply"),
        (b" " * (profile_file.MAX_FILE_BYTES + 1), "over the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_profile_gives_the_cause(tmp_path, content, message):
    (tmp_path / "bad.json").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        Profile.load(tmp_path / "bad.json")


def test_saving_to_a_number_does_not_touch_that_descriptor(tmp_path):
    with open(tmp_path / "log", "wb") as log, pytest.raises(TypeError, match="path must be"):
        Profile.load("tiny").save(log.fileno())
