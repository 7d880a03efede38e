"""Sketches on simulated boards, against the Python. `make arduino` runs the other builds."""

import pytest

from framing import Link, State, sim
from framing._wire.hello import parse_hello
from tests.export.arduino.board import MEGA, UNO, Board, build
from tests.export.arduino.measure import echo, echo_sketch

#: A build takes seconds, so one serves all tests of the Uno. The EEPROM holds the rate.
SKETCH = r"""
#include <FramingLink.h>
#include <avr/eeprom.h>

FramingLink uplink(Serial);
uint8_t connections, ends;

void setup() {
  uint32_t baudrate = eeprom_read_dword(0);
  Serial.begin(baudrate);
  uplink.begin(baudrate);
}

void obey(char command) {
  if (command == 'r') {
    uplink.print(connections);
    uplink.print(' ');
    uplink.println(uplink.lastError());
  } else if (command == 'e') {
    uplink.print(ends);
  } else if (command == 'l') {
    for (int i = 0; i < 100; i++)
      uplink.println(i);
    uplink.flush();
    uplink.print(uplink.availableForWrite() == FRAMING_SEND_BUFFER_BYTES);
  } else if (command == 'd') {
    uplink.delay(300);
  } else if (command == 'w') {
    while (uplink.available() < 20) {}
    uplink.print(uplink.parseInt());
  } else if (command == 'f') {
    while (uplink.print(F("flood")) == 5) {}
  }
}

void loop() {
  static int first;  // After "!" a connection carries commands. Any other is echoed.
  static bool ended;
  if (uplink.justConnected()) {
    connections++;
    ended = false;
    first = -1;
  }
  while (uplink.available()) {
    if (first < 0)
      first = uplink.peek();
    if (first == '!')
      obey(uplink.read());
    else
      uplink.write(uplink.read());
  }
  if (uplink.atEnd()) {
    ends += !ended;
    ended = true;
    uplink.close();
  }
}
"""
LINE = sim.Line(baudrate=57600, delay=0.001)


@pytest.fixture(scope="module")
def firmware():
    return build(SKETCH, "auto")


class Host:
    """One computer after another, on the line to a board. Each sends commands."""

    def __init__(self, board):
        self.pair, self.count = sim.Pair(board, None, LINE), 0

    def connect(self):
        self.count += 1
        self.link = Link(profile="auto", baudrate=LINE.baudrate, seed=self.count)
        self.pair.replace("b", self.link)
        self.link.write(b"!")
        self.wait_for(State.OPEN)

    def wait_for(self, state):
        self.pair.run_until(lambda: self.link.state is state, limit=5)

    def expect(self, command, answer):
        self.link.write(command)
        heard = bytearray()
        self.pair.run_until(
            lambda: len(heard) >= len(answer), step=lambda: heard.extend(self.link.read()), limit=5
        )
        assert heard == answer


@pytest.fixture
def board(firmware):
    with Board(firmware, LINE.baudrate) as board:
        yield board


def test_an_uno_keeps_half_of_its_ram_and_echoes_at_57600_baud_with_no_resend(firmware, board):
    assert firmware.static_ram <= UNO.ram / 2
    echoed = echo(board, "auto", LINE, 1500)
    assert echoed.resent == 0 and echoed.goodput > 0.35
    assert 100 < board.stack < 350


def test_at_115200_baud_it_slows_down_and_does_not_fail_even_in_noise(firmware):
    line = sim.Line(baudrate=115200, delay=0.001, faults=[sim.Bursts(0.002)])
    with Board(firmware, line.baudrate) as board:
        assert echo(board, "auto", line, 1500).goodput > 0.15


def test_the_sketch_is_told_of_each_new_peer_and_of_how_the_last_one_went(board):
    host = Host(board)
    host.connect()
    host.expect(b"r", b"1 0\r\n")
    host.link.close()
    host.wait_for(State.CLOSED)
    host.connect()
    host.expect(b"r", b"2 0\r\n")
    host.connect()
    host.expect(b"r", b"3 3\r\n")  # FRAMING_PEER_RESTARTED


def test_print_waits_for_room_flush_for_the_acknowledgement_and_available_counts_up(board):
    host = Host(board)
    host.connect()
    host.expect(b"l", b"".join(b"%d\r\n" % i for i in range(100)) + b"1")
    host.expect(b"w1234 ", b"")
    host.pair.run(0.05)
    assert host.link.read() == b""
    host.expect(b" " * 15, b"1234")


def test_a_write_that_is_waiting_ends_with_its_connection_and_none_of_it_reaches_the_next(board):
    host = Host(board)
    host.connect()
    host.expect(b"f", b"")
    host.pair.run(0.1)
    assert host.link.read().startswith(b"floodflood")
    host.connect()
    host.expect(b"r", b"2 3\r\n")


def test_what_a_peer_sent_before_it_left_is_still_read(board):
    host = Host(board)
    host.connect()
    # The peer has gone before the delay ends. If the second `d` is obeyed, the next has to wait.
    host.link.write(b"d" + b" " * 60 + b"d")
    host.link.close(reading=False)
    host.wait_for(State.CLOSED)
    assert host.pair.now < 0.3
    host.connect()
    host.expect(b"r", b"2 0\r\n")
    assert host.pair.now > 0.6


def test_the_end_of_a_stream_is_told_even_if_its_peer_has_gone_and_never_for_a_cut_one(board):
    host = Host(board)
    host.connect()
    host.link.write(b"d" + b" " * 60)
    host.link.close(reading=False)
    host.wait_for(State.CLOSED)
    host.connect()
    host.expect(b"e", b"1")
    host.connect()
    host.expect(b"e", b"1")


def first_identity(board, start):
    wire = b"".join(board.transmit(start + step / 500) for step in range(50))
    return parse_hello(wire).identity


def test_the_identity_differs_after_a_reset_and_with_one_bit_of_ram_at_power_up(firmware):
    identities = []
    for seed in 0, 1:
        with Board(firmware, LINE.baudrate, seed=seed) as board:
            for resets in range(3):
                identities.append(first_identity(board, resets / 10))
                board.reset()
    assert len(set(identities)) == 6


def test_a_repair_that_outlasts_the_ports_buffer_starts_no_endless_chain_of_cut_frames():
    line = sim.Line(baudrate=115200, delay=0.001, faults=[sim.Overruns(0.001, longest=100)])
    firmware = build(echo_sketch("noisy"), "noisy", MEGA, with_ide=False)
    with Board(firmware, line.baudrate) as board:
        echoed = echo(board, "noisy", line, 2000)
    assert echoed.resent and echoed.goodput > 0.04
