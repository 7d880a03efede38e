"""Keeps clean prefixes out of payloads, such as those in a capture of this very link.

The peer would take a prefix of this direction for the start of the next frame. On a line that
echoes, this end would do the same with one of the other direction. So a payload ends after the
first byte of either, and the hash and the next header come between that and the rest.
The end of that header must not stand in for the missing byte, even if it takes a correction.
"""

from framing._link.adaptive.receiver import Receiver
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import DATA, PREFIX_BYTES, Header
from framing._wire.adaptive.scanner import Scanner


class PrefixGuard:
    def __init__(self, key: int, peer_key: int, scanner: Scanner, receiver: Receiver) -> None:
        self._keys = key, peer_key
        self._scanner, self._receiver = scanner, receiver
        self._kernel = chosen_kernel()

    def safe_size(self, data: bytes, size: int, offset: int) -> int:
        """How much of the first `size` bytes may follow the header that has this offset."""
        lead = Header(DATA, 0, offset, self._receiver.window_start).pack()[1 - PREFIX_BYTES :]
        joint = lead + data[: len(lead)]
        for key in self._keys[: 1 + self._scanner.hears_echo]:
            for place in range(len(lead)):
                if self._kernel.read_prefix(key, joint, place) >= 0:
                    return 1
            if (place := self._kernel.find(key, data, 0, size)) >= 0:
                size = place + 1
        return size
