"""The endpoints that the library can open as ports: serial devices and UDP."""

import errno
from functools import partial

from framing._streams.ports.udp import UdpAddress, connect_udp
from framing._streams.serial_port import SerialPort
from framing._streams.streams import Streams, open_streams
from framing._tools.endpoints.base import FORMS, ByteEndpoint, host_and_port


class Device(ByteEndpoint):
    endless = True

    def __init__(self, port: SerialPort) -> None:
        super().__init__(port.path)
        self._port = port

    def named_error(self, error: OSError) -> OSError:
        return error if error.filename else super().named_error(error)

    async def _open(self) -> Streams:
        try:
            return await self._port.open(self._limit)
        except OSError as error:
            if error.errno == errno.ENOTTY:
                raise ValueError(f"{self.name!r} is not a serial device: give {FORMS}") from error
            raise


class Datagrams(ByteEndpoint):
    endless = True

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._address = UdpAddress.parse(name)

    def _claim(self) -> None:
        self._socket = self._claims.enter_context(self._address.open(*self._address.resolve()))
        if self._address.listens:
            self.name = (
                f"udp-listen://{host_and_port(self._address.host, self._socket.getsockname()[1])}"
            )

    async def _open(self) -> Streams:
        return await open_streams(partial(connect_udp, self._socket.dup()))
