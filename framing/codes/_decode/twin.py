"""Builds a kernel's twin in the C extension, which implements only some of the locators."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from framing.codes._decode.locators import Locator, TrapLocator
from framing.codes._decode.reed_solomon import ReedSolomonLocator

if TYPE_CHECKING:
    from framing._native import _core


class Twin(NamedTuple):
    coder: "_core.Coder"
    left_out: tuple[Locator, ...]  #: Those that Python must still try when the coder finds nothing.


def make_twin(
    path: str,
    data_columns: Sequence[int],
    check_bits: int,
    mirrored: bool,
    locators: Sequence[Locator],
) -> Twin:
    from framing._native import _core

    feedback = bursts = byte_bursts = byte_errors = 0
    left_out = []
    for locator in locators:
        if isinstance(locator, TrapLocator):
            feedback = locator.polynomial.reciprocal ^ 1 << check_bits
            bursts = max(bursts, locator.errors.bursts)
            byte_bursts = max(byte_bursts, locator.errors.byte_bursts)
        elif isinstance(locator, ReedSolomonLocator) and locator.code.has_link_roots:
            byte_errors = locator.errors
        else:
            left_out.append(locator)
    check_bytes = -(-check_bits // 8)
    coder = _core.Coder(
        path,
        b"".join([column.to_bytes(check_bytes, "little") for column in data_columns]),
        check_bits,
        mirrored=mirrored,
        feedback=feedback,
        bursts=bursts,
        byte_bursts=byte_bursts,
        byte_errors=byte_errors,
    )
    return Twin(coder, tuple(left_out))
