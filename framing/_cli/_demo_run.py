"""The demo's two transfers. Each has a server, a client, and the noise between them."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from framing._cli.noise import noisy_direction
from framing._link import Stats
from framing._streams import open_connection, start_server
from framing._streams.server import LOOPBACK
from framing._streams.streams import Streams
from framing._tools.endpoints import Dialler, Listener
from framing._tools.relay import relay

BURSTS = 0.002
"""Enough that some frames take two bursts and must be resent. No slips: after one, every byte of
the unprotected copy would be wrong, which says nothing."""

CHUNK_BYTES = 1 << 14


@dataclass(frozen=True)
class Outcome:
    unprotected: bytes
    protected: bytes
    sender: Stats
    receiver: Stats


async def send_twice(data: bytes, advance: Callable[[int], None]) -> Outcome:
    plain, _, _ = await _send(data, asyncio.start_server, asyncio.open_connection, lambda _: None)
    return Outcome(plain, *await _send(data, start_server, open_connection, advance))


async def _send(
    data: bytes,
    serve: Callable[..., Awaitable[asyncio.Server]],
    connect: Callable[[str, int], Awaitable[Streams]],
    advance: Callable[[int], None],
) -> tuple[bytes, Any, Any]:
    """What arrived, and the counters of the sender and the receiver if they have any."""
    accepted: asyncio.Queue[Streams] = asyncio.Queue()
    server = await serve(lambda *pair: accepted.put_nowait(pair), LOOPBACK, 0)
    far = Dialler("the receiver", LOOPBACK, server.sockets[0].getsockname()[1])
    forward, backward = (noisy_direction(BURSTS, 0.0, None, end) for end in "ab")
    try:
        async with Listener("the line", LOOPBACK, 0) as near, far:
            line = asyncio.create_task(relay(near, far, forward, backward, lambda _: None))
            try:
                sending = _write(data, connect(LOOPBACK, near.port))
                sender, (copy, receiver) = await asyncio.gather(sending, _read(accepted, advance))
            finally:
                line.cancel()
                await asyncio.wait([line])
    finally:
        server.close()
    return copy, sender, receiver


async def _write(data: bytes, connecting: Awaitable[Streams]) -> Any:
    _, writer = await connecting
    for offset in range(0, len(data), CHUNK_BYTES):
        writer.write(data[offset : offset + CHUNK_BYTES])
        await writer.drain()
    return await _close(writer)


async def _read(
    accepted: "asyncio.Queue[Streams]", advance: Callable[[int], None]
) -> tuple[bytes, Any]:
    reader, writer = await accepted.get()
    copy = bytearray()
    while chunk := await reader.read(CHUNK_BYTES):
        copy += chunk
        advance(len(chunk))
    return bytes(copy), await _close(writer)


async def _close(writer: asyncio.StreamWriter) -> Any:
    writer.close()
    await writer.wait_closed()
    return writer.get_extra_info("link_stats")
