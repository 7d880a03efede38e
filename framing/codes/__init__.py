"""Codes for any set of errors: name the set, and get a linear hash that is proved to handle it."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from framing.codes._code import Code, Decoded, DecodedFrames, Status, from_polynomial
from framing.codes._limits import DesignError
from framing.codes._sets import Distortions, bit_errors, bursts, byte_bursts, byte_errors, patterns

# Every link imports this package, and only uses codes. The ways to make one load on first use.
if TYPE_CHECKING:
    from framing.codes._catalogue.arithmetic import (
        ArithmeticCode,
        arithmetic_weight,
        is_isbn10,
        isbn10_check_digit,
    )
    from framing.codes._catalogue.crc import from_checksum, from_crc
    from framing.codes._catalogue.families import (
        bch,
        fire,
        golay,
        hamming,
        parity,
        reed_solomon,
        repetition,
        simplex,
    )
    from framing.codes._catalogue.matrices import (
        check_matrix,
        from_check_matrix,
        from_generator_matrix,
        generator_matrix,
    )
    from framing.codes._catalogue.operations import (
        concatenate,
        dual,
        even_weight_subcode,
        extend,
        product,
        puncture,
        shorten,
    )
    from framing.codes._construct import RandomCode, design, random_code
else:
    _ON_FIRST_USE = (
        "_catalogue.arithmetic",
        "_catalogue.crc",
        "_construct",
        "_catalogue.matrices",
        "_catalogue.operations",
        "_catalogue.families",
    )

    def __getattr__(name: str) -> object:
        if name in __all__:
            for module in _ON_FIRST_USE:
                if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                    globals()[name] = found
                    return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


# A pickle names the module of each class, and those of version 1.0 name these.
sys.modules[f"{__name__}._hash"] = sys.modules[f"{__name__}._reed_solomon"] = import_module(
    f"{__name__}._algebra.hashes"
)
sys.modules[f"{__name__}._arithmetic"] = sys.modules[__name__]

__all__ = [
    "ArithmeticCode",
    "Code",
    "Decoded",
    "DecodedFrames",
    "DesignError",
    "Distortions",
    "RandomCode",
    "Status",
    "arithmetic_weight",
    "bch",
    "bit_errors",
    "bursts",
    "byte_bursts",
    "byte_errors",
    "check_matrix",
    "concatenate",
    "design",
    "dual",
    "even_weight_subcode",
    "extend",
    "fire",
    "from_check_matrix",
    "from_checksum",
    "from_crc",
    "from_generator_matrix",
    "from_polynomial",
    "generator_matrix",
    "golay",
    "hamming",
    "is_isbn10",
    "isbn10_check_digit",
    "parity",
    "patterns",
    "product",
    "puncture",
    "random_code",
    "reed_solomon",
    "repetition",
    "shorten",
    "simplex",
]
