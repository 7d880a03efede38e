"""The hand-packed frames against their declared layouts."""

from hypothesis import given, settings
from hypothesis import strategies as st

from framing import Profile
from framing._wire.escaping import Escaper
from framing._wire.fixed import layouts
from framing._wire.fixed.frames import FrameCodec, Run
from framing._wire.fixed.status import Status, parse_status
from framing._wire.hello import Hello, parse_hello
from framing._wire.offsets import check_offset

quick = settings(derandomize=True, deadline=None, max_examples=60)
PROFILE = Profile.load("tiny")
CODEC = FrameCodec(PROFILE)


def bits(count):
    return st.integers(0, 2**count - 1)


@quick
@given(bits(5), bits(12), bits(12), st.binary(min_size=21, max_size=21), bits(48))
def test_a_frame_is_the_declared_header_and_a_codeword_plus_the_offset(
    flags, sequence, ack, payload, offset
):
    if flags & layouts.KIND in (layouts.SHORT, layouts.FINAL):
        payload = payload[: ack % 21]
    wire = CODEC.seal(offset, flags, sequence, ack, payload)
    header = layouts.HEADER.parse(wire)
    assert (int(header.kind), header.sequence, header.ack) == (flags & 3, sequence, ack)
    assert header.message_end == bool(flags & layouts.MESSAGE_END)
    assert (header.turn, header.poll) == (bool(flags & layouts.TURN), bool(flags & layouts.POLL))
    check = int.from_bytes(PROFILE.code.encode(wire[:-6])[-6:], "little") ^ offset
    assert wire[-6:] == check.to_bytes(6, "little")
    assert CODEC.open(offset, wire, 0) == Run(flags, sequence, ack, payload, 1)


@quick
@given(bits(12), st.integers(1, 9), st.binary(max_size=20))
def test_a_run_is_its_frames_back_to_back(sequence, frames, tail):
    payload = bytes(range(21 * frames))
    wire = CODEC.seal(7, layouts.SHORT | layouts.POLL, sequence, 3, payload + tail)
    singly = [
        CODEC.seal(7, layouts.FULL, sequence + index, 3, payload[21 * index : 21 * index + 21])
        for index in range(frames)
    ]
    singly.append(CODEC.seal(7, layouts.SHORT | layouts.POLL, sequence + frames, 3, tail))
    assert wire == b"".join(singly)
    assert CODEC.open(7, wire, 0) == Run(layouts.FULL, sequence, 3, payload, frames)


def test_a_run_stops_at_a_jump_in_either_number():
    first = CODEC.seal(7, layouts.FULL, 10, 3, bytes(42))
    for sequence, ack, frames in (12, 3, 3), (13, 3, 2), (12, 4, 2):
        wire = first + CODEC.seal(7, layouts.FULL, sequence, ack, bytes(21))
        assert CODEC.open(7, wire, 0).frames == frames


def test_a_codeword_with_a_wrong_sync_reserved_bit_or_padding_is_no_frame():
    for data in b"\xc0\x00", b"\xc1\x20", b"\xc1\x01", b"\xc1\x02\0\0\x80", b"\xc1\x01\0\0\0\x80\1":
        assert CODEC.open(0, PROFILE.code.encode(data.ljust(26, b"\0")), 0) is None
    assert CODEC.open(0, PROFILE.code.encode(b"\xc1\x01\0\0\0\x80".ljust(26, b"\0")), 0)


@quick
@given(st.builds(Status, bits(16), bits(16), bits(24), bits(104), st.booleans(), st.booleans()))
def test_a_status_follows_its_declared_layout(status):
    body = layouts.STATUS_BODY.parse(status.pack(21))
    held = int.from_bytes(body.bitmap, "little")
    assert status == (body.stamp, body.echo, body.heard, held, body.flags.damage, body.flags.gone)
    assert parse_status(status.pack(21)) == status


def test_one_wrong_byte_after_the_magic_of_a_hello_is_corrected_and_two_are_refused():
    hello = Hello(1, 2, 3, 4, 5, 6, 7, 8, 9)
    wire = hello.pack()

    def with_errors(pattern):
        return parse_hello((int.from_bytes(wire) ^ pattern).to_bytes(len(wire)))

    assert parse_hello(wire) == hello
    for place in range(len(wire)):
        for value in 0x01, 0x80, 0xFF:
            assert with_errors(value << 8 * place) == (hello if place < 24 else None)
            assert all(not with_errors(value << 8 * place | 3 << 8 * b) for b in range(place))


@quick
@given(bits(32), bits(32), st.integers(1, 32))
def test_an_offset_is_never_zero_nor_that_of_the_other_direction(one, other, size):
    there, back = check_offset(one, other, size), check_offset(other, one, size)
    assert 0 < there < 256**size
    assert there != back or one == other


@quick
@given(st.sets(st.sampled_from([*range(32), *range(128, 256)]), min_size=1), st.binary(), bits(5))
def test_escaping_keeps_the_values_off_the_line_and_is_undone_across_any_cut(values, data, cut):
    escaper = Escaper(values)
    wire = escaper.escape(data + b"XYZ")
    assert not values & set(wire)
    assert escaper.unescape(wire[:cut]) + escaper.unescape(wire[cut:]) == data + b"XYZ"
