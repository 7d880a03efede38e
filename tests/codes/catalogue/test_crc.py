import binascii
import hashlib
import random
import zlib
from functools import reduce
from operator import xor

import pytest
from bitarray import bitarray
from bitarray.util import ba2int
from crccheck.crc import ALLCRCCLASSES

from framing import codes
from framing.codes import Status
from tests.reference import reference

MESSAGE = random.Random(1).randbytes(21)


def crc_of(code, data):
    """The check bits as a number, in the code's own bit order."""
    word = bitarray(endian=code.bit_order)
    word.frombytes(code.encode(data))
    return ba2int(word[code.data_bits : code.length])


def test_every_catalogue_model_gives_its_check_value_by_name_and_by_parameters():
    models = reference("crc-catalogue.json")["models"]
    assert len(models) == 113
    for model in models:
        numbers = {key: int(model[key], 16) for key in ("poly", "init", "xorout")}
        flags = {key: model[key] for key in ("width", "refin", "refout")}
        code = codes.from_crc(model["name"], data_bytes=9)
        assert crc_of(code, b"123456789") == int(model["check"], 16), model["name"]
        assert code == codes.from_crc(data_bytes=9, **numbers, **flags)


@pytest.mark.parametrize("size", [1, 21])
def test_every_crc_agrees_with_a_shift_register(size):
    for crc in ALLCRCCLASSES:
        code = codes.from_crc(crc._names[0], data_bytes=size)
        assert crc_of(code, MESSAGE[:size]) == crc.calc(MESSAGE[:size]), crc
        assert code.decode(code.encode(MESSAGE[:size])).status is Status.CLEAN


def test_captured_modbus_frames_match_and_survive_any_one_bit():
    for frame in map(bytes.fromhex, reference("modbus-frames.json")["frames"]):
        data = frame[:-2]
        code = codes.from_crc("CRC-16/MODBUS", data_bytes=len(data), correct=codes.bit_errors(1))
        assert code.encode(data) == frame
        for bit in range(code.length):
            damaged = (int.from_bytes(frame, "little") ^ 1 << bit).to_bytes(len(frame), "little")
            assert code.decode(damaged) == (Status.CORRECTED, data, (bit,))


def test_aircraft_broadcasts_with_real_errors_are_repaired_or_rejected():
    captures = reference("adsb-frames.json")
    two, three = codes.bit_errors(2), codes.bit_errors(3)
    code = codes.from_crc(width=24, poly=0xFFF409, data_bytes=11, correct=two, detect=three)
    for frame in map(bytes.fromhex, captures["clean"]):
        assert code.encode(frame[:11]) == frame
    for frame in captures["damaged"]:
        expected = Status.REJECTED, None, ()
        if len(bits := tuple(frame["error_bits"])) <= 2:
            expected = Status.CORRECTED, bytes.fromhex(frame["expected"])[:11], bits
        assert code.decode(bytes.fromhex(frame["received"])) == expected


@pytest.mark.parametrize("bit_order", ["little", "big"])
@pytest.mark.parametrize("byte_order", ["little", "big"])
def test_orders_move_bytes_and_positions_but_never_change_the_crc(bit_order, byte_order):
    options = {"data_bytes": len(MESSAGE), "bit_order": bit_order, "byte_order": byte_order}
    for name, function, size in [
        ("CRC-32", zlib.crc32, 4),
        ("xmodem", lambda data: binascii.crc_hqx(data, 0), 2),
    ]:
        code = codes.from_crc(name, **options)
        assert code.encode(MESSAGE) == MESSAGE + function(MESSAGE).to_bytes(size, byte_order)
        assert code.bit_order == bit_order
        assert code == codes.from_checksum(function, **options)


def test_message_need_not_be_whole_bytes():
    code = codes.from_crc("CRC-5/USB", data_bits=11)
    for value in (0, 0x715, 0x7FF):
        data, register = bitarray(f"{value:011b}"), 0b11111
        for bit in data:
            register = (register << 1 & 31) ^ 0b00101 * (register >> 4 ^ bit)
        assert code.encode(data)[11:].to01() == f"{register ^ 31:05b}"


def test_zlib_crc32_gains_correction():
    code = codes.from_checksum(zlib.crc32, data_bytes=len(MESSAGE), correct=codes.bursts(8))
    frame = bytearray(MESSAGE + zlib.crc32(MESSAGE).to_bytes(4, "little"))
    frame[5] ^= 0xA7
    assert code.decode(frame).data == MESSAGE


def test_checksum_may_return_bytes_or_part_of_a_byte():
    def xor_and_first(data):
        return bytes([reduce(xor, data), data[0] ^ 0x55])

    code = codes.from_checksum(xor_and_first, data_bytes=len(MESSAGE), bit_order="big")
    assert code.encode(MESSAGE) == MESSAGE + xor_and_first(MESSAGE)
    code = codes.from_checksum(lambda data: zlib.crc32(data) & 31, data_bytes=21, check_bits=5)
    assert (code.check_bits, crc_of(code, MESSAGE)) == (5, zlib.crc32(MESSAGE) & 31)


@pytest.mark.parametrize(
    "function",
    [
        zlib.adler32,
        lambda data: sum(data) % 256,
        lambda data: hashlib.sha256(data).digest()[:4],
        lambda data: zlib.crc32(data) ^ (data[0] & data[1] & 1),
    ],
)
def test_checksum_that_is_not_affine_is_refused(function):
    with pytest.raises(codes.DesignError, match="not affine"):
        codes.from_checksum(function, data_bytes=32)


def test_crc_that_cannot_correct_the_set_is_refused():
    with pytest.raises(codes.DesignError, match="collide"):
        codes.from_crc("CRC-16/MODBUS", data_bytes=6, correct=codes.bit_errors(2))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"name": "CRC-16/MODBSU", "data_bytes": 6}, "try CRC-16/MODBUS"),
        ({"name": "CRC-32"}, "data_bytes or data_bits"),
        ({"name": "CRC-32", "data_bytes": 10**9}, "data_bytes must be from 1 to"),
        ({"name": "CRC-32", "data_bytes": 6, "init": 1}, "not both"),
        ({"name": "CRC-32", "data_bytes": 6, "byte_order": "network"}, "byte_order"),
        ({"name": "CRC-32", "data_bits": 9, "bit_order": "big"}, "bit_order"),
        ({"name": "CRC-5/USB", "data_bytes": 6, "byte_order": "big"}, "not whole bytes"),
        ({"width": 8, "poly": 0x107, "data_bytes": 6}, r"without its x\*\*8 term"),
        ({"width": 8, "data_bytes": 6}, "width and poly"),
    ],
)
def test_bad_arguments_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        codes.from_crc(**options)


def test_a_bare_width_is_answered_with_the_names_of_that_width():
    with pytest.raises(ValueError, match=r"CRC-16/ARC or .*CRC-16/MODBUS"):
        codes.from_crc("crc-16", data_bytes=6)


def test_a_flag_copied_as_text_is_not_taken_for_true():
    with pytest.raises(TypeError, match="refin must be True or False"):
        codes.from_crc(width=16, poly=0x8005, refin="false", data_bytes=6)


def test_a_checksum_wider_than_any_code_is_refused():
    with pytest.raises(codes.DesignError, match="320 bits, over the limit of 256"):
        codes.from_checksum(bytes, data_bytes=40)
