"""Captures and raw logs for tests: real conversations, and packets made from the test vectors."""

import io
import random
from typing import NamedTuple

from framing import Link, Profile, codes, sim
from framing._capture.capture import Capture
from framing._capture.playback import play
from framing._wire.adaptive import layouts
from framing._wire.adaptive.frames import key_for
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.status import DamageReport, Status, Tally, TopUp
from framing._wire.adaptive.terms import Terms
from framing._wire.hello import HELLO_BYTES, parse_hello
from framing._wire.verdicts import Verdict
from tests.link.harness import App

# The test vectors of docs/specs/wire-format-1.md.
SEEK = bytes.fromhex("4c66000a0d111358ff480100000000080020a21c33d411223344556677880734d95d")
SHORT = bytes.fromhex("c11512345668656c6c6f800000000000000000000000000000007d65695a77ab")
STATUS = bytes.fromhex("c103123120010002000101117006020000000000000000000000190afcc663a7")
DAMAGED = SHORT[:6] + bytes([SHORT[6] ^ 0xC0, SHORT[7] ^ 0x01]) + SHORT[8:]
NOISE = b'\x1b[2J\x9b\x07"boot"\r\n'.ljust(32, b".")


def adaptive_frame(flags, number, offset, payload, strength=2):
    code = layouts.shape_for(len(payload), strength).code
    return chosen_kernel().seal(
        key_for(0x11223344, 0x55667788), code, flags, number, offset, 9, payload
    )


def flipped(frame, *places):
    return bytes(byte ^ (place in places) for place, byte in enumerate(frame))


HELLO_FRAME = adaptive_frame(layouts.MESSAGE_END | layouts.POLL, 7, 1000, b"hello")
SLIPPED = HELLO_FRAME[:13] + HELLO_FRAME[14:]


def custom_profile(name="mine"):
    generator = Profile.load("serial").code.polynomial
    return Profile(codes.from_polynomial(generator, length=400, correct=codes.bursts(8)), name=name)


def capture_of(*records, profile="tiny", version=1):
    file = io.BytesIO()
    capture = Capture(file, Profile.load(profile))
    for index, (verdict, received, *repaired) in enumerate(records):
        capture.record(index / 4, verdict, received, *repaired or [None], version)
    return file.getvalue()


def one_of_each():
    return capture_of(
        (Verdict.HELLO, SEEK),
        (Verdict.CLEAN, SHORT),
        (Verdict.CORRECTED, DAMAGED, SHORT),
        (Verdict.REJECTED, NOISE),
        (Verdict.ECHO, STATUS),
    )


def one_of_each_adaptive():
    seek = Terms(4096, 300, 64, 2).stated_in(parse_hello(SEEK)).pack()[-HELLO_BYTES:]
    reports = [DamageReport(8, 0b101, 12, 0), DamageReport(9, 0, 0, 40)]
    status = Status(6, Tally(500, 400, 3, 2, 1, 4), reports, [(10, 30)], gone=True).pack()
    top_up = TopUp(2, {0: bytes(12)}).pack()
    body, hopeless = HELLO_FRAME[:-2], flipped(HELLO_FRAME, 6, 12, 13, 14, 16)
    return capture_of(
        (Verdict.HELLO, flipped(seek, 20), seek),
        (Verdict.CLEAN, HELLO_FRAME),
        (Verdict.CORRECTED, flipped(HELLO_FRAME, 12), body),
        (Verdict.CORRECTED, SLIPPED, body),
        (Verdict.REJECTED, NOISE),
        (Verdict.CLEAN, adaptive_frame(layouts.TOP_UP, 8, 7, top_up, 0)),
        (Verdict.TOPPED_UP, hopeless, body),
        (Verdict.ECHO, adaptive_frame(layouts.STATUS, 3, 100, status)),
        (Verdict.ECHO, HELLO_FRAME[:9]),
        version=2,
    )


def packets_of(content):
    """Each packet of a capture, as a capture of its own."""
    head = place = len(capture_of())
    while place < len(content):
        end = place + 16 + int.from_bytes(content[place + 8 : place + 12], "little")
        yield content[:head] + content[place:end]
        place = end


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
