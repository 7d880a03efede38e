"""The other end of a copy, as messages over a link: the greeting, batches, and the ending."""

import asyncio
import re
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from enum import Enum
from typing import Final, TypeVar, cast

from framing._streams.streams import READ_BYTES, Streams
from framing._tools.files.errors import CopyError, FormatError
from framing._tools.files.messages import VERSION, Decoder, Encoder, Failure, Message, pack

M = TypeVar("M", bound=Message)

BATCH_BYTES: Final = 60_000
"""Messages are compressed together until there is this much, or an answer is awaited."""

# A comment, so that a shell behind a bridge does nothing with it.
_GREETING: Final = re.compile(rb"# framing (sender|receiver) ([1-9][0-9]{0,3})\n")
_MAX_GREETING_BYTES: Final = 24
_MAX_REASON_CHARACTERS: Final = 8000
_LEAST_SLICE_BYTES: Final = 128


class Role(Enum):
    SENDER = "sender"
    RECEIVER = "receiver"

    @property
    def other(self) -> "Role":
        return Role.RECEIVER if self is Role.SENDER else Role.SENDER

    @property
    def command(self) -> str:
        return "framing send" if self is Role.SENDER else "framing receive"


class Peer:
    def __init__(self, link: Streams, role: Role) -> None:
        """`role` is the one that the peer should have."""
        self._reader, self._writer = link
        self._role = role
        self._encoder, self._decoder = Encoder(), Decoder()
        self._batch = bytearray()
        self._batch_weight = 0
        self._unsent = bytearray()
        self._listening = False  # whether it would read a reason for a failure
        self.on_sent: Callable[[int], None] = lambda weight: None
        """Is given the weights of messages, bit by bit as the link takes their bytes."""

    async def greet(self, timeout: float) -> None:
        role = self._role
        self._writer.write(f"# framing {role.other.value} {VERSION}\n".encode())
        advice = f"run {role.command} at the other end"
        try:
            async with asyncio.timeout(timeout):
                line = await self._read_greeting()
        except TimeoutError:
            raise CopyError(f"the peer has a link, but sent no greeting: {advice}") from None
        if not (greeting := _GREETING.fullmatch(line)):
            said = f"said {line!r}" if line else "ended its stream"
            raise CopyError(f"the peer is no {role.value}, and {said}: {advice}")
        if greeting[1].decode() != role.value:
            raise CopyError(f"the peer is a {role.other.value} too, or an echo: {advice}")
        self._listening = True  # every later version speaks this one too

    async def _read_greeting(self) -> bytes:
        line = b""
        while len(line) < _MAX_GREETING_BYTES and not line.endswith(b"\n"):
            if not (byte := await self._reader.read(1)):
                break
            line += byte
        return line

    async def send(self, message: Message, weight: int = 0) -> None:
        self._batch += pack(message)
        self._batch_weight += weight
        if len(self._batch) >= BATCH_BYTES:
            await self.flush()

    async def flush(self) -> None:
        self._unsent += self._encoder.encode(bytes(self._batch))
        weight, self._batch_weight = self._batch_weight, 0
        self._batch.clear()
        # A batch is a minute of a slow line, so it goes in slices to keep the progress moving.
        while self._unsent:
            room = self._writer.transport.get_write_buffer_limits()[1]
            size = min(len(self._unsent), max(room // 4, _LEAST_SLICE_BYTES))
            share = weight * size // len(self._unsent)
            self._writer.write(bytes(self._unsent[:size]))
            del self._unsent[:size]
            await self._writer.drain()
            weight -= share
            self.on_sent(share)
        await asyncio.sleep(0)  # `drain` need not wait, and the link must have its turn

    async def receive(self, *expected: type[M]) -> M:
        """The next message. Raises `CopyError` if it is a failure, or of any other type."""
        await asyncio.sleep(0)  # one read can inflate to a thousand messages
        while (message := self._decoder.next_message()) is None:
            if not (deflated := await self._reader.read(READ_BYTES)):
                raise CopyError(f"the {self._role.value} left before the copy was complete")
            self._decoder.feed(deflated)
        if isinstance(message, Failure):
            self._listening = False
            raise CopyError(f"the {self._role.value} failed: {message.reason}")
        if type(message) not in expected:
            raise FormatError(f"a {type(message).__name__.upper()} message out of its place")
        return cast(M, message)

    async def close(self, error: CopyError | None) -> None:
        """Deliver what is queued, and the reason for an `error`. The outcome is known by now."""
        with suppress(OSError):
            if error is not None and self._listening:
                self._batch += pack(Failure(str(error)[:_MAX_REASON_CHARACTERS]))
            if self._listening:
                self._writer.write(bytes(self._unsent) + self._encoder.encode(bytes(self._batch)))
            self._writer.close()
            await self._writer.wait_closed()


@asynccontextmanager
async def talking_to(link: Streams, role: Role, timeout: float) -> AsyncIterator[Peer]:
    """The peer, once it has greeted within `timeout`. The link ends with the block."""
    peer, (_, writer) = Peer(link, role), link
    try:
        try:
            await peer.greet(timeout)
            yield peer
        except CopyError as error:
            await peer.close(error)
            raise
        await peer.close(None)
    except BaseException:
        writer.transport.abort()
        with suppress(OSError):
            await writer.wait_closed()  # until the line is free for another link
        raise
