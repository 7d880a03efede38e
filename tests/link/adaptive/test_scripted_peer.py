"""A link of wire format 2 against frames written one by one, as another implementation might."""

import pytest

from framing import Link
from framing._wire.adaptive.frames import key_for
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import (
    DATA,
    FINAL,
    KIND,
    MAX_TOP_UPS,
    MESSAGE_END,
    POLL,
    RESERVED,
    STATUS,
    TOP_UP,
    shape_for,
)
from framing._wire.adaptive.scanner import Scanner
from framing._wire.adaptive.status import Status, Tally, TopUp, parse_status
from framing._wire.adaptive.terms import KEPT_FRAMES, Terms
from framing._wire.hello import HELLO_BYTES, READY, parse_hello
from framing._wire.verdicts import FrameCounters
from tests.link.harness import noise
from tests.link.promise_machine import footprint


class Peer:
    def __init__(self, window_bytes=1024):
        self.link, self.now, self.number = Link("auto", seed=1), 0.0, 0
        hello = parse_hello(self.link.transmit(self.now)[-HELLO_BYTES:])
        self.kernel, self.key = chosen_kernel(), key_for(9, hello.identity)
        self.scanner = Scanner(self.kernel, FrameCounters())
        self.scanner.expect(9, hello.identity)
        ready = hello._replace(stage=READY, identity=9, echo=hello.identity)
        self.link.receive(Terms(window_bytes, 1020, 128, 32).stated_in(ready).pack(), self.now)
        self.echo = 0
        self.listen()
        self.status(0)

    def seal(self, flags, offset, payload, ack=0):
        self.number += 1
        code = shape_for(len(payload), 0).code
        return self.kernel.seal(self.key, code, flags, self.number, offset, ack, payload)

    def send(self, *fields, **more):
        self.link.receive(self.seal(*fields, **more), self.now)

    def status(self, received, ack=None, ranges=(), **flags):
        status = Status(self.echo, Tally(), [], ranges, **flags)
        self.send(STATUS, received, status.pack(), received if ack is None else ack)

    def send_damaged(self, flags, offset, payload):
        """Returns the frame's number and its true bytes, of which six are spoiled on the way."""
        wire = self.seal(flags, offset, payload)
        self.link.receive(
            wire[:5] + bytes(byte ^ 0x5B for byte in wire[5:11]) + wire[11:], self.now
        )
        return self.number, wire

    def top_up(self, number, wire, known, count):
        self.send(
            TOP_UP, number, TopUp(known, {0: self.kernel.syndromes(wire, known + 1, count)}).pack()
        )

    def listen(self, seconds=0.002):
        self.now += seconds
        runs = [
            run for run in self.scanner.feed(self.link.transmit(self.now)) if hasattr(run, "ack")
        ]
        self.echo = runs[-1].number + runs[-1].frames - 1 if runs else self.echo
        return runs

    def data_heard(self):
        runs = [run for _ in range(20) for run in self.listen()]
        return b"".join(run.payload for run in runs if run.flags & KIND <= FINAL)


def test_data_past_the_window_is_not_kept():
    peer = Peer()
    peer.send(DATA, 1000, noise(25))
    peer.send(DATA | POLL, 900, noise(50))
    assert parse_status(peer.listen()[0].payload).ranges == [(900, 950)]


def test_no_data_follows_the_end_of_the_stream():
    peer = Peer()
    peer.send(DATA, 4, b"early")
    peer.send(FINAL, 0, b"end")
    peer.send(DATA, 4, b"late")
    assert (peer.link.read(), peer.link.at_eof) == (b"end", True)


@pytest.mark.parametrize("flags", [RESERVED | DATA, RESERVED | FINAL, TOP_UP + 1])
def test_a_frame_of_an_unknown_kind_neither_delivers_nor_acknowledges(flags):
    peer = Peer()
    peer.link.write(b"out")
    peer.listen()
    peer.send(flags, 0, b"in", ack=3)
    assert (peer.link.read(), peer.link.stats.bytes_acknowledged) == (b"", 0)


def test_an_acknowledgement_of_unsent_data_is_ignored_with_its_frame():
    peer = Peer()
    peer.link.write(b"out")
    peer.listen()
    peer.send(DATA, 0, b"in", ack=4)
    peer.status(received=4, ack=0)
    assert (peer.link.read(), peer.link.stats.bytes_acknowledged) == (b"", 0)
    peer.send(DATA, 0, b"in", ack=3)
    assert (peer.link.read(), peer.link.stats.bytes_acknowledged) == (b"in", 3)


def test_the_end_of_the_stream_needs_an_acknowledgement_of_its_own():
    peer = Peer()
    peer.link.write(b"out")
    peer.link.close(reading=False)
    peer.listen()
    peer.status(3)
    assert not any(run.gone for run in peer.listen())
    peer.status(4)
    assert any(run.gone for run in peer.listen())


def test_the_window_follows_what_the_peer_has_read_and_not_what_it_has_received():
    peer = Peer(window_bytes=128)
    peer.link.write(noise(200))
    heard = b""
    for _ in range(4):
        heard += peer.data_heard()
        peer.status(len(heard), ack=0)
    assert heard == noise(200)[:128]
    peer.status(128)
    assert peer.data_heard() == noise(200)[128:]


def test_a_status_that_has_received_unsent_data_opens_no_window():
    peer = Peer(window_bytes=128)
    peer.link.write(noise(200))
    received = 0
    for _ in range(4):
        received += len(peer.data_heard())
        peer.status(received, ack=0)
    peer.status(5000, ack=128)
    assert (received, peer.data_heard()) == (128, b"")


def test_a_peer_that_leaves_with_data_unacknowledged_fails_the_link():
    peer = Peer()
    peer.link.write(b"out")
    peer.listen()
    peer.send(FINAL, 0, b"")
    peer.status(0, gone=True)
    assert "before it had received everything" in str(peer.link.error)


def test_data_is_sent_again_only_when_a_status_proves_it_lost():
    peer = Peer()
    before = peer.echo
    for word in b"one", b"two", b"six":
        peer.link.write(word)
        assert peer.data_heard() == word
    peer.echo, after = before, peer.echo
    peer.status(0)
    assert peer.data_heard() == b""
    peer.echo = after
    peer.status(0, ranges=[(3, 6)], truncated=True)  # it says nothing of the third
    assert peer.data_heard() == b"one"


def test_a_lost_frame_that_reaches_past_a_truncated_status_is_sent_again():
    peer = Peer()
    for word in b"one", b"two", b"six":
        peer.link.write(word)
        peer.data_heard()
    peer.status(0)
    assert [run.payload for run in peer.listen()] == [b"onetwosix"]
    peer.status(0, ranges=[(3, 6)], truncated=True)  # the first "two" arrived after all
    assert peer.data_heard().startswith(b"one")


def test_a_resend_keeps_its_kind():
    peer = Peer()
    peer.link.write_message(b"one")
    peer.link.close()
    for _ in "sent", "resent":
        frames = [(run.flags & KIND, run.offset, run.payload) for run in peer.listen()]
        assert frames == [(MESSAGE_END, 0, b"one"), (FINAL, 4, b"")]
        peer.status(0)


@pytest.mark.parametrize(
    ("flags", "read"), [(DATA, noise(60)), (TOP_UP, b"")], ids=["data", "other"]
)
def test_a_frame_that_is_topped_up_is_delivered_only_if_it_is_data(flags, read):
    peer = Peer()
    peer.top_up(*peer.send_damaged(flags, 0, noise(60)), 0, 16)
    assert (peer.link.stats.frames_topped_up, peer.link.read()) == (1, read)


@pytest.mark.parametrize("too_few", [MAX_TOP_UPS - 1, MAX_TOP_UPS])
def test_a_frame_is_decoded_no_more_often_than_the_margin_counts(too_few):
    peer = Peer()
    frame = peer.send_damaged(DATA, 0, noise(60))
    for known in range(too_few):
        peer.top_up(*frame, known, 1)
    peer.top_up(*frame, too_few, 16)
    assert bool(peer.link.read()) == (too_few < MAX_TOP_UPS)


def test_syndromes_that_do_not_follow_on_do_not_spoil_those_that_do():
    peer = Peer()
    frame = peer.send_damaged(DATA, 0, noise(60))
    peer.top_up(*frame, 8, 30)
    peer.top_up(*frame, 0, 16)
    assert peer.link.read() == noise(60)


def test_only_the_newest_damaged_frames_are_kept():
    peer = Peer()
    frames = [peer.send_damaged(DATA, 0, noise(60)) for _ in range(KEPT_FRAMES + 3)]
    peer.top_up(*frames[0], 0, 16)
    assert peer.link.read() == b""
    peer.top_up(*frames[-1], 0, 16)
    assert peer.link.read() == noise(60)


def test_single_bytes_past_a_gap_take_bounded_memory():
    peer = Peer(window_bytes=1 << 18)
    for offset in range(1, 8000):
        peer.send(DATA, offset, b"x")
    assert footprint(peer.link) < 600_000


def test_a_frame_with_the_reserved_bit_is_ignored_after_a_top_up_too():
    peer = Peer()
    peer.top_up(*peer.send_damaged(RESERVED | DATA, 0, noise(60)), 0, 16)
    assert (peer.link.stats.frames_topped_up, peer.link.read()) == (1, b"")
