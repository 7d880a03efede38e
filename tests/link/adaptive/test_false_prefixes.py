"""Bytes within a frame that look like the start of another."""

import pytest

from framing import sim
from framing._wire.adaptive.frames import key_for
from framing._wire.adaptive.hashes import PREFIX_HASH
from framing._wire.adaptive.layouts import OFFSET_BITS, OFFSET_MASK, shape_for
from tests.link.harness import Drop, Ends, Garble, noise


def one_wrap_after_a_frame(reply_bytes, **line):
    """Two ends, and a frame from a to b whose offset is one past the end of a's stream again."""
    heard = []

    def tap(data, now):
        heard.append(data)
        return data

    line = sim.Line(baudrate=10**7, faults=[tap], reverse_faults=[], read_bytes=4096, **line)
    ends = Ends(line, ab=noise(3000), ba=noise(reply_bytes, 1), profile="auto")
    ends.deliver()
    ends.run(0.1)
    heard.clear()
    ends.a.payload += b"stale"
    ends.deliver()
    frame = b"".join(heard)
    ends.a.payload += noise(OFFSET_MASK - len(b"stale"), 2)
    ends.deliver()
    return ends, frame


def test_the_header_does_not_complete_a_prefix_that_the_sender_cut():
    ends, frame = one_wrap_after_a_frame(5)
    assert frame[0] == 5  # as is the last byte of a's headers, for it has read five bytes
    receive = ends.b.link.receive
    ends.b.link.receive = lambda wire, now: [receive(bytes([byte]), now) for byte in wire]
    ends.a.payload += frame + bytes(100)
    ends.run(0.2)
    assert ends.b.got[-130:] == ends.a.payload[-130:]


@pytest.mark.parametrize("fault", [Drop(19, 30), Garble(19, 24)])
def test_damage_to_its_carrier_does_not_bring_out_a_captured_frame(fault):
    ends, frame = one_wrap_after_a_frame(0)
    ends.run(0.1)
    receive = ends.b.link.receive
    ends.b.link.receive = lambda wire, now: receive(fault(wire, now), now)
    ends.a.payload += frame + bytes(100)
    ends.run(1)
    assert ends.b.got[-130:] == ends.a.payload[-130:]


def test_the_echo_of_a_capture_is_not_taken_for_the_peer():
    ends, frame = one_wrap_after_a_frame(0, echo=True)
    ends.a.payload += b"."
    ends.deliver()
    ends.b.payload += frame
    ends.run(0.2)
    assert (ends.a.got, ends.b.got[-10:]) == (frame, ends.a.payload[-10:])


def test_a_header_that_looks_like_a_prefix_does_not_stop_the_link():
    ends = Ends(sim.Line(baudrate=10**7, read_bytes=4096), profile="auto").open()
    key = key_for(*(app.link._handshake.own.identity for app in (ends.a, ends.b)))
    prefixes = (PREFIX_HASH.seal(key, shape_for(size, 0).code.to_bytes(2)) for size in range(9))
    offset, ack = min((divmod(int.from_bytes(p), 1 << OFFSET_BITS) for p in prefixes), key=sum)
    ends.a.payload, ends.b.payload = noise(offset), noise(ack)
    ends.deliver()
    receive = ends.b.link.receive
    ends.b.link.receive = lambda wire, now: [receive(bytes([byte]), now) for byte in wire]
    ends.a.payload += b"hello"
    ends.deliver(limit=0.5)
