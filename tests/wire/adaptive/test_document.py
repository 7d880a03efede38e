"""docs/specs/wire-format-2.md against the code, and against a frame built from that page alone."""

import re
from functools import reduce
from pathlib import Path

import reedsolo
from crccheck.crc import Crc

from framing._wire.adaptive import status as statuses
from framing._wire.adaptive.frames import key_for
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import DATA, MESSAGE_END, POLL, STATUS, TOP_UP, shape_for
from framing._wire.adaptive.status import DamageReport, Status, Tally, TopUp
from framing._wire.adaptive.terms import Terms
from framing._wire.hello import SEEK, Hello
from tests.wire.test_document import VECTORS as VECTORS_1
from tests.wire.test_document import A, B

DOCUMENT = (Path(__file__).parents[3] / "docs/specs/wire-format-2.md").read_text(encoding="utf-8")
VECTORS = {
    name: bytes.fromhex(digits)
    for name, digits in re.findall(r"^([\w ]+): +([0-9a-f]+)$", DOCUMENT, re.MULTILINE)
}
LONG_DATA = bytes(index % 256 for index in range(300))
TALLY = Tally(70_000, 60_000, 300, 4, 5, 6, 7, 80)
REPORT = Status(0x123, TALLY, [DamageReport(0x121, 0b101, 12, 0)], [(110, 130)])


def seal(sender, receiver, strength, *fields):
    code = shape_for(len(fields[-1]), strength).code
    return chosen_kernel().seal(key_for(sender, receiver), code, *fields)


def test_the_vectors_are_what_is_sent():
    long = seal(A, B, 2, DATA, 3, 0, 0, LONG_DATA)
    top_up = TopUp(2, {1: chosen_kernel().syndromes(long[1::2], 3, 4)})
    made = {
        "SEEK": Terms(2048, 255, 32, 2).stated_in(Hello(SEEK, A, B, 0, 0, 0)).pack(),
        "ACK": seal(A, B, 0, DATA, 1, 0, 0x45678, b""),
        "MESSAGE": seal(A, B, 4, MESSAGE_END | POLL, 0x123, 0x12345, 0x45678, b"hello"),
        "STATUS": seal(B, A, 0, STATUS, 2, 0x12300, 0x12000, REPORT.pack()),
        "LONG start": long[:12],
        "LONG end": long[-12:],
        "TOP_UP": seal(A, B, 0, TOP_UP, 4, 3, 0, top_up.pack()),
    }
    assert made == VECTORS


def test_other_libraries_make_the_long_vector_its_top_up_and_the_checks_of_the_hello():
    def with_hash(row, message):
        digits = re.search(rf"\| {row} \| \d \| `(\w+)`", DOCUMENT)[1]
        width, key = 4 * len(digits) - 4, VECTORS_1["offset A to B, 32 bytes"]
        crc = Crc(width, int(digits[1:], 16), reflect_input=True, reflect_output=True).calc(message)
        return message + bytes(map(int.__xor__, crc.to_bytes(width // 8, "little"), key))

    prefix = with_hash("The prefix", (320 << 6 | 1).to_bytes(2))
    body = with_hash("A longer body", prefix + (3 << 40).to_bytes(7) + LONG_DATA)
    frame = bytearray(324)
    for lane in 0, 1:
        frame[lane::2] = reedsolo.RSCodec(2, fcr=1).encode(body[lane::2])
    assert (frame[:12], frame[-12:]) == (VECTORS["LONG start"], VECTORS["LONG end"])

    def value_at(point):
        return reduce(lambda total, byte: reedsolo.gf_mul(total, point) ^ byte, frame[1::2])

    assert bytes(value_at(1 << power) for power in range(3, 7)) == VECTORS["TOP_UP"][14:18]
    assert reedsolo.RSCodec(16, fcr=1).encode(VECTORS["SEEK"][16:])[-16:] == VECTORS["SEEK"][:16]


def test_a_status_is_packed_as_it_is_declared_and_one_of_a_wrong_length_is_refused():
    payload = REPORT._replace(gone=True).pack()
    body = statuses.STATUS_BODY.parse(payload)
    assert (body.start.gone, body.start.truncated, body.start.echo) == (True, False, 0x123)
    assert Tally(*(body[name] for name in Tally.__slots__)) == TALLY
    assert [tuple(body.damaged[0][name] for name in DamageReport._fields)] == REPORT.damaged
    assert (body.ranges[0].gap, body.ranges[0].held) == (110, 20)
    assert statuses.parse_status(payload) == REPORT._replace(gone=True)
    fitting = [size for size in range(len(payload)) if statuses.parse_status(payload[:size])]
    assert fitting == [len(payload) - 5]
