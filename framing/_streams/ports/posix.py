"""The settings of a POSIX terminal that serialx leaves out, or does not check."""

import errno
import fcntl
import os
import struct
import sys
import termios
from array import array
from contextlib import suppress
from typing import BinaryIO

_IFLAG, _CFLAG, _CC = 0, 2, 6  # places in the list of a terminal's attributes

# Linux's `struct serial_rs485` is eight 32-bit words, and the first holds the flags.
_TIOCGRS485, _TIOCSRS485 = 0x542E, 0x542F
_RS485_WORDS = 8
_RS485_ENABLED, _RTS_ON_SEND, _RTS_AFTER_SEND = 1, 2, 4


def is_pseudo_terminal(path: str) -> bool:
    return os.path.realpath(path).startswith(("/dev/pts/", "/dev/ttys"))  # Linux's, and macOS's


def wait_for_xon(descriptor: int) -> None:
    """Have only XON undo an XOFF. serialx lets any byte do it, and a link's peer is never quiet."""
    attributes = termios.tcgetattr(descriptor)
    attributes[_IFLAG] &= ~termios.IXANY
    attributes[_CC][termios.VSTART], attributes[_CC][termios.VSTOP] = b"\x11", b"\x13"
    try:
        termios.tcsetattr(descriptor, termios.TCSANOW, attributes)
    except termios.error as error:
        raise OSError(*error.args) from error


def settings_in_force(descriptor: int) -> dict[str, object]:
    """What the port is really set to. A driver drops what it cannot do, and reports success."""
    flags = termios.tcgetattr(descriptor)[_CFLAG]
    sizes = {termios.CS7: 7, termios.CS8: 8}
    return {
        "byte_size": sizes.get(flags & termios.CSIZE),
        "parity": ("O" if flags & termios.PARODD else "E") if flags & termios.PARENB else "N",
        "stopbits": 2 if flags & termios.CSTOPB else 1,
        "rtscts": bool(flags & termios.CRTSCTS),
    }


def has_modem_lines(descriptor: int) -> bool:
    try:
        fcntl.ioctl(descriptor, termios.TIOCMGET, struct.pack("i", 0))
    except OSError:
        return False
    return True


def enable_rs485(descriptor: int) -> bool:
    """Have the kernel switch the transmitter with RTS. False if it cannot, for this port."""
    if sys.platform != "linux":
        return False
    settings = array("I", [0] * _RS485_WORDS)
    try:
        fcntl.ioctl(descriptor, _TIOCGRS485, settings)
        if not settings[0] & (_RTS_ON_SEND | _RTS_AFTER_SEND):  # else the board knows its wiring
            settings[0] |= _RTS_ON_SEND
        settings[0] |= _RS485_ENABLED
        fcntl.ioctl(descriptor, _TIOCSRS485, settings)  # writes back what the driver accepted
    except OSError as error:
        if error.errno in (errno.ENOTTY, errno.EINVAL, errno.EOPNOTSUPP):
            return False
        raise
    return bool(settings[0] & _RS485_ENABLED)


def lock(descriptor: int) -> BinaryIO:
    """Have the kernel refuse to open the port again, until `unlock` is given what this returns.

    serialx's own lock holds back only the programs that ask for it.
    """
    fcntl.ioctl(descriptor, termios.TIOCEXCL)
    return os.fdopen(os.dup(descriptor), "rb", 0)  # serialx closes its own before it tells us


def unlock(held: BinaryIO) -> None:
    """The last close of a port waits for its output, so call this on another thread."""
    with suppress(OSError), held:  # an unplugged port has no lock left
        fcntl.ioctl(held, termios.TIOCNXCL)
