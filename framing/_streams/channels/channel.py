"""One channel, as the transport of a reader and a writer.

Each end sends its data, perhaps END, and last of all a CLOSE or a RESET. An end that receives a
last record sends its own at once. CLOSE counts the bytes that were kept for the reader, so each
writer learns whether all of its own arrived.
"""

import asyncio
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Final

from framing._link import LinkError
from framing._streams.channels.records import (
    ACCEPTED,
    CREDIT_UNIT,
    MAX_NAME_BYTES,
    WINDOW_BYTES,
    Kind,
    Record,
    pack_count,
    violation,
)
from framing._streams.reader import LosslessReader

_CREDIT_STEP: Final = WINDOW_BYTES // 4


class Channel(asyncio.Transport):
    """`on_ready` is called whenever it may have a record to send.

    `on_loss` is given its error if written data may be missing, unless this end aborted it.
    """

    def __init__(
        self,
        name: str,
        address: int,
        beneath: asyncio.WriteTransport,
        on_ready: Callable[["Channel"], None],
        on_loss: Callable[[Exception], None],
    ) -> None:
        super().__init__()
        self.name, self.address = name, address
        self.error: Exception | None = None
        """Why not everything that was written will arrive, if that is known."""
        self.peer_left = False
        """Whether the peer's last record has arrived."""
        self._beneath, self._on_ready, self._on_loss = beneath, on_ready, on_loss
        self._loop = asyncio.get_running_loop()
        self._changed = asyncio.Event()
        self._closing = self._failed = self._loss_known = False

        self._unsent = bytearray()
        self._written = self._sent = 0
        self._credit = WINDOW_BYTES
        self._open_due = not address & ACCEPTED
        self._reset_due: bytes | None = None
        self._eof_written = self._end_sent = self._last_sent = False
        self._writing_paused = False
        self.set_write_buffer_limits()

        # Holding the reader keeps alive a task that waits on it. The hold ends with the writer.
        self._held_reader: LosslessReader | None = LosslessReader()
        self._held_reader.set_transport(self)
        self._reader = weakref.ref(self._held_reader, lambda _: self._from_collector(self.close))
        self._reading = False  # until it is accepted, the peer can send one window
        self._window = WINDOW_BYTES  # what the peer may still send
        self._kept = 0
        self._end_received = self._reader_ended = self._discarded = False

    def __repr__(self) -> str:
        return f"<Channel {self.name!r} unsent={len(self._unsent)}>"

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        return self._beneath.get_extra_info(name, default)

    # For the writer

    def claim_reader(self) -> asyncio.StreamReader:
        assert self._held_reader is not None
        self.resume_reading()
        return self._held_reader

    def writer_collected(self) -> None:
        self._held_reader = None
        self._from_collector(self.write_eof)

    def _from_collector(self, action: Callable[[], None]) -> None:
        """The collector can run on any thread, or inside the engine, so act from the loop."""
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(action)

    @property
    def writable(self) -> bool:
        return not self._writing_paused

    async def wait_for(self, condition: Callable[[], object]) -> None:
        """Wait until `condition`, which is tested whenever the channel has changed, is true."""
        while not condition():
            self._changed.clear()
            await self._changed.wait()

    # Writing

    def write(self, data: "bytes | bytearray | memoryview[Any]") -> None:
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"data must be a bytes-like object, not {type(data).__name__}")
        if self._eof_written:
            raise RuntimeError("cannot write after write_eof()")
        if not (data := bytes(data)):
            return
        if self.error is not None:
            self._lose(self.error)
        elif self._closing:
            self._lose(LinkError("data written after close() was lost"))
        elif self.peer_left:
            self._lose(self._missed())
        else:
            self._unsent += data
            self._written += len(data)
        self._update()

    def can_write_eof(self) -> bool:
        return True

    def write_eof(self) -> None:
        if not self._closing:
            self._eof_written = True
            self._update()

    def get_write_buffer_size(self) -> int:
        return len(self._unsent)

    def get_write_buffer_limits(self) -> tuple[int, int]:
        return self._low, self._high

    def set_write_buffer_limits(self, high: int | None = None, low: int | None = None) -> None:
        if high is None:
            high = _high_water(self._beneath) if low is None else 4 * low
        low = high // 2 if low is None else low
        if not high >= low >= 0:
            raise ValueError(f"high ({high!r}) must be >= low ({low!r}) must be >= 0")
        self._low, self._high = low, high
        self._follow_limits()

    def _follow_limits(self) -> None:
        limit = self._low if self._writing_paused else self._high
        self._writing_paused = len(self._unsent) > limit
        self._changed.set()

    # Reading

    def is_reading(self) -> bool:
        return self._reading and not self._closing

    def pause_reading(self) -> None:
        self._reading = False

    def resume_reading(self) -> None:
        self._reading = True
        self._update()

    def _end_reader(self, error: Exception | None) -> None:
        if not self._reader_ended and (reader := self._reader()):
            if error is None:
                reader.feed_eof()
            else:
                reader.set_exception(error)
        self._reader_ended = True

    # Ending

    def is_closing(self) -> bool:
        return self._closing

    def close(self) -> None:
        if not self._closing:
            self._closing = True
            self._update()

    def abort(self) -> None:
        self.reset("")

    def reset(self, reason: str) -> None:
        """Fail the channel at both ends. The peer's error gives `reason`."""
        if not (self.peer_left or self._last_sent) and self._reset_due is None:
            self._reset_due = reason.encode(errors="replace")[:MAX_NAME_BYTES]
        if not self.peer_left:
            self._loss_known = True
            self._fail(LinkError(f"channel {self.name!r} was aborted at this end"))
        self.close()

    def on_lost(self, error: Exception) -> None:
        """Notes that no more records will cross, in either direction."""
        if not self.peer_left:
            self._fail(error)
        self.peer_left = self._last_sent = True
        self._update()

    @property
    def ended(self) -> bool:
        """Whether it has failed, or is closed and the fate of all that was written is known."""
        return self._failed or (self.peer_left and (self._closing or self.error is not None))

    @property
    def finished(self) -> bool:
        """Whether both last records have crossed, so that the number is free."""
        return self._last_sent and self.peer_left

    def _fail(self, error: Exception) -> None:
        self.error = self.error or error
        if self._written:
            self._lose(error)
        self._closing = self._failed = True
        self._unsent.clear()
        self._end_reader(error)
        self._update()

    def _lose(self, error: Exception) -> None:
        self.error = self.error or error
        if not self._loss_known:
            self._loss_known = True
            self._on_loss(self.error)

    def _missed(self) -> LinkError:
        return LinkError(
            f"the peer closed channel {self.name!r} before it had received everything written here"
        )

    def _cut(self) -> LinkError:
        return LinkError(
            f"channel {self.name!r} was closed at this end while the peer was still sending"
        )

    def _update(self) -> None:
        self._follow_limits()
        if self.has_record:
            self._on_ready(self)

    # Records that arrive

    def on_record(self, record: Record) -> None:
        if self.peer_left or (self._end_received and record.kind in (Kind.DATA, Kind.END)):
            raise violation(f"{record.kind.name} came after the end of channel {self.name!r}")
        if record.kind is Kind.DATA:
            self._on_data(record.body)
        elif record.kind is Kind.CREDIT:
            self._credit += record.credit * CREDIT_UNIT
        elif record.kind is Kind.END:
            self._end_received = True
            self._end_reader(self._cut() if self._discarded else None)
        elif record.kind is Kind.CLOSE:
            self._on_close(record.body)
        else:
            self._on_reset(record.body.decode(errors="replace"))
        self._update()

    def _on_data(self, data: bytes) -> None:
        self._window -= len(data)
        if self._window < 0:
            raise violation(f"it sent more on channel {self.name!r} than it had credit for")
        if not self._closing and (reader := self._reader()):
            self._kept += len(data)
            reader.feed_data(data)
        else:
            self._discarded = True

    def _on_close(self, count: bytes) -> None:
        self.peer_left = True
        if not self._end_received:  # the peer gave up what it had queued, because we had closed
            self._end_reader(self._cut())
        if self._unsent or count != pack_count(self._written):
            self._lose(self._missed())
        self._unsent.clear()

    def _on_reset(self, reason: str) -> None:
        self.peer_left = True
        shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in reason)
        self._fail(LinkError(f"the peer reset channel {self.name!r}" + (shown and f": {shown}")))

    # Records to send

    @property
    def has_record(self) -> bool:
        return self._next_kind() is not None

    @property
    def next_data_bytes(self) -> int:
        """How much the next record could carry, or 0 if it is no DATA."""
        return min(len(self._unsent), self._credit) if self._next_kind() is Kind.DATA else 0

    def _next_kind(self) -> Kind | None:
        if self._last_sent:
            return None
        if self._open_due:
            return Kind.OPEN
        if self._reset_due is not None:
            return Kind.RESET
        ending = self._closing or self.peer_left
        complete = self._sent == self._written
        if complete and (self._eof_written or ending) and not self._end_sent:
            return Kind.END
        if self.peer_left or (self._closing and complete):
            return Kind.CLOSE
        # An end that is closing goes on granting credit, or two such ends could wait for ever.
        if (self._reading or self._closing) and self._window <= WINDOW_BYTES - _CREDIT_STEP:
            return Kind.CREDIT
        return Kind.DATA if self._unsent and self._credit else None

    def take_record(self, most_bytes: int) -> Record | None:
        if (kind := self._next_kind()) is None:
            return None
        body, credit = b"", 0
        if kind is Kind.OPEN:
            self._open_due, body = False, self.name.encode()
        elif kind is Kind.DATA:
            body = bytes(self._unsent[: min(most_bytes, self._credit)])
            del self._unsent[: len(body)]
            self._credit -= len(body)
            self._sent += len(body)
        elif kind is Kind.CREDIT:
            credit = (WINDOW_BYTES - self._window) // CREDIT_UNIT
            self._window += credit * CREDIT_UNIT
        elif kind is Kind.END:
            self._end_sent = True
        else:
            self._last_sent = True
            body = pack_count(self._kept) if self._reset_due is None else self._reset_due
        self._follow_limits()
        return Record(kind, self.address, body, credit)


def _high_water(transport: asyncio.WriteTransport) -> int:
    """That of the stream beneath, which on a link is about a second of the line."""
    try:
        return transport.get_write_buffer_limits()[1]
    except NotImplementedError:
        return WINDOW_BYTES
