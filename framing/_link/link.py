"""One connection, as a state machine that is given bytes and the time.

    write -> outbox -> exchange -> line -> transmit
    read  <- inbox  <- exchange <- scanner <- receive

The handshake finds the peer, the exchange carries the data, and the farewell ends it. This module
is the lifecycle that passes the line from one to the next.

    CONNECTING  the peer answers                                    OPEN, or CLOSING after close()
    OPEN        close()                                             CLOSING
    CLOSING     both streams have arrived, and farewell is said     CLOSED
    any but CLOSED   a timeout, restart, mismatch or abort          FAILED
"""

import logging
import math
import os
from collections.abc import Iterable
from enum import Enum
from typing import BinaryIO, Final, Literal

from framing._capture.capture import Capture
from framing._link.diagnosis import explain_silence
from framing._link.errors import LinkError, LinkTimeout
from framing._link.exchange import Exchange
from framing._link.farewell import Farewell
from framing._link.handshake import Handshake
from framing._link.inbox import Inbox
from framing._link.line import Line
from framing._link.outbox import Outbox
from framing._link.policies import ResendPolicy
from framing._link.settings import (
    DEFAULT_MESSAGE_BYTES,
    byte_view,
    checked_seed,
    message_view,
    settle,
)
from framing._link.stats import Stats
from framing._wire.escaping import Escaper
from framing._wire.fixed.frames import Run
from framing._wire.fixed.scanner import Scanner
from framing._wire.hello import Hello
from framing._wire.offsets import check_offset
from framing._wire.profile import Profile
from framing._wire.verdicts import Verdict

logger: Final = logging.getLogger("framing.link")

_PEER_CLOSED: Final = "the peer closed the link before it had received everything written here"


class State(Enum):
    CONNECTING = "connecting"
    OPEN = "open"
    CLOSING = "closing"
    CLOSED = "closed"
    FAILED = "failed"


class Link:
    """One end of a reliable byte stream over a noisy line. It does no I/O and reads no clock.

    Give it what arrives with `receive`. Put on the line what `transmit` returns, after every other
    call and at each `deadline`. What is read is a prefix of what the peer wrote, and all of it if
    `at_eof` says so. docs/links.md describes the options.
    """

    def __init__(
        self,
        profile: str | os.PathLike[str] | Profile = "serial",
        *,
        baudrate: float | None = None,
        timeout: float | None = None,
        duplex: Literal["full", "half"] = "full",
        turnaround: float = 0.0,
        arq: str | ResendPolicy = "selective-repeat",
        window: int | None = None,
        escape: Iterable[int] = b"",
        max_message_bytes: int = DEFAULT_MESSAGE_BYTES,
        capture: BinaryIO | None = None,
        seed: int | None = None,
    ) -> None:
        self.profile: Final = Profile.load(profile)
        self._escaper = Escaper(escape)
        self._settings = settings = settle(
            self.profile,
            baudrate=baudrate,
            timeout=timeout,
            duplex=duplex,
            turnaround=turnaround,
            arq=arq,
            window=window,
            max_message_bytes=max_message_bytes,
            expansion=self._escaper.expansion,
        )
        self.stats: Final = Stats()
        self._outbox = Outbox(self.profile.payload_bytes, settings.send_buffer_frames)
        self._inbox = Inbox(settings.max_message_bytes)
        self._line = Line(settings, self._escaper, self.stats)
        self._handshake = Handshake(settings, checked_seed(seed))
        self._capture = None if capture is None else Capture(capture, self.profile)
        self._scanner = Scanner(self.profile, self.stats, self._record if self._capture else None)
        self._exchange: Exchange | None = None
        self._farewell: Farewell | None = None

        self._error: LinkError | None = None
        self._ended = False
        self._reading = True
        self._now = 0.0
        self._started_at: float | None = None
        self._bytes_at_last_frame = 0

    def __repr__(self) -> str:
        return f"<Link {self.profile.name!r} {self.state.value}>"

    @property
    def state(self) -> State:
        if self._ended:
            return State.CLOSED if self._error is None else State.FAILED
        if self._exchange is None:
            return State.CONNECTING
        return State.CLOSING if self._outbox.closed else State.OPEN

    @property
    def error(self) -> LinkError | None:
        """Why the link failed, if it has."""
        return self._error

    @property
    def timeout(self) -> float:
        """The seconds without progress after which the link fails."""
        return self._settings.timeout

    @property
    def at_eof(self) -> bool:
        """Whether the peer's stream has ended and all of it has been read."""
        return self._inbox.at_eof

    @property
    def peer_left(self) -> bool:
        """Whether the peer has closed and will read no more. What it sent can still be read."""
        return self._exchange is not None and self._exchange.peer_gone

    @property
    def unsent(self) -> int:
        """The bytes that were written and are not yet in a frame."""
        return len(self._outbox)

    @property
    def send_buffer_bytes(self) -> int:
        """The most that `write` lets wait."""
        return self._outbox.capacity

    @property
    def deadline(self) -> float | None:
        """When to call `transmit` if nothing else happens, or None if there is no need."""
        due = min(self._hello_due_at(), self._frame_due_at(), self._timeout_at())
        return None if due == math.inf else max(due, self._now)

    # The application's side

    def write(self, data: bytes | bytearray | memoryview) -> int:
        """Takes as much of `data` as the send buffer has room for, and says how much."""
        view = byte_view("data", data)
        self._check_writable(bool(view))
        return self._outbox.write(view)

    def write_message(self, message: bytes | bytearray | memoryview) -> bool:
        """Takes all of `message` and marks its end, or returns False if the buffer is full."""
        view = message_view(message, self._settings.max_message_bytes)
        self._check_writable(True)
        return self._outbox.write_message(view)

    def read(self, limit: int = -1) -> bytes:
        """What has arrived in order, or at most `limit` bytes of it."""
        if not isinstance(limit, int):
            raise TypeError(f"limit must be a whole number, not {limit!r}")
        data = self._inbox.read(limit)
        self._after_reading()
        return data

    def read_message(self) -> bytes | None:
        """The next whole message, or None. One that is too long or unfinished fails the link."""
        try:
            message = self._inbox.read_message()
        except LinkError as error:
            self._fail(error)
            return None
        self._after_reading()
        return message

    def close(self, *, reading: bool = True) -> None:
        """Ends this end's stream. The link closes when the peer has ended its own as well.

        With `reading=False` it discards what arrives, and closes as soon as everything written is
        acknowledged.
        """
        self._outbox.closed = True
        self._reading &= reading
        self._review()

    def abort(self) -> None:
        """Fails the link at once, and tells the peer if it can."""
        if not self._ended:
            self._fail(LinkError("the link was aborted at this end"))

    # The line's side

    def receive(self, wire: bytes | bytearray | memoryview, now: float) -> None:
        """Takes bytes from the line, cut anywhere. No content can make it raise."""
        data = wire if isinstance(wire, bytes) else bytes(byte_view("wire", wire))
        now = self._advance(now)
        if not data:
            return
        self.stats.bytes_received += len(data)
        data = self._escaper.unescape(data)
        self._handshake.sound(data, now)
        for item in self._scanner.feed(data):
            if isinstance(item, Run):
                self._frames_arrived(item, now)
            elif not self._ended:
                self._hello_arrived(item, now)
        if (exchange := self._exchange) is not None:
            if self._scanner.damage:
                self._scanner.damage = False
                exchange.frame_destroyed(now)
            if exchange.turns is not None:
                exchange.turns.sound(now)
        self._review()

    def transmit(self, now: float) -> bytes:
        """Runs the timers, and returns what should go on the line now."""
        now = self._advance(now)
        if self._timeout_at() <= now:
            self._end(self._timeout_error())
        while True:
            if self._hello_due_at() <= now:
                left = self._line.send(self._handshake.next_hello(now).pack(), now)
                if self._exchange is not None and self._exchange.turns is not None:
                    self._exchange.turns.sound(left)
            elif self._frame_due_at() > now:
                return self._line.flush()
            elif self._farewell is not None:
                self._farewell.send(now)
                self._review()
            elif self._exchange is not None:
                self._exchange.send(now)

    def line_lost(self, cause: BaseException | None = None) -> None:
        """Tells the link that its line is gone: a port was unplugged, or a socket has closed."""
        error = None
        if self._farewell is None:
            reason = "the line closed" if cause is None else f"the line failed ({cause})"
            error = LinkError(f"{reason} before the link did")
            error.__cause__ = cause
        self._end(error)
        self._handshake.forget()
        self._exchange = self._farewell = None

    # The lifecycle

    def _hello_arrived(self, hello: Hello, now: float) -> None:
        handshake, scanner = self._handshake, self._scanner
        if (error := handshake.hello_arrived(hello, now)) is not None:
            self._end(None if self._farewell else error)
        elif self._exchange is None:
            scanner.offset = scanner.echo_offset = None
            if handshake.peer is not None and handshake.peer_matches:
                own, peer = handshake.own.identity, handshake.peer.identity
                scanner.offset = check_offset(peer, own, self.profile.check_bytes)
                scanner.echo_offset = check_offset(own, peer, self.profile.check_bytes)
            if not handshake.connecting:
                self._open(now)

    def _open(self, now: float) -> Exchange:
        assert self._handshake.peer is not None
        hellos = self._handshake.own, self._handshake.peer
        boxes = self._outbox, self._inbox
        self._exchange = Exchange(self._settings, hellos, boxes, self._line, self.stats, now)
        self._bytes_at_last_frame = self.stats.bytes_received
        logger.info("%r: opened", self)
        return self._exchange

    def _frames_arrived(self, run: Run, now: float) -> None:
        if self._ended and self._farewell is None:
            return
        self._handshake.frame_arrived()
        self._bytes_at_last_frame = self.stats.bytes_received
        exchange = self._exchange or self._open(now)
        if self._farewell is None:
            exchange.frames_arrived(run, self._scanner.heard, now)
            if not exchange.peer_gone:
                return
            self._farewell = Farewell(exchange, self.stats, now)
            if not self._inbox.ended:
                self._end(LinkError("the peer aborted the link"))
            elif exchange.sender.owes_data or self._outbox.has_data:
                self._end(LinkError(_PEER_CLOSED))
        self._farewell.frames_arrived(run, now + self._settings.turnaround)

    def _review(self) -> None:
        """Moves towards the end, as far as what has happened allows."""
        exchange = self._exchange
        if exchange is None or self._ended or not self._outbox.closed:
            return
        if not self._reading:
            self._inbox.read(-1)
            self._after_reading()
        if self._farewell is not None:
            if self._farewell.is_over:
                self._end(None)
        elif exchange.sender.finished and (self._inbox.ended or not self._reading):
            self._farewell = Farewell(exchange, self.stats, self._now)

    def _fail(self, error: LinkError) -> None:
        """Fails for a cause at this end, even if the peer has already left in good order."""
        if not self._ended and self._exchange is not None and self._farewell is None:
            self._farewell = Farewell(self._exchange, self.stats, self._now)
            self._farewell.answer(self._now)
        self._end(error)
        self._error = self._error or error

    def _end(self, error: LinkError | None) -> None:
        if self._ended:
            return
        self._ended, self._error = True, error
        self._handshake.stop()
        if self._farewell is not None:
            self._farewell.give_up()
        logger.info("%r: %s", self, error or "all was delivered")

    def _check_writable(self, has_data: bool) -> None:
        if self._error is not None:
            raise self._error.with_traceback(None)
        if self._outbox.closed:
            raise RuntimeError("cannot write to a link after close()")
        if has_data and (self._ended or self._farewell is not None):
            error = LinkError(_PEER_CLOSED)
            self._fail(error)
            raise error

    def _after_reading(self) -> None:
        if self._exchange is not None:
            self._exchange.acknowledger.data_read(self._now)

    def _record(self, verdict: Verdict, received: bytes, repaired: bytes | None) -> None:
        assert self._capture is not None
        self._capture.record(self._now, verdict, received, repaired)

    # The timers

    def _advance(self, now: float) -> float:
        try:
            finite = math.isfinite(now)
        except TypeError:
            raise TypeError(f"now must be a number of seconds, not {now!r}") from None
        if not finite:
            raise ValueError(f"now must be finite, not {now!r}")
        if self._started_at is None:
            self._started_at = self._now = now
        elif now > self._now:
            self._now = now
        return self._now

    def _hello_due_at(self) -> float:
        return max(self._handshake.due_at, self._line.pacer.ready_at)

    def _frame_due_at(self) -> float:
        if self._farewell is not None:
            return max(self._farewell.due_at, self._line.pacer.ready_at)
        return math.inf if self._exchange is None or self._ended else self._exchange.due_at()

    def _timeout_at(self) -> float:
        if self._ended or self._farewell is not None or self._started_at is None:
            return math.inf
        if (exchange := self._exchange) is None:
            return self._started_at + self._settings.timeout
        since = exchange.prober.heard_at
        if exchange.sender.awaits_ack:
            since = min(since, exchange.progress_at)
        return since + self._settings.timeout

    def _timeout_error(self) -> LinkTimeout:
        seconds = f"{self.timeout:g} s"
        if self._exchange is None:
            return LinkTimeout(f"no link after {seconds}: {self._handshake.listener.explain()}")
        if self._now - self._exchange.prober.heard_at > self.timeout / 2:
            garbage = self.stats.bytes_received - self._bytes_at_last_frame
            return LinkTimeout(f"the link timed out after {seconds}: {explain_silence(garbage)}")
        return LinkTimeout(
            f"the peer is heard, but no data has reached it for {seconds}: the line seems to be "
            "cut in that direction, too noisy for this profile, or to eat or alter certain bytes "
            "(framing probe tells which)"
        )
