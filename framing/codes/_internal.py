"""All that the other packages may use of `codes`, beyond its public names.

import-linter keeps them out of every other private module, so those can be rearranged freely.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from framing.codes._algebra.bch import designed_distance, root_run
from framing.codes._algebra.counting import ball, binomials, improved_bits, varshamov_gilbert_bits
from framing.codes._algebra.field import field
from framing.codes._algebra.gf2 import first_position, from_positions, positions
from framing.codes._algebra.hashes import (
    Collision,
    LinearHash,
    PolynomialHash,
    check_size,
    hash_of_columns,
)
from framing.codes._algebra.reed_solomon import (
    ReedSolomonHash,
    lanes_for,
    power_sums,
    reed_solomon_checks,
)
from framing.codes._code import BitOrder, check_bit_order, check_code
from framing.codes._decode.reed_solomon import locate_errors
from framing.codes._limits import (
    MAX_CHECK_BITS,
    MAX_EFFORT,
    MAX_LENGTH,
    MAX_PATTERNS,
    TooLargeError,
    check_margin,
)
from framing.codes._sets import NOTHING, SIZED_KINDS, check_set

# Every link imports this module. What a link never needs is loaded on first use.
if TYPE_CHECKING:
    from framing.codes._catalogue.matrices import Matrix, generator_columns, read_rows
    from framing.codes._construct import fulfil
    from framing.codes._design.bounds import lower_bound
    from framing.codes._design.effort import Effort
    from framing.codes._design.listing import as_array, pattern_blocks, slots, weight_blocks
    from framing.codes._design.proof import find_collision
    from framing.codes._design.request import Progress, Request
    from framing.codes._notation import SYNTAX, parse_set
else:
    _ON_FIRST_USE = {
        "Matrix": "_catalogue.matrices",
        "generator_columns": "_catalogue.matrices",
        "read_rows": "_catalogue.matrices",
        "fulfil": "_construct",
        "lower_bound": "_design.bounds",
        "Effort": "_design.effort",
        "find_collision": "_design.proof",
        "as_array": "_design.listing",
        "pattern_blocks": "_design.listing",
        "slots": "_design.listing",
        "weight_blocks": "_design.listing",
        "Progress": "_design.request",
        "Request": "_design.request",
        "SYNTAX": "_notation",
        "parse_set": "_notation",
    }

    def __getattr__(name: str) -> object:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"framing.codes.{_ON_FIRST_USE[name]}"), name)


__all__ = [
    "MAX_CHECK_BITS",
    "MAX_EFFORT",
    "MAX_LENGTH",
    "MAX_PATTERNS",
    "NOTHING",
    "SIZED_KINDS",
    "SYNTAX",
    "BitOrder",
    "Collision",
    "Effort",
    "LinearHash",
    "Matrix",
    "PolynomialHash",
    "Progress",
    "ReedSolomonHash",
    "Request",
    "TooLargeError",
    "as_array",
    "ball",
    "binomials",
    "check_bit_order",
    "check_code",
    "check_margin",
    "check_set",
    "check_size",
    "designed_distance",
    "field",
    "find_collision",
    "first_position",
    "from_positions",
    "fulfil",
    "generator_columns",
    "hash_of_columns",
    "improved_bits",
    "lanes_for",
    "locate_errors",
    "lower_bound",
    "parse_set",
    "pattern_blocks",
    "positions",
    "power_sums",
    "read_rows",
    "reed_solomon_checks",
    "root_run",
    "slots",
    "varshamov_gilbert_bits",
    "weight_blocks",
]
