"""Opening one link: check the options, open the line, shake hands, hand over.

An opener that fails or is cancelled has released the line by the time it raises.
"""

import asyncio
import os
import socket
from collections.abc import Awaitable, Callable
from typing import TypeVar, Unpack

from framing._link import LinkError, State
from framing._streams.driver import Driver
from framing._streams.options import CaptureTarget, LinkOptions, SerialOptions, sharing_air_time
from framing._streams.serial_port import DEFAULT_BAUDRATE, SerialPort
from framing._streams.streams import DEFAULT_LIMIT, StreamProtocol, Streams, check_limit
from framing._streams.transport import LinkTransport
from framing._streams.wrapped import WrappedTransport

P = TypeVar("P", bound=asyncio.BaseProtocol)


async def open_connection(
    host: str | None = None,
    port: int | None = None,
    *,
    sock: socket.socket | None = None,
    limit: int = DEFAULT_LIMIT,
    capture: CaptureTarget = None,
    **options: Unpack[LinkOptions],
) -> Streams:
    """Open a link over TCP (or over the connected `sock`), and return its reader and writer.

    `options` are those of `Link`, `limit` is the reader's, and `capture` is a path or a binary
    file that gets a pcap of the frames received. Returns once the peer has answered, and raises
    `LinkError` if the handshake fails.
    """
    opened = create_connection(_factory(limit), host, port, sock=sock, capture=capture, **options)
    _, protocol = await opened
    return protocol.make_streams()


async def open_serial(
    port: str | os.PathLike[str],
    baudrate: int = DEFAULT_BAUDRATE,
    *,
    limit: int = DEFAULT_LIMIT,
    capture: CaptureTarget = None,
    **options: Unpack[SerialOptions],
) -> Streams:
    """Open a link over a serial port, and return its reader and writer.

    As `open_connection`, with the port's `byte_size`, `parity`, `stopbits`, `rtscts` and
    `xonxoff`. Sending is paced by those, or by `line_baudrate` if a slower modem lies beyond.
    `dtr` and `rts` hold those lines, `rs485` has the kernel switch the transmitter, and `settle` is
    the seconds to keep quiet at first. `port` may also be an `rfc2217://` or a `udp://` address.
    """
    opened = create_serial_connection(_factory(limit), port, baudrate, capture=capture, **options)
    _, protocol = await opened
    return protocol.make_streams()


async def wrap(
    reader: asyncio.StreamReader,
    writer: asyncio.StreamWriter,
    *,
    limit: int = DEFAULT_LIMIT,
    capture: CaptureTarget = None,
    **options: Unpack[LinkOptions],
) -> Streams:
    """Open a link over an existing pair, and return a new reader and writer.

    As `open_connection`. The link owns the old pair from now on, and closes it when it ends.
    """
    check_limit(limit)
    if not hasattr(reader, "read") or not hasattr(writer, "transport"):
        kinds = f"{type(reader).__name__} and {type(writer).__name__}"
        raise TypeError(f"reader and writer must be asyncio's streams, in that order, not {kinds}")
    return await open_over((reader, writer), Driver(options, capture), limit=limit)


async def create_connection(
    protocol_factory: Callable[[], P],
    host: str | None = None,
    port: int | None = None,
    *,
    sock: socket.socket | None = None,
    capture: CaptureTarget = None,
    **options: Unpack[LinkOptions],
) -> tuple[asyncio.Transport, P]:
    """`open_connection` for a protocol class, which is made once the handshake is done."""
    if sock is None and port is None:
        raise TypeError("give a host and a port, or a sock")
    driver = Driver(sharing_air_time(options, (host, port) if sock is None else None), capture)

    def connect() -> Awaitable[object]:
        # asyncio itself refuses an address together with a socket.
        return driver.loop.create_connection(lambda: driver, host, port, sock=sock)  # type: ignore[arg-type]

    return await _establish(driver, connect, protocol_factory)


async def create_serial_connection(
    protocol_factory: Callable[[], P],
    port: str | os.PathLike[str],
    baudrate: int = DEFAULT_BAUDRATE,
    *,
    capture: CaptureTarget = None,
    **options: Unpack[SerialOptions],
) -> tuple[asyncio.Transport, P]:
    """`open_serial` for a protocol class, which is made once the handshake is done."""
    serial_port, link_options = SerialPort.split(port, baudrate, options)
    link_options["baudrate"] = serial_port.paced_baudrate
    driver = Driver(sharing_air_time(link_options, os.fspath(port)), capture)
    return await _establish(driver, lambda: serial_port.connect(driver), protocol_factory)


async def open_over(
    line: Streams, driver: Driver, *, limit: int = DEFAULT_LIMIT, borrowed: bool = False
) -> Streams:
    """`wrap`, which can also leave a `borrowed` line open for the next link."""

    async def connect() -> None:
        WrappedTransport(line, driver, borrowed=borrowed)

    _, protocol = await _establish(driver, connect, _factory(limit))
    return protocol.make_streams()


async def _establish(
    driver: Driver, connect: Callable[[], Awaitable[object]], protocol_factory: Callable[[], P]
) -> tuple[asyncio.Transport, P]:
    try:
        if not callable(protocol_factory):
            raise TypeError(f"protocol_factory must be callable, not {protocol_factory!r}")
        await connect()
        await _handshake(driver)
        protocol = protocol_factory()
    except BaseException:
        driver.abort()
        await driver.released.wait()
        raise
    transport = LinkTransport(driver, protocol)
    transport.start()
    return transport, protocol


async def _handshake(driver: Driver) -> None:
    await driver.wait_for(lambda: driver.link.state is not State.CONNECTING)
    if driver.link.state is State.FAILED:
        raise driver.error or LinkError("the link failed in its handshake")


def _factory(limit: int) -> Callable[[], StreamProtocol]:
    check_limit(limit)
    return lambda: StreamProtocol(limit)
