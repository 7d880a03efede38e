"""Captures and raw logs for tests: real conversations, and packets made from the test vectors."""

import io
import random
from typing import NamedTuple

from framing import Link, Profile, codes, sim
from framing._capture.capture import Capture
from framing._capture.playback import play
from framing._wire.verdicts import Verdict
from tests.link.harness import App

# The test vectors of docs/wire-format.md.
SEEK = bytes.fromhex("4c66000a0d111358ff480100000000080020a21c33d411223344556677880734d95d")
SHORT = bytes.fromhex("c11512345668656c6c6f800000000000000000000000000000007d65695a77ab")
STATUS = bytes.fromhex("c103123120010002000101117006020000000000000000000000190afcc663a7")
DAMAGED = SHORT[:6] + bytes([SHORT[6] ^ 0xC0, SHORT[7] ^ 0x01]) + SHORT[8:]
NOISE = b'\x1b[2J\x9b\x07"boot"\r\n'.ljust(32, b".")


def custom_profile(name="mine"):
    generator = Profile.load("serial").code.polynomial
    return Profile(codes.from_polynomial(generator, length=400, correct=codes.bursts(8)), name=name)


def capture_of(*records, profile="tiny"):
    file = io.BytesIO()
    capture = Capture(file, Profile.load(profile))
    for index, (verdict, received, *repaired) in enumerate(records):
        capture.record(index / 4, verdict, received, *repaired or [None])
    return file.getvalue()


def one_of_each():
    return capture_of(
        (Verdict.HELLO, SEEK),
        (Verdict.CLEAN, SHORT),
        (Verdict.CORRECTED, DAMAGED, SHORT),
        (Verdict.REJECTED, NOISE),
        (Verdict.ECHO, STATUS),
    )


def entries(content, profile=None):
    return list(play(io.BytesIO(content), profile))


def frames(listed):
    """The good frames, as they were sent."""
    good = Verdict.CLEAN, Verdict.CORRECTED, Verdict.ECHO
    return [record.repaired or record.received for record, _ in listed if record.verdict in good]


class Tapped(Link):
    log = b""

    def receive(self, wire, now):
        self.log += wire
        super().receive(wire, now)


class Conversation(NamedTuple):
    sent: bytes
    log: bytes
    receiver: Link


def converse(size=3000, *, payload=None, capture=None, faults=(), echo=False, seed=0, **options):
    """Sends a stream from one link to another, and logs the bytes that reach the second."""
    payload = payload or random.Random(seed).randbytes(size)
    a = App(Link(baudrate=115200, seed=2 * seed, **options), payload)
    b = App(Tapped(baudrate=115200, seed=2 * seed + 1, capture=capture, **options))
    pair = sim.Pair(a.link, b.link, sim.Line(faults=faults, echo=echo), seed=seed)
    pair.run_until(lambda: len(b.got) == len(payload), limit=60, step=lambda: (a.step(), b.step()))
    assert b.got == payload
    return Conversation(payload, b.link.log, b.link)
