"""serialx's client of RFC 2217, made to work with ser2net."""

from typing import Any

from serialx import ModemPins, PinState
from serialx.common import PortSettingsUpdate
from serialx.platforms.serial_rfc2217 import RFC2217SerialTransport
from serialx.platforms.serial_rfc2217.types import (
    Rfc2217Command,
    SetLinestateMaskCmd,
    SetModemstateMaskCmd,
)


class Rfc2217Transport(RFC2217SerialTransport):
    async def _connect(self, **options: Any) -> None:
        dtr, rts = (options.get(f"{name}_on_open", PinState.UNDEFINED) for name in ("dtr", "rts"))
        self._pins = ModemPins(dtr=dtr, rts=rts)
        await super()._connect(**options)

    async def _send_and_wait(self, cmd: Rfc2217Command) -> Rfc2217Command:
        # These choose which changes of state the server reports, and a link reads none of them.
        # ser2net 4 does not confirm them, so serialx would wait until it timed out.
        if isinstance(cmd, SetModemstateMaskCmd | SetLinestateMaskCmd):
            return cmd
        return await super()._send_and_wait(cmd)

    async def _reconfigure_port(self, update: PortSettingsUpdate) -> None:
        await super()._reconfigure_port(update)
        # serialx leaves a remote port's lines alone, whatever it was told to open them with.
        await self._set_modem_pins(self._pins)
