"""One engine on one line: its bytes, its clock and its single timer.

The driver is the protocol of the line's transport. It never pauses that transport, because
acknowledgements arrive there too. Whoever uses the link calls `wake` after touching it, and is
called back through `watch` whenever it may have changed.

A link ends in two steps. First the engine reaches CLOSED or FAILED; then the driver lingers until
the final frames have left, and releases the line. Users hear of the end only after the second
step, so the port is free for a new link by the time anyone learns that the old one failed.
"""

import asyncio
import math
import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, cast

from framing._link import Link, LinkError, State
from framing._streams.options import CaptureTarget, LinkOptions, checked_options

LINGER_SECONDS = 0.5
"""How long the line may take to close after its link has ended, beyond two round trips."""

MAX_QUEUED_BYTES = 4 << 20
"""Many default windows. A line that queues more has stalled, so further frames are dropped."""

_ENDED = (State.CLOSED, State.FAILED)


class Driver(asyncio.Protocol):
    """The constructor checks the options, and opens nothing but the capture file."""

    def __init__(self, options: LinkOptions, capture: CaptureTarget = None) -> None:
        self._files = ExitStack()
        self.link = self._make_link(options, capture)
        self.loop = asyncio.get_running_loop()
        self.released = asyncio.Event()
        self.line_info: dict[str, Any] = {}
        self._line: asyncio.Transport | None = None
        self._watchers: list[Callable[[], None]] = []
        self._error: Exception | None = None
        self._now = -math.inf
        self._woken = False
        self._lingering = False
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due = math.inf

    def _make_link(self, options: LinkOptions, capture: CaptureTarget) -> Link:
        if isinstance(capture, str | os.PathLike):
            options = checked_options(options)  # before an existing file is overwritten
            capture = self._files.enter_context(open(capture, "wb", buffering=0))  # noqa: SIM115
        return Link(**options, capture=capture)

    # For the link's user

    @property
    def error(self) -> Exception | None:
        return self._error or self.link.error

    @property
    def ended(self) -> bool:
        return self.link.state in _ENDED

    def watch(self, callback: Callable[[], None]) -> None:
        self._watchers.append(callback)

    def unwatch(self, callback: Callable[[], None]) -> None:
        # A new list, because a watcher may leave while the old one is being walked.
        self._watchers = [watcher for watcher in self._watchers if watcher != callback]

    async def wait_for(self, condition: Callable[[], object]) -> None:
        """Wait until `condition`, which is tested whenever the link may have changed, is true."""
        changed = asyncio.Event()
        self.watch(changed.set)
        try:
            while not condition():
                changed.clear()
                await changed.wait()
        finally:
            self.unwatch(changed.set)

    def wake(self) -> None:
        """Transmit in the next turn of the loop, so that the writes of this turn share frames."""
        if not self._woken:
            self._woken = True
            self.loop.call_soon(self._on_wake)

    def follow_deadline(self) -> None:
        """Make sure of a run at the link's deadline, without causing one now."""
        # A timer that is merely early stays: most deadlines recede, and one idle run is cheaper
        # than a new timer for every acknowledgement.
        deadline = self.link.deadline
        if deadline is not None and deadline < self._timer_due and not self._lingering:
            self._stop_timer()
            self._timer = self.loop.call_at(deadline, self._on_timer)
            self._timer_due = deadline

    def abort(self, error: Exception | None = None) -> None:
        """Fail the link and tell the peer. If given, `error` is reported as the cause."""
        if self.error is None:
            self._error = error
        self.link.abort()
        if self._line is None and not self.released.is_set():
            self._release()
        self.wake()

    # For the line

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._line = cast(asyncio.Transport, transport)  # uvloop's are not instances of it
        self.line_info = _describe(transport)
        self._run()

    def data_received(self, data: bytes) -> None:
        if self._lingering:
            return
        try:
            self.link.receive(data, self._clock())
        except Exception as error:
            self._crash(error)
        self._notify()
        # The reader has been scheduled first, so a prompt reply carries the acknowledgement.
        self.wake()

    def eof_received(self) -> None:
        self._run()

    def connection_lost(self, exc: Exception | None) -> None:
        self.link.line_lost(exc)
        self._release()
        self._notify()

    # Running the engine

    def _clock(self, at_least: float = -math.inf) -> float:
        self._now = max(self._now, self.loop.time(), at_least)
        return self._now

    def _notify(self) -> None:
        for callback in self._watchers:
            callback()

    def _on_wake(self) -> None:
        self._woken = False
        self._run()

    def _on_timer(self) -> None:
        self._clock(at_least=self._timer_due)  # uvloop's timers fire early by its own clock
        self._stop_timer()
        self._run()

    def _run(self) -> None:
        if self._line is not None and not self._lingering:
            try:
                self._send(self._line, self.link.transmit(self._clock()))
            except Exception as error:
                self._crash(error)
                self._linger(self._line)
            else:
                if self.ended and self.link.deadline is None:  # the final frames are sent
                    self._linger(self._line)
                self.follow_deadline()
        self._notify()

    def _send(self, line: asyncio.Transport, wire: bytes) -> None:
        if not wire or line.is_closing():
            return
        # Never queue hellos: a peer that came later would be answering stale ones.
        limit = 0 if self.link.state is State.CONNECTING else MAX_QUEUED_BYTES
        if line.get_write_buffer_size() <= limit:
            line.write(wire)

    def _crash(self, cause: Exception) -> None:
        """Fail the link if the engine raised, as it does when a user's resend policy has a bug."""
        error = LinkError(f"the link stopped on {type(cause).__name__}: {cause}")
        error.__cause__ = cause
        self.abort(error)

    def _stop_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer, self._timer_due = None, math.inf

    # Releasing the line

    def _linger(self, line: asyncio.Transport) -> None:
        self._lingering = True
        self._stop_timer()
        timeout = LINGER_SECONDS + 2 * (self.link.stats.round_trip or 0.0)
        self._timer = self.loop.call_later(timeout, line.abort)
        if not (self.link.stats.bytes_received and self._shut_down_socket(line)):
            line.close()

    def _shut_down_socket(self, line: asyncio.Transport) -> bool:
        """Half-close a socket, so that the peer closes first. False if the line is no socket.

        Closing a socket with unread bytes resets it, and the peer may then miss our final frames.
        """
        if "socket" not in self.line_info or line.is_closing() or not line.can_write_eof():
            return False
        try:
            line.write_eof()
        except OSError:
            return False
        return True

    def _release(self) -> None:
        self._line = None
        self._stop_timer()
        self._files.close()
        self.released.set()


def _describe(line: asyncio.BaseTransport) -> dict[str, Any]:
    """The line's extra info, without its TLS state, which users would mistake for the link's."""
    info = {name: line.get_extra_info(name) for name in ("socket", "serial")}
    for name in ("peername", "sockname"):
        if isinstance(address := line.get_extra_info(name), tuple):  # libraries slice it
            info[name] = address
    return {name: value for name, value in info.items() if value is not None}
