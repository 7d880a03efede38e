import random
from itertools import islice

import pytest

from framing import sim
from framing._wire.adaptive.frames import DamagedFrame, Run, key_for
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import DATA, POLL, shape_for
from framing._wire.adaptive.scanner import Scanner
from framing._wire.adaptive.terms import Terms
from framing._wire.hello import SEEK, Hello
from framing._wire.verdicts import FrameCounters

HELLO = Terms(4096, 255, 32, 2).stated_in(Hello(SEEK, 77, 0, 0, 0, 0))


def payload(number, size):
    return random.Random(number).randbytes(size)


def frame(number, size=60, strength=0, sender=22, receiver=11):
    code, key = shape_for(size, strength).code, key_for(sender, receiver)
    return chosen_kernel().seal(key, code, DATA | POLL, number, 0, 0, payload(number, size))


def scanner():
    made = Scanner(chosen_kernel(), FrameCounters())
    made.expect(11, 22)
    return made


def scan(wire, chunk=10**9, using=None):
    """The good frames by number, the settled damage, and the hellos."""
    using, found = using or scanner(), []
    for start in range(0, len(wire), chunk):
        for item in using.feed(wire[start : start + chunk]):
            if isinstance(item, Run):
                assert item.payload == payload(item.number, len(item.payload))
                found.append(item.number)
            elif not isinstance(item, DamagedFrame):
                found.append(item)
            elif item.settled:
                found.append(("damaged", item.number, item.lanes))
    return found


def garbled(wire, start, stop):
    return wire[:start] + bytes(byte ^ 0xA5 for byte in wire[start:stop]) + wire[stop:]


CHUNKS = pytest.mark.parametrize("chunk", [1, 32, 10**9])


@CHUNKS
def test_a_lost_or_added_byte_anywhere_costs_no_frame_even_at_strength_0(chunk):
    first, second, rest = frame(1), frame(2), frame(3) + frame(4)
    for place in range(len(second)):
        for slipped in (
            second[:place] + second[place + 1 :],
            second[:place] + b"\x99" + second[place:],
        ):
            assert scan(first + slipped + rest, chunk) == [1, 2, 3, 4], place


@CHUNKS
def test_a_frame_whose_prefix_is_destroyed_is_read_with_the_shape_of_the_last(chunk):
    wire = frame(1, 200, 8) + garbled(frame(2, 200, 8), 0, 5) + frame(3, 200, 8)
    assert scan(wire, chunk) == [1, 2, 3]


@CHUNKS
def test_a_damaged_frame_is_numbered_by_its_place_and_not_by_its_header(chunk):
    wire = frame(1) + garbled(frame(2), 5, 30) + garbled(frame(3), 5, 30) + frame(4)
    assert scan(wire, chunk) == [1, ("damaged", 2, 1), ("damaged", 3, 1), 4]


@CHUNKS
def test_a_frame_that_never_ends_hides_neither_a_frame_nor_a_hello(chunk):
    cut = frame(1, 1000)[:300]
    assert scan(cut + frame(2), chunk) == [("damaged", 1, 0), 2]
    assert scan(cut + HELLO.pack(), chunk) == [HELLO]


@CHUNKS
def test_echoes_and_filler_are_not_heard_and_another_connection_is_junk(chunk):
    using, echo, stale = scanner(), frame(9, 300, sender=11, receiver=22), frame(8, 5, sender=23)
    wire = frame(1) + echo + bytes(40) + frame(2) + stale + frame(3)
    assert scan(wire, chunk, using) == [1, 2, 3]
    assert using.tally.heard == 3 * len(frame(1)) + len(stale)


def test_a_hello_is_corrected_through_noise_but_not_where_a_line_always_alters_its_canary():
    noisy = sim.Bursts(0.1, seed=1)(HELLO.pack() * 100)
    assert 50 < len(found := scan(noisy, 32)) < 100
    assert set(found) == {HELLO}
    assert scan((HELLO.pack() * 10).replace(b"\r", b"\n")) == []


@pytest.mark.parametrize(
    "junk",
    [
        b"\0",
        b"\xff",
        frame(1, 1000)[:5],
        frame(1, 1000)[:900],
        HELLO.pack()[16:26],
        payload(0, 999),
    ],
    ids=["zeros", "ones", "prefixes", "cut frames", "magic", "noise"],
)
def test_garbage_yields_nothing_good_and_is_not_kept(junk):
    using, wire = scanner(), (junk * 20_000)[:20_000]
    found = scan(frame(7, 1000) + wire, 700, using)
    assert [item for item in found if not isinstance(item, tuple) or item == HELLO] == [7]
    assert len(using._buffer) < 2200


@pytest.mark.parametrize("kept", range(5, 17))
def test_a_short_frame_cut_off_before_a_damaged_prefix_is_passed_once(kept):
    kernel, key = chosen_kernel(), key_for(1, 2)
    ack = kernel.seal(key, shape_for(0, 0).code, DATA, 1, 0, 0, b"")
    data = kernel.seal(key, shape_for(40, 0).code, DATA, 2, 0, 0, b"x" * 40)
    using = Scanner(kernel, FrameCounters())
    using.set_keys(key)
    wire = ack[:kept] + data[:3] + bytes([data[3] ^ 1]) + data[4:]
    items = list(islice(using.feed(wire), 20))
    assert len(items) < 20
    assert [item.payload for item in items if isinstance(item, Run)] == [b"x" * 40]
