"""The frames of an open link: what each one that arrives means, and which to send next.

When the line has room, the first of these that applies goes out:

1. a status that a data frame cannot stand in for, if enough data has gone since the last;
2. a frame that was lost;
3. new data;
4. a status, if an acknowledgement or a poll is due.

`due_at` is the time at which `send` will have something to send, so timers need no other state.
"""

import math
from typing import Final

from framing._link.acknowledger import Acknowledger
from framing._link.governor import Governor
from framing._link.inbox import Inbox
from framing._link.line import Line
from framing._link.outbox import Outbox
from framing._link.prober import Prober
from framing._link.receiver import Receiver
from framing._link.round_trip import RoundTrip
from framing._link.sender import Departure, Sender
from framing._link.settings import Settings
from framing._link.stats import Stats
from framing._link.turns import Turns
from framing._wire.fixed.frames import FrameCodec, Run
from framing._wire.fixed.layouts import KIND, POLL, SEQUENCE_MASK, STATUS, TURN
from framing._wire.fixed.status import Status, bitmap_bits, parse_status
from framing._wire.hello import Hello
from framing._wire.offsets import check_offset

# A report of damage may concern a frame that left a little less than a round trip ago.
_SUSPICION: Final = 0.25


class Exchange:
    def __init__(
        self,
        settings: Settings,
        hellos: tuple[Hello, Hello],
        boxes: tuple[Outbox, Inbox],
        line: Line,
        stats: Stats,
        now: float,
    ) -> None:
        own, peer = hellos
        self._outbox, inbox = boxes
        self._settings, self._line, self._stats = settings, line, stats
        self._codec = FrameCodec(settings.profile)
        self._offset = check_offset(own.identity, peer.identity, settings.profile.check_bytes)

        self._round_trip = RoundTrip(settings)
        self._governor = Governor(settings, self._round_trip, now)
        self._receiver = Receiver(settings, inbox, stats)
        self.sender = Sender(settings, peer.window, stats)
        self.prober = Prober(settings, self._round_trip, now)
        window = min(own.window, peer.window)
        self.acknowledger = Acknowledger(self._receiver, window, settings.frame_time)
        leader = own.identity > peer.identity
        self.turns = (
            Turns(settings, self._round_trip, leader, now) if settings.half_duplex else None
        )

        self.progress_at = now
        """When a frame was last acknowledged, or else the wait for that began."""
        self.peer_gone = False
        self._place = 0
        self._echo = 0
        self._heard = 0

    # Frames that arrive

    def frames_arrived(self, run: Run, heard: int, now: float) -> None:
        sender = self.sender
        window_start = sender.window_start + (run.ack - sender.window_start & SEQUENCE_MASK)
        if window_start > sender.next:
            return  # It acknowledges what was never sent, so it is stale or wrongly accepted.
        self.prober.heard_at, self._heard = now, heard
        sender.window_start = window_start
        if run.flags & KIND == STATUS:
            self._status_arrived(run, now)
        else:
            self._data_arrived(run, now)
        if sender.awaits_ack or sender.room > 0:
            self.prober.polls = 0  # Only the polls of a closed window go on backing off.
        if self.turns is not None:
            self._follow_turns(self.turns, run, now)

    def frame_destroyed(self, now: float) -> None:
        self.acknowledger.frame_destroyed(now)
        self.prober.polls = 0  # The line is noisy and not dead, so waiting longer would not help.

    def _status_arrived(self, run: Run, now: float) -> None:
        sender, status = self.sender, parse_status(run.payload)
        received = sender.base + (run.sequence - sender.base & SEQUENCE_MASK)
        if received > sender.next:
            return
        self._echo = status.stamp
        self.peer_gone |= status.gone
        self.acknowledger.frame_arrived()
        if run.flags & POLL:
            self.acknowledger.request_status(now)
        horizon = sender.horizon
        latest, echoed = sender.acknowledge(received, status.held), self.prober.echoed(status.echo)
        # An answer to damage may concern any later frame, so it does not time this one.
        self._note_arrival(latest, echoed, now, timed=not status.damage)
        if sender.awaits_ack:
            suspect_before = self._suspect_before(now) if status.damage else None
            sender.find_losses(bitmap_bits(len(run.payload)), suspect_before)
        # A repeat or a refused frame is heard without moving the horizon, and would skew the count.
        if sender.horizon > max(horizon, sender.last_repeat) and not status.damage:
            self._governor.heard(status.heard, sender.horizon)
            self._governor.advance(now, sender.horizon, self._place, sender.losses)

    def _data_arrived(self, run: Run, now: float) -> None:
        sender = self.sender
        if (latest := sender.acknowledge(sender.window_start, 0)) is not None:
            self._note_arrival(latest, None, now, timed=True)
            self._governor.advance(now, sender.horizon, self._place, sender.losses)
        if self._receiver.accept(run):
            self.acknowledger.data_arrived(now, run.flags, run.frames, self._ride_within())
        else:
            self.acknowledger.frame_refused(now)

    def _note_arrival(
        self, data: Departure | None, echoed: Departure | None, now: float, *, timed: bool
    ) -> None:
        """Learns that these transmissions, the latest of each kind, have reached the peer."""
        if data is not None:
            self.progress_at = now
            self.prober.wait_from(now)
        latest = echoed if data is None or (echoed and echoed.place > data.place) else data
        if latest is None or latest.place <= self.sender.horizon:
            return
        self.sender.advance_horizon(latest.place)
        # In half duplex only the end of a turn is answered at once.
        prompt = self.turns is None or latest.place in self.turns.handed_over
        if timed and prompt and latest.time is not None:
            self._round_trip.add(now - latest.time)
            self._governor.timed(now - latest.time)
            self._stats.round_trip = self._round_trip.smoothed

    def _ride_within(self) -> float | None:
        """Data that waits only for the flight to shrink will go within a round trip."""
        if self._outbox.has_frames and self.sender.room > 0:
            return self._round_trip.least
        return None

    def _suspect_before(self, now: float) -> float | None:
        if self._frames_ready() and self._settings.policy.keeps_out_of_order:
            return None  # The frames that follow will prove the loss, so there is no need to guess.
        least = self._round_trip.least or 0.0
        return now - least + _SUSPICION * (self._settings.frame_time or least)

    def _follow_turns(self, turns: Turns, run: Run, now: float) -> None:
        if run.flags & KIND != STATUS:
            turns.data_moved(now)
        if run.flags & TURN:
            turns.take(now)
        else:
            turns.give_up(now)

    # Frames to send

    def due_at(self) -> float:
        turns = self.turns
        if turns is not None and not turns.frames_left:
            return turns.reclaim_at(self.prober.patience)
        room_at = max(self._line.pacer.ready_at, self._governor.pacer.ready_at)
        if turns is not None:
            # Nothing more will arrive in this turn, so an acknowledgement need not wait.
            pressing = self._frames_ready() or self.acknowledger.due_at < math.inf
            return max(room_at, turns.speak_at, room_at if pressing else turns.offer_at)
        if self._frames_ready():
            return room_at
        return max(room_at, min(self.acknowledger.due_at, self.prober.due_at(self._is_waiting())))

    def free_to_speak_at(self, now: float) -> float:
        """When a status sent out of the usual order is unlikely to collide with the peer."""
        if self.turns is None:
            return now
        return self.turns.speak_at if self.turns.frames_left else now + self.prober.patience

    def send(self, now: float) -> None:
        """Sends the next status or run of data, once `due_at` has come."""
        turns, ready = self.turns, self._frames_ready()
        if turns is None:
            status_first = self.acknowledger.precedes_data
            poll = not ready and self.prober.due_at(self._is_waiting()) <= now
        elif not turns.frames_left:
            turns.take(now - self._settings.turnaround)
            self.send_status(now, poll=True)
            return
        else:
            # What the peer left unacknowledged in its turn is lost, and a poll will prove it.
            idle = turns.is_first or (turns.leader and not ready)
            poll = not turns.begun and (self.sender.in_flight > 0 or idle)
            status_first = not turns.begun and (poll or self.acknowledger.needs_status)
        if status_first or not ready:
            self.send_status(now, poll=poll, more=ready > 0)
        else:
            self._send_data(now, ready)

    def send_status(
        self, now: float, *, poll: bool, more: bool = False, gone: bool = False
    ) -> float:
        """Returns when the status will have left."""
        receiver, damage = self._receiver, self.acknowledger.damage
        status = Status(
            self.prober.next_stamp(), self._echo, self._heard, receiver.held, damage, gone
        )
        payload = status.pack(self._settings.profile.payload_bytes)
        left = self._send_run(STATUS | POLL * poll, receiver.next, payload, 1, more, now)
        self.prober.status_sent(self._place, left, poll)
        self.acknowledger.status_sent()
        return left

    def _send_data(self, now: float, ready: int) -> None:
        sender, governor = self.sender, self._governor
        if not sender.awaits_ack:
            self.progress_at = now
        if sender.has_resends:
            frames = 1
            number, flags, payload = sender.take_resend()
            more = self._frames_ready(leaving=1) > 0
            left = self._send_run(flags, number, payload, 1, more, now)
            sender.resent(number, self._place, left)
        else:
            most = governor.pacer.allowance(now, self._line.pacer.allowance(now, ready))
            flags, payload, frames = self._outbox.take(most)
            more = frames < ready and self._outbox.has_frames
            left = self._send_run(flags, sender.next, payload, frames, more, now)
            sender.sent(flags, payload, frames, self._place, left)
        if self._outbox.has_frames:
            governor.held_back()
        if self.turns is not None:
            self.turns.data_moved(now)
        self.prober.wait_from(left)
        self.acknowledger.data_sent(frames)

    def _send_run(
        self, flags: int, sequence: int, payload: bytes, frames: int, more: bool, now: float
    ) -> float:
        """Returns when the run will have left. `more` says that another could follow it at once."""
        if not more and flags & KIND != STATUS:
            flags |= POLL
        turns = self.turns
        if turns is not None:
            turns.spend(frames)
            if not more or turns.frames_left <= 0:
                flags |= TURN
        ack = self._receiver.window_start
        wire = self._codec.seal(self._offset, flags, sequence, ack, payload)
        left = self._line.send(wire, now, more=more)
        self._governor.spend(len(wire), self.sender.in_flight, now)
        self._place += len(wire)
        self._stats.frames_sent += frames
        if turns is not None and flags & TURN:
            turns.give_up(left)
            turns.handed_over.append(self._place)
        return left

    def _frames_ready(self, leaving: int = 0) -> int:
        """The most data frames that may go now, after `leaving` that are not yet recorded."""
        sender, turns = self.sender, self.turns
        if not sender.has_resends and not self._outbox.has_frames:
            return 0
        allowed = self._governor.flight_limit - sender.in_flight
        if turns is not None:
            # A turn cut short wastes a round trip, so at a known rate it is the only limit.
            known_rate = self._settings.frame_time > 0
            allowed = turns.frames_left if known_rate else min(allowed, turns.frames_left)
        allowed -= leaving
        return max(allowed if sender.has_resends else min(allowed, sender.room), 0)

    def _is_waiting(self) -> bool:
        # Until a first answer, the peer may not be open: frames outlast more noise than hellos.
        unanswered = self._round_trip.least is None
        return unanswered or self.sender.awaits_ack or self._outbox.has_frames
