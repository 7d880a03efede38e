"""The names that users give to endpoints."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from urllib.parse import urlsplit

from framing._streams.ports import udp
from framing._streams.serial_port import SerialPort
from framing._streams.server import LOOPBACK
from framing._tools.endpoints.base import FORMS, ByteEndpoint
from framing._tools.endpoints.ports import Datagrams, Device
from framing._tools.endpoints.pty import PseudoTerminal
from framing._tools.endpoints.stdio import Stdio
from framing._tools.endpoints.tcp import Dialler, Listener

_SCHEME = re.compile(r"[a-z][a-z0-9-]*://|(pty|tcp|listen|udp|udp-listen|rfc2217):", re.IGNORECASE)
_BARE_ADDRESS = re.compile(r"(\[[0-9a-fA-F:]+\]|[\w.-]*):(\d+)")


def is_device(text: str) -> bool:
    """Whether `text` names a serial port, local or remote, whose settings can be changed."""
    return text.lower().startswith("rfc2217://") or not (text == "-" or _SCHEME.match(text))


def parse_endpoint(text: str, port: SerialPort | None = None) -> ByteEndpoint:
    """The endpoint that `text` names. If that is a device, `port` has its settings."""
    if scheme := _SCHEME.match(text):
        text = scheme[0].lower() + text[scheme.end() :]
    if text == "-":
        return Stdio(text)
    if text.startswith("pty:") and text != "pty:":
        return PseudoTerminal(text)
    if text.startswith("tcp://"):
        return Dialler(text, *_address(text, default_host=None))
    if text.startswith("listen://"):
        return Listener(text, *_address(text, default_host=LOOPBACK))
    if text.startswith(udp.SCHEMES):
        return Datagrams(text)
    if text.startswith("rfc2217://"):
        _address(text, default_host=None)
    else:
        _check_path(text)
    return Device(replace(port, path=text) if port else SerialPort(text))


def _check_path(text: str) -> None:
    if not text or "://" in text or _SCHEME.match(text):
        raise ValueError(f"{text!r} is not an endpoint: give {FORMS}")
    if (address := _BARE_ADDRESS.fullmatch(text)) and not os.path.lexists(text):
        raise ValueError(
            f"{text!r} needs a scheme: tcp://{address[1] or 'HOST'}:{address[2]} to connect, "
            f"or listen://{text} to accept connections"
        )
    if os.path.isfile(text) or os.path.isdir(text):
        raise ValueError(f"{text!r} is not a serial device: give {FORMS}")


def _address(text: str, *, default_host: str | None) -> tuple[str, int]:
    with suppress(ValueError):
        url = urlsplit(text)
        host, port = url.hostname or default_host, url.port
        extras = url.path.strip("/") or url.query or url.fragment or url.username
        if host and port is not None and (port or default_host) and not extras:
            return host, port
    form = f"{text.partition(':')[0]}://{'[HOST]' if default_host else 'HOST'}:PORT"
    raise ValueError(f"{text!r} must have the form {form}, with a port up to 65535")


def check_distinct(first: str, second: str) -> None:
    """Refuse to join an endpoint to itself. An address can be used twice, or be port 0."""
    if first == second and not first.startswith(("tcp://", "listen://", "udp-listen://")):
        raise ValueError(f"{first!r} cannot be both endpoints")
