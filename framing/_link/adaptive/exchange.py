"""The parts of an open link of wire format 2, and what each frame that arrives means to them."""

import math
from typing import Final

from framing._link.adaptive.acknowledger import Acknowledger
from framing._link.adaptive.monitor import Monitor
from framing._link.adaptive.prefix_guard import PrefixGuard
from framing._link.adaptive.receiver import Receiver
from framing._link.adaptive.repairs import Repairs
from framing._link.adaptive.scheduler import Scheduler
from framing._link.adaptive.sender import Sender
from framing._link.exchange import Parts
from framing._wire.adaptive.frames import DamagedFrame, Run, key_for
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import (
    DATA,
    FINAL,
    KIND,
    MAX_SLIP,
    PREFIX_BYTES,
    RESERVED,
    STATUS,
    TOP_UP,
)
from framing._wire.adaptive.scanner import Scanner
from framing._wire.adaptive.status import parse_status, parse_top_up
from framing._wire.adaptive.terms import terms_of
from framing._wire.hello import Hello
from framing._wire.verdicts import Damage

# The bytes that show a slip follow a frame at once, but a port may hand them over a little later.
_SETTLE_BYTES: Final = 2 * (MAX_SLIP + PREFIX_BYTES)
_SHORTEST_SETTLE: Final = 0.001


class AdaptiveExchange:
    def __init__(self, parts: Parts, scanner: Scanner, own: Hello, peer: Hello, now: float) -> None:
        settings, send_buffer, receive_buffer, _, stats = parts
        key, peer_key = key_for(own.identity, peer.identity), key_for(peer.identity, own.identity)
        kernel, terms = chosen_kernel(), terms_of(peer)
        window_bytes = min(terms_of(own).window_bytes, terms.window_bytes)

        self.peer_gone = False
        self._scanner = scanner
        self._monitor = monitor = Monitor(parts, terms, own.identity > peer.identity, now)
        self._receiver = Receiver(window_bytes, receive_buffer, stats)
        guard = PrefixGuard(key, peer_key, scanner, self._receiver)
        windows = window_bytes, settings.frames_out
        self._sender = Sender(send_buffer, monitor.shaper, guard, windows, stats)
        self._repairs = Repairs(kernel, peer_key, scanner, stats)
        self._acks = Acknowledger(settings, self._receiver, self._repairs, scanner.tally)
        self._scheduler = Scheduler(parts, key, monitor, self._sender, self._receiver, self._acks)
        monitor.shaper.on_own_tally(scanner.tally)  # the hellos have said something of the line

    @property
    def send_at(self) -> float:
        return self._scheduler.send_at

    @property
    def heard_at(self) -> float:
        return self._monitor.polls.heard_at

    @property
    def stalled_since(self) -> float:
        return self._monitor.progress_at if self._sender.awaits_ack else math.inf

    @property
    def reply_timeout(self) -> float:
        return self._monitor.polls.first_interval

    @property
    def round_trip_known(self) -> bool:
        return self._monitor.rtt.minimum is not None

    @property
    def finished(self) -> bool:
        return self._sender.finished

    @property
    def owes_data(self) -> bool:
        return self._sender.owes_data

    def send(self, now: float) -> None:
        self._scheduler.send(now)

    def send_gone(self, now: float, *, poll: bool) -> float:
        self._monitor.shaper.on_silence()  # each one may be the last chance
        return self._scheduler.send_status(now, poll=poll, more=False, gone=True)

    def clear_to_send_at(self, now: float) -> float:
        if (contention := self._monitor.contention) is None:
            return now
        return max(now, contention.clear_at(self._monitor.polls.interval))

    def doubt_peer(self) -> None:
        self._monitor.polls.doubt_peer()

    def on_read(self, now: float) -> None:
        self._acks.on_read(now)

    def on_carrier(self, until: float) -> None:
        if (contention := self._monitor.contention) is None or self._scanner.in_step:
            return
        if self._scanner.in_frame:
            contention.on_partial_frame(until)
        else:
            contention.on_noise(until)

    def on_damage(self, damage: Damage, now: float) -> None:
        assert isinstance(damage, DamagedFrame)
        monitor = self._monitor
        wait = 0 if damage.settled else max(_SETTLE_BYTES / monitor.rate.estimate, _SHORTEST_SETTLE)
        self._repairs.keep(damage, self._receiver.received, now + wait)
        self._acks.on_damage(now + wait)
        monitor.polls.on_damage()
        if monitor.contention is not None:
            monitor.contention.on_partial_frame(now)

    def on_frame(self, run: Run, now: float) -> None:
        sender, receiver, monitor = self._sender, self._receiver, self._monitor
        kind, highest = run.flags & (KIND | RESERVED), receiver.highest
        if kind > TOP_UP or (kind == STATUS and sender.unwrap(run.offset) > sender.next):
            return
        if not sender.on_window(run.ack):
            return
        monitor.on_frame(now)
        self._acks.on_frame(run.number + run.frames - 1)
        if kind == STATUS:
            self._on_status(run, now)
        elif latest := sender.on_ack(sender.window_start):
            monitor.on_ack(latest, sender.lost_bytes, now)
        if kind == TOP_UP:
            self._on_top_up(run, now)
        elif kind <= FINAL and (run.payload or kind != DATA):
            receiver.accept(run.offset, run.payload, kind, receiver.received)
            self._acks.on_data(now, len(run.payload) + 1, poll=run.poll or run.turn)
        if self._repairs:
            reached = receiver.highest if kind <= FINAL and receiver.highest > highest else None
            self._repairs.on_frame(run, receiver.received, reached)
        if sender.awaits_ack or sender.room > 0:
            monitor.polls.reset_back_off()  # only the polls of a closed window go on backing off
        if monitor.contention is not None:
            has_more = not run.poll if kind != STATUS and run.payload else None
            monitor.contention.on_frame(now, ends_turn=run.turn, has_more=has_more)

    def _on_top_up(self, run: Run, now: float) -> None:
        top_up = parse_top_up(run.payload)
        if top_up and (repaired := self._repairs.on_top_up(run.offset, top_up)):
            frame, received_then = repaired
            self._receiver.accept(frame.offset, frame.payload, frame.flags & KIND, received_then)
        self._acks.request_status(now)

    def _on_status(self, run: Run, now: float) -> None:
        sender, monitor, status = self._sender, self._monitor, parse_status(run.payload)
        history = monitor.history
        if status is None:
            return
        received = sender.unwrap(run.offset)
        self.peer_gone |= status.gone
        echo = history.unwrap(status.echo)
        if run.poll:
            self._acks.request_status(now)
            if echo <= history.arrived.number < history.next_number - 1:
                monitor.on_silence()

        damaged = {history.unwrap(report.number): report for report in status.damaged}
        held = [(received + start, received + end) for start, end in status.ranges]
        reach = (held[-1][1] if held else received) if status.truncated else math.inf
        settled = max(echo, monitor.settled_by_silence(now))
        history.on_settled(max([settled, *damaged]))
        news = sender.on_ack(received) > 0
        news |= sender.on_status(settled, held, reach, damaged)
        failing = bool(damaged) and sender.awaits_ack and not news
        monitor.shaper.on_failing(now - monitor.progress_at if failing else 0.0)
        # A poll, or a report of damage, may have been sent long after the frame that it echoes.
        prompted = not run.poll and max([echo, *damaged]) == echo
        monitor.on_status(echo, status.tally, sender.lost_bytes, now, prompted=prompted, news=news)
