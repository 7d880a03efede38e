"""The flags of every command that opens a line: those of a serial port, and those of a link.

    line = parse_line(text, port)
    options = link_options(line, link)

A flag has the name of the library's keyword, so a new option is one more row here.
"""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from framing._cli.flags import values as read
from framing._cli.flags.groups import Flag, Group, Values
from framing._link.policies import POLICIES
from framing._streams.options import LinkOptions, checked_options
from framing._streams.serial_port import DEFAULT_BAUDRATE, SerialPort
from framing._tools.endpoints.base import ByteEndpoint
from framing._tools.endpoints.names import check_distinct, is_device, parse_endpoint

ENDPOINTS_HELP = (
    "An endpoint is a device, tcp://HOST:PORT, listen://HOST:PORT, udp://HOST:PORT, "
    "udp-listen://HOST:PORT, rfc2217://HOST:PORT, pty:PATH, or - for standard input and output. "
    "With no HOST, it listens on loopback. A device can have its own settings: COM3,9600,8E1."
)

LineArgument = Annotated[str, typer.Argument(metavar="LINE", help="Where the frames go.")]

PORT = Group(
    "The port",
    (
        Flag("baud", read.baudrate, "N", "A device's speed (115200), or any other line's rate."),
        Flag("line_baud", read.baudrate, "N", "The real rate of a modem slower than its port."),
        Flag("byte_size", read.one_of(**{"7": 7, "8": 8}), "7|8", "The data bits (8)."),
        Flag("parity", read.parity, "N|E|O", "None, even or odd (N)."),
        Flag("stopbits", read.number, "1|2", "The stop bits (1)."),
        Flag("rtscts", None, "", "Hardware flow control."),
        Flag("xonxoff", None, "", "Software flow control."),
        Flag("dtr", read.level, "on|off", "Hold DTR so, for a board that it resets."),
        Flag("rts", read.level, "on|off", "Hold RTS so."),
        Flag("rs485", None, "", "Have the kernel switch an RS-485 transmitter."),
        Flag("settle", read.delay, "TIME", "Keep quiet at first, for a bootloader."),
    ),
)

LINK = Group(
    "The link",
    (
        Flag("profile", str, "PROFILE", "auto, tiny, serial, bulk, noisy, or a file.", "serial"),
        Flag(
            "duplex", read.one_of("full", "half"), "full|half", "In half, ends take turns.", "full"
        ),
        Flag("turnaround", read.seconds, "TIME", "The wait before a turn.", 0.0),
        Flag("escape", read.byte_values, "HEX", "Bytes to keep off the line: 11,13 or 80-ff.", ""),
        Flag("timeout", read.seconds, "TIME", "Silence that fails a link (60 s), or inf."),
        Flag(
            "arq",
            read.one_of(*POLICIES),
            "NAME",
            "Or go-back-n, or stop-and-wait.",
            "selective-repeat",
        ),
        Flag("window", read.count, "FRAMES", "The most that may be unacknowledged."),
        Flag("max_frame_bytes", read.size, "N", "With auto: the longest frame."),
        Flag("packet_bytes", read.size, "N", "With auto: the size of a radio's packets."),
        Flag("duty_cycle", read.probability, "SHARE", "With auto: of each hour, to transmit."),
        Flag("capture", Path, "FILE", "Record the frames received, as a pcap."),
    ),
)

_CHARACTER = re.compile(r"(\d)([a-z])(\d(?:\.5)?)")  # such as 8E1
_ONLY_OF_DEVICES = "rtscts", "dtr", "rts", "rs485", "settle"


@dataclass(frozen=True)
class LineEnd:
    """An endpoint, and what its port's settings mean for the bytes that cross it."""

    endpoint: ByteEndpoint
    baudrate: float | None
    """The rate to send at, at ten bits to a byte, if it is known."""
    reserved_bytes: bytes


def parse_line(text: str, port: Values) -> LineEnd:
    """The line that `text` names, with the values of `PORT` and then any settings of its own.

    Where it is not a device, they describe the serial port that lies beyond it.
    """
    name, own = _own_settings(text)
    given = {key: value for key, value in port.items() if value is not None} | own
    baud, line_baud = given.pop("baud", None), given.pop("line_baud", None)
    device = is_device(name)
    if not device:
        for key in _ONLY_OF_DEVICES:
            if key in given and (given[key] or key in ("dtr", "rts")):
                raise ValueError(f"--{key} needs a serial device, and {name} is not one")
    serial = SerialPort(name, baud or DEFAULT_BAUDRATE, line_baud, **given)
    rate = serial.paced_baudrate if device or baud else line_baud
    return LineEnd(parse_endpoint(name, serial), rate, bytes(serial.reserved_bytes))


def parse_local(text: str, port: Values, line: LineEnd) -> LineEnd:
    """The endpoint that is joined to `line`. Of the flags, only --baud applies to it too."""
    local = parse_line(text, {"baud": port["baud"]})
    check_distinct(line.endpoint.name, local.endpoint.name)
    return local


def link_options(line: LineEnd, link: Values) -> LinkOptions:
    """The checked options of links on `line`, from the values of `LINK`, less `capture`."""
    options = {name: value for name, value in link.items() if name != "capture"}
    options |= {"baudrate": line.baudrate, "escape": {*link["escape"], *line.reserved_bytes}}
    return checked_options(cast(LinkOptions, options))


def _own_settings(text: str) -> tuple[str, Values]:
    """Split DEVICE,9600,8E1,rtscts,dtr=off. A path that exists is left whole, commas and all."""
    name, *items = text.split(",")
    if not items or os.path.lexists(text) or not is_device(name):
        return text, {}
    settings: Values = {}
    for item in items:
        try:
            settings |= _setting(item.strip().lower())
        except read.WrongValue as error:
            raise ValueError(f"{text}: {item.partition('=')[0]!r} {error.message}") from None
    return name, settings


def _setting(item: str) -> dict[str, Any]:
    flags = {flag.name: flag.read or read.level for flag in PORT.flags}
    if (found := _CHARACTER.fullmatch(item)) and found[2] not in "km":  # 9k6 is a rate
        parts = zip(("byte_size", "parity", "stopbits"), found.groups(), strict=True)
        return {name: flags[name](part) for name, part in parts}
    if item[:1].isdigit():
        return {"baud": read.baudrate(item)}
    name, _, value = item.replace("-", "_", 1).partition("=")
    if name not in flags:
        raise read.WrongValue("is no setting: give a rate, a format such as 8E1, or a port's flag")
    return {name: flags[name](value or "on")}
