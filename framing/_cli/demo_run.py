"""The demo's transfers. Each has a server, a client, and a paced, noisy line between them."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from framing._link import Stats
from framing._streams import open_connection, start_server
from framing._streams.server import LOOPBACK
from framing._streams.streams import Streams
from framing._streams.token_bucket import TokenBucket
from framing._tools.endpoints.tcp import Dialler, Listener
from framing._tools.relay import Direction, relay

BURSTS = 0.02
"""While the line is noisy. No slips: after one, every byte of the bare copy would be wrong, which
says nothing."""

SPELL_SECONDS = 0.5
CHUNK_BYTES = 1 << 14


@dataclass(frozen=True)
class Outcome:
    copy: bytes
    seconds: float
    """Until the last byte was read."""
    line_bytes: int
    """From the sender to the receiver."""
    sender: Stats | None
    receiver: Stats | None


async def send(
    data: bytes, profile: str | None, baudrate: int, advance: Callable[[int], None]
) -> Outcome:
    """Sends `data` over a link with this profile or, with None, over the bare line."""
    serve: Callable[..., Awaitable[asyncio.Server]] = asyncio.start_server
    connect: Callable[..., Awaitable[Streams]] = asyncio.open_connection
    if profile is not None:
        serve = partial(start_server, profile=profile, baudrate=baudrate)
        connect = partial(open_connection, profile=profile, baudrate=baudrate)
    accepted: asyncio.Queue[Streams] = asyncio.Queue()
    server = await serve(lambda *pair: accepted.put_nowait(pair), LOOPBACK, 0)
    far = Dialler("the receiver", LOOPBACK, server.sockets[0].getsockname()[1])
    forward, backward = (Direction(_weather(end), TokenBucket(baudrate)) for end in "ab")
    try:
        async with Listener("the line", LOOPBACK, 0) as near, far:
            line = asyncio.create_task(relay(near, far, forward, backward, lambda _: None))
            try:
                sender, (copy, seconds, receiver) = await asyncio.gather(
                    _write(data, connect(LOOPBACK, near.port)), _read(accepted, advance)
                )
            finally:
                line.cancel()
                await asyncio.wait([line])
    finally:
        server.close()
    return Outcome(copy, seconds, forward.bytes_carried, sender, receiver)


def _weather(seed: str) -> Callable[[bytes], bytes]:
    """Noisy and clean in turn. Noisy first, so that a short file meets the noise too."""
    from framing.sim import Bursts

    noise, clock = Bursts(BURSTS, seed=seed), asyncio.get_running_loop().time
    began = clock()
    return lambda data: data if (clock() - began) // SPELL_SECONDS % 2 else noise(data)


async def _write(data: bytes, connecting: Awaitable[Streams]) -> Any:
    _, writer = await connecting
    for offset in range(0, len(data), CHUNK_BYTES):
        writer.write(data[offset : offset + CHUNK_BYTES])
        await writer.drain()
    return await _close(writer)


async def _read(
    accepted: "asyncio.Queue[Streams]", advance: Callable[[int], None]
) -> tuple[bytes, float, Any]:
    clock = asyncio.get_running_loop().time
    began = ended = clock()
    reader, writer = await accepted.get()
    copy = bytearray()
    while chunk := await reader.read(CHUNK_BYTES):
        copy += chunk
        ended = clock()
        advance(len(chunk))
    return bytes(copy), ended - began, await _close(writer)


async def _close(writer: asyncio.StreamWriter) -> Any:
    writer.close()
    await writer.wait_closed()
    return writer.get_extra_info("link_stats")
