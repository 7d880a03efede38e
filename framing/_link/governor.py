"""Finds the real rate of a line that is unknown, or slower than its port.

Noise must not slow a sender down, and overflow must. They differ in that noise changes bytes and a
full buffer removes them, so each status says how many bytes the peer has heard, good or bad.

The governor works in rounds of a round trip or more. Until bytes vanish it only bounds the frames
in flight, to what the line has been seen to carry. After that it paces: quickly upwards while it
searches for the rate, then from just under it and very slowly upwards, because a sender slightly
too fast for a byte buffer loses a piece of every frame. If bytes go on vanishing at a rate that the
line has carried, it is the line that loses them, and the governor learns to overlook that much.
"""

import math
from dataclasses import dataclass
from typing import Final

from framing._link.pacer import Pacer
from framing._link.round_trip import RoundTrip
from framing._link.settings import Settings
from framing._wire.fixed.status import HEARD_MASK

_FIRST_FLIGHT: Final = 4
_FIRST_FLIGHT_KNOWN_RATE: Final = 16
_SPARE_FLIGHT: Final = 8  # frames that go unanswered under noise without stopping the sender
_QUEUE_SECONDS: Final = 0.2  # tolerated in a buffer that drops nothing
_ROUND_FRAMES: Final = 6

_SLIP_SHARE: Final = 0.01  # a smaller share of vanished bytes is put down to slips
_SLIP_BYTES: Final = 4
_FLOOD_SHARE: Final = 0.6  # of frames lost: with bytes vanishing too, that is always overflow

_BACK_OFF: Final = 0.92
_CLEARLY_SLOWER: Final = 0.98
_LINE_LOSS_SPREAD: Final = 3
_LINE_LOSS_MEMORY: Final = 0.98  # what each round leaves of it
_BRAKE: Final = 1.5
_SEARCH_GAIN: Final = 1.25
_CREEP: Final = 0.005
_SLOWEST_CREEP: Final = 0.001
_SEARCH_AGAIN: Final = 1.15  # times the rate at which the line last overflowed
_DOUBT: Final = 0.7  # what an overflow leaves of the rate that had been shown to work


@dataclass(slots=True)
class _Round:
    start: float
    horizon: int
    mark: int  # the round lasts until something sent after this place has arrived
    losses: int
    vanished: int = 0
    flooded: bool = False
    least_round_trip: float = math.inf
    held_back: bool = False


class Governor:
    def __init__(self, settings: Settings, round_trip: RoundTrip, now: float) -> None:
        self._frame_bytes = settings.profile.frame_bytes
        self._frame_time = settings.frame_time
        self._ceiling = self._frame_bytes / self._frame_time if self._frame_time else math.inf
        self._round_trip = round_trip
        self.pacer = Pacer(math.inf, self._frame_bytes, lead_frames=0)
        self.flight_limit = _FIRST_FLIGHT_KNOWN_RATE if self._frame_time else _FIRST_FLIGHT
        """The most data frames to have on the line."""

        self._round = _Round(now, 0, 0, 0)
        self._ignore_until = 0  # frames sent before a change of rate say nothing about the new one
        self._shortfall = 0  # bytes sent less bytes heard, at the last status
        self._carried = 0.0  # the rate that the line has carried with no overflow
        self._overflowed_at = 0.0
        self._creep = _CREEP
        self._line_loss = 0.0  # the share of a round's bytes that the line may lose at any rate

    def spend(self, size: int, in_flight: int, now: float) -> None:
        """Paces `size` bytes, with a brake on while answers are overdue.

        A buffer that is full cuts every frame, so no answer comes until it has drained a little.
        """
        on_the_way = self.pacer.rate * (self._least_round_trip or math.inf) / self._frame_bytes
        self.pacer.spend(size * _BRAKE if in_flight > on_the_way + _ROUND_FRAMES else size, now)

    def held_back(self) -> None:
        """Notes that the sender had more to send, so this round does measure the line."""
        self._round.held_back = True

    def heard(self, heard: int, horizon: int) -> None:
        """Takes the peer's count of bytes up to the frame at the horizon."""
        shortfall = horizon - heard
        half = HEARD_MASK // 2
        self._round.vanished += (shortfall - self._shortfall + half & HEARD_MASK) - half
        self._shortfall = shortfall

    def timed(self, round_trip: float) -> None:
        self._round.least_round_trip = min(self._round.least_round_trip, round_trip)

    def advance(self, now: float, horizon: int, sent: int, losses: int) -> None:
        """Notes that the horizon has moved, and that all which vanished before it is counted.

        `sent` is the place of the last frame sent, and `losses` the sender's count of lost frames.
        """
        this, following = self._round, _Round(now, horizon, sent, losses)
        if this.horizon < self._ignore_until:
            self._round = following
            return
        offered = horizon - this.horizon
        enough = _ROUND_FRAMES * self._frame_bytes if self._carried else 1
        if horizon <= this.mark or offered < enough or now <= this.start:
            return
        rate = max(offered - max(this.vanished, 0), self._frame_bytes) / (now - this.start)
        this.flooded = (losses - this.losses) * self._frame_bytes > _FLOOD_SHARE * offered
        if not self._is_overflow(this, offered, rate):
            self._speed_up(rate, this.held_back)
        elif self._is_line_loss(this, rate):
            self.pacer.set_rate(self._overflowed_at)
            self._overflowed_at = 0.0
            self._line_loss = max(self._line_loss, _LINE_LOSS_SPREAD * this.vanished / offered)
            self._speed_up(rate, this.held_back)
        else:
            self._slow_down(rate)
            self._ignore_until = sent
        self._line_loss *= _LINE_LOSS_MEMORY
        self.flight_limit = min(self._flight_needed(), 2 * self.flight_limit)
        self._round = following

    def _is_overflow(self, this: _Round, offered: int, rate: float) -> bool:
        if this.vanished <= max(_SLIP_BYTES, _SLIP_SHARE * offered):
            return False
        if this.flooded or min(self.pacer.rate, self._ceiling) == math.inf:
            return True
        # A radio drops whole packets at any speed. A buffer cuts frames, or delays the survivors.
        cut = (this.vanished + _SLIP_BYTES // 2) % self._frame_bytes > _SLIP_BYTES
        return (cut and this.vanished > self._line_loss * offered) or self._is_queueing(this, rate)

    def _is_line_loss(self, this: _Round, rate: float) -> bool:
        """Whether slowing down has not helped, so that it is the line which loses bytes."""
        slower = self.pacer.rate < _CLEARLY_SLOWER * self._overflowed_at
        return slower and not this.flooded and not self._is_queueing(this, rate)

    def _is_queueing(self, this: _Round, rate: float) -> bool:
        delay = this.least_round_trip - self._least_round_trip
        return self._frame_bytes / rate < delay < math.inf

    def _slow_down(self, rate: float) -> None:
        # One frame a round trip overflows nothing, whatever an outage made the rate look like.
        safe = self._frame_bytes / max(self._least_round_trip + self._frame_time, 1e-3)
        rate = min(max(rate, self._carried, safe), self.pacer.rate, self._ceiling)
        if self.pacer.rate < math.inf:
            # Unpaced bursts overflow a line that is mostly idle, so only this is a measure of it.
            confirmed = self.pacer.rate < _SEARCH_AGAIN * self._overflowed_at
            self._creep = max(self._creep / 2, _SLOWEST_CREEP) if confirmed else _CREEP
            self._overflowed_at = rate
        self._carried = _DOUBT * rate
        self.pacer.set_rate(_BACK_OFF * max(rate, safe))

    def _speed_up(self, rate: float, held_back: bool) -> None:
        rate = min(rate, self.pacer.rate)
        self._carried = max(rate, self._carried * (_BACK_OFF if held_back else 1))
        if held_back and self.pacer.rate < 2 * rate:
            searching = self.pacer.rate > _SEARCH_AGAIN * self._overflowed_at
            faster = self.pacer.rate * (_SEARCH_GAIN if searching else 1 + self._creep)
            self.pacer.set_rate(min(faster, self._ceiling))
        if rate > _CLEARLY_SLOWER * self._ceiling:  # the stated rate is right after all
            self._overflowed_at = 0.0
            self.pacer.set_rate(math.inf)

    @property
    def _least_round_trip(self) -> float:
        least = self._round_trip.least
        return self._round_trip.patience if least is None else least

    def _flight_needed(self) -> int:
        rate = self.pacer.rate
        if rate == math.inf:
            rate = self._ceiling if self._frame_time else self._carried
        seconds = 2 * self._least_round_trip + _QUEUE_SECONDS
        return int(rate * seconds / self._frame_bytes) + _SPARE_FLIGHT
