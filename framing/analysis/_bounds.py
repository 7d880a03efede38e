"""Bounds on the check bits that a job takes.

All but Varshamov-Gilbert are lower bounds: no linear code does with fewer. That one is an upper
bound: a code with so many surely exists.
"""

from math import comb

from framing._checks import check_int
from framing.codes._internal import MAX_LENGTH, ball, improved_bits, varshamov_gilbert_bits

_MAX_DISTANCE = 513


def hamming_bound(length: int, distance: int) -> int:
    """The fewest check bits that give every correctable error a syndrome of its own."""
    length, errors, parity = _odd_form(length, distance)
    return (ball(length, errors) - 1).bit_length() + parity


def coset_bound(length: int, distance: int) -> int:
    """The Hamming bound, sharpened by finding room for the words with one error too many.

    Such words flip no position in common if they share a coset, which limits how many can.
    """
    length, errors, parity = _odd_form(length, distance)
    heavier = errors + 1
    unplaced = comb(length, heavier) - comb(length, errors) * ((length - errors) // heavier)
    further_cosets = -(-unplaced // (length // heavier))
    return (ball(length, errors) + further_cosets - 1).bit_length() + parity


def singleton_bound(length: int, distance: int) -> int:
    """One data bit and all check bits make a codeword, so it takes ``distance - 1`` check bits."""
    return _checked(length, distance)[1] - 1


def varshamov_gilbert_bound(length: int, distance: int, *, improved: bool = False) -> int:
    """Check bits that are surely enough. ``improved`` gives Ryabko's tighter count."""
    return (improved_bits if improved else varshamov_gilbert_bits)(*_checked(length, distance))


def reiger_bound(correct: int, *, detect: int = 0) -> int:
    """The fewest check bits to correct bursts of ``correct`` bits and detect ones of ``detect``."""
    correct = check_int("correct", correct, 0)
    return correct + max(correct, check_int("detect", detect, 0))


def shortest_single_error_code(data_bits: int) -> int:
    """The length of the shortest code that corrects one bit error. Such a code always exists."""
    data_bits = check_int("data_bits", data_bits, 1)
    return data_bits + (data_bits + data_bits.bit_length()).bit_length()


def _checked(length: int, distance: int) -> tuple[int, int]:
    length = check_int("length", length, 1, MAX_LENGTH)
    return length, check_int("distance", distance, 1, min(length, _MAX_DISTANCE))


def _odd_form(length: int, distance: int) -> tuple[int, int, int]:
    """The length and errors of the code of odd distance, and 1 if a parity bit was taken off."""
    length, distance = _checked(length, distance)
    parity = 1 - distance % 2
    return length - parity, (distance - 1) // 2, parity
