"""Measuring a real line: a prober driven over a pair of asyncio streams."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from framing._checks import check_choice
from framing._link import LinkTimeout
from framing._link.settings import BITS_PER_BYTE
from framing.sim._probe.pings import MIN_PROBE_BYTES
from framing.sim._probe.prober import HalfDuplexProber, Prober
from framing.sim._trace import Trace

_DEFAULT_SECONDS = 30


async def probe(
    reader: asyncio.StreamReader,
    writer: asyncio.StreamWriter,
    *,
    size: int | None = None,
    baudrate: float | None = None,
    timeout: float = 60.0,
    progress: Callable[[int, int], object] | None = None,
    duplex: Literal["full", "half"] = "full",
    turnaround: float = 0.0,
) -> Trace:
    """Measure the incoming direction of a line whose far end runs a probe too, or is looped back.

    `size` bytes are sent: by default 30 s of them, at most 1 MB, or 300 kB with no `baudrate`.
    A `baudrate` paces the sending. `timeout` bounds the wait for the far end, and for a line that
    takes no more bytes. `progress(heard, total)` is called as bytes arrive. The streams stay open.
    With `duplex="half"` the ends send in turn, and wait `turnaround` seconds before they answer.
    A line that cannot be measured raises `LinkError`.
    """
    prober = _make_prober(size, baudrate, timeout, duplex, turnaround)
    loop = asyncio.get_running_loop()
    arrived = asyncio.Event()

    async def listen() -> None:
        with suppress(ConnectionResetError, BrokenPipeError):  # what was heard still counts
            while wire := await reader.read(1 << 16):
                prober.receive(wire, loop.time())
                arrived.set()
                if progress is not None:
                    progress(min(len(prober.heard), prober.size), prober.size)

    tasks = (
        asyncio.create_task(listen()),
        asyncio.create_task(_transmit(prober, writer, arrived, timeout)),
    )
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()
    return prober.trace()


def _make_prober(
    size: int | None, baudrate: float | None, timeout: float, duplex: str, turnaround: float
) -> Prober:
    if size is None:
        wanted = baudrate / BITS_PER_BYTE * _DEFAULT_SECONDS if baudrate else 300_000
        size = int(max(MIN_PROBE_BYTES, min(wanted, 1_000_000)))
    check_choice("duplex", duplex, ("full", "half"))
    if duplex == "half":
        return HalfDuplexProber(
            size=size, baudrate=baudrate, timeout=timeout, turnaround=turnaround
        )
    if turnaround:
        raise ValueError("turnaround needs duplex='half'")
    return Prober(size=size, baudrate=baudrate, timeout=timeout)


async def _transmit(
    prober: Prober, writer: asyncio.StreamWriter, arrived: asyncio.Event, timeout: float
) -> None:
    """Transmit at each deadline and whenever bytes arrive, until the prober has finished."""
    while True:
        arrived.clear()
        writer.write(prober.transmit(asyncio.get_running_loop().time()))
        if prober.deadline is None:
            return
        await _drain(writer, timeout)
        with suppress(TimeoutError):
            async with asyncio.timeout_at(prober.deadline):
                await arrived.wait()


async def _drain(writer: asyncio.StreamWriter, timeout: float) -> None:
    """Wait for room, for as long as the line keeps taking bytes."""
    while True:
        waiting = writer.transport.get_write_buffer_size()
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                with suppress(ConnectionResetError, BrokenPipeError):  # the reader sees it too
                    await writer.drain()
                return
        if writer.transport.get_write_buffer_size() >= waiting:
            raise LinkTimeout(f"the line took no bytes for {timeout:g} s")
