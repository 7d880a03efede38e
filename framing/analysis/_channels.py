"""Noise as a hidden Markov chain that emits one bit of the error pattern at each step."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: The longest burst of the reference line.
BURST_BITS = 8


class Channel(NamedTuple):
    start: NDArray[np.float64]  #: The probability of each state as a word begins.
    moves: NDArray[
        np.float64
    ]  #: By bit of the byte or symbol, state, flipped or not, and next state.


def independent_errors(rate: float, symbol_bits: int = 1) -> Channel:
    """The symmetric channel: each symbol, with this probability, becomes any other.

    The state is whether a bit of this symbol has flipped. Once one has, the others are random.
    """
    if symbol_bits == 1:
        return Channel(np.ones(1), np.array([[[[1 - rate], [rate]]]]))
    each = rate / ((1 << symbol_bits) - 1)
    moves = np.zeros((symbol_bits, 2, 2, 2))
    for bit, move in enumerate(moves):
        endings = 1 << symbol_bits - 1 - bit
        stays, flips, same_symbol = (
            1 - rate + each * (endings - 1),
            each * endings,
            int(endings > 1),
        )
        move[0, 0, 0] = stays / (stays + flips)
        move[0, 1, same_symbol] = flips / (stays + flips)
        move[1, :, same_symbol] = 0.5
    return Channel(np.array([1.0, 0.0]), moves)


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
