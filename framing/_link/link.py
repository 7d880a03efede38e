"""One connection, as a state machine that is given bytes and the time.

    write -> send buffer    -> exchange -> transmitter -> transmit
    read  <- receive buffer <- exchange <- scanner     <- receive

The handshake finds the peer, the exchange carries the data, and the linger ends it. This module
passes the line from one to the next, as the table in `lifecycle` says.
"""

import math
import os
from collections.abc import Callable, Iterable
from typing import BinaryIO, Final, Literal

from framing._capture.capture import Capture
from framing._checks import byte_view
from framing._link.buffers import ReceiveBuffer, SendBuffer
from framing._link.errors import LinkError, LinkTimeout, PeerRestarted
from framing._link.exchange import Exchange, Frame, Parts
from framing._link.formats import agreed_settings, make_exchange, make_scanner
from framing._link.hellos.diagnosis import explain_timeout
from framing._link.hellos.handshake import Handshake
from framing._link.lifecycle import Event, Lifecycle, State
from framing._link.linger import Linger
from framing._link.path.transmitter import Transmitter
from framing._link.policies import ResendPolicy
from framing._link.settings import DEFAULT_MESSAGE_BYTES, check_seed, make_settings, message_view
from framing._link.stats import Stats
from framing._link.timers import Clock, Deadlines
from framing._wire.escaping import Escaper
from framing._wire.hello import Hello
from framing._wire.profile import Profile
from framing._wire.verdicts import Damage, Verdict

_PEER_CLOSED: Final = "the peer closed the link before it had received everything written here"
_PEER_RESTARTED: Final = "the peer restarted: open a new link on the same line"


class Link:
    """One end of a reliable byte stream over a noisy line. It does no I/O and reads no clock.

    Give it what arrives with `receive`. Put on the line what `transmit` returns, after every other
    call and at each `deadline`. What is read is a prefix of what the peer wrote, and all of it if
    `at_eof` says so. docs/reference/links.md describes the options.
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
        max_frame_bytes: int | None = None,
        packet_bytes: int | None = None,
        duty_cycle: float | None = None,
        capture: BinaryIO | None = None,
        seed: int | None = None,
    ) -> None:
        self.profile: Final = Profile.load(profile)
        self._escaper = Escaper(escape)
        self._settings = settings = make_settings(
            self.profile,
            baudrate=baudrate,
            timeout=timeout,
            duplex=duplex,
            turnaround=turnaround,
            arq=arq,
            window=window,
            max_message_bytes=max_message_bytes,
            max_frame_bytes=max_frame_bytes,
            packet_bytes=packet_bytes,
            duty_cycle=duty_cycle,
            expansion=self._escaper.expansion,
        )
        self.stats: Final = Stats()
        self._send_buffer = SendBuffer(settings.send_buffer_bytes, settings.send_buffer_frames)
        self._receive_buffer = ReceiveBuffer(settings.max_message_bytes)
        self._transmitter = Transmitter(settings, self._escaper, self.stats)
        self._handshake = Handshake(settings, check_seed(seed))
        self._capture = None if capture is None else Capture(capture, self.profile)
        self._parts = Parts(
            settings, self._send_buffer, self._receive_buffer, self._transmitter, self.stats
        )
        self._choose_scanner()
        self._lifecycle = Lifecycle(self.profile.name)
        self._exchange: Exchange | None = None
        self._linger: Linger | None = None  # made when data stops moving, if the peer may be told
        self._before_send: Callable[[], None] | None = None
        self._clock = Clock(on_start=self._handshake.timer.start)
        self._due = Deadlines()
        self._bytes_at_last_frame = 0

    def __repr__(self) -> str:
        return f"<Link {self.profile.name!r} {self.state.value}>"

    @property
    def state(self) -> State:
        return self._lifecycle.state

    @property
    def error(self) -> LinkError | None:
        """Why the link failed, if it has."""
        return self._lifecycle.error

    @property
    def timeout(self) -> float:
        """The seconds without progress after which the link fails."""
        return self._settings.timeout

    @property
    def at_eof(self) -> bool:
        """Whether the peer's stream has ended and all of it has been read."""
        return self._receive_buffer.at_eof

    @property
    def peer_left(self) -> bool:
        """Whether the peer has closed and will read no more. What it sent can still be read."""
        return self._exchange is not None and self._exchange.peer_gone

    @property
    def unsent(self) -> int:
        """The bytes that were written and are not yet in a frame."""
        return len(self._send_buffer)

    @property
    def send_buffer_bytes(self) -> int:
        """The most that `write` lets wait."""
        return self._send_buffer.capacity

    @property
    def deadline(self) -> float | None:
        """When to call `transmit` if nothing else happens, or None if there is no need."""
        due = min(self._next_send(), self._next_failure())
        return None if due == math.inf else max(due, self._clock.now)

    # The application's side

    def write(self, data: bytes | bytearray | memoryview) -> int:
        """Takes as much of `data` as the send buffer has room for, and says how much."""
        view = byte_view("data", data)
        self._check_writable(bool(view))
        return self._send_buffer.write(view)

    def write_message(self, message: bytes | bytearray | memoryview) -> bool:
        """Takes all of `message` and marks its end, or returns False if the buffer is full."""
        view = message_view(message, self._settings.max_message_bytes)
        self._check_writable(True)
        return self._send_buffer.write_message(view)

    def read(self, limit: int = -1) -> bytes:
        """What has arrived in order, or at most `limit` bytes of it."""
        if not isinstance(limit, int):
            raise TypeError(f"limit must be a whole number, not {limit!r}")
        data = self._receive_buffer.read(limit)
        self._on_read()
        return data

    def read_message(self) -> bytes | None:
        """The next whole message, or None. One that is too long or unfinished fails the link."""
        try:
            message = self._receive_buffer.read_message()
        except LinkError as error:
            self._fail(error)
            return None
        self._on_read()
        return message

    def close(self, *, reading: bool = True) -> None:
        """Ends this end's stream. The link closes when the peer has ended its own as well.

        With `reading=False` it discards what is unread and what arrives, and closes as soon as
        everything written is acknowledged.
        """
        self._send_buffer.close()
        if not reading and not self._lifecycle.ended:
            self._receive_buffer.discard()
            self._on_read()
        self._handle(Event.CLOSE)
        self._finish_if_done()

    def abort(self) -> None:
        """Fails the link at once, and tells the peer if it can."""
        if not self._lifecycle.ended:
            self._fail(LinkError("the link was aborted at this end"))

    # The line's side

    def receive(self, wire: bytes | bytearray | memoryview, now: float) -> None:
        """Takes bytes from the line, cut anywhere. No content can make it raise."""
        data = wire if isinstance(wire, bytes) else bytes(byte_view("wire", wire))
        now = self._clock.advance(now)
        if not data:
            return
        self.stats.bytes_received += len(data)
        data = self._escaper.unescape(data)
        self._handshake.on_bytes(data, now)
        while data:
            data = self._scan(data, now)
        if self._exchange is not None:
            self._exchange.on_carrier(now)
        self._finish_if_done()

    def transmit(self, now: float) -> bytes:
        """Runs the timers, and returns what should go on the line now."""
        now = self._clock.advance(now)
        wire = self._transmitter.flush(now)
        if self._next_failure() <= now:
            self._expire(now)
        while self._next_send() <= now:
            if self._due.hello <= now:
                self._send_hello(now)
            elif self._linger is not None:
                self._linger.send(now)
                if not self._linger.repeating:
                    self._handle(Event.LINGER_END)
            elif self._exchange is not None:
                if self._before_send is not None:
                    self._before_send()
                self._exchange.send(now)
            wire += self._transmitter.flush(now)
        return wire

    def line_lost(self, cause: BaseException | None = None) -> None:
        """Tells the link that its line is gone: a port was unplugged, or a socket has closed."""
        reason = "the line closed" if cause is None else f"the line failed ({cause})"
        error = LinkError(f"{reason} before the link did")
        error.__cause__ = cause
        self._handle(Event.DISCONNECT, error)
        self._handshake.on_line_lost()
        self._transmitter.on_line_lost()
        self._linger = None

    def _send_hello(self, now: float) -> None:
        hello = self._handshake.next_hello(now)
        if self._handshake.timer.unheard:
            self._transmitter.on_silence()
        left = self._transmitter.send(hello.pack(), now)
        if self._exchange is not None:
            self._exchange.on_carrier(left)

    def _scan(self, data: bytes, now: float) -> bytes:
        """Returns the bytes that are left for a new scanner, if a hello changed the wire format."""
        scanner = self._scanner
        for item in scanner.feed(data):
            if isinstance(item, Hello):
                self._on_hello(item, now)
                if self._scanner is not scanner:
                    return scanner.after_hello()
            elif not isinstance(item, Damage):
                self._on_frame(item, now)
            elif self._exchange is not None:
                self._exchange.on_damage(item, now)
        return b""

    def _choose_scanner(self) -> None:
        self._version = self._handshake.own.version
        observer = self._record if self._capture else None
        self._scanner = make_scanner(self._version, self._parts, observer)

    # The lifecycle

    def _handle(self, event: Event, error: LinkError | None = None) -> None:
        self._lifecycle.handle(event, error)
        if self._lifecycle.ended:
            self._handshake.stop()
            if self._linger is not None:
                self._linger.stop()

    def _on_hello(self, hello: Hello, now: float) -> None:
        if self._lifecycle.ended:
            return
        handshake = self._handshake
        handshake.strangers.on_hello(self.stats)
        if (error := handshake.on_hello(hello, now)) is not None:
            self._handle(Event.DISCONNECT, error)
        elif self._lifecycle.connecting:
            if handshake.log.heard_self:
                self._transmitter.on_echo()
            if handshake.own.version != self._version:
                self._choose_scanner()
            peer = handshake.peer if handshake.peer_matches else None
            self._scanner.expect(handshake.own.identity, peer.identity if peer else None)
            if not handshake.connecting:
                self._open(now)
        elif handshake.strangers.needs_probation:
            exchange = self._exchange if self._lifecycle.exchanging else None
            handshake.strangers.start_probation(exchange, self._settings, now)

    def _open(self, now: float) -> None:
        own, peer = self._handshake.own, self._handshake.peer
        assert peer is not None
        self._settings = agreed_settings(self._settings, peer)
        parts = self._parts._replace(settings=self._settings)
        self._exchange = make_exchange(self._scanner, parts, own, peer, now)
        self._bytes_at_last_frame = self.stats.bytes_received
        self._handle(Event.CONNECT)

    def _on_frame(self, frame: Frame, now: float) -> None:
        if self._lifecycle.ended and self._linger is None:
            return
        self._handshake.on_frame(now)
        self._bytes_at_last_frame = self.stats.bytes_received
        if self._lifecycle.connecting:
            self._open(now)
        assert self._exchange is not None
        if self._linger is None:  # data is still moving
            self._exchange.on_frame(frame, now)
            if self._exchange.peer_gone:
                self._on_peer_gone(self._exchange)
        elif frame.gone:
            self._handle(Event.PEER_LEAVE)
        if self._linger is not None:
            self._linger.on_frame(frame, now + self._settings.turnaround)

    def _on_peer_gone(self, exchange: Exchange) -> None:
        self._linger = Linger(exchange, self.stats)
        if not self._receive_buffer.ended:
            self._handle(Event.FAIL, LinkError("the peer aborted the link"))
        elif exchange.owes_data or self._send_buffer.has_data:
            self._handle(Event.FAIL, LinkError(_PEER_CLOSED))
        else:
            self._handle(Event.PEER_LEAVE)

    def _finish_if_done(self) -> None:
        exchange, incoming = self._exchange, self._receive_buffer
        if not self._send_buffer.closed or not self._lifecycle.exchanging or exchange is None:
            return
        if exchange.finished and (incoming.ended or incoming.discarding):
            self._linger = Linger(exchange, self.stats)
            self._linger.start(self._clock.now)
            self._handle(Event.FINISH)

    def _fail(self, error: LinkError) -> None:
        """Fails for a cause at this end, and tells a peer that does not know yet."""
        if self._lifecycle.exchanging and self._exchange is not None:
            self._linger = Linger(self._exchange, self.stats)
            self._linger.send_once(self._clock.now)
        self._handle(Event.FAIL, error)

    def _check_writable(self, has_data: bool) -> None:
        if self._lifecycle.error is not None:
            raise self._lifecycle.error.with_traceback(None)
        if self._send_buffer.closed:
            raise RuntimeError("cannot write to a link after close()")
        if has_data and not self._lifecycle.exchanging and not self._lifecycle.connecting:
            self._fail(error := LinkError(_PEER_CLOSED))
            raise error

    def _on_read(self) -> None:
        if self._exchange is not None:
            self._exchange.on_read(self._clock.now)

    def _record(self, verdict: Verdict, received: bytes, repaired: bytes | None) -> None:
        assert self._capture is not None
        self._capture.record(self._clock.now, verdict, received, repaired, self._version)

    # The timers

    def _next_send(self) -> float:
        due, room_at = self._due, self._transmitter.ready_at
        due.hello = hello_at if (hello_at := self._handshake.send_at) > room_at else room_at
        if self._linger is not None:
            due.frame = max(self._linger.send_at, room_at)
        elif self._lifecycle.exchanging and self._exchange is not None:
            due.frame = self._exchange.send_at
        else:
            due.frame = math.inf
        due.rest = self._transmitter.release_at
        return min(due.hello, due.frame, due.rest)

    def _next_failure(self) -> float:
        due, exchange, timeout = self._due, self._exchange, self._settings.timeout
        due.connect = due.silence = due.stall = math.inf
        if self._lifecycle.connecting:
            due.connect = self._clock.started_at + timeout
        elif self._lifecycle.exchanging and exchange is not None:
            due.silence, due.stall = exchange.heard_at + timeout, exchange.stalled_since + timeout
        due.restart = self._handshake.strangers.restart_at
        return min(due.connect, due.restart, due.silence, due.stall)

    def _expire(self, now: float) -> None:
        due, timeout = self._due, self._settings.timeout
        if due.connect <= now:
            self._fail(LinkTimeout(f"no link after {timeout:g} s: {self._handshake.log.explain()}"))
        elif self._exchange is not None and min(due.silence, due.stall) <= now:
            garbage = self.stats.bytes_received - self._bytes_at_last_frame
            self._fail(LinkTimeout(explain_timeout(timeout, due.silence - now, garbage)))
        else:
            self._handle(Event.DISCONNECT, PeerRestarted(_PEER_RESTARTED))


def write_just_in_time(link: Link, write: Callable[[], None]) -> None:
    """Has `link` call `write` before each frame, as the last chance to say what it will carry."""
    link._before_send = write
