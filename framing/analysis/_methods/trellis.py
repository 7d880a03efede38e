"""The exact probability that an error pattern lies in a set, without listing the set.

Reading a pattern a bit at a time, a few counters tell whether it can still belong to a set. The
trellis has a node for each value that they can take at each position. Passing a channel's
probabilities through it only adds and multiplies positive numbers, so the least probability is
as accurate as the greatest.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from framing.analysis._channels import Channel
from framing.analysis._limits import OutOfReach
from framing.codes import Distortions

_MAX_BUILT = 1_000_000
_MAX_NODES = 50_000_000


class _Allowance(NamedTuple):
    """What a pattern may still flip and stay in one set. A counter of -1 means a limit passed."""

    window: int  #: Positions left in the burst.
    bits: int
    bytes: int
    byte_paid: bool  #: Whether the current byte is already counted.
    shapes: frozenset[int]  #: What is left of each listed pattern that still matches.

    def after(self, flipped: bool, ends_byte: bool) -> "_Allowance":
        bytes_left = max(self.bytes - (flipped and not self.byte_paid), -1)
        return _Allowance(
            self.window - 1 if self.window > 0 else max(self.window - flipped, -1),
            max(self.bits - flipped, -1),
            bytes_left,
            (self.byte_paid or flipped) and not ends_byte and bytes_left >= 0,
            frozenset(shape >> 1 for shape in self.shapes if shape & 1 == flipped),
        )

    def holds(self) -> bool:
        return max(self.window, self.bits, self.bytes) >= 0 or 0 in self.shapes


#: One allowance a set. Before the first flipped bit there are none.
_Node = tuple[_Allowance, ...]


class _Stage(NamedTuple):
    """The edges across one position, two from each node, gathered by the node that they reach."""

    edges: NDArray[np.intp]
    groups: NDArray[np.intp]
    layer: int


class Trellis:
    """Sorts the patterns of ``length`` bits by the first of some sets that holds them."""

    def __init__(self, sets: Sequence[Distortions], length: int) -> None:
        self._layers: list[list[_Node]] = [[()]]
        self._layer_of: dict[frozenset[_Node], int] = {}
        # Away from listed patterns the stages repeat with every byte, and are built only once.
        built: dict[tuple[int, _Node, bool], _Stage] = {}
        self._stages: list[_Stage] = []
        layer = nodes_built = nodes = 0
        openings = zip(*(_openings(errors, length) for errors in sets), strict=True)
        for position, opening in enumerate(openings):
            key = layer, opening, position % 8 == 7
            nodes += len(self._layers[layer])
            if key not in built:
                nodes_built += len(self._layers[layer]) + sum(len(a.shapes) for a in opening)
                built[key] = self._stage(*key)
            if nodes_built > _MAX_BUILT or nodes > _MAX_NODES:
                raise OutOfReach("the code's sets hold too many different patterns to weigh")
            self._stages.append(built[key])
            layer = built[key].layer
        self._classes = [_classify(node) for node in self._layers[layer]]
        self._class_count = len(sets) + 2

    def probabilities(self, channel: Channel) -> list[float]:
        """The chances of no error, of an error first found in each set, and of any other."""
        states = len(channel.start)
        moves = channel.moves.reshape(-1, states, 2 * states)
        mass = channel.start[np.newaxis]
        for position, (edges, groups, _) in enumerate(self._stages):
            along_edges = (mass @ moves[position % len(moves)]).reshape(-1, states)
            mass = np.add.reduceat(along_edges[edges], groups)
        totals = np.bincount(self._classes, mass.sum(axis=1), self._class_count)
        return [min(float(total), 1.0) for total in totals]

    def _stage(self, layer: int, opening: _Node, ends_byte: bool) -> _Stage:
        reached = [
            tuple(left.after(flipped, ends_byte) for left in node or (opening if flipped else ()))
            for node in self._layers[layer]
            for flipped in (False, True)
        ]
        following = self._layer_of.setdefault(frozenset(reached), len(self._layers))
        if following == len(self._layers):
            self._layers.append(list(dict.fromkeys(reached)))
        index = {node: place for place, node in enumerate(self._layers[following])}
        targets = np.array([index[node] for node in reached])
        edges = np.argsort(targets, kind="stable")
        return _Stage(edges, targets[edges].searchsorted(np.arange(len(index))), following)


def _openings(errors: Distortions, length: int) -> list[_Allowance]:
    """For each position, the allowance of a pattern whose first flipped bit is there."""
    shapes = defaultdict[tuple[int, int], set[int]](set)
    for shape, start, step in errors.patterns:
        shapes[start, step].add(shape)
    sliding = [frozenset(shapes[0, 1] | shapes[phase, 8]) for phase in range(8)]
    return [
        _Allowance(
            errors.reach(first) - first,
            errors.bit_errors,
            errors.byte_errors,
            False,
            sliding[first % 8] | shapes[first, 0] if (first, 0) in shapes else sliding[first % 8],
        )
        for first in range(length)
    ]


def _classify(node: _Node) -> int:
    if not node:
        return 0
    return next((place for place, left in enumerate(node, 1) if left.holds()), len(node) + 1)
