"""Prompt reads on Windows.

serialx ends a read at a gap of 10 ms, or when 64 kB have come. A busy link leaves no such gap, so
its acknowledgements would be seconds late.
"""

import ctypes
from typing import Any

_MAXDWORD = 0xFFFFFFFF

# A COMMTIMEOUTS whose first two fields are MAXDWORD ends a read as soon as there is one byte. The
# third is the wait for that byte: 49 days, the most allowed, since asyncio takes an empty read for
# the end of the stream. The last two leave writes with no time limit.
_TIMEOUTS = _MAXDWORD, _MAXDWORD, _MAXDWORD - 1, 0, 0


def read_promptly(handle: int) -> None:
    system: Any = ctypes  # it has these names on Windows only
    timeouts = (ctypes.c_uint32 * len(_TIMEOUTS))(*_TIMEOUTS)
    kernel = system.WinDLL("kernel32", use_last_error=True)
    if not kernel.SetCommTimeouts(ctypes.c_void_p(handle), timeouts):
        raise system.WinError(system.get_last_error())
