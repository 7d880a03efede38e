"""Noise as a hidden Markov chain that emits one bit of the error pattern at each step."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: The longest burst of the reference line.
BURST_BITS = 8


class Channel(NamedTuple):
    start: NDArray[np.float64]  #: The probability of each state as a word begins.
    moves: NDArray[np.float64]  #: By bit of the byte, state, flipped or not, and next state.


def independent_errors(rate: float) -> Channel:
    """The binary symmetric channel."""
    return Channel(np.ones(1), np.tile([[[1 - rate], [rate]]], (8, 1, 1, 1)))


def byte_started_bursts(rate: float) -> Channel:
    """Each byte starts a burst with this probability, at a random one of its bits.

    That bit flips, and each of the next seven half of the time. Where bursts overlap the bits are
    as random as in one, so the state is only the tail still to come, and whether this byte has
    had its burst. Words go back to back: the byte before a word can spill into it.
    """
    moves = np.zeros((8, BURST_BITS, 2, 2, BURST_BITS, 2))
    for bit, tail, spent in product(range(8), range(BURST_BITS), (0, 1)):
        still_open = 1 - bit * rate / 8
        starts = 0.0 if spent else rate / 8 / still_open
        waits = 1.0 if spent else (1 - (bit + 1) * rate / 8) / still_open
        same_byte = int(bit < 7)
        for flipped in (0, 1):
            move = moves[bit, tail, spent, flipped]
            move[BURST_BITS - 1, same_byte] = starts * (0.5 if tail else flipped)
            move[max(tail - 1, 0), spent * same_byte] = waits * (0.5 if tail else 1 - flipped)
    states = 2 * BURST_BITS
    merged = moves.reshape(8, states, 2, states)
    return Channel(np.linalg.multi_dot(list(merged.sum(axis=2)))[0], merged)
