"""Finds the real rate of a line that is unknown, or slower than its port.

Noise must not slow a sender down, and overflow must. They differ in that noise changes bytes and a
full buffer removes them, so each status says how many bytes the peer has heard, good or bad.

The controller works in rounds of a round trip or more.

1. Until bytes vanish, it only bounds the bytes in flight to what the line has been seen to carry.
2. When they vanish, it paces at just under the rate that got through.
3. It then speeds up: quickly while the rate is in doubt, and very slowly near the last overflow,
   because a sender slightly too fast for a byte buffer loses a piece of every frame.
4. If bytes go on vanishing at a slower rate too, it is the line that loses them. The controller
   returns to the faster rate, and overlooks that much loss from then on.
"""

import math
from dataclasses import dataclass
from typing import Final

from framing._link.path.pacer import Pacer
from framing._link.path.rtt import RttEstimator
from framing._link.settings import Settings

_HEARD_MASK: Final = 0xFFFFFF  # both wire formats count the bytes heard in 24 bits

_FIRST_FLIGHT_FRAMES: Final = 4
_FIRST_FLIGHT_FRAMES_KNOWN_RATE: Final = 16
_SPARE_FLIGHT_FRAMES: Final = 8  # these may go unanswered under noise without stopping the sender
_QUEUE_SECONDS: Final = 0.2  # tolerated in a buffer that drops nothing
_FULL_FRAMES: Final = 3  # a queue of fewer may be one of acknowledgements behind the peer's data
_ROUND_FRAMES: Final = 6
_SHORT_FRAME_BYTES: Final = 32

_SLIP_SHARE: Final = 0.01  # a smaller share of vanished bytes is put down to slips
_SLIP_BYTES: Final = 4
_MOST_LINE_LOSS: Final = 0.6  # a greater share vanishes only from a full buffer
_FLOOD_SHARE: Final = 0.6  # of bytes lost: with bytes vanishing too, that is always overflow

_BACK_OFF: Final = 0.92
_CLEARLY_SLOWER: Final = 0.98
_LINE_LOSS_SPREAD: Final = 3
_LINE_LOSS_DECAY: Final = 0.98
_BRAKE: Final = 1.5
_SEARCH_GAIN: Final = 1.25
_PROBE_GAIN: Final = 0.005
_LEAST_PROBE_GAIN: Final = 0.001
_SEARCH_AGAIN: Final = 1.15  # times the rate at which the line last overflowed
_PROVEN_RATE_DECAY: Final = 0.7  # applied at each overflow


@dataclass(slots=True)
class _Round:
    start: float
    arrived: int  # the position known to have arrived when the round began
    sent: int  # the round lasts until something sent after this position has arrived
    lost: int
    vanished: int = 0
    flooded: bool = False
    minimum_rtt: float = math.inf
    line_limited: bool = False


class RateController:
    def __init__(self, settings: Settings, frame_bytes: int, rtt: RttEstimator, now: float) -> None:
        self._frame_bytes = frame_bytes
        self._round_bytes = self._least_round_bytes = _ROUND_FRAMES * frame_bytes
        self._spare_bytes = self._least_spare_bytes = _SPARE_FLIGHT_FRAMES * frame_bytes
        self._frames_vary = False
        self._ceiling = settings.rate
        self._rtt = rtt
        self.pacer = Pacer(math.inf)
        first = _FIRST_FLIGHT_FRAMES_KNOWN_RATE if settings.rate_known else _FIRST_FLIGHT_FRAMES
        self.flight_limit = first * frame_bytes
        """The most bytes of data frames to have on the line."""

        self._round = _Round(now, 0, 0, 0)
        self._ignore_until = 0  # frames sent before a change of rate say nothing about the new one
        self._shortfall = 0  # bytes sent less bytes heard, at the last status
        self._proven_rate = 0.0  # what the line has carried with no overflow
        self._overflow_rate = 0.0
        self._overflows = 0
        self._probe_gain = _PROBE_GAIN
        self._line_loss = 0.0  # the share of a round's bytes that the line may lose at any rate

    @property
    def estimate(self) -> float:
        """The line's rate, as far as it is known. Infinity before the first measurement."""
        rate = self.paced_rate
        return rate if rate < math.inf else self._proven_rate or math.inf

    @property
    def recovering(self) -> bool:
        """Whether the frames now being reported were sent before the last overflow was noticed."""
        return self._round.arrived < self._ignore_until

    @property
    def first_overflow(self) -> bool:
        """Whether it is recovering from bytes that it sent with no pacing at all."""
        return self.recovering and self._overflows == 1

    @property
    def paced_rate(self) -> float:
        """The most that is sent in a second, or infinity."""
        return min(self.pacer.rate, self._ceiling)

    def set_frame_bytes(self, frame_bytes: int) -> None:
        """For an exchange whose frames vary: the length that they now have.

        They start short and grow, so the flight must grow faster. Long ones must not make the
        rounds slow, or fill a queue of unknown depth.
        """
        self._frame_bytes, self._frames_vary = frame_bytes, True
        self._round_bytes = max(self._least_round_bytes, 2 * frame_bytes)
        spare = _SPARE_FLIGHT_FRAMES // (2 if self._ceiling == math.inf else 1)
        self._spare_bytes = max(self._least_spare_bytes, spare * frame_bytes)

    def spend(self, size: int, in_flight: int, now: float) -> None:
        """Paces `size` bytes, and more slowly while answers are overdue.

        A buffer that is full cuts every frame, so no answer comes until it has drained a little.
        """
        if self.pacer.rate == math.inf:
            return
        on_the_way = self.pacer.rate * (self._minimum_rtt or math.inf)
        overdue = in_flight > on_the_way + _ROUND_FRAMES * self._frame_bytes
        self.pacer.spend(size * _BRAKE if overdue else size, now)

    def on_backlog(self) -> None:
        """Notes that the sender had more to send, so that this round measures the line."""
        self._round.line_limited = True

    def on_heard(self, heard: int, position: int) -> None:
        """Takes the peer's count of the bytes that it heard, up to the frame at `position`."""
        shortfall = position - heard
        half = _HEARD_MASK // 2
        self._round.vanished += (shortfall - self._shortfall + half & _HEARD_MASK) - half
        self._shortfall = shortfall

    def on_restored(self, size: int) -> None:
        """Notes bytes that vanished in short runs. Until there is an overflow, those are noise."""
        if self.pacer.rate == math.inf:
            self._round.vanished -= size

    def excuse_round(self) -> None:
        """Notes that whatever has vanished so far in this round was not lost to overflow."""
        self._round.vanished = 0

    def on_rtt(self, sample: float) -> None:
        self._round.minimum_rtt = min(self._round.minimum_rtt, sample)

    def on_ack(self, now: float, arrived: int, sent: int, lost: int) -> None:
        """Ends the round if it is over. All that vanished before `arrived` must have been counted.

        `arrived` and `sent` are positions, and `lost` counts the bytes of all frames proved lost.
        """
        this = self._round
        if self.recovering:
            self._round = _Round(now, arrived, sent, lost)
            return
        offered = arrived - this.arrived
        enough = self._round_bytes if self._proven_rate else 1
        if arrived <= this.sent or offered < enough or now <= this.start:
            return
        rate = max(offered - max(this.vanished, 0), self._frame_bytes) / (now - this.start)
        this.flooded = lost - this.lost > _FLOOD_SHARE * offered
        if not self._is_overflow(this, offered, rate):
            # A queue that is building shows the line to be full, before anything is lost.
            full = self._frames_vary and self._is_queueing(this, rate / _FULL_FRAMES)
            self._speed_up(rate, this.line_limited and not (full and self._overflows))
        elif self._is_line_loss(this, rate):
            self.pacer.set_rate(self._overflow_rate)
            self._overflow_rate = 0.0
            self._line_loss = max(self._line_loss, _LINE_LOSS_SPREAD * this.vanished / offered)
            self._speed_up(rate, this.line_limited)
        else:
            self._slow_down(rate)
            self._ignore_until = sent
            self._overflows += 1
        self._line_loss *= _LINE_LOSS_DECAY
        growth = 4 if self._frames_vary else 2
        self.flight_limit = min(self._flight_needed(), growth * self.flight_limit)
        self._round = _Round(now, arrived, sent, lost)

    def _is_overflow(self, this: _Round, offered: int, rate: float) -> bool:
        if this.vanished <= max(_SLIP_BYTES, _SLIP_SHARE * offered):
            return False
        if (
            self._frames_vary
            and self._ceiling < math.inf
            and self._found_queue_empty(this, offered, rate)
        ):
            return False
        if this.flooded or self.paced_rate == math.inf:
            return True
        # A radio drops whole packets at any speed. A buffer cuts frames, or delays the survivors.
        cut = (this.vanished + _SLIP_BYTES // 2) % self._frame_bytes > _SLIP_BYTES
        return (cut and this.vanished > self._line_loss * offered) or self._is_queueing(this, rate)

    def _found_queue_empty(self, this: _Round, offered: int, rate: float) -> bool:
        """Whether a frame got through with no delay, which a full buffer would not allow.

        Where frames vary, a loss cannot be told by whether it is a whole number of frames.
        """
        delay = this.minimum_rtt - self._minimum_rtt
        return delay < _SHORT_FRAME_BYTES / rate and this.vanished < _MOST_LINE_LOSS * offered

    def _is_line_loss(self, this: _Round, rate: float) -> bool:
        """Whether slowing down has not helped, so that it is the line which loses bytes."""
        slower = self.pacer.rate < _CLEARLY_SLOWER * self._overflow_rate
        return slower and not this.flooded and not self._is_queueing(this, rate)

    def _is_queueing(self, this: _Round, rate: float) -> bool:
        delay = this.minimum_rtt - self._minimum_rtt
        return self._frame_bytes / rate < delay < math.inf

    def _slow_down(self, rate: float) -> None:
        # One frame a round trip overflows nothing, however low an outage made the rate look.
        size = _SHORT_FRAME_BYTES if self._frames_vary else self._frame_bytes
        safe = size / max(self._minimum_rtt + size / self._ceiling, 1e-3)
        rate = min(max(rate, self._proven_rate, safe), self.pacer.rate, self._ceiling)
        if self.pacer.rate < math.inf:
            # Unpaced bursts overflow even a line that is mostly idle, so they do not show its rate.
            confirmed = self.pacer.rate < _SEARCH_AGAIN * self._overflow_rate
            gentler = max(self._probe_gain / 2, _LEAST_PROBE_GAIN)
            self._probe_gain = gentler if confirmed else _PROBE_GAIN
            self._overflow_rate = rate
        self._proven_rate = _PROVEN_RATE_DECAY * rate
        self.pacer.set_rate(_BACK_OFF * max(rate, safe))

    def _speed_up(self, rate: float, line_limited: bool) -> None:
        rate = min(rate, self.pacer.rate)
        self._proven_rate = max(rate, self._proven_rate * (_BACK_OFF if line_limited else 1))
        if line_limited and self.pacer.rate < 2 * rate:
            searching = self.pacer.rate > _SEARCH_AGAIN * self._overflow_rate
            faster = self.pacer.rate * (_SEARCH_GAIN if searching else 1 + self._probe_gain)
            self.pacer.set_rate(min(faster, self._ceiling))
        if rate > _CLEARLY_SLOWER * self._ceiling:  # the stated rate is right after all
            self._overflow_rate = 0.0
            self.pacer.set_rate(math.inf)

    @property
    def _minimum_rtt(self) -> float:
        minimum = self._rtt.minimum
        return self._rtt.reply_timeout if minimum is None else minimum

    def _flight_needed(self) -> int:
        rate = self.pacer.rate
        if rate == math.inf:
            rate = self._proven_rate if self._ceiling == math.inf else self._ceiling
        frames = int(rate * (2 * self._minimum_rtt + _QUEUE_SECONDS) / self._frame_bytes)
        return frames * self._frame_bytes + self._spare_bytes
