"""The frames of an open link: what each one that arrives means, and which to send next.

When the line has room, the first of these that applies goes out:

1. a status that a data frame cannot stand in for, if enough data has gone since the last;
2. a top-up;
3. data that was lost, and then new data;
4. an acknowledgement, a status or a poll, if one is due.
"""

import math
from typing import Final

from framing._link.adaptive.acknowledger import Acknowledger
from framing._link.adaptive.history import History
from framing._link.adaptive.receiver import Receiver
from framing._link.adaptive.repairs import Repairs
from framing._link.adaptive.sender import Sender
from framing._link.adaptive.shaper import Shaper
from framing._link.exchange import Parts
from framing._link.path.contention import Contention
from framing._link.path.polls import PollTimer
from framing._link.path.rate import RateController
from framing._link.path.rtt import RttEstimator
from framing._wire.adaptive.frames import DamagedFrame, Run, key_for
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import (
    DATA,
    FINAL,
    KIND,
    MAX_SLIP,
    OFFSET_MASK,
    POLL,
    PREFIX_BYTES,
    RESERVED,
    STATUS,
    TOP_UP,
    TURN,
    Shape,
)
from framing._wire.adaptive.scanner import Scanner
from framing._wire.adaptive.status import (
    DAMAGE_BYTES,
    RANGE_BYTES,
    STATUS_BYTES,
    Status,
    parse_status,
    parse_top_up,
)
from framing._wire.adaptive.terms import terms_of
from framing._wire.hello import Hello
from framing._wire.verdicts import Damage

_TYPICAL_REPLY_BYTES: Final = 64
_SAFE_LAST_FRAME: Final = 200
_MOST_RANGES: Final = 32
# The bytes that show a slip follow a frame at once, but a port may hand them over a little later.
_SETTLE_BYTES: Final = 2 * (MAX_SLIP + PREFIX_BYTES)
_SHORTEST_SETTLE: Final = 0.001


class AdaptiveExchange:
    def __init__(self, parts: Parts, scanner: Scanner, own: Hello, peer: Hello, now: float) -> None:
        settings, self._send_buffer, receive_buffer, self._transmitter, self._stats = parts
        self._settings, self._scanner, self._kernel = settings, scanner, chosen_kernel()
        self._key = key_for(own.identity, peer.identity)
        own_terms, peer_terms = terms_of(own), terms_of(peer)

        self._rtt = RttEstimator(settings, _TYPICAL_REPLY_BYTES / settings.rate)
        self._rate = RateController(settings, settings.profile.frame_bytes, self._rtt, now)
        self._polls = PollTimer(settings, self._rtt, now)
        self._contention = None
        if settings.half_duplex:
            self._contention = Contention(settings, self._rtt, own.identity > peer.identity, now)

        self._history = History(settings.rate)
        self._shaper = Shaper(settings, peer_terms, self._stats)
        window_bytes = min(own_terms.window_bytes, peer_terms.window_bytes)
        windows = window_bytes, settings.frames_out
        self._sender = Sender(
            self._send_buffer, self._shaper, self._kernel, self._key, windows, self._stats
        )
        self._receiver = Receiver(window_bytes, receive_buffer, self._stats)
        peer_key = key_for(peer.identity, own.identity)
        self._repairs = Repairs(self._kernel, peer_key, scanner, self._stats)
        self._acks = Acknowledger(settings, self._receiver, scanner.tally)

        self.peer_gone = False
        self._progress_at = now
        self._echo = self._restored = 0
        self._peer_has_more = False
        self._turn_asks = self._turn_has_data = False
        self._shaper.on_own_tally(scanner.tally.copy())
        self._follow_path()

    @property
    def heard_at(self) -> float:
        return self._polls.heard_at

    @property
    def stalled_since(self) -> float:
        return self._progress_at if self._sender.awaits_ack else math.inf

    @property
    def reply_timeout(self) -> float:
        return self._polls.first_interval

    @property
    def finished(self) -> bool:
        return self._sender.finished

    @property
    def owes_data(self) -> bool:
        return self._sender.owes_data

    # Frames that arrive

    def on_frame(self, run: Run, now: float) -> None:
        sender, receiver, kind = self._sender, self._receiver, run.flags & (KIND | RESERVED)
        if kind > TOP_UP or not sender.on_window(run.ack):
            return
        self._polls.on_frame(now)
        self._acks.on_frame()
        self._echo = run.number + run.frames - 1
        highest = receiver.highest
        if kind == STATUS:
            self._on_status(run, now)
        else:
            if latest := sender.on_ack(sender.window_start):
                self._on_progress(now)
                self._on_arrival(latest, now, timed=True)
                self._rate.on_ack(now, *self._rate_counts())
            if kind == TOP_UP:
                self._on_top_up(run, now)
            elif run.payload or kind != DATA:
                receiver.accept(run.offset, run.payload, kind, receiver.received)
                self._acks.on_data(now, len(run.payload) + 1, poll=run.poll or run.turn)
        if self._repairs:
            reached = receiver.highest if kind <= FINAL and receiver.highest > highest else None
            self._repairs.on_frame(run, receiver.received, reached)
        if sender.awaits_ack or sender.room > 0:
            self._polls.reset_back_off()  # only the polls of a closed window go on backing off
        if self._contention is not None:
            self._contention.on_frame(now, ends_turn=run.turn)
            if kind != STATUS and run.payload:
                self._peer_has_more = not run.poll

    def on_damage(self, damage: Damage, now: float) -> None:
        assert isinstance(damage, DamagedFrame)
        wait = 0 if damage.settled else max(_SETTLE_BYTES / self._rate.estimate, _SHORTEST_SETTLE)
        self._repairs.keep(damage, self._receiver.received, now + wait)
        self._acks.on_damage(now + wait)
        self._polls.reset_back_off()  # the line is noisy and not dead, so waiting would not help
        if self._contention is not None:
            self._contention.on_partial_frame(now)

    def on_carrier(self, until: float) -> None:
        if self._contention is None or self._scanner.in_step:
            return
        if self._scanner.in_frame:
            self._contention.on_partial_frame(until)
        else:
            self._contention.on_noise(until)

    def on_read(self, now: float) -> None:
        self._acks.on_read(now)

    def _on_top_up(self, run: Run, now: float) -> None:
        top_up = parse_top_up(run.payload)
        if top_up and (repaired := self._repairs.on_top_up(run.offset, top_up)):
            frame, received_then = repaired
            self._receiver.accept(frame.offset, frame.payload, frame.flags & KIND, received_then)
        self._acks.request_status(now)

    def _on_status(self, run: Run, now: float) -> None:
        sender, history, status = self._sender, self._history, parse_status(run.payload)
        received = sender.base + (run.offset - sender.base & OFFSET_MASK)
        if status is None or received > sender.next:
            return
        self.peer_gone |= status.gone
        echo = history.unwrap(status.echo)
        if run.poll:
            self._acks.request_status(now)
            if echo <= history.arrived.number < history.next_number - 1:
                self._shaper.on_silence()

        acknowledged = sender.on_ack(received) > 0
        held = [(received + start, received + end) for start, end in status.ranges]
        reach = (held[-1][1] if held else received) if status.truncated else math.inf
        damaged = {history.unwrap(report.number): report for report in status.damaged}
        history.on_damaged(max(damaged, default=0))
        newly_held = sender.on_status(echo, held, reach, damaged)
        if acknowledged or newly_held:
            self._on_progress(now)
        # A poll, or a report of damage, may have been sent long after the frame that it echoes.
        timed = not run.poll and max([echo, *damaged]) == echo
        self._rate.on_restored(status.tally.slipped - self._restored & 0xFF)
        self._restored = status.tally.slipped
        if self._on_arrival(echo, now, timed=timed, answer=not (acknowledged or newly_held)):
            self._rate.on_heard(status.tally.heard, history.arrived.position)
            self._rate.on_ack(now, *self._rate_counts())
        self._shaper.on_report(status.tally, overflowed=self._rate.recovering)
        self._follow_path()

    def _on_progress(self, now: float) -> None:
        self._progress_at = now
        self._polls.restart(now)

    def _on_arrival(self, number: int, now: float, *, timed: bool, answer: bool = False) -> bool:
        """`answer` says that nothing was acknowledged, so that only a poll can be timed."""
        if not self._history.on_arrival(number):
            return False
        self._shaper.on_arrival()
        arrived = self._history.arrived
        if arrived.prompt and (timed or not arrived.is_data) and not (answer and arrived.is_data):
            self._rtt.add(now - arrived.time)
            self._rate.on_rtt(now - arrived.time)
            self._stats.round_trip = self._rtt.smoothed
        return True

    def _rate_counts(self) -> tuple[int, int, int]:
        return self._history.arrived.position, self._history.position, self._sender.lost_bytes

    def _follow_path(self) -> None:
        self._shaper.on_path(self._rate.estimate, self._rate.flight_limit)
        self._rate.set_frame_bytes(self._shaper.stream.frame_bytes)

    # Frames to send

    @property
    def send_at(self) -> float:
        room_at = max(self._transmitter.pacer.ready_at, self._rate.pacer.ready_at)
        if (contention := self._contention) is not None:
            room_at = max(room_at, contention.clear_at(self._polls.interval))
            if contention.speaking or contention.unanswered:
                return room_at
        if self._data_room() > 0:
            return room_at
        return max(room_at, min(self._acks.send_at, self._polls.poll_at(self._is_blocked())))

    def clear_to_send_at(self, now: float) -> float:
        if self._contention is None:
            return now
        return max(now, self._contention.clear_at(self._polls.interval))

    def send(self, now: float) -> None:
        acks, contention, room = self._acks, self._contention, self._data_room()
        poll = room <= 0 and self._polls.poll_at(self._is_blocked()) <= now
        status_first = acks.precedes_data(now)
        if contention is not None:
            # What the peer left unacknowledged in its turn is lost, and a poll will prove it.
            begins = not contention.speaking
            unsettled = self._history.in_flight > 0 or self._rtt.minimum is None
            poll = (poll or contention.unanswered or unsettled) if begins else room <= 0
            status_first = begins and acks.prefers_status(now)
        if poll or status_first or (room <= 0 and acks.prefers_status(now)):
            self._send_status(now, poll=poll, more=room > 0)
        elif room > 0:
            self._send_data(now, room)
        else:
            self._send_frames(self._shaper.for_control(0), DATA, 0, b"", now, more=False)
            acks.on_data_sent(0, now)

    def send_gone(self, now: float, *, poll: bool) -> float:
        self._shaper.on_silence()  # each one may be the last chance
        return self._send_status(now, poll=poll, gone=True)

    def _send_status(
        self, now: float, *, poll: bool, more: bool = False, gone: bool = False
    ) -> float:
        """Returns when the status will have left."""
        shaper, tally = self._shaper, self._scanner.tally.copy()
        shaper.on_own_tally(tally)
        if poll and self._polls.awaits_answer:
            shaper.on_silence()
        room = max(shaper.control_payload_bytes - STATUS_BYTES, DAMAGE_BYTES + RANGE_BYTES)
        ranges = self._receiver.ranges()
        # The first range is always sent, for without it the sender could prove no loss.
        damaged = self._repairs.take_reports(now, (room - RANGE_BYTES) // DAMAGE_BYTES)
        fit = min((room - len(damaged) * DAMAGE_BYTES) // RANGE_BYTES, _MOST_RANGES)
        payload = Status(self._echo, tally, damaged, ranges[:fit], len(ranges) > fit, gone).pack()
        shape, received = shaper.for_control(len(payload)), self._receiver.received
        _, left = self._send_frames(shape, STATUS | POLL * poll, received, payload, now, more=more)
        if poll:
            self._polls.on_poll_sent(left)
        self._acks.on_status_sent(now)
        return left

    def _send_data(self, now: float, room: float) -> None:
        sender, number = self._sender, self._history.next_number
        if not sender.awaits_ack:
            self._progress_at = now
        if top_up := sender.take_top_up():
            flight, payload = top_up[0], top_up[1].pack()
            shape = self._shaper.for_control(len(payload))
            more = self._data_room(shape.frame_bytes) > 0
            wire, left = self._send_frames(shape, TOP_UP, flight.number, payload, now, more=more)
            sender.on_top_up_sent(flight, number)
        else:
            paced = min(self._transmitter.allowance(now), self._rate.pacer.allowance(now))
            piece, shape = sender.take_run(min(room, paced))
            frames = len(piece.data) // shape.payload_bytes if piece.data else 1
            more = self._data_room(frames * shape.frame_bytes, frames) > 0
            wire, left = self._send_frames(
                shape, piece.kind, piece.offset, piece.data, now, more=more
            )
            sender.on_sent(piece, shape, number, wire)
        if self._send_buffer.pending:
            self._rate.on_backlog()
        self._polls.restart(left)
        self._acks.on_data_sent(len(wire), now)

    def _send_frames(
        self, shape: Shape, flags: int, offset: int, payload: bytes, now: float, *, more: bool
    ) -> tuple[bytes, float]:
        """Returns the frames, and when they will have left. `more` says that data can follow."""
        history, contention = self._history, self._contention
        is_data = flags & KIND != STATUS and (bool(payload) or flags != DATA)
        if is_data and not more and (contention is None or not self._sender.can_send()):
            flags |= POLL
        self._turn_has_data |= is_data
        self._turn_asks |= is_data or bool(flags & POLL)
        # A long frame may well fail, and take the turn with it. Then a poll follows to pass that.
        risky = shape.frame_bytes > _SAFE_LAST_FRAME and is_data and not self._shaper.line_is_clean
        ends_turn = contention is not None and not more and not risky
        flags |= TURN * ends_turn
        ack = self._receiver.window_start
        wire = self._kernel.seal(
            self._key, shape.code, flags, history.next_number, offset, ack, payload
        )
        self._rate.spend(len(wire), history.in_flight, now)
        left = self._transmitter.send_gradually(wire, now, self._rate.pacer, more=more)
        # In half duplex only the end of a turn is answered at once.
        prompt = (is_data or bool(flags & POLL)) and (contention is None or ends_turn)
        frames = len(wire) // shape.frame_bytes
        history.on_sent(frames, len(wire), left, is_data=is_data, prompt=prompt)
        self._stats.frames_sent += frames
        if contention is not None:
            contention.spend(len(wire))
            if ends_turn:
                contention.end_turn(left, asks=self._turn_asks, peer_has_more=self._peer_has_more)
                self._turn_asks = self._turn_has_data = self._peer_has_more = False
        return wire, left

    def _data_room(self, after_bytes: int = 0, after_frames: int = 0) -> float:
        """How many bytes of data frames may go now, after some that are not yet recorded."""
        if not self._sender.can_send(after_frames):
            return 0
        room: float = self._rate.flight_limit - self._history.in_flight
        if (contention := self._contention) is not None:
            if contention.unanswered:
                return 0
            # A turn cut short wastes a round trip, so at a known rate it is the only limit.
            in_turn = contention.bytes_left(self._rate.estimate)
            if after_bytes or self._turn_has_data:  # end at the frame nearest to its length
                in_turn -= self._shaper.stream.frame_bytes / 2
            else:  # a status must not use up a short turn
                in_turn = max(in_turn, 1)
            room = in_turn if self._settings.rate_known else min(room, in_turn)
        return room - after_bytes

    def _is_blocked(self) -> bool:
        # Until its first answer the peer may not be open. A poll opens it.
        return self._rtt.minimum is None or self._sender.awaits_ack or self._send_buffer.pending
