"""The classical codes by name. All are polynomial codes, with the first symbol as highest power.

A code of distance ``d`` corrects ``(d - 1) // 2`` errors unless ``errors`` asks for fewer. With
``errors=0`` it only detects. A symbol is a byte for Reed-Solomon, and a bit for the others.
"""

from math import lcm

from framing._checks import check_int
from framing.codes._algebra.bch import bch_generator
from framing.codes._algebra.field import generates
from framing.codes._algebra.gf2 import has_factor, multiply, remainder
from framing.codes._algebra.reed_solomon import LANE_BYTES, ReedSolomonHash
from framing.codes._catalogue.operations import dual
from framing.codes._code import Code, from_polynomial
from framing.codes._limits import MAX_CHECK_BITS, MAX_LENGTH, DesignError
from framing.codes._sets import Distortions, bit_errors, bursts

#: One of the two factors of degree 11 of x**23 + 1.
_GOLAY = 0b1100_0111_0101


def parity(length: int) -> Code:
    """One check bit, which makes the weight even: distance 2."""
    return from_polynomial(0b11, length, detect=bit_errors(1))


def repetition(length: int, *, errors: int | None = None) -> Code:
    """One data bit, sent ``length`` times."""
    length = check_int("length", length, 2, MAX_CHECK_BITS + 1)
    return _correcting((1 << length) - 1, length, length, errors)


def hamming(check_bits: int, *, errors: int | None = None) -> Code:
    """The perfect code of length ``2**check_bits - 1`` and distance 3."""
    length = (1 << check_int("check_bits", check_bits, 2, MAX_LENGTH.bit_length() - 1)) - 1
    return _correcting(bch_generator(length, 3), length, 3, errors)


def simplex(data_bits: int, *, errors: int | None = None) -> Code:
    """The dual of a Hamming code: every nonzero word has weight ``2**(data_bits - 1)``."""
    data_bits = check_int("data_bits", data_bits, 2, MAX_CHECK_BITS.bit_length() - 1)
    code = dual(hamming(data_bits, errors=0))
    assert code.polynomial is not None  # The dual of a cyclic code is cyclic.
    return _correcting(code.polynomial, code.length, 1 << data_bits - 1, errors)


def golay(*, errors: int | None = None) -> Code:
    """The perfect code of length 23, with 12 data bits and distance 7."""
    return _correcting(_GOLAY, 23, 7, errors)


def bch(length: int, distance: int, *, errors: int | None = None) -> Code:
    """The BCH code of this designed distance, shortened to ``length`` bits."""
    length = check_int("length", length, 2, MAX_LENGTH)
    distance = check_int("distance", distance, 2, min(length, MAX_CHECK_BITS + 1))
    return _correcting(bch_generator(length, distance), length, distance, errors)


def reed_solomon(
    data_bytes: int,
    check_bytes: int,
    field: int = 0x11D,
    first_root: int = 0,
    *,
    alpha: int = 2,
    errors: int | None = None,
) -> Code:
    """The Reed-Solomon code over GF(256) with the roots ``alpha**first_root`` and the next ones.

    ``field`` is the field's polynomial, highest term included. The distance is ``check_bytes + 1``
    bytes, and what of it ``errors`` does not spend on correction goes to `Code.detect`.
    """
    data_bytes = check_int("data_bytes", data_bytes, 1)
    check_bytes = check_int("check_bytes", check_bytes, 1, LANE_BYTES - 1)
    if data_bytes + check_bytes > LANE_BYTES:
        raise DesignError(
            f"a Reed-Solomon word has at most {LANE_BYTES} bytes, so beside {check_bytes} check "
            f"bytes data_bytes can be at most {LANE_BYTES - check_bytes}: cut the data into blocks"
        )
    field, alpha = check_int("field", field, 0), check_int("alpha", alpha, 2, 255)
    _check_field(field, alpha)
    first_root = check_int("first_root", first_root, 0, LANE_BYTES - 1)
    most = check_bytes // 2
    errors = most if errors is None else check_int("errors", errors, 0, most)
    detected = check_bytes - errors if check_bytes > 2 * errors else 0
    # Consecutive roots are the proof. It has no search to bound, so any number of them will do.
    form = ReedSolomonHash(data_bytes + check_bytes, check_bytes, field, alpha, first_root)
    return Code._proved(form, Distortions(byte_errors=errors), Distortions(byte_errors=detected))


def _check_field(field: int, alpha: int) -> None:
    if field.bit_length() != 9:
        raise ValueError(
            "field must be a polynomial of degree 8 with its highest term, such as 0x11D"
        )
    if not generates(field, alpha):
        other = next((other for other in range(2, 256) if generates(field, other)), None)
        if other is None:
            raise ValueError(f"field={field:#x} has factors, so it does not make a field")
        raise ValueError(
            f"the powers of alpha={alpha} miss some elements of field={field:#x}: "
            f"give the alpha that the code is defined with, such as alpha={other}"
        )


def fire(length: int, burst: int) -> Code:
    """The Fire code with the fewest check bits that corrects a burst of up to ``burst`` bits.

    Its generator is ``x**cycle + 1``, with ``cycle >= 2 * burst - 1``, times an irreducible
    polynomial of degree ``burst`` or more.
    """
    length = check_int("length", length, 2, MAX_LENGTH)
    burst = check_int("burst", burst, 1, (MAX_CHECK_BITS + 1) // 3)
    for check_bits in range(3 * burst - 1, length):
        for cycle in range(2 * burst - 1, check_bits - burst + 1):
            if factor := _fire_factor(check_bits - cycle, cycle, length):
                generator = multiply(factor, 1 << cycle | 1)
                return from_polynomial(generator, length, correct=bursts(burst))
    raise DesignError(f"a length of {length} leaves no data in a Fire code for bursts of {burst}")


def _fire_factor(degree: int, cycle: int, length: int) -> int | None:
    """An irreducible polynomial for which lcm(period, ``cycle``) covers the whole word."""
    if lcm(cycle, (1 << degree) - 1) < length:
        return None
    for factor in range(1 << degree | 1, 2 << degree, 2):
        if not has_factor(factor, degree):
            power = 1
            for _ in range(cycle, length, cycle):
                if (power := remainder(power << cycle, factor)) == 1:
                    break
            else:
                return factor
    return None


def _correcting(generator: int, length: int, distance: int, errors: int | None) -> Code:
    most = (distance - 1) // 2
    errors = most if errors is None else check_int("errors", errors, 0, most)
    return from_polynomial(generator, length, correct=bit_errors(errors) if errors else None)
