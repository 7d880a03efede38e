import math

import pytest
import typer

from framing._cli import build_app
from framing._cli.flags import values as read
from framing._cli.flags.faults import FAULTS
from framing._cli.flags.line import LINK, PORT, link_options, parse_line, parse_local
from framing._streams.options import PortOptions, ProtocolOptions
from framing._streams.serial_port import SerialPort


@pytest.mark.parametrize(
    ("reader", "texts", "value"),
    [
        (read.baudrate, "115200 115k2 115.2K 115,200 115_200 115200bps", 115200),
        (read.baudrate, "1M5 1500k 1.5e6", 1_500_000),
        (read.seconds, "90 90s 1.5min 90000ms 90SEC", 90),
        (read.seconds, "inf", math.inf),
        (read.probability, "0.007 0.7% 7e-3", 0.007),
        (read.size, "64000 64k 64kB 62.5KiB", 64_000),
        (read.one_of("full", "half"), "half HALF", "half"),
        (read.parity, "E e even Even", "E"),
        (read.level, "off LOW 0", False),
        (read.periods, "1-2,60-inf 1s-2s,1min-inf", [(1, 2), (60, math.inf)]),
    ],
)
def test_what_has_one_meaning_is_understood(reader, texts, value):
    assert [reader(text) for text in texts.split()] == [value] * len(texts.split())


@pytest.mark.parametrize(
    "reader", [read.baudrate, read.size, read.count, read.delay, read.probability, read.periods]
)
@pytest.mark.parametrize("text", ["", "k", "nan", "snan", "inf", "-1", "1e999999999", "1,5", "2x"])
def test_anything_else_is_refused_in_our_own_words(reader, text):
    with pytest.raises(read.WrongValue):
        reader(text)


def flags_of(command):
    parameters = typer.main.get_command(build_app()).commands[command].params
    return {parameter.name for parameter in parameters}


def names(group):
    return {flag.name for flag in group.flags}


def test_every_option_of_a_port_and_a_link_is_a_flag():
    assert set(PortOptions.__annotations__) - names(PORT) == {"line_baudrate"}  # --line-baud
    # No command sends messages, and a seed would make two real links alike.
    assert set(ProtocolOptions.__annotations__) - names(LINK) == {"max_message_bytes", "seed"}
    assert names(PORT) <= flags_of("bridge") & flags_of("noise") & flags_of("probe")
    assert names(LINK) <= flags_of("bridge")
    assert names(FAULTS) <= flags_of("noise") & flags_of("simulate")


def test_a_local_device_has_its_own_settings_and_shares_only_the_baud_flag():
    port = {"baud": 57600, "rtscts": True, "parity": "O"}
    line = parse_line("radio", port)
    assert line.endpoint._port == SerialPort("radio", 57600, rtscts=True, parity="O")
    assert parse_local("plc", port, line).endpoint._port == SerialPort("plc", 57600)
    own = parse_local("plc,9k6,7E2,xonxoff,dtr=off,settle=2s", port, line).endpoint._port
    assert own == SerialPort("plc", 9600, None, 7, "E", 2, xonxoff=True, dtr=False, settle=2)


@pytest.mark.parametrize("text", ["device", "tcp://localhost:1"])
def test_a_link_is_paced_and_escaped_for_the_port_even_beyond_a_network(text):
    line = parse_line(text, {"baud": 1100, "parity": "E", "xonxoff": True})
    options = link_options(line, {"escape": b"\x7e"})
    assert (options["baudrate"], options["escape"]) == (1000, {0x11, 0x13, 0x7E})
