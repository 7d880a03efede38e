"""Each end against a scripted peer, good and bad."""

import asyncio
import random
import re
import struct
import tracemalloc
import zlib
from pathlib import Path

import pytest

from framing._tools.files import messages
from framing._tools.files.errors import CopyError
from framing._tools.files.progress import Summary
from tests.tools.files.harness import (
    END,
    STORED,
    between,
    data,
    file,
    folder,
    in_virtual_time,
    message,
    receiving,
    saying,
    sending,
    stream,
    tree,
)

RECEIVER = b"# framing receiver 1\n"


def documented_example():
    page = (Path(__file__).parents[3] / "docs/specs/file-format.md").read_text(encoding="utf-8")
    block = page.partition("## Test vector")[2].split("```")[1]
    return bytes.fromhex("".join(re.findall(r"^((?: *[0-9a-f]{2,}\b)+)", block, re.MULTILINE)))


@pytest.mark.parametrize("version", [1, 2])
@in_virtual_time
async def test_the_documented_example_is_received(tmp_path, version):
    script = stream(documented_example(), greeting=b"# framing sender %d\n" % version)
    heard, summary = await between(saying(script), lambda link: receiving(link, tmp_path))
    assert (heard, summary) == (END + STORED, Summary(1, 1, 2))
    assert tree(tmp_path) == {"d": None, "d/a": b"hi"}


@in_virtual_time
async def test_the_documented_example_is_sent(tmp_path):
    await between(saying(stream(documented_example())), lambda link: receiving(link, tmp_path))
    (tmp_path / "d").chmod(0o755)
    (tmp_path / "d/a").chmod(0o644)
    script = stream(END, greeting=RECEIVER)
    error, heard = await between(lambda link: sending(link, [tmp_path / "d"]), saying(script))
    assert heard.startswith(documented_example())
    assert "left before the copy was complete" in str(error)  # it never said STORED


BAD_SENDERS = {
    "parent": ("not a plain path", file(b"../x")),
    "parent within": ("not a plain path", folder(b"a") + file(b"a/../../x")),
    "absolute": ("not a plain path", file(b"/x")),
    "no name": ("not a plain path", file(b"")),
    "dot": ("not a plain path", folder(b".")),
    "NUL": ("NUL", file(b"a\0b")),
    "Latin-1": ("not UTF-8", file(b"caf\xe9")),
    "long name": ("over the limit", file(b"x" * 60_000)),
    "long for the disk": ("too long", file(b"x" * 300) + END),
    "a part's name": ("unfinished copy", file(b".framing-" + b"0" * 32 + b".part")),
    "twice": ("two files", file(b"a") + folder(b"a")),
    "orphan": ("not listed", file(b"a/b")),
    "inside a file": ("not listed", file(b"a") + file(b"a/b")),
    "too many": ("at most 50", b"".join(file(b"%d" % n) for n in range(51))),
    "more than announced": ("more was sent", file(b"a", b"1234") + END + data(b"12345")),
    "bomb": ("more was sent", file(b"a", b"1234") + END + data(bytes(65_535)) * 20),
    "less than announced": ("left before", file(b"a", size=2**64 - 1) + END + data(b"123")),
    "other content": ("SHA-256", file(b"a", b"1234") + END + data(b"4321")),
    "a hole": ("in the middle", file(b"a", size=2**40) + END + data(b"1", offset=2**39)),
    "data first": ("out of its place", data(b"1")),
    "unknown": ("unknown kind 0x5a", message(b"Z")),
    "short": ("FILE message of 3 bytes", message(b"F", b"abc")),
    "long": ("END message of 1 bytes", message(b"E", b"x")),
}


@pytest.mark.parametrize(("cause", "said"), BAD_SENDERS.values(), ids=BAD_SENDERS)
@in_virtual_time
async def test_a_bad_sender_is_told_why_and_stores_no_file(tmp_path, cause, said, monkeypatch):
    monkeypatch.setattr(messages, "MAX_ENTRIES", 50)
    heard, error = await between(saying(stream(said)), lambda b: receiving(b, tmp_path / "out"))
    assert isinstance(error, CopyError) and cause in str(error) and cause.encode() in heard
    left = tree(tmp_path)
    assert left.pop("out") is None
    assert all(name.startswith("out/.framing-") and len(left[name]) <= 4 for name in left)


@in_virtual_time
async def test_a_sender_cannot_set_the_special_bits_and_any_time_is_taken(tmp_path):
    said = file(b"a", mode=0xFFFF, time_ns=-(2**63)), END, data(b""), data(b"unannounced")
    await between(saying(stream(*said)), lambda link: receiving(link, tmp_path))
    assert tree(tmp_path) == {"a": b""} and not (tmp_path / "a").stat().st_mode & 0o7000


@pytest.mark.parametrize(
    ("cause", "said"),
    [
        ("no file of the list", message(b"H", struct.pack(">I", 1))),
        ("a second one", message(b"H", bytes(4)) * 2),
        ("longer than a", message(b"P", struct.pack(">IQ32x", 0, 9))),
        ("out of its place", STORED),
        ("the receiver failed: on fire", END + message(b"X", b"on fire")),
    ],
    ids=["index", "twice", "part", "early", "failure"],
)
@in_virtual_time
async def test_a_bad_receiver_fails_the_sender(tmp_path, cause, said):
    (tmp_path / "a").write_text("content")
    script = stream(said, greeting=RECEIVER)
    error, _ = await between(lambda link: sending(link, [tmp_path / "a"]), saying(script))
    assert isinstance(error, CopyError) and cause in str(error)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (b"", "ended its stream: run framing receive"),
        (b"login: \n", "said b'login: "),
        (bytes(1000), "is no receiver"),
        (b"# framing sender 1\n", "is a sender too"),
        (RECEIVER + b"\xff\xff", "not DEFLATE"),
        (None, "no greeting"),
    ],
    ids=["ended", "console", "binary", "sender", "garbage", "silent"],
)
@in_virtual_time
async def test_a_peer_that_is_no_receiver_is_named(tmp_path, script, cause):
    far = (lambda _: asyncio.sleep(100)) if script is None else saying(script)
    error, _ = await between(lambda link: sending(link, [tmp_path]), far)
    assert isinstance(error, CopyError) and cause in str(error)


def decoded(chunks):
    decoder = messages.Decoder()
    for chunk in chunks:
        decoder.feed(chunk)
        yield from iter(decoder.next_message, None)


def test_a_bomb_is_inflated_in_flat_memory():
    bomb = zlib.compress(message(b"B", bytes(50_000)) * 400, wbits=-15)
    tracemalloc.start()
    size = sum(len(piece.content) for piece in decoded([bomb]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert size == 20_000_000 and peak < 1_000_000


def test_any_cut_gives_the_same_messages_and_any_damage_a_clean_error():
    plain, rng = documented_example(), random.Random(1)
    deflated = zlib.compress(plain, wbits=-15)
    whole, bytewise = (
        [item for item in decoded(chunks) if not isinstance(item, messages.Data)]
        for chunks in ([deflated], [bytes([byte]) for byte in deflated])
    )
    assert whole == bytewise and len(whole) == 4
    refused = 0
    for _ in range(1000):
        damaged = bytes(rng.randrange(256) if rng.random() < 0.03 else byte for byte in plain)
        try:
            list(decoded([zlib.compress(damaged, wbits=-15)]))
        except CopyError:
            refused += 1
    assert 100 < refused < 900
