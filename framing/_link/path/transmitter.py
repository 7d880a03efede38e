"""The way out: escapes what is sent, adds filler, and keeps the time that the line is busy for."""

import math
from collections import deque
from typing import Final

from framing._link.path.lead_in import LeadIn
from framing._link.path.pacer import Pacer
from framing._link.settings import LONGEST_LEAD_IN, Settings
from framing._link.stats import Stats, loss_rate
from framing._wire.escaping import Escaper

_LEAD_FRAMES: Final = 0.4
_IDLE: Final = 0.001  # a line that has been free for this long has ended its transmission
_PACKET_GAP_BYTES: Final = 8  # a silence that makes a radio send a packet that is not full


class Transmitter:
    def __init__(self, settings: Settings, escaper: Escaper, stats: Stats) -> None:
        self.ready_at = -math.inf
        """When there will be room for another frame."""
        self._settings, self._escaper, self._stats = settings, escaper, stats
        self._piece_bytes = round(settings.profile.frame_bytes * escaper.expansion)
        self._pacer = Pacer(settings.port_rate, _LEAD_FRAMES * self._piece_bytes)
        self._lead_in = LeadIn(settings.port_rate)
        self._output: deque[tuple[float, bytes]] = deque()  # each with the time to release it
        self._whole_frames = settings.packet_bytes is not None
        self._packet_used, self._packet_began_at = 0, -math.inf  # while it waits for more frames
        self._update()

    @property
    def release_at(self) -> float:
        """When `flush` next has something to return."""
        return self._output[0][0] if self._output else math.inf

    def allowance(self, now: float) -> float:
        """How many bytes to send now, counted before escaping."""
        return min(self._pacer.allowance(now) / self._escaper.expansion, self.budget(now))

    def budget(self, now: float) -> float:
        """The most bytes that the duty cycle allows, however they are escaped."""
        if (duty := self._settings.duty_cycle) is None:
            return math.inf
        size = duty.available(now) * self._settings.port_rate - LONGEST_LEAD_IN
        return size / math.ceil(self._escaper.expansion)

    def on_echo(self) -> None:
        """Stops sending frames in pieces, since the echo of each could land in the peer's frame."""
        self._whole_frames = True

    def on_silence(self) -> None:
        """Notes that a transmission went unheard."""
        if self._settings.packet_bytes is not None:
            return  # filler would push the frame over the end of its packet
        # Lost frames could be the very fault to cure. Corrected ones show that there is noise, and
        # so do many losses between frames that have kept their places.
        stats = self._stats
        noisy = stats.frames_corrected > stats.frames_clean / 10
        noisy |= stats.frames_rejected > stats.frames_clean > 2 * stats.resynchronisations
        self._lead_in.on_silence(1 - (1 - loss_rate(stats)) ** 2 if noisy else 0.0)

    def on_heard(self) -> None:
        """Notes that the peer has heard a transmission."""
        self._lead_in.on_answer()

    def on_line_lost(self) -> None:
        self._output.clear()

    def send(self, data: bytes, now: float, *, more: bool = False) -> float:
        """Returns when the last byte will have left. `more` says that another frame is waiting."""
        wire, self._packet_used = self._escaper.escape(data), 0
        self._output.append((now, self._spend(wire, now, more)))
        return self._pacer.free_at

    def send_gradually(self, data: bytes, now: float, slower: Pacer, *, more: bool) -> float:
        """The same for frames that vary, which must fit a radio's packets and a modem's buffer.

        `slower` is the pacer of the line's real rate. It must have been told of `data` already.
        """
        wire, pacer = self._escaper.escape(data), self._pacer
        if packet := self._settings.packet_bytes:
            wire = self._in_packets(wire, packet, now, more)
        wire = self._spend(wire, now, more)
        size = max(min(pacer.burst_bytes, slower.burst_bytes), self._piece_bytes)
        size = len(wire) if self._whole_frames else int(min(size, len(wire)))
        self._output.append((now, wire[:size]))
        for start in range(size, len(wire), size):
            rest = len(wire) - start
            release_at = max(
                pacer.ready_at - rest / pacer.rate,
                slower.ready_at - rest / self._escaper.expansion / slower.rate,
            )
            self._output.append((release_at, wire[start : start + size]))
        return max(pacer.free_at, self._output[-1][0])

    def flush(self, now: float) -> bytes:
        if not self._output:
            return b""
        parts = []
        while self._output and self._output[0][0] <= now:
            parts.append(self._output.popleft()[1])
        self._stats.bytes_sent += len(wire := b"".join(parts))
        return wire

    def _in_packets(self, wire: bytes, packet: int, now: float, more: bool) -> bytes:
        """Adds the filler that keeps a frame within one packet. Short frames share a packet."""
        size, padding = len(wire), self._escaper.padding
        used = self._packet_used if now == self._packet_began_at else 0  # a pause ends a packet
        if used + size > packet:
            wire, used = padding(-used % packet) + wire, 0
        free = -(used + size) % packet
        self._packet_used, self._packet_began_at = (used + size) * (more and free >= size), now
        return wire + padding(free) if more and free < size else wire

    def _spend(self, wire: bytes, now: float, more: bool) -> bytes:
        """Returns `wire` with its lead-in."""
        settings, pacer = self._settings, self._pacer
        if now > pacer.free_at + _IDLE and not self._output:
            wire = self._escaper.filler * self._lead_in.take() + wire
        pacer.spend(len(wire), now, more and not self._packet_used)
        if settings.duty_cycle is not None:
            settings.duty_cycle.spend(len(wire) / settings.port_rate, now)
        self._update()
        if settings.packet_bytes is not None and not more:
            quiet_until = pacer.free_at + _PACKET_GAP_BYTES / settings.port_rate
            self.ready_at = max(self.ready_at, quiet_until)
        return wire

    def _update(self) -> None:
        self.ready_at = self._packet_began_at if self._packet_used else self._pacer.ready_at
        if (duty := self._settings.duty_cycle) is not None:
            # Nothing begins until the longest possible transmission is paid for.
            self.ready_at = max(self.ready_at, duty.available_at(self._settings.longest_airtime))
