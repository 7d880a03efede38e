"""A serial port's settings, what follows from them for the frames that cross it, and opening it."""

import asyncio
import errno
import math
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from framing._checks import check_choice, check_duration, check_int, check_positive
from framing._link.settings import BITS_PER_BYTE
from framing._streams.options import PortOptions
from framing._streams.ports import udp
from framing._streams.ports.gate import Gate
from framing._streams.streams import DEFAULT_LIMIT, Streams, open_streams

DEFAULT_BAUDRATE = 115200
MAX_BAUDRATE = (1 << 31) - 1
XON, XOFF = 0x11, 0x13

_BARE_NETWORK = (*udp.SCHEMES, "socket://", "tcp://")  # these carry bytes, and no settings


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
    dtr: bool | None = None
    rts: bool | None = None
    rs485: bool = False
    settle: float = 0.0

    def __post_init__(self) -> None:
        check_int("baudrate", self.baudrate, 1, MAX_BAUDRATE)
        if self.line_baudrate is not None:
            check_positive("line_baudrate", self.line_baudrate)
        check_choice("byte_size", self.byte_size, (7, 8))
        check_choice("parity", self.parity, ("N", "E", "O"))
        check_choice("stopbits", self.stopbits, (1, 1.5, 2))
        check_choice("dtr", self.dtr, (None, True, False))
        check_choice("rts", self.rts, (None, True, False))
        check_choice("rs485", self.rs485, (True, False))
        check_duration("settle", self.settle)
        drivers = {"rts": self.rts is not None, "rtscts": self.rtscts, "rs485": self.rs485}
        if len(names := [name for name, given in drivers.items() if given]) > 1:
            raise ValueError(f"{' and '.join(names)} cannot be used together: each drives RTS")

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

    async def open(self, limit: int = DEFAULT_LIMIT) -> Streams:
        """The port's plain bytes."""
        return await open_streams(self.connect, limit)

    async def connect(self, protocol: asyncio.Protocol) -> asyncio.Transport:
        """Open the port, and give it to `protocol` once it is set up and has settled."""
        self._refuse_the_impossible()
        gate = Gate(self._prepare)
        try:
            transport = await self._open(gate)
        except OSError as error:
            if isinstance(error, TimeoutError):
                error.errno = errno.ETIMEDOUT  # asyncio's has none
            error.strerror, error.filename = await self._cause(error), self.path
            raise
        try:
            await gate.settle(self.settle)
        except BaseException:
            transport.abort()
            await gate.closed.wait()
            raise
        gate.open(transport, protocol)
        return transport

    @property
    def _is_local(self) -> bool:
        return "://" not in self._device

    @property
    def _device(self) -> str:
        return self.path.removeprefix("device://")

    @property
    def _is_pseudo_terminal(self) -> bool:
        if sys.platform == "win32":
            return False
        from framing._streams.ports import posix

        return posix.is_pseudo_terminal(self._device)

    @property
    def _held_lines(self) -> dict[str, bool]:
        levels = {"dtr": self.dtr, "rts": self.rts}
        return {name: bool(level) for name, level in levels.items() if level is not None}

    def _refusal(self, name: str, reason: str) -> ValueError:
        return ValueError(f"{self.path}: {name}={getattr(self, name)!r} cannot work: {reason}")

    def _refuse_the_impossible(self) -> None:
        if self.stopbits == 1.5 and self._is_local and sys.platform != "win32":
            raise self._refusal("stopbits", "this system has only 1 or 2 stop bits")
        if self.rs485 and not (self._is_local and sys.platform == "linux"):
            raise self._refusal("rs485", "it needs a local port, on Linux")
        if self._held_lines and self.path.startswith(_BARE_NETWORK):
            raise self._refusal(min(self._held_lines), "this address carries only the bytes")

    async def _open(self, gate: Gate) -> asyncio.Transport:
        if self.path.startswith(udp.SCHEMES):
            address = udp.UdpAddress.parse(self.path)
            resolved = await asyncio.to_thread(address.resolve)
            return await udp.connect_udp(address.open(*resolved), gate)
        try:
            return await self._open_with_serialx(gate)
        except OSError as error:
            if error.errno != errno.EINVAL or not self._is_pseudo_terminal:
                raise
        # A pty has no character format. Asking for one is an error once nothing else would change.
        return await replace(self, byte_size=8, parity="N")._open_with_serialx(gate)

    async def _open_with_serialx(self, gate: Gate) -> asyncio.Transport:
        import serialx  # takes longer to load than the rest of the library

        try:
            transport, _ = await serialx.create_serial_connection(
                asyncio.get_running_loop(),
                lambda: gate,
                self.path,
                int(self.baudrate),
                **self._serialx_options(),
            )
        except serialx.SerialException as error:
            raise ValueError(f"{self.path}: {error}") from error
        return transport

    def _serialx_options(self) -> dict[str, Any]:
        from serialx import Parity, PinState, StopBits

        options: dict[str, Any] = {
            "byte_size": self.byte_size,
            "parity": Parity(self.parity),
            "stopbits": StopBits(self.stopbits),
            "rtscts": self.rtscts,
            "xonxoff": self.xonxoff,
        }
        for name, level in self._held_lines.items():
            options[f"{name}_on_open"] = PinState.convert(level)
        if self._held_lines:  # dropping them at the close would reset the board at the next opening
            options["dtr_on_close"] = options["rts_on_close"] = PinState.UNDEFINED
        if self.rs485:
            options["rts_on_open"] = PinState.UNDEFINED  # raising it would jam the bus
        if self.path.startswith("rfc2217://"):
            from framing._streams.ports.rfc2217 import Rfc2217Transport

            options["transport_cls"] = Rfc2217Transport
        return options

    def _prepare(self, transport: asyncio.BaseTransport) -> Callable[[], None] | None:
        """Finish setting up a local port. Returns what must be done after it has closed."""
        if not self._is_local:
            return None
        descriptor = transport.get_extra_info("serial").fileno()
        if sys.platform == "win32":
            from framing._streams.ports import windows

            windows.read_promptly(descriptor)
            return None
        from framing._streams.ports import posix

        if self.xonxoff:
            posix.wait_for_xon(descriptor)
        if self.rs485 and not posix.enable_rs485(descriptor):
            reason = "its driver has no RS-485 mode; an adapter that switches by itself needs none"
            raise self._refusal("rs485", reason)
        if self._is_pseudo_terminal:
            # It stands in for a port with any settings. And the kernel's lock would outlive a
            # program that was killed, since the pty's other side keeps it open.
            return None
        for name, value in posix.settings_in_force(descriptor).items():
            if (asked := getattr(self, name)) and value != asked:
                raise self._refusal(name, "its driver does not offer that")
        if self._held_lines and not posix.has_modem_lines(descriptor):
            raise self._refusal(min(self._held_lines), "it has no such line")
        return partial(posix.unlock, posix.lock(descriptor))

    async def _cause(self, error: OSError) -> str:
        """Why the port did not open, and what a user can do about it."""
        code = error.errno
        cause = os.strerror(code) if code and code > 0 else error.strerror or str(error)
        if sys.platform == "win32" and error.strerror:
            cause = error.strerror  # it says more than the errno that stands in for it
        if not self._is_local:
            if isinstance(error, TimeoutError) and self.path.startswith("rfc2217://"):
                cause = "no answer in RFC 2217: is the server there, and in that mode?"
                if self._held_lines:
                    cause += f" Can its port set {' and '.join(self._held_lines)}?"
        elif code == errno.ENOENT:
            ports = await asyncio.to_thread(_existing_ports)
            cause += f"; the ports here are {ports}" if ports else "; no serial port was found"
        elif code == errno.EINVAL:
            character = f"byte_size={self.byte_size}, parity={self.parity!r}"
            cause += (
                f": it refuses baudrate={self.baudrate}, {character} or stopbits={self.stopbits}"
            )
        elif code == errno.EBUSY:
            cause += ": another program has it open"
        elif code == errno.EACCES and sys.platform == "linux":
            cause += ": join the group that owns it, usually dialout"
        return cause


def _existing_ports() -> str:
    import serialx

    try:
        ports = serialx.list_serial_ports()
    except OSError:
        return ""
    names = (
        port.resolved_device + (f" ({port.product})" if port.product else "") for port in ports
    )
    return ", ".join(sorted(names))
