"""Turns a fuzzer's bytes into decisions."""

import io


class Dice:
    """Reads decisions from the input, and zeros once it is used up."""

    def __init__(self, data):
        self._data = io.BytesIO(data)
        self.left = len(data)

    def take(self, count):
        self.left -= count
        return self._data.read(count).ljust(count, b"\0")

    def byte(self):
        return self.take(1)[0]

    def number(self, size):
        return int.from_bytes(self.take(size))

    def pick(self, *choices):
        return choices[self.byte() % len(choices)]

    def near(self, value, spread=256):
        """Mostly a number a little below or above `value`, and now and then any of 24 bits."""
        if (roll := self.byte()) >= 248:
            return self.number(3)
        return value if roll < 100 else max(value + (self.byte() - 128) * spread // 256, 0)
