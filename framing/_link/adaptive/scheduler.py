"""Chooses the next frame of an open link, and when it goes.

When the line has room, the first of these that applies is sent:

1. a status that a data frame cannot stand in for, if enough data has gone since the last;
2. a top-up;
3. data that was lost, and then new data;
4. an acknowledgement, a status or a poll, if one is due.
"""

from typing import Final

from framing._link.adaptive.acknowledger import Acknowledger
from framing._link.adaptive.monitor import Monitor
from framing._link.adaptive.receiver import Receiver
from framing._link.adaptive.sender import Sender
from framing._link.exchange import Parts
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import DATA, KIND, POLL, STATUS, TOP_UP, TURN, Shape

_SAFE_LAST_FRAME: Final = 200
_LONG_STATUS: Final = 100  # bytes of payload
_FRAMES_TO_END_A_TURN: Final = 3  # this one, the next, and a poll after it


class Scheduler:
    def __init__(
        self,
        parts: Parts,
        key: int,
        monitor: Monitor,
        sender: Sender,
        receiver: Receiver,
        acks: Acknowledger,
    ) -> None:
        self._settings, self._send_buffer, _, self._transmitter, self._stats = parts
        self._key, self._kernel = key, chosen_kernel()
        self._monitor, self._sender, self._receiver, self._acks = monitor, sender, receiver, acks
        self._history, self._shaper = monitor.history, monitor.shaper
        self._rate, self._polls, self._contention = monitor.rate, monitor.polls, monitor.contention

    @property
    def send_at(self) -> float:
        room_at = max(self._transmitter.ready_at, self._rate.pacer.ready_at)
        if (contention := self._contention) is not None:
            room_at = max(room_at, contention.clear_at(self._polls.interval))
            if contention.speaking or contention.unanswered:
                return room_at
        if self._data_room() > 0:
            return room_at
        return max(room_at, min(self._acks.send_at, self._poll_at()))

    def send(self, now: float) -> None:
        acks, contention, room = self._acks, self._contention, self._data_room()
        idle = room <= 0
        poll = idle and self._poll_at() <= now
        if contention is None:
            status = acks.prefers_status(now) if idle else acks.precedes_data(now)
        elif contention.speaking:
            poll = status = idle  # the turn is still to be ended
        else:
            # What the peer left unacknowledged in its turn is lost, and a poll will prove it.
            poll |= contention.unanswered or self._history.in_flight > 0
            poll |= idle and self._monitor.rtt.minimum is None
            status = acks.prefers_status(now) if idle else acks.precedes_reply(now)
            # If a duty cycle allows only one frame a turn, statuses and data must alternate.
            if not idle and acks.status_was_last and not self._can_go_on(_LONG_STATUS, now):
                poll = status = False
        if poll or status:
            self.send_status(now, poll=poll, more=not idle)
        elif idle:
            self._send_frames(self._shaper.for_control(0), DATA, 0, b"", now, more=False)
            acks.on_data_sent(0, now)
        else:
            self._send_data(now, room)

    def send_status(self, now: float, *, poll: bool, more: bool, gone: bool = False) -> float:
        """Returns when the status will have left."""
        shaper = self._shaper
        shaper.on_own_tally(self._acks.tally)
        if poll and self._polls.awaits_answer:
            self._monitor.on_silence()
        payload = self._acks.take_status(shaper.control_payload_bytes, now, gone=gone).pack()
        shape, received = shaper.for_control(len(payload)), self._receiver.received
        _, left = self._send_frames(shape, STATUS | POLL * poll, received, payload, now, more=more)
        if poll:
            self._polls.on_poll_sent(left)
        return left

    def _send_data(self, now: float, room: float) -> None:
        sender, number = self._sender, self._history.next_number
        if not sender.awaits_ack:
            self._monitor.on_waiting(now)
        if top_up := sender.take_top_up():
            flight, payload = top_up[0], top_up[1].pack()
            shape = self._shaper.for_control(len(payload))
            more = self._data_room(shape.frame_bytes) > 0
            wire, left = self._send_frames(shape, TOP_UP, flight.number, payload, now, more=more)
            sender.on_top_up_sent(flight, number)
        else:
            room = min(room, self._transmitter.allowance(now), self._rate.pacer.allowance(now))
            piece, shape = sender.take_run(self._settings.packet_bytes or room)
            offset, data, kind, _ = piece
            frames = len(data) // shape.payload_bytes if data else 1
            more = self._data_room(frames * shape.frame_bytes, frames) > 0
            wire, left = self._send_frames(shape, kind, offset, data, now, more=more)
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
        if contention is None:
            # On a slow line, the data for one acknowledgement can outlast a short timeout.
            flags |= POLL * (is_data and (not more or self._polls.keepalive_due(now)))
        else:
            more = more and self._can_go_on(len(payload), now)
            flags |= self._turn_flags(shape, is_data=is_data, more=more)
        number, ack = history.next_number, self._receiver.window_start
        wire = self._kernel.seal(self._key, shape.code, flags, number, offset, ack, payload)
        self._rate.spend(len(wire), history.in_flight, now)
        left = self._transmitter.send_gradually(wire, now, self._rate.pacer, more=more)

        asks, frames = is_data or bool(flags & POLL), len(wire) // shape.frame_bytes
        # In half duplex only the end of a turn is answered at once.
        prompt = asks and (contention is None or bool(flags & TURN))
        history.on_sent(frames, len(wire), left, is_data=is_data, prompt=prompt)
        self._stats.frames_sent += frames
        if contention is not None:
            contention.on_sent(len(wire) * is_data, asks=asks)
            if flags & TURN:
                contention.end_turn(left)
        return wire, left

    def _can_go_on(self, payload_bytes: int, now: float) -> bool:
        """Whether the duty cycle lets a turn go on after a frame with this payload."""
        needed = payload_bytes + _FRAMES_TO_END_A_TURN * self._shaper.stream.frame_bytes
        return self._transmitter.budget(now) > needed

    def _turn_flags(self, shape: Shape, *, is_data: bool, more: bool) -> int:
        """In half duplex, POLL on data says that no more is waiting for the next turn."""
        if more:
            return 0
        # A long frame may well fail, and take the turn with it. A short poll then ends the turn.
        risky = is_data and shape.frame_bytes > _SAFE_LAST_FRAME and not self._shaper.line_is_clean
        return POLL * (is_data and not self._sender.can_send()) | TURN * (not risky)

    def _data_room(self, after_bytes: int = 0, after_frames: int = 0) -> float:
        """How many bytes of data frames may go now, counting the arguments as already sent."""
        if not self._sender.can_send(after_frames):
            return 0
        room = self._rate.flight_limit - self._history.in_flight - after_bytes
        if self._contention is None:
            return room
        frame_bytes = self._shaper.stream.frame_bytes
        in_turn = self._contention.room(self._rate.estimate, frame_bytes, after_bytes)
        # A turn cut short wastes a round trip, so at a known rate it is the only limit.
        return in_turn if self._settings.rate_known else min(room, in_turn)

    def _poll_at(self) -> float:
        # Until its first answer the peer may not be open. A poll opens it.
        unanswered = self._monitor.rtt.minimum is None
        blocked = unanswered or self._sender.awaits_ack or self._send_buffer.pending
        return self._polls.poll_at(blocked)
