"""A link against frames written out one by one, as another implementation might send them."""

from framing import Link, State
from framing._wire.fixed.frames import FrameCodec
from framing._wire.fixed.layouts import FINAL, FULL, KIND, MESSAGE_END, POLL, STATUS
from framing._wire.fixed.status import Status, parse_status
from framing._wire.hello import READY, parse_hello
from framing._wire.offsets import check_offset

from .harness import noise


class Peer:
    def __init__(self, peer_window=8, **options):
        self.link, self.now = Link("tiny", seed=1, **options), 0.0
        self.codec = FrameCodec(self.link.profile)
        hello = parse_hello(self.link.transmit(self.now))
        self.there = check_offset(9, hello.identity, 6)
        self.back = check_offset(hello.identity, 9, 6)
        ready = hello._replace(stage=READY, identity=9, echo=hello.identity, window=peer_window)
        self.link.receive(ready.pack(), self.now)

    def send(self, flags, sequence, payload, ack=0):
        self.link.receive(self.codec.seal(self.there, flags, sequence, ack, payload), self.now)

    def status(self, received, ack=None, held=0, gone=False):
        payload = Status(1, 0, 10**6, held, gone=gone).pack(21)
        self.send(STATUS, received, payload, received if ack is None else ack)

    def listen(self, seconds=0.002):
        self.now += seconds
        wire = self.link.transmit(self.now)
        return [self.codec.open(self.back, wire[i : i + 32], 0) for i in range(0, len(wire), 32)]


def test_frames_past_the_window_are_not_kept():
    peer = Peer(window=4)
    peer.send(FULL, 2, noise(21 * 6))
    [status] = peer.listen()
    assert (status.sequence, parse_status(status.payload).held) == (0, 0b1100)


def test_nothing_is_delivered_after_the_end_of_the_stream():
    peer = Peer()
    peer.send(FULL, 1, noise(21))
    peer.send(FINAL, 0, b"end")
    peer.send(FULL, 1, noise(21))
    assert (peer.link.read(), peer.link.at_eof) == (b"end", True)


def test_a_frame_that_acknowledges_what_was_never_sent_is_ignored_whole():
    peer = Peer()
    peer.link.write(b"one frame")
    peer.listen()
    peer.send(FULL, 0, noise(21), ack=2)
    peer.status(received=2, ack=0)
    assert (peer.link.read(), peer.link.stats.bytes_acknowledged) == (b"", 0)
    peer.send(FULL, 0, noise(21), ack=1)
    assert (peer.link.read(), peer.link.stats.bytes_acknowledged) == (noise(21), 9)


def test_a_link_is_not_finished_while_its_last_frame_is_unacknowledged():
    peer = Peer()
    peer.link.write(noise(50))
    peer.link.close(reading=False)
    assert [frame.flags & KIND for frame in peer.listen()] == [FULL, FULL, FINAL]
    peer.status(received=2)
    assert not any(parse_status(frame.payload).gone for frame in peer.listen(1))
    peer.status(received=3)
    assert [parse_status(frame.payload).gone for frame in peer.listen()] == [True]


def test_a_resend_is_the_same_frame_and_needs_a_later_one_to_have_arrived():
    peer = Peer()
    peer.link.write_message(noise(42))
    peer.link.write_message(b"next")
    sent = peer.listen()
    peer.status(received=1)
    assert peer.listen() == []
    peer.status(received=1, held=0b10)
    [again] = peer.listen()
    assert again == sent[1]._replace(flags=FULL | MESSAGE_END | POLL)


def test_a_closed_window_is_respected_and_polled():
    peer = Peer(peer_window=2)
    peer.link.write(noise(100))
    assert len(peer.listen()) == 2
    peer.status(received=2, ack=0)
    assert peer.listen() == []
    assert [frame.flags for frame in peer.listen(0.5)] == [STATUS | POLL]
    peer.status(received=2, ack=1)
    assert [frame.sequence for frame in peer.listen()] == [2]


def test_a_peer_that_leaves_with_a_frame_unacknowledged_fails_the_link():
    peer = Peer()
    peer.link.write(b"lost")
    peer.link.close()
    peer.listen()
    peer.send(FINAL, 0, b"")
    peer.status(received=0, gone=True)
    assert peer.link.state is State.FAILED
