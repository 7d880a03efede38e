"""How fast a link has lately carried what was written to it, for sizing queues in seconds."""

from framing._streams.driver import Driver

_PERIOD_SECONDS = 4.0  # long enough to smooth the jump in acknowledgements when a gap is filled
_SHORTEST_SPAN = 1.0


class Throughput:
    def __init__(self, driver: Driver) -> None:
        self._link, self._clock = driver.link, driver.loop.time
        self._older = self._newer = self._clock(), self._link.stats.bytes_acknowledged

    def bytes_in(self, seconds: float) -> int:
        """What the link carries in that time, judged by the last one or two periods."""
        now, acknowledged = self._clock(), self._link.stats.bytes_acknowledged
        if now - self._newer[0] >= _PERIOD_SECONDS:
            self._older, self._newer = self._newer, (now, acknowledged)
        since, before = self._older
        rate = (acknowledged - before) / max(now - since, _SHORTEST_SPAN)
        return int(min(rate, self.most) * seconds)

    @property
    def most(self) -> int:
        """The cap on the rate. Where the line's is stated, the send buffer holds a second of it."""
        return self._link.send_buffer_bytes
