"""Numbers the statuses that are sent, and recognises them when the peer echoes one."""

from collections import deque
from typing import Final

from framing._link.fixed.sender import Transmission
from framing._wire.fixed.status import STAMP_MASK

_REMEMBERED: Final = 64


class Stamps:
    def __init__(self) -> None:
        self._last = 0
        self._sent: deque[tuple[int, Transmission]] = deque(maxlen=_REMEMBERED)

    def next(self) -> int:
        """Stamps run from 1, since an echo of 0 means that none has arrived."""
        self._last = self._last % STAMP_MASK + 1
        return self._last

    def any_after(self, stamp: int) -> bool:
        return stamp != self._last

    def on_sent(self, transmission: Transmission) -> None:
        self._sent.append((self._last, transmission))

    def echoed(self, stamp: int) -> Transmission | None:
        """The status with this stamp, the first time that it is echoed."""
        sent = self._sent
        if not stamp or not sent:
            return None
        older = (stamp - sent[0][0]) % STAMP_MASK
        if older >= len(sent):
            return None
        for _ in range(older):
            sent.popleft()
        return sent.popleft()[1]
