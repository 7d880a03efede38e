"""Lining up what arrived with the known sequence that was sent, through errors and slips.

The sequence is pseudo-random, so six clean bytes in a row (an anchor) tell where in it they belong.
The longest chain of anchors that runs forward in both streams is taken as true. What lies between
two anchors is explained in the cheapest way, as flipped bits and bytes dropped or inserted.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

ANCHOR_BYTES = 6

# Costs stand for -log(probability), roughly. One bad byte is cheaper than a drop and an insertion,
# and a few bytes of garbage are dearer: they are more likely to be good bytes out of place.
_SLIP_COST = 11
_FLIP_COST = [0] + [4 + mask.bit_count() for mask in range(1, 256)]
_SEARCH_BYTES = 24  # a longer gap is taken to hold one slip at most


class _Match(NamedTuple):
    """Bytes that arrived intact: where they start in each stream, and how many they are."""

    sent: int
    received: int
    size: int


@dataclass
class Alignment:
    """What happened to the sent bytes from the first anchor to the last. Offsets start there."""

    sent_start: int
    received_start: int
    received_end: int
    flips: bytearray = field(default_factory=bytearray)  # one mask for each byte sent
    slips: list[tuple[int, int]] = field(default_factory=list)

    def keep(self, sent: bytes, received: bytes) -> None:
        self.flips += bytes(x ^ y for x, y in zip(sent, received, strict=True))

    def slip(self, change: int) -> None:
        """Note that so many bytes were inserted here, or dropped if it is negative."""
        offset = len(self.flips)
        self.flips += bytes(max(0, -change))
        if self.slips:
            last_offset, last_change = self.slips[-1]
            if last_change * change > 0 and last_offset + max(0, -last_change) == offset:
                self.slips[-1] = last_offset, last_change + change
                return
        self.slips.append((offset, change))


def align(sent: bytes, received: bytes) -> Alignment | None:
    """How `sent` became `received`, or None if nothing of it can be recognised."""
    matches = list(_without_overlap(_longest_chain(_matches(sent, received))))
    if not matches:
        return None
    first, last = matches[0], matches[-1]
    alignment = Alignment(first.sent, first.received, last.received + last.size)
    for match, following in pairwise(matches):
        alignment.flips += bytes(match.size)
        _explain(
            sent[match.sent + match.size : following.sent],
            received[match.received + match.size : following.received],
            alignment,
        )
    alignment.flips += bytes(last.size)
    return alignment


def _anchors(data: bytes) -> NDArray[np.int64]:
    """The ANCHOR_BYTES bytes at each offset, as one number."""
    values = np.frombuffer(data, np.uint8)
    anchors = np.zeros(max(0, len(data) - ANCHOR_BYTES + 1), np.int64)
    for index in range(ANCHOR_BYTES):
        anchors <<= 8
        anchors |= values[index : index + len(anchors)]
    return anchors


def _matches(sent: bytes, received: bytes) -> list[_Match]:
    """Every stretch of `received` that is made of anchors, in order."""
    known, heard = _anchors(sent), _anchors(received)
    order = np.argsort(known)
    nearest = order[np.searchsorted(known[order], heard).clip(max=len(known) - 1)]
    at_received = np.flatnonzero(known[nearest] == heard)
    at_sent = nearest[at_received]
    starts = np.flatnonzero(
        (np.diff(at_received, prepend=-2) != 1) | (np.diff(at_sent, prepend=-2) != 1)
    )
    sizes = np.diff(starts, append=len(at_sent)) + ANCHOR_BYTES - 1
    return list(map(_Match, at_sent[starts].tolist(), at_received[starts].tolist(), sizes.tolist()))


def _longest_chain(matches: list[_Match]) -> list[_Match]:
    """The most matches that are also in order in the sent stream, by patience sorting."""
    tails: list[int] = []  # for each length of chain, the match that ends it earliest
    before: list[int | None] = []
    for index, match in enumerate(matches):
        length = bisect_left(tails, match.sent, key=lambda tail: matches[tail].sent)
        before.append(tails[length - 1] if length else None)
        tails[length : length + 1] = [index]
    chain = []
    link = tails[-1] if tails else None
    while link is not None:
        chain.append(matches[link])
        link = before[link]
    return chain[::-1]


def _without_overlap(matches: list[_Match]) -> Iterator[_Match]:
    """Two matches both claim a byte when its neighbour, equal by chance, has slipped."""
    sent_end = received_end = 0
    for sent, received, size in matches:
        overlap = max(0, sent_end - sent, received_end - received)
        if overlap < size:
            yield _Match(sent + overlap, received + overlap, size - overlap)
            sent_end, received_end = sent + size, received + size


def _explain(sent: bytes, received: bytes, alignment: Alignment) -> None:
    change = len(received) - len(sent)
    if not change and _flip_costs(sent, received)[-1] <= 2 * _SLIP_COST:
        alignment.keep(sent, received)  # nearly every gap: no pair of slips could be cheaper
    elif max(len(sent), len(received)) <= _SEARCH_BYTES:
        _cheapest_edits(sent, received, alignment)
    else:
        shared = min(len(sent), len(received))
        heads = _flip_costs(sent, received)
        tails = _flip_costs(sent[::-1], received[::-1])
        head = min(range(shared + 1), key=lambda size: heads[size] + tails[shared - size])
        alignment.keep(sent[:head], received[:head])
        if change:
            alignment.slip(change)
        alignment.keep(sent[head + max(0, -change) :], received[head + max(0, change) :])


def _flip_costs(sent: bytes, received: bytes) -> list[int]:
    """The cost of explaining the first 0, 1, 2, ... bytes by flipped bits alone."""
    return [0, *accumulate(_FLIP_COST[x ^ y] for x, y in zip(sent, received, strict=False))]


def _cheapest_edits(sent: bytes, received: bytes, alignment: Alignment) -> None:
    """Weighted edit distance. `rest[i][j]` is the cost of `sent[i:]` becoming `received[j:]`."""
    rows, columns = len(sent), len(received)
    rest = [
        [(rows - i + columns - j) * _SLIP_COST for j in range(columns + 1)] for i in range(rows + 1)
    ]
    for i in reversed(range(rows)):
        row, below = rest[i], rest[i + 1]
        for j in reversed(range(columns)):
            flipped = below[j + 1] + _FLIP_COST[sent[i] ^ received[j]]
            row[j] = min(flipped, below[j] + _SLIP_COST, row[j + 1] + _SLIP_COST)
    i = j = 0
    while i < rows or j < columns:
        if i < rows and rest[i][j] == rest[i + 1][j] + _SLIP_COST:
            alignment.slip(-1)
            i += 1
        elif j < columns and rest[i][j] == rest[i][j + 1] + _SLIP_COST:
            alignment.slip(+1)
            j += 1
        else:
            alignment.flips.append(sent[i] ^ received[j])
            i, j = i + 1, j + 1


def without_blocked(
    alignment: Alignment, sent: bytes
) -> tuple[bytes, tuple[tuple[int, int], ...], bytes]:
    """Tell the byte values that never get through from the noise: the flips, slips and values.

    Their damage follows the data, so no code can mend it and a replay must not treat it as noise.
    """
    flips = np.frombuffer(alignment.flips, np.uint8).copy()
    values = np.frombuffer(sent, np.uint8)[alignment.sent_start :][: len(flips)]
    dropped = np.zeros(len(flips), bool)
    for offset, change in alignment.slips:
        dropped[offset : offset + max(0, -change)] = True
    tried = np.bincount(values, minlength=256)
    intact = np.bincount(values[(flips == 0) & ~dropped], minlength=256)
    # Chance alone must not explain it. Noise next to a blocked byte can make it seem to have
    # passed, so a few exceptions are allowed.
    survival = intact.sum() / tried.sum()
    blocked = (intact <= tried * survival / 20) & ((1 - survival) ** (tried - intact) < 1e-7)
    flips[blocked[values]] = 0
    dropped[blocked[values]] = False
    edges = np.flatnonzero(np.diff(dropped, prepend=False, append=False)).reshape(-1, 2).tolist()
    slips = [(start, start - end) for start, end in edges]
    slips += [slip for slip in alignment.slips if slip[1] > 0]
    return flips.tobytes(), tuple(sorted(slips)), bytes(np.flatnonzero(blocked).tolist())
