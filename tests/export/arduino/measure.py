"""The Arduino library's figures on simavr: ``python -m tests.export.arduino.measure``."""

import math
import random
from itertools import cycle
from typing import NamedTuple

from framing import Link, State, sim
from framing._wire.fixed.layouts import SYNC
from framing._wire.hello import HELLO_MAGIC
from tests.export.arduino.board import HERTZ, MEGA, UNO, Board, build, example

#: The sketch gives each up to 16 bytes.
CALLS = "framing_receive", "framing_transmit"
BUILDS = [
    *(("Uno", UNO, profile) for profile in ("auto", "tiny", "serial")),
    *(("Mega", MEGA, profile) for profile in ("auto", "serial", "noisy")),
]


class Echoed(NamedTuple):
    goodput: float
    resent: int


def echo_sketch(profile):
    """The example, at the rate that the simulator puts in the EEPROM."""
    sketch = example("Echo", profile).replace("const long BAUDRATE = 57600;", "")
    return "#include <avr/eeprom.h>\n" + sketch.replace("BAUDRATE", "eeprom_read_dword(0)")


def echo(board, profile, line, size, seed=0):
    """Has the board send back so many bytes, and close after them."""
    link = Link(profile=profile, baudrate=line.baudrate, seed=seed)
    pair = sim.Pair(board, link, line, seed=seed)
    pair.run_until(lambda: link.state is State.OPEN, limit=30)
    data, back, start, written = random.Random(seed).randbytes(size), bytearray(), pair.now, 0

    def step():
        nonlocal written
        written += link.write(data[written:]) if written < size else 0
        back.extend(link.read())
        assert link.error is None

    pair.run_until(lambda: len(back) >= size, step=step, limit=120)
    assert back == data
    echoed = Echoed(size / (pair.now - start) / line.bytes_per_second, link.stats.frames_resent)
    link.close()
    pair.run_until(lambda: link.state is State.CLOSED, step=step, limit=30)
    return echoed


def print_echoes():
    print("Echo of 12 kB: the share of the line, and in brackets the frames that the Python resent")
    print(f"{'':14}{'flash':>7}{'RAM':>6}{'stack':>6}{'57600':>12}{'115200':>12}{'noisy':>12}")
    for name, model, profile in BUILDS:
        cells, stack = "", 0
        for baudrate, faults in (57600, []), (115200, []), (57600, [sim.Bursts(0.003)]):
            firmware = build(echo_sketch(profile), profile, model)
            line = sim.Line(baudrate=baudrate, delay=0.001, faults=faults)
            with Board(firmware, baudrate) as board:
                echoed = echo(board, profile, line, 12_000)
            cells += f"{f'{echoed.goodput:.2f} ({echoed.resent})':>12}"
            stack = max(stack, board.stack)
        sizes = f"{firmware.flash:7,}{firmware.static_ram:6,}{stack:6}"
        print(f"{name:6}{profile:8}{sizes}{cells}", flush=True)


def print_longest_calls():
    print("The longest calls in cycles, and the bytes that arrive meanwhile at 57600 and 115200")
    print(f"{'':14}{'in noise':>44}{'with false starts':>44}")
    titles = "receive", "transmit", "57600", "115200"
    print(f"{'':14}" + "".join(f"{title:>11}" for title in titles * 2))
    for name, model, profile in BUILDS:
        firmware, cells = build(echo_sketch(profile), profile, model, "-fno-lto"), []
        with Board(firmware, 57600, watch=CALLS) as board:
            link = Link(profile=profile, baudrate=57600, seed=0)
            pair = sim.Pair(board, link, sim.Line(baudrate=57600, delay=0.001))
            for provoke in add_noise, add_false_starts:
                provoke(pair, link)
                seconds = max(board.longest.values()) / HERTZ
                cells += [board.longest[call] for call in CALLS]
                cells += [math.ceil(seconds * rate / 10) for rate in (57600, 115200)]
        assert link.error is None and link.stats.frames_clean
        print(f"{name:6}{profile:8}" + "".join(f"{cell:11,}" for cell in cells), flush=True)


def add_noise(pair, link):
    """Echoes on ever worse lines, from damaged hellos to frames that are beyond any repair."""
    data = random.Random(0).randbytes(1000)

    def step():
        link.write(data)
        link.read()

    for rate in 0.05, 0, 0.002, 0.01, 0.03, 0.06, 0.2, 0.002:
        for side in "a", "b":
            pair.port(side).faults = [sim.Bursts(rate, seed=ord(side)), sim.Slips(rate / 5)]
        pair.run(1.2, step=step)


def add_false_starts(pair, link):
    """Input that starts the dearest work of either wire format as often as it can be started.

    Format 1 tries a repair for each byte that could begin a frame, and checks a hello for each that
    could begin one. Format 2 corrects a hello wherever six bytes of its magic stand, and does so
    within a frame, on top of that frame's repair, wherever all ten do.
    """
    rng = random.Random(0)
    frames = bytes(byte for _ in range(200) for byte in (SYNC, rng.randrange(32)))
    hellos = [HELLO_MAGIC[:size] * (200 // size) for size in (1, 6, 7, 10)]
    for wire in frames, *hellos:
        pair.port("b").faults = [lambda data, now: b""]
        pair.inject("a", wire)
        pair.run(0.6)
    pair.port("b").faults = [MagicInFrames()]
    pair.run(1.5, step=link.read)


class MagicInFrames:
    """A fault that lets enough bytes pass to start a frame, and then repeats the magic."""

    def __init__(self):
        self._replacements = cycle([None] * 17 + [*HELLO_MAGIC * 8])

    def __call__(self, data, now):
        pairs = zip(data, self._replacements, strict=False)
        return bytes(byte if other is None else other for byte, other in pairs)


if __name__ == "__main__":
    print_echoes()
    print_longest_calls()
