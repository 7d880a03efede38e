"""The questions that the scanner asks about the prefixes of one direction of a link."""

from collections.abc import Iterable

from framing._wire.adaptive.hashes import PREFIX_HASH
from framing._wire.adaptive.kernel import Kernel
from framing._wire.adaptive.layouts import PREFIX_BYTES, Shape, shape_of


class Prefixes:
    def __init__(self, kernel: Kernel, key: int) -> None:
        self.key = key
        self._kernel = kernel

    def find(self, buffer: bytes, start: int, end: int) -> int | None:
        """The first clean prefix that begins in `range(start, end)`."""
        place = self._kernel.find(self.key, buffer, start, end)
        return place if place >= 0 else None

    def is_clean(self, buffer: bytes, place: int) -> bool:
        return self._kernel.find(self.key, buffer, place, place + 1) == place

    def shape_at(self, buffer: bytes, place: int) -> Shape | None:
        """What the prefix there states, once it is corrected."""
        return shape_of(self._kernel.read_prefix(self.key, buffer, place))

    def near(self, buffer: bytes, place: int, shifts: Iterable[int]) -> int | None:
        """The first of these places that holds a prefix, clean or within correction."""
        places = (place + shift for shift in shifts if place + shift >= 0)
        read = self._kernel.read_prefix
        return next((each for each in places if read(self.key, buffer, each) >= 0), None)

    def resembles(self, buffer: bytes, place: int, shapes: Iterable[Shape]) -> bool:
        """Whether these bytes, though beyond correction, seem to state one of these shapes."""
        found = buffer[place : place + PREFIX_BYTES]
        prefixes = (PREFIX_HASH.seal(self.key, shape.code.to_bytes(2)) for shape in shapes)
        return any(any(map(int.__eq__, found, prefix)) for prefix in prefixes)

    def is_unconfirmed(self, buffer: bytes, place: int) -> bool:
        """Whether the clean prefix there has neither a good frame nor another prefix after it."""
        if self._kernel.open(self.key, buffer, place):
            return False
        return self.find(buffer, place + 1, len(buffer)) is None
