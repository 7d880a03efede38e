"""A serial port's settings, and what follows from them for the frames that cross it."""

import asyncio
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from framing._checks import check_choice, check_int, check_positive
from framing._link.settings import BITS_PER_BYTE
from framing._streams.options import PortOptions
from framing._streams.streams import Streams

DEFAULT_BAUDRATE = 115200
MAX_BAUDRATE = (1 << 31) - 1
XON, XOFF = 0x11, 0x13


@dataclass(frozen=True)
class SerialPort:
    path: str
    baudrate: int = DEFAULT_BAUDRATE
    line_baudrate: float | None = None
    byte_size: int = 8
    parity: str = "N"
    stopbits: float = 1
    rtscts: bool = False
    xonxoff: bool = False

    def __post_init__(self) -> None:
        check_int("baudrate", self.baudrate, 1, MAX_BAUDRATE)
        if self.line_baudrate is not None:
            check_positive("line_baudrate", self.line_baudrate)
        check_choice("byte_size", self.byte_size, (7, 8))
        check_choice("parity", self.parity, ("N", "E", "O"))
        check_choice("stopbits", self.stopbits, (1, 1.5, 2))

    @classmethod
    def split(
        cls, path: str | os.PathLike[str], baudrate: int, options: PortOptions
    ) -> tuple["SerialPort", Any]:
        """The port that `options` describe, and the rest of them with the escapes it needs."""
        rest: dict[str, Any] = dict(options)
        own = {name: rest.pop(name) for name in PortOptions.__annotations__ if name in rest}
        port = cls(os.fspath(path), baudrate, **own)
        if port.reserved_bytes:
            rest["escape"] = {*rest.get("escape", ()), *port.reserved_bytes}
        return port, rest

    @property
    def paced_baudrate(self) -> float:
        """The rate to send at, as the baud rate of a line with ten bits to a byte."""
        character_bits = 1 + self.byte_size + (self.parity != "N") + self.stopbits
        return min(self.baudrate * BITS_PER_BYTE / character_bits, self.line_baudrate or math.inf)

    @property
    def reserved_bytes(self) -> Iterable[int]:
        """The byte values that the port itself would swallow or change."""
        return [*((XON, XOFF) if self.xonxoff else ()), *range(1 << self.byte_size, 256)]

    async def connect(self, protocol: asyncio.Protocol) -> asyncio.Transport:
        import serialx  # takes longer to load than the rest of the library

        try:
            transport, _ = await serialx.create_serial_connection(
                asyncio.get_running_loop(),
                lambda: protocol,
                self.path,
                int(self.baudrate),
                byte_size=self.byte_size,
                parity=serialx.Parity(self.parity),
                stopbits=serialx.StopBits(self.stopbits),
                rtscts=self.rtscts,
                xonxoff=self.xonxoff,
            )
        except serialx.SerialException as error:
            raise ValueError(f"{self.path}: {error}") from error
        except OSError as error:
            error.filename = error.filename or self.path
            raise
        return transport

    async def open(self) -> Streams:
        """The port's plain bytes."""
        reader = asyncio.StreamReader()
        protocol = asyncio.StreamReaderProtocol(reader)
        transport = await self.connect(protocol)
        return reader, asyncio.StreamWriter(transport, protocol, reader, asyncio.get_running_loop())
