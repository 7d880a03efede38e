"""The frames of an open link: what each one that arrives means, and which to send next.

When the line has room, the first of these that applies goes out:

1. a status that a data frame cannot stand in for, if enough data has gone since the last;
2. a frame that was lost;
3. new data;
4. a status, if an acknowledgement or a poll is due.
"""

import math
from typing import Final

from framing._link.exchange import Parts
from framing._link.fixed.acknowledger import Acknowledger
from framing._link.fixed.receiver import Receiver
from framing._link.fixed.sender import Sender, Transmission, cut_run
from framing._link.fixed.stamps import Stamps
from framing._link.path.polls import PollTimer
from framing._link.path.rate import RateController
from framing._link.path.rtt import RttEstimator
from framing._link.path.turns import Turns
from framing._wire.fixed.frames import FrameCodec, Run
from framing._wire.fixed.layouts import KIND, POLL, SEQUENCE_MASK, STATUS, TURN
from framing._wire.fixed.scanner import Scanner
from framing._wire.fixed.status import Status, bitmap_bits, parse_status
from framing._wire.hello import MAX_WINDOW, Hello
from framing._wire.offsets import check_offset
from framing._wire.verdicts import Damage

# A report of damage may concern a frame that left this many frames less than a round trip ago.
_DAMAGE_SLACK_FRAMES: Final = 0.25


class FixedExchange:
    def __init__(self, parts: Parts, scanner: Scanner, own: Hello, peer: Hello, now: float) -> None:
        settings, self._send_buffer, receive_buffer, self._transmitter, self._stats = parts
        self._settings, self._scanner = settings, scanner
        self._frame_bytes = frame_bytes = settings.profile.frame_bytes
        self._payload_bytes = settings.profile.payload_bytes
        self._codec = FrameCodec(settings.profile)
        self._offset = check_offset(own.identity, peer.identity, settings.profile.check_bytes)

        self._rtt = rtt = RttEstimator(settings, settings.frame_time)
        self._rate = RateController(settings, frame_bytes, rtt, now)
        leader = own.identity > peer.identity
        self._polls = PollTimer(settings, rtt, leader, now)
        self._turns = (
            Turns(settings, frame_bytes, rtt, leader, now) if settings.half_duplex else None
        )
        self._receiver = Receiver(settings, receive_buffer, self._stats)
        self._sender = Sender(settings, min(peer.window, MAX_WINDOW), self._stats)
        self._acks = Acknowledger(self._receiver, min(own.window, peer.window), settings.frame_time)
        self._stamps = Stamps()

        self._stats.frame_bytes = frame_bytes
        self.peer_gone = False
        self._progress_at = now
        self._position = 0
        self._peer_stamp = 0
        self._peer_echo: int | None = None  # in the peer's last status, if that was a poll
        self._heard = 0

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
    def round_trip_known(self) -> bool:
        return self._rtt.minimum is not None

    @property
    def finished(self) -> bool:
        return self._sender.finished

    @property
    def owes_data(self) -> bool:
        return self._sender.owes_data

    # Frames that arrive

    def on_frame(self, run: Run, now: float) -> None:
        sender = self._sender
        if not sender.on_window(run.ack):
            return
        self._polls.on_frame(now)
        self._heard = self._scanner.heard
        if run.flags & KIND == STATUS:
            self._on_status(run, now)
        else:
            self._on_data(run, now)
        if sender.awaits_ack or sender.room > 0:
            self._polls.reset_back_off()  # only the polls of a closed window go on backing off
        if (turns := self._turns) is not None:
            if run.flags & KIND != STATUS:
                turns.on_data(now)
            if run.flags & TURN:
                turns.take(now, self._rate.paced_rate)
            else:
                turns.lose(now)

    def on_damage(self, damage: Damage, now: float) -> None:
        self._acks.on_damage(now)
        self._polls.reset_back_off()  # the line is noisy and not dead, so waiting would not help

    def on_carrier(self, until: float) -> None:
        if self._turns is not None:
            self._turns.on_carrier(until)

    def doubt_peer(self) -> None:
        self._polls.doubt_peer()

    def on_read(self, now: float) -> None:
        self._acks.on_read(now)

    def _on_status(self, run: Run, now: float) -> None:
        sender, status = self._sender, parse_status(run.payload)
        received = sender.base + (run.sequence - sender.base & SEQUENCE_MASK)
        if received > sender.next:
            return
        self._peer_stamp = status.stamp
        self.peer_gone |= status.gone
        self._acks.on_frame()
        if run.flags & POLL:
            self._acks.request_status(now)
            if status.echo == self._peer_echo and self._stamps.any_after(status.echo):
                self._transmitter.on_silence()
        self._peer_echo = status.echo if run.flags & POLL else None
        arrived_before = sender.arrived
        latest, echoed = sender.on_ack(received, status.held), self._stamps.echoed(status.echo)
        # A status that reports damage may have been prompted by any later frame, so is not timed.
        self._on_arrival(latest, echoed, now, timed=not status.damage)
        if sender.awaits_ack:
            suspect_before = self._suspect_before(now) if status.damage else None
            sender.detect_losses(bitmap_bits(len(run.payload)), suspect_before)
        # The peer also counts duplicates and refused frames as heard, though they acknowledge
        # nothing. The two counts can be compared only when no such frame came last.
        if sender.arrived > max(arrived_before, sender.last_duplicate) and not status.damage:
            self._rate.on_heard(status.heard, sender.arrived)
            self._rate.on_ack(now, sender.arrived, self._position, sender.lost_bytes)

    def _on_data(self, run: Run, now: float) -> None:
        sender = self._sender
        if sender.awaits_ack and (latest := sender.on_ack(sender.window_start, 0)) is not None:
            self._on_arrival(latest, None, now, timed=True)
            self._rate.on_ack(now, sender.arrived, self._position, sender.lost_bytes)
        if self._receiver.accept(run):
            self._acks.on_data(now, run.flags, run.frames, self._piggyback_within())
        else:
            self._acks.on_refusal(now)

    def _on_arrival(
        self, data: Transmission | None, echoed: Transmission | None, now: float, *, timed: bool
    ) -> None:
        """Learns that this data frame and this status, each the latest of its kind, arrived."""
        if data is not None:
            self._progress_at = now
            self._polls.restart(now)
        latest = echoed if data is None or (echoed and echoed.position > data.position) else data
        if latest is None or latest.position <= self._sender.arrived:
            return
        self._sender.on_arrival(latest.position)
        self._transmitter.on_heard()
        # In half duplex only the end of a turn is answered at once.
        prompt = self._turns is None or latest.position in self._turns.handovers
        if timed and prompt and latest.time is not None:
            self._rtt.add(now - latest.time)
            self._rate.on_rtt(now - latest.time)
            self._stats.round_trip = self._rtt.smoothed

    def _piggyback_within(self) -> float | None:
        """How soon a data frame could carry the acknowledgement, if one is waiting to go."""
        if self._send_buffer.pending and self._sender.room > 0:
            return self._rtt.minimum
        return None

    def _suspect_before(self, now: float) -> float | None:
        """The time by which a frame must have left to be the one that the peer saw destroyed."""
        if self._frames_ready() and self._settings.policy.keeps_out_of_order:
            return None  # The frames that follow will prove the loss, so there is no need to guess.
        rtt = self._rtt.minimum or 0.0
        return now - rtt + _DAMAGE_SLACK_FRAMES * (self._settings.frame_time or rtt)

    # Frames to send

    @property
    def send_at(self) -> float:
        turns = self._turns
        if turns is not None and not turns.bytes_left:
            return turns.reclaim_at(self._polls.interval)
        room_at = self._transmitter.ready_at
        if self._rate.pacer.ready_at > room_at and (turns is None or not turns.hurried):
            room_at = self._rate.pacer.ready_at
        if turns is not None:
            # Nothing more will arrive in this turn, so an acknowledgement need not wait.
            pressing = self._frames_ready() or self._acks.send_at < math.inf
            return max(room_at, turns.speak_at, room_at if pressing else turns.offer_at)
        if self._frames_ready():
            return room_at
        if (ack_at := self._acks.send_at) <= room_at:
            return room_at
        poll_at = self._polls.poll_at(self._is_blocked())
        due = ack_at if ack_at < poll_at else poll_at
        return due if due > room_at else room_at

    def clear_to_send_at(self, now: float) -> float:
        if self._turns is None:
            return now
        return self._turns.speak_at if self._turns.bytes_left else now + self._polls.interval

    def send(self, now: float) -> None:
        turns, ready = self._turns, self._frames_ready()
        if turns is None:
            status_first = self._acks.precedes_data
            poll = not ready and self._polls.poll_at(self._is_blocked()) <= now
        elif not turns.bytes_left:
            turns.take(now - self._settings.turnaround, self._rate.paced_rate)
            self._send_status(now, poll=True)
            return
        else:
            # What the peer left unacknowledged in its turn is lost, and a poll will prove it.
            idle = turns.is_first or (turns.leader and not ready)
            poll = not turns.begun and (self._sender.in_flight > 0 or idle)
            status_first = not turns.begun and (poll or self._acks.needs_status)
        if status_first or not ready:
            self._send_status(now, poll=poll, more=ready > 0)
        else:
            self._send_data(now, ready)

    def send_gone(self, now: float, *, poll: bool) -> float:
        return self._send_status(now, poll=poll, gone=True)

    def _send_status(
        self, now: float, *, poll: bool, more: bool = False, gone: bool = False
    ) -> float:
        """Returns when the status will have left."""
        receiver, stamp = self._receiver, self._stamps.next()
        status = Status(
            stamp, self._peer_stamp, self._heard, receiver.held, self._acks.damage, gone
        )
        if poll and self._polls.awaits_answer:
            self._transmitter.on_silence()
        payload = status.pack(self._payload_bytes)
        left = self._send_run(STATUS | POLL * poll, receiver.next, payload, 1, more, now)
        self._stamps.on_sent(Transmission(self._position, left if poll else None))
        if poll:
            self._polls.on_poll_sent(left)
        self._acks.on_status_sent()
        return left

    def _send_data(self, now: float, ready: int) -> None:
        sender, buffer = self._sender, self._send_buffer
        if not sender.awaits_ack:
            self._progress_at = now
        if sender.has_resends:
            frames = 1
            number, flags, payload = sender.take_resend()
            more = self._frames_ready(leaving=1) > 0
            left = self._send_run(flags, number, payload, 1, more, now)
            sender.on_resent(number, self._position, left)
        else:
            most = 1
            if ready > 1 and len(buffer) > self._payload_bytes:
                room = min(self._transmitter.allowance(now), self._rate.pacer.allowance(now))
                most = max(int(min(room / self._frame_bytes, ready)), 1)
            flags, payload, frames = cut_run(buffer, self._payload_bytes, most)
            more = frames < ready and buffer.pending
            left = self._send_run(flags, sender.next, payload, frames, more, now)
            sender.on_sent(flags, payload, frames, self._position, left)
        if buffer.pending:
            self._rate.on_backlog()
        if self._turns is not None:
            self._turns.on_data(now)
        self._polls.restart(left)
        self._acks.on_data_sent(frames)

    def _send_run(
        self, flags: int, sequence: int, payload: bytes, frames: int, more: bool, now: float
    ) -> float:
        """Returns when the run will have left. `more` says that another could follow it at once."""
        if not more and flags & KIND != STATUS:
            flags |= POLL
        turns = self._turns
        if turns is not None:
            turns.spend(frames * self._frame_bytes)
            if not more or turns.bytes_left <= 0:
                flags |= TURN
        wire = self._codec.seal(self._offset, flags, sequence, self._receiver.window_start, payload)
        left = self._transmitter.send(wire, now, more=more)
        if turns is None or not turns.hurried:
            self._rate.spend(len(wire), self._sender.in_flight * self._frame_bytes, now)
        self._position += len(wire)
        self._stats.frames_sent += frames
        if turns is not None and flags & TURN:
            turns.hand_over(self._position, left)
        return left

    def _frames_ready(self, leaving: int = 0) -> int:
        """The most data frames that may go now, after `leaving` that are not yet recorded."""
        sender, turns = self._sender, self._turns
        if not self._send_buffer.pending and not sender.has_resends:
            return 0
        allowed = self._rate.flight_limit // self._frame_bytes - sender.in_flight
        if turns is not None:
            # A turn cut short wastes a round trip, so at a known rate it is the only limit.
            in_turn = turns.bytes_left // self._frame_bytes
            allowed = in_turn if self._settings.rate_known else min(allowed, in_turn)
        allowed -= leaving
        return max(allowed if sender.has_resends else min(allowed, sender.room), 0)

    def _is_blocked(self) -> bool:
        # Until its first answer the peer may not be open. A poll opens it, and survives more noise
        # than a hello does.
        unanswered = self._rtt.minimum is None
        return unanswered or self._sender.awaits_ack or self._send_buffer.pending
