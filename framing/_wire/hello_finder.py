"""Finds hellos in a stream of bytes, and corrects those that came with check bytes.

A line that alters certain bytes must fail the handshake, and correction would hide it. Such a line
damages the canary of every hello in the same way, and noise does not. So a hello with a damaged
canary counts only after another has arrived with a different one.
"""

import re
from typing import Final, NamedTuple

from framing._wire.hello import (
    BEFORE_CANARY,
    CANARY,
    HELLO_BYTES,
    HELLO_CHECK_BYTES,
    HELLO_MAGIC,
    Hello,
    parse_hello,
    parse_stretched_hello,
)
from framing.codes._internal import locate_errors, power_sums

# A hello is tried wherever two of its first bytes stand together and most of the others match.
_PAIRS: Final = {HELLO_MAGIC[place : place + 2]: place for place in range(0, len(HELLO_MAGIC), 2)}
_ANY_PAIR: Final = re.compile(b"|".join(map(re.escape, _PAIRS)))
_FEWEST_MATCHES: Final = 6


class Found(NamedTuple):
    hello: Hello
    end: int
    corrected: int
    """How many bytes were wrong."""


class HelloFinder:
    def __init__(self) -> None:
        self.resume_at = 0
        """No hello that is still to be found begins before this place in the buffer."""
        self._first_canary: bytes | None = None
        self._canary_varies = False

    def skip_to(self, place: int) -> None:
        self.resume_at = max(self.resume_at, place)

    def on_drop(self, count: int) -> None:
        """Notes that the buffer has lost this many bytes from its start."""
        self.resume_at = max(self.resume_at - count, 0)

    def find(self, buffer: bytes, end: int) -> Found | None:
        """The next hello that lies wholly before `end`."""
        last_start = end - HELLO_BYTES
        if last_start < self.resume_at:
            return None
        for pair in _ANY_PAIR.finditer(buffer, self.resume_at, last_start + len(HELLO_MAGIC)):
            start = pair.start() - _PAIRS[pair.group()]
            if self.resume_at <= start <= last_start:
                self.resume_at = start + 1
                if found := self._read(buffer, start):
                    self.resume_at = found.end
                    return found
        self.resume_at = last_start + 1
        return None

    def _read(self, buffer: bytes, start: int) -> Found | None:
        end, magic = start + HELLO_BYTES, buffer[start : start + len(HELLO_MAGIC)]
        matches = sum(map(int.__eq__, magic, HELLO_MAGIC))
        if matches < _FEWEST_MATCHES:
            return None
        canary = magic[len(BEFORE_CANARY) :][: len(CANARY)]
        self._first_canary = self._first_canary or canary
        self._canary_varies |= canary != self._first_canary
        if hello := parse_hello(buffer, start):
            return Found(hello, end, int(not hello.pack().endswith(buffer[start:end])))
        if canary != CANARY and not self._canary_varies:
            return None
        checks = buffer[max(start - HELLO_CHECK_BYTES, 0) : start].rjust(HELLO_CHECK_BYTES)
        word = bytearray(HELLO_MAGIC + buffer[start + len(magic) : end] + checks)
        sums = power_sums(word, 1, HELLO_CHECK_BYTES)
        errors = locate_errors(sums, len(word), HELLO_CHECK_BYTES // 2) or []
        for power, value in errors:
            word[-1 - power] ^= value
        hello = parse_hello(bytes(word)) or parse_stretched_hello(buffer[start:end])
        return hello and Found(hello, end, len(errors) + len(magic) - matches)
