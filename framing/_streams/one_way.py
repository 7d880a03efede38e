"""The one-way mode on a serial port: no handshake, no resends, and sending paced by the line."""

import asyncio
import os
from collections import deque
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Self, Unpack

from framing._link import Gap, LinkError, OneWayReceiver, OneWaySender
from framing._streams.options import OneWayOptions
from framing._streams.serial_port import DEFAULT_BAUDRATE, SerialPort
from framing._streams.streams import READ_BYTES, Streams
from framing._streams.token_bucket import TokenBucket


class OneWayPort:
    """A serial port that broadcasts messages, or listens to a broadcast. Use `async with`.

    Takes the port settings of `open_serial` and the options of `OneWaySender`.
    """

    def __init__(
        self,
        port: str | os.PathLike[str],
        baudrate: int = DEFAULT_BAUDRATE,
        **options: Unpack[OneWayOptions],
    ) -> None:
        self._port, rest = SerialPort.split(port, baudrate, options)
        profile, seed = rest.pop("profile", "serial"), rest.pop("seed", None)
        rest["escape"] = tuple(rest.get("escape", ()))  # read twice
        self._sender = OneWaySender(profile, seed=seed, **rest)
        self._receiver = OneWayReceiver(profile, **rest)
        self._arrived: deque[bytes | Gap] = deque()
        self._pair: Streams | None = None
        self._turn = asyncio.Lock()
        self._bucket = TokenBucket(self._port.paced_baudrate)

    async def __aenter__(self) -> Self:
        self._pair = await self._port.open()
        return self

    async def __aexit__(self, *_: object) -> None:
        writer = self._opened()[1]
        self._pair = None
        writer.close()
        with suppress(OSError):  # an unplugged port has been reported already
            await writer.wait_closed()

    async def send(self, message: bytes | bytearray | memoryview) -> None:
        """Put one message on the line, no faster than the line takes it."""
        writer = self._opened()[1]
        async with self._turn:
            try:
                async for piece in self._bucket.slices(self._sender.send(message)):
                    writer.write(piece)
                    await writer.drain()
            except OSError as error:
                raise LinkError(f"the line was lost: {error}") from error

    async def receive(self) -> bytes | Gap:
        """The next message, or a `Gap` where some were lost."""
        reader = self._opened()[0]
        while not self._arrived:
            try:
                wire = await reader.read(READ_BYTES)
            except OSError as error:
                raise LinkError(f"the line was lost: {error}") from error
            if not wire:
                raise LinkError("the line was closed")
            self._arrived.extend(self._receiver.receive(wire))
        return self._arrived.popleft()

    async def __aiter__(self) -> AsyncIterator[bytes | Gap]:
        while True:
            yield await self.receive()

    def _opened(self) -> Streams:
        if self._pair is None:
            raise RuntimeError("the port is not open: use it in an `async with` block")
        return self._pair
