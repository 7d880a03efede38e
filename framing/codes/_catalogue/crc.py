"""Checksums that protocols already use, as codes that match them byte for byte.

A CRC is an affine function of its message: a linear hash, plus a constant that comes from its
initial value and final XOR. So is any checksum built from XORs and shifts. Knowing its value on
the zero message and on each single bit is knowing it whole, for one length of message.
"""

import random
from collections.abc import Callable, Sequence
from typing import NamedTuple

from framing._checks import check_choice, check_int
from framing.codes._algebra.gf2 import combine, reflect
from framing.codes._algebra.hashes import remainders
from framing.codes._code import BitOrder, Code, check_bit_order
from framing.codes._limits import MAX_CHECK_BITS, MAX_LENGTH, DesignError
from framing.codes._sets import Distortions

_PROBES = 64


class _Model(NamedTuple):
    """The parameters of a CRC, named as in the RevEng catalogue."""

    width: int
    poly: int
    init: int
    refin: bool
    refout: bool
    xorout: int


def from_crc(
    name: str | None = None,
    *,
    data_bytes: int | None = None,
    data_bits: int | None = None,
    correct: Distortions | None = None,
    detect: Distortions | None = None,
    bit_order: BitOrder | None = None,
    byte_order: BitOrder | None = None,
    width: int | None = None,
    poly: int | None = None,
    init: int = 0,
    refin: bool = False,
    refout: bool = False,
    xorout: int = 0,
) -> Code:
    """The code of a CRC from the RevEng catalogue, or of one given by ``width``, ``poly`` etc.

    The CRC follows the data. Its ``byte_order``, and the ``bit_order`` of the line, are
    ``"little"`` for a CRC with reflected input and ``"big"`` for any other, unless given.
    """
    if name is None:
        model = _checked_model(width, poly, init, refin, refout, xorout)
    elif width is not None or poly is not None or init or refin or refout or xorout:
        raise ValueError("give a name or the parameters of a CRC, not both")
    else:
        model = _catalogued(name)
    size = _message_bits(data_bytes, data_bits, model.width)
    natural: BitOrder = "little" if model.refin else "big"
    bit_order, byte_order = bit_order or natural, byte_order or natural
    _check_orders(model.width, bit_order, byte_order)
    # A remainder comes with its highest power as bit 0, which is how `refout` gives it.
    values = remainders(1 << model.width | model.poly, size + model.width)
    if not model.refout:
        values = tuple(reflect(value, model.width) for value in values)
    # Starting from `init` is the same as flipping the first bits of the word.
    constant = combine(values, reflect(model.init, model.width)) ^ model.xorout
    if bit_order != natural:
        if size % 8:
            raise ValueError(f"bit_order must be {natural!r} when the data is not whole bytes")
        values = tuple(values[position ^ 7] for position in range(size))
    return _affine(values[:size], constant, model.width, bit_order, byte_order, correct, detect)


def from_checksum(
    function: Callable[[bytes], int | bytes],
    *,
    data_bytes: int,
    check_bits: int | None = None,
    correct: Distortions | None = None,
    detect: Distortions | None = None,
    bit_order: BitOrder = "little",
    byte_order: BitOrder = "little",
) -> Code:
    """The code of an affine checksum, such as `zlib.crc32`, on messages of ``data_bytes``.

    An int result follows the data in ``byte_order``, and bytes follow as they are. ``check_bits``
    defaults to the whole bytes that the results need. A function that is not affine raises
    `DesignError`; that is judged on seeded sample messages, as no black box can be proved.
    """
    if not callable(function):
        raise TypeError(f"function must be callable, not {type(function).__name__}")
    size = _message_bits(data_bytes, None, 1)
    _check_orders(8, bit_order, byte_order)
    widest = 0

    def checksum(message: int) -> int:
        nonlocal widest
        result = function(message.to_bytes(size // 8, "little"))
        if isinstance(result, bytes | bytearray):
            widest = max(widest, 8 * len(result))
            return int.from_bytes(result, byte_order)
        value = check_int("the result of function", result, 0)
        widest = max(widest, value.bit_length())
        return value

    values, constant = _affine_form(checksum, size)
    if widest > MAX_CHECK_BITS:
        raise DesignError(f"function gives {widest} bits, over the limit of {MAX_CHECK_BITS}")
    if check_bits is None:
        check_bits = max(widest + -widest % 8, 8)
    width = check_int("check_bits", check_bits, max(widest, 1), MAX_CHECK_BITS)
    _check_orders(width, bit_order, byte_order)
    if bit_order == "big":
        values = [values[position ^ 7] for position in range(size)]
    return _affine(values, constant, width, bit_order, byte_order, correct, detect)


def _affine_form(checksum: Callable[[int], int], size: int) -> tuple[list[int], int]:
    """What each bit of a message adds to the checksum, and the checksum of zeros."""
    refusal = (
        "function is not affine: flipping the same bits of two messages changes their checksums "
        "in different ways. Checksums that add with carries (Adler, Fletcher, IP) are not codes"
    )
    draw, constant = random.Random(0), checksum(0)
    # This test is quick at any length, so it goes before the long job of trying every bit.
    for _ in range(_PROBES):
        first, second = draw.getrandbits(size), draw.getrandbits(size)
        if checksum(first) ^ checksum(second) ^ checksum(first ^ second) != constant:
            raise DesignError(refusal)
    values = [checksum(1 << position) ^ constant for position in range(size)]
    for message in ((1 << size) - 1, draw.getrandbits(size)):
        if combine(values, message) ^ constant != checksum(message):
            raise DesignError(refusal)
    return values, constant


def _affine(
    values: Sequence[int],
    constant: int,
    width: int,
    bit_order: BitOrder,
    byte_order: BitOrder,
    correct: Distortions | None,
    detect: Distortions | None,
) -> Code:
    """The code in which each data position adds its entry of ``values`` to the checksum."""

    def as_sent(value: int) -> int:
        if byte_order != bit_order:
            value = int.from_bytes(value.to_bytes(width // 8, "little"), "big")
        return value if bit_order == "little" else reflect(value, width)

    columns = [*map(as_sent, values), *(1 << bit for bit in range(width))]
    return Code(
        columns, correct=correct, detect=detect, bit_order=bit_order, constant=as_sent(constant)
    )


def _check_orders(width: int, bit_order: BitOrder, byte_order: BitOrder) -> None:
    check_bit_order(bit_order)
    check_choice("byte_order", byte_order, ("little", "big"))
    if width % 8 and byte_order != bit_order:
        raise ValueError(f"byte_order must equal bit_order, as {width} bits are not whole bytes")


def _message_bits(data_bytes: int | None, data_bits: int | None, width: int) -> int:
    if (data_bytes is None) == (data_bits is None):
        raise ValueError("give the length of the message, as either data_bytes or data_bits")
    if data_bytes is None:
        return check_int("data_bits", data_bits, 1, MAX_LENGTH - width)
    return 8 * check_int("data_bytes", data_bytes, 1, (MAX_LENGTH - width) // 8)


def _checked_model(
    width: int | None, poly: int | None, init: int, refin: bool, refout: bool, xorout: int
) -> _Model:
    if width is None or poly is None:
        raise ValueError("give the name of a CRC, or at least its width and poly")
    width = check_int("width", width, 1, MAX_CHECK_BITS)
    most = (1 << width) - 1
    poly = check_int(f"poly, written without its x**{width} term,", poly, 1, most)
    init, xorout = check_int("init", init, 0, most), check_int("xorout", xorout, 0, most)
    for name, flag in (("refin", refin), ("refout", refout)):
        if flag not in (False, True):
            raise TypeError(f"{name} must be True or False, not {flag!r}")
    return _Model(width, poly, init, bool(refin), bool(refout), xorout)


def _catalogued(name: str) -> _Model:
    from difflib import get_close_matches

    from crccheck.crc import ALLCRCCLASSES

    if not isinstance(name, str):
        raise TypeError(f"name must be a str such as 'CRC-16/MODBUS', not {type(name).__name__}")
    # crccheck has no public way to ask for a CRC's names.
    known = {alias: crc for crc in ALLCRCCLASSES for alias in crc._names}
    crc = {_plain(alias): crc for alias, crc in known.items()}.get(_plain(name))
    if crc is None:
        family = sorted(alias for alias in known if alias.startswith(f"{name.upper()}/"))
        near = family or get_close_matches(name[:40].upper(), known, 3, 0.5)
        near = near or ["CRC-32", "CRC-16/MODBUS"]
        raise ValueError(f"no CRC has the name {name[:40]!r}; try {' or '.join(near)}")
    flags = crc.reflect_input(), crc.reflect_output()
    return _Model(crc.width(), crc.poly(), crc.initvalue(), *flags, crc.xor_output())


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name)).upper()
