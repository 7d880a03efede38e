"""UDP as a line, for the Wi-Fi adapters that put a serial port's bytes in datagrams.

The datagrams are one stream of bytes, whose losses and repeats are the link's to mend. An end that
listens answers whoever it hears, and lets another take over only when that one has gone quiet.
"""

import asyncio
import math
import socket
from dataclasses import dataclass
from typing import Any, Self, cast
from urllib.parse import urlsplit

SCHEMES = "udp://", "udp-listen://"

DATAGRAM_BYTES = 512
"""Small enough for an adapter's buffer, and never fragmented."""

TAKE_OVER_SECONDS = 2.0


@dataclass(frozen=True)
class UdpAddress:
    host: str
    port: int
    listens: bool
    local_port: int = 0
    """Where an end that does not listen sends from, for an adapter that answers to a fixed port."""

    @classmethod
    def parse(cls, text: str) -> Self:
        listens = text.startswith("udp-listen://")
        try:
            url = urlsplit(text)
            host, port = url.hostname or ("127.0.0.1" if listens else None), url.port
            name, _, value = (url.query or "local=0").partition("=")
            extras = url.path.strip("/") or url.fragment or url.username or (listens and url.query)
            known = name == "local" and 0 <= int(value) <= 65535 and not extras
            if host and port is not None and (port or listens) and known:
                return cls(host, port, listens, int(value))
        except ValueError:
            pass
        form = "udp-listen://[HOST]:PORT" if listens else "udp://HOST:PORT[?local=PORT]"
        raise ValueError(f"{text!r} must have the form {form}, with a port up to 65535")

    def resolve(self) -> tuple[socket.AddressFamily, Any]:
        """The family and the address, IPv4 where the name has both. This may block."""
        found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_DGRAM)
        family, *_, address = min(found, key=lambda entry: entry[0])
        return family, address

    def open(self, family: socket.AddressFamily, address: Any) -> socket.socket:
        udp = socket.socket(family, socket.SOCK_DGRAM)
        try:
            udp.bind(address if self.listens else ("", self.local_port))
            if not self.listens:
                udp.connect(address)  # the system then drops what comes from anyone else
        except OSError:
            udp.close()
            raise
        return udp


async def connect_udp(udp: socket.socket, protocol: asyncio.Protocol) -> asyncio.Transport:
    """Give `protocol` the bytes of a socket from `UdpAddress.open`, which it then owns."""
    line = _UdpLine(protocol)
    await asyncio.get_running_loop().create_datagram_endpoint(lambda: line, sock=udp)
    return line


class _UdpLine(asyncio.Transport, asyncio.DatagramProtocol):
    """The protocol of a datagram transport, and the transport of a stream protocol."""

    def __init__(self, protocol: asyncio.Protocol) -> None:
        super().__init__()
        self._protocol = protocol
        self._clock = asyncio.get_running_loop().time
        self._heard_at = -math.inf
        self._reading = True

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._udp = cast(asyncio.DatagramTransport, transport)
        self._peer = transport.get_extra_info("peername")
        self._listens = self._peer is None
        self._protocol.connection_made(self)

    def datagram_received(self, data: bytes, addr: Any) -> None:
        if self._listens:
            if addr != self._peer and self._clock() < self._heard_at + TAKE_OVER_SECONDS:
                return
            self._peer, self._heard_at = addr, self._clock()
        if data and self._reading:
            self._protocol.data_received(data)

    def error_received(self, exc: Exception) -> None:
        """A datagram that was refused is only lost: the far end may not have started yet."""

    def connection_lost(self, exc: Exception | None) -> None:
        self._protocol.connection_lost(exc)

    def write(self, data: bytes | bytearray | memoryview) -> None:
        for offset in range(0, len(data), DATAGRAM_BYTES):
            # What the system cannot take now is lost, as it would be anywhere further on.
            if self._peer is None or self.is_closing() or self.get_write_buffer_size():
                return
            datagram = bytes(data[offset : offset + DATAGRAM_BYTES])
            self._udp.sendto(datagram, self._peer if self._listens else None)

    def get_write_buffer_size(self) -> int:
        return cast(asyncio.WriteTransport, self._udp).get_write_buffer_size()

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        return self._udp.get_extra_info(name, default)

    def can_write_eof(self) -> bool:
        return False

    def is_reading(self) -> bool:
        return self._reading

    def pause_reading(self) -> None:
        self._reading = False

    def resume_reading(self) -> None:
        self._reading = True

    def is_closing(self) -> bool:
        return self._udp.is_closing()

    def close(self) -> None:
        self._udp.close()

    def abort(self) -> None:
        self._udp.abort()
