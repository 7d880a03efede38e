"""The C for `auto` against frames written one by one, as another implementation might."""

import math

import pytest

from framing._wire.adaptive.frames import key_for
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import DATA, KIND, POLL, STATUS, shape_for
from framing._wire.adaptive.scanner import Scanner
from framing._wire.adaptive.status import Status, Tally, parse_status
from framing._wire.adaptive.terms import Terms
from framing._wire.hello import HELLO_BYTES, READY, parse_hello
from framing._wire.verdicts import FrameCounters
from tests.export.c_build import SMALL
from tests.export.c_link import CLink

IDENTITY = 9


class Peer:
    def __init__(self, c):
        self.c, self.now, self.number = c, 0.0, 0
        hello = parse_hello(c.transmit(self.now)[-HELLO_BYTES:])
        self.kernel, self.key = chosen_kernel(), key_for(IDENTITY, hello.identity)
        self.scanner = Scanner(self.kernel, FrameCounters())
        self.scanner.expect(IDENTITY, hello.identity)
        ready = hello._replace(stage=READY, identity=IDENTITY, echo=hello.identity, offers=0xFE)
        c.receive(Terms(1024, 1020, 128, 32).stated_in(ready).pack(), self.now)
        self.status(echo=self.listen()[-1].number, heard=36)

    def send(self, flags, offset, payload, ack=0):
        self.number += 1
        code, number = shape_for(len(payload), 0).code, self.number % 1024
        wire = self.kernel.seal(self.key, code, flags, number, offset, ack, payload)
        self.c.receive(wire, self.now)

    def status(self, echo, heard, *, flags=0, received=0, ack=0, reserved=0):
        first, *rest = Status(echo, Tally(heard), [], []).pack()
        self.send(STATUS | flags, received, bytes([first | reserved, *rest]), ack)

    def listen(self):
        self.now += 0.01
        return [run for run in self.scanner.feed(self.c.transmit(self.now)) if hasattr(run, "ack")]


@pytest.fixture(params=["auto", SMALL])
def peer(request):
    yield Peer(c := CLink(request.param, timeout=math.inf))
    c.stop()


def test_an_echo_that_stands_still_while_the_numbers_wrap_fails_no_frame(peer):
    peer.c.write(b"data")
    peer.listen()
    for _ in range(1030):
        peer.status(echo=1, heard=36, flags=POLL)
        (answer,) = peer.listen()
        assert answer.flags & KIND == STATUS
    peer.status(echo=answer.number, heard=72)
    assert peer.listen()[0].payload == b"data"


def test_a_status_that_has_received_unsent_data_is_ignored_whole(peer):
    room = peer.c.writable
    peer.c.write(b"data")
    peer.status(peer.listen()[0].number, heard=58, flags=POLL, received=5000, ack=4)
    assert (peer.c.writable, peer.listen()) == (room - 4, [])
    peer.now += 1
    assert parse_status(peer.listen()[0].payload).echo == peer.number - 1


def test_the_reserved_bits_of_a_status_are_ignored(peer):
    peer.c.write(b"data")
    peer.status(peer.listen()[0].number, heard=58, reserved=0x3C)
    (again,) = peer.listen()
    assert (again.flags & KIND, again.payload) == (DATA, b"data")
