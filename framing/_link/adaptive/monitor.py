"""Learns about the line from what comes back: its round trip, its rate and its noise."""

import math
from typing import Final

from framing._link.adaptive.history import History
from framing._link.adaptive.shaping.shaper import Shaper
from framing._link.exchange import Parts
from framing._link.path.contention import Contention
from framing._link.path.polls import PollTimer
from framing._link.path.rate import RateController
from framing._link.path.rtt import RttEstimator
from framing._wire.adaptive.status import Tally
from framing._wire.adaptive.terms import Terms

_TYPICAL_REPLY_BYTES: Final = 64
_STALE_BYTES: Final = 1 << 16
_SLOW_TURN: Final = 0.2


class Monitor:
    def __init__(self, parts: Parts, peer: Terms, leader: bool, now: float) -> None:
        settings, self._transmitter, self._stats = parts.settings, parts.transmitter, parts.stats
        half_duplex = settings.half_duplex
        self.rtt = RttEstimator(settings, _TYPICAL_REPLY_BYTES / settings.rate, steady=half_duplex)
        self.rate = RateController(settings, settings.profile.frame_bytes, self.rtt, now)
        self.polls = PollTimer(settings, self.rtt, leader, now, adaptive=True)
        self.contention = Contention(settings, self.rtt, leader, now) if half_duplex else None
        self.history = History(settings.rate)
        self.shaper = Shaper(settings, peer, self._stats)
        self.progress_at = now
        """When data was last acknowledged, or else the wait for that began."""
        self._heard_before = now  # when the good frame before the present one arrived
        self._tally = Tally()
        self._follow_path()

    def on_frame(self, now: float) -> None:
        self._heard_before = self.polls.heard_at
        self.polls.on_frame(now)

    def on_waiting(self, now: float) -> None:
        """Notes that data is about to go when all before it is acknowledged."""
        self.progress_at = now

    def on_silence(self) -> None:
        """Notes that a poll, or the answer to one, did not get through."""
        self.shaper.on_silence()
        self._transmitter.on_silence()

    def on_ack(self, number: int, lost_bytes: int, now: float) -> None:
        """Takes the latest frame that the header of a data frame has acknowledged."""
        self._on_progress(now)
        if self._on_arrival(number):
            self._time_answer(now, prompted=True, news=True)
        self._end_round(lost_bytes, now)

    def on_status(
        self, echo: int, tally: Tally, lost_bytes: int, now: float, *, prompted: bool, news: bool
    ) -> None:
        """`prompted` says that the echoed frame caused the status, and `news` that it acknowledged
        data for the first time."""
        if news:
            self._on_progress(now)
        if 0 < self._tally.since(tally).heard < _STALE_BYTES:
            return  # a radio has repeated an older status
        self.rate.on_restored(tally.since(self._tally).slipped)
        # An echo that stands still names a new frame each time that the numbers wrap.
        heard_more, self._tally = tally.heard != self._tally.heard, tally
        if heard_more and self._on_arrival(echo):
            self._time_answer(now, prompted=prompted, news=news)
            self.rate.on_heard(tally.heard, self.history.arrived.position)
            if self.contention is not None and not self.contention.may_overflow:
                self.rate.excuse_round()
            self._end_round(lost_bytes, now)
        self.shaper.on_report(tally, overflowed=self.rate.first_overflow)
        self._follow_path()

    def settled_by_silence(self, now: float) -> int:
        """The last frame that cannot still be on the line when the peer speaks, or 0.

        In half duplex the peer begins only once it has heard all of this end's turn that it will.
        """
        if self.contention is None or self.rtt.smoothed is None:
            return 0
        return self.history.left_by(now - self.rtt.smoothed)

    def _on_progress(self, now: float) -> None:
        self.progress_at = now
        self.polls.restart(now)

    def _on_arrival(self, number: int) -> bool:
        if is_news := self.history.on_arrival(number):
            self.shaper.on_arrival()
            self._transmitter.on_heard()
        return is_news

    def _time_answer(self, now: float, *, prompted: bool, news: bool) -> None:
        arrived, contention = self.history.arrived, self.contention
        if contention is not None:  # the first frame of the peer's turn is its answer, and no other
            prompted = self._heard_before <= arrived.time and (prompted or not arrived.is_data)
        if arrived.prompt and prompted and (news or not arrived.is_data):
            sample = now - arrived.time
            if contention is not None:
                sample = contention.without_drain(sample)
            self.rtt.add(sample)
            self.rate.on_rtt(sample)
            self._stats.round_trip = self.rtt.smoothed

    def _end_round(self, lost_bytes: int, now: float) -> None:
        self.rate.on_ack(now, self.history.arrived.position, self.history.position, lost_bytes)

    def _follow_path(self) -> None:
        # Reports come once a turn, so on a line that is slow to turn a bad first guess is dear.
        cautious = self.contention is not None and (self.rtt.minimum or math.inf) > _SLOW_TURN
        self.shaper.on_path(self.rate.estimate, self.rate.flight_limit, cautious=cautious)
        self.rate.set_frame_bytes(self.shaper.stream.frame_bytes)
        if self.contention is not None:
            unpaced = self.rate.paced_rate == math.inf
            self.contention.on_unpaced(self.rate.estimate if unpaced else math.inf)
