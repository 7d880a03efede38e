"""Keeps clean prefixes out of payloads, such as those in a capture of this very link.

The peer would take a prefix of this direction for the start of the next frame. On a line that
echoes, this end would do the same with one of the other direction. So a payload ends after the
first byte of either, and the hash and the next header come between that and the rest.
"""

from framing._link.adaptive.receiver import Receiver
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import DATA, PREFIX_BYTES, Header
from framing._wire.adaptive.scanner import Scanner


class PrefixGuard:
    def __init__(self, key: int, peer_key: int, scanner: Scanner, receiver: Receiver) -> None:
        self._keys = key, peer_key
        self._scanner, self._receiver = scanner, receiver
        self._find = chosen_kernel().find

    def safe_size(self, data: bytes, size: int, offset: int) -> int:
        """How much of the first `size` bytes may follow the header that has this offset."""
        lead = Header(DATA, 0, offset, self._receiver.window_start).pack()[1 - PREFIX_BYTES :]
        for key in self._keys[: 1 + self._scanner.hears_echo]:
            if self._find(key, lead + data[: len(lead)], 0, len(lead)) >= 0:
                return 1  # the end of the header would complete a prefix
            if (place := self._find(key, data, 0, size)) >= 0:
                size = place + 1
        return size
