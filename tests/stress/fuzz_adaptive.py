"""Fuzz targets for wire format 2: raw bytes, and frames that are sealed correctly.

Nothing may raise, no deadline may stay due, memory is bounded, and no wrong byte is read.
"""

import contextlib
import random
from functools import cache

from framing import Link, LinkError, sim
from framing._wire.adaptive.frames import key_for
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import (
    DATA,
    FINAL,
    KIND,
    MAX_SYNDROMES,
    MESSAGE_END,
    POLL,
    RESERVED,
    STATUS,
    TOP_UP,
    TURN,
    shape_for,
)
from framing._wire.adaptive.status import DamageReport, Status, Tally, TopUp
from framing._wire.adaptive.terms import Terms
from framing._wire.hello import HELLO_BYTES, HELLO_MAGIC, READY, parse_hello
from tests.link.promise_machine import footprint
from tests.stress.dice import Dice

PEER = 0x80000000
#: The peer's stream is this over and over, so each offset has one right byte even after a wrap.
BLOCK = random.Random(0).randbytes(4096)
#: For a window of 16 kB each way: 4,096 early pieces, 1,024 transmissions and 32 kept frames.
MOST_MEMORY = 1_500_000


def stream_at(offset, size):
    start = offset % len(BLOCK)
    return (BLOCK * (2 + size // len(BLOCK)))[start : start + size]


def _listener():
    return Link("auto", baudrate=115200, seed=2)


@cache
def recordings():
    """What one end heard of a short stream, on lines that need checks, top-ups and slip repairs."""
    heard = []
    for faults in [], [sim.Bursts(0.004)], [sim.Bursts(0.02)], [sim.Overruns(0.002)]:
        log = bytearray()
        tap = [lambda data, now, log=log: log.extend(data) or data]
        a, b = Link("auto", baudrate=115200, seed=1), _listener()
        a.write(BLOCK[:2400])
        a.close()
        sim.Pair(a, b, sim.Line(faults=faults + tap, reverse_faults=[])).run(2)
        heard.append(bytes(log))
    return heard


def raw_bytes(data):
    """The samples are addressed to this very link, so their mutations are repaired or refused."""
    link, got, size = _listener(), b"", 1 + len(data) % 300
    link.transmit(0.0)
    for start in range(0, len(data), size):
        link.receive(data[start : start + size], now := start / 11520)
        got += link.read()
        link.transmit(now)
        assert link.deadline is None or link.deadline > now
    assert BLOCK[:2400].startswith(got), "a wrong byte"
    assert len(got) == 2400 or not link.at_eof, "a false end of the stream"
    assert footprint(link) < MOST_MEMORY


class SealingPeer:
    """Opens a link, and then sends it frames whose hash is right and whose fields are anything.

    It looks inside the link only to draw numbers that are near the present ones.
    """

    def __init__(self, dice):
        self.dice, self.now, self.number, self.damaged = dice, 0.0, 0, []
        self.got = b""
        # The end of a message takes up an offset. With none, every byte read can be checked.
        self.plain = dice.pick(True, True, False)
        self.kernel = chosen_kernel()
        baudrate = dice.pick(None, 9600, 115200)
        self.link = link = Link(
            "auto",
            seed=dice.byte(),
            baudrate=baudrate,
            window=dice.pick(16, 16, 1, 4),
            duplex=dice.pick("full", "half"),
            timeout=dice.pick(None, float("inf")),
            max_frame_bytes=dice.pick(None, None, 64),
            packet_bytes=dice.pick(None, None, None, 32),
            duty_cycle=dice.pick(None, None, None, baudrate and 0.01),
            max_message_bytes=3000,
        )
        wire = link.transmit(self.now)
        while HELLO_MAGIC not in wire[: len(wire) - HELLO_BYTES + len(HELLO_MAGIC)]:
            self.now = link.deadline
            wire += link.transmit(self.now)
        own = parse_hello(wire, wire.index(HELLO_MAGIC))
        strange = Terms(8 * dice.number(2), dice.number(2), *dice.take(2), dice.pick(0, 9, 0xFFFF))
        terms = dice.pick(*[Terms(16384, 1020, 128, 32)] * 3, strange)
        identity = dice.pick(PEER, 7)
        answer = terms.stated_in(own._replace(stage=READY, identity=identity, echo=own.identity))
        link.receive(answer.pack(), self.now)
        self.key, self.exchange = key_for(identity, own.identity), link._exchange

    def play(self):
        dice, link = self.dice, self.link
        sends = [self.data] * 3 + [self.status] * 4 + [self.top_up] * 2 + [self.anything]
        others = [self.noise, self.write, self.write, self.read, self.wait, self.wait]
        while dice.left > 0 and self.exchange:
            dice.pick(*sends, *others)()
            self.now += dice.pick(0, 0.001, 0.02)
            link.transmit(self.now)
            assert link.deadline is None or link.deadline > self.now
        self.got += link.read()
        assert not self.plain or self.got == stream_at(0, len(self.got)), "a wrong byte"
        assert footprint(link) < MOST_MEMORY

    def data(self):
        dice = self.dice
        offset = dice.near(self.exchange._receiver.received, dice.pick(256, 4096, 40_000))
        kind = dice.pick(DATA, DATA, DATA if self.plain else MESSAGE_END)
        kind = FINAL if dice.byte() == 254 else kind
        self.send(kind, offset, stream_at(offset, dice.pick(0, 1, 30, 200, 4 * dice.byte())))

    def status(self):
        dice, sender = self.dice, self.exchange._sender
        last = self.exchange._monitor.history.next_number - 1
        damaged = [
            DamageReport(dice.near(last, 16), dice.pick(1, 0, 3, 15), dice.near(0), dice.near(0))
            for _ in range(dice.pick(0, 0, 1, 3))
        ]
        damaged = [each._replace(syndromes=each[2] & 255, slip=each[3] & 255) for each in damaged]
        ends = sorted(dice.number(2) >> dice.pick(4, 0) for _ in range(dice.pick(0, 0, 2, 6)))
        tally = Tally(*(dice.near(0) for _ in range(8)))
        tally.heard = tally.examined = dice.near(self.link.stats.bytes_sent, 4096)
        if dice.pick(False, True):
            tally.examined = dice.near(0)
        ranges = list(zip(ends[::2], ends[1::2], strict=True))
        flags = dice.pick(False, False, True), dice.number(2) == 0xFFFF
        status = Status(dice.near(last, 16), tally, damaged, ranges, *flags)
        self.send(STATUS, dice.near(dice.pick(sender.base, sender.next), 4096), status.pack())

    def top_up(self):
        """The true syndromes of a frame that was damaged, though perhaps not the next ones."""
        if not self.damaged:
            return
        dice = self.dice
        number, shape, wire = dice.pick(*self.damaged[-3:])
        known = min(dice.near(shape.strength, 32), MAX_SYNDROMES)
        count = min(1 + dice.pick(7, 23, dice.byte()), 254 - known)
        lanes = dice.pick(range(shape.lanes), [0], [1, 3], [7])
        sums = {
            at: self.kernel.syndromes(wire[at :: shape.lanes], known + 1, count) for at in lanes
        }
        self.send(TOP_UP, number, TopUp(known, sums).pack())

    def anything(self):
        dice = self.dice
        flags = dice.byte() & 63
        if not (self.plain and flags & (KIND | RESERVED) <= FINAL):
            self.send(flags, dice.near(self.number), dice.take(dice.byte() % 40))

    def send(self, flags, offset, payload):
        dice = self.dice
        if (shape := shape_for(len(payload), dice.pick(0, 0, 2, 16, 126))) is None:
            return
        self.number = dice.near(self.number + 1, 8)
        flags |= dice.pick(0, 0, POLL, TURN, POLL | TURN)
        sender = self.exchange._sender
        ack = dice.near(dice.pick(sender.window_start, sender.base), 64)
        wire = self.kernel.seal(self.key, shape.code, flags, self.number, offset, ack, payload)
        if dice.pick(False, False, True):
            self.damaged.append((self.number, shape, wire))
            place = dice.number(2) % len(wire)
            lost, added = dice.pick((1, 1), (4, 4), (20, 20), (1, 0), (0, 1), (9, 0), (40, 0))
            wire = wire[:place] + b"\xa5" * added + wire[place + lost :]
        self.link.receive(wire, self.now)

    def noise(self):
        self.link.receive(self.dice.take(self.dice.byte() % 64), self.now)

    def write(self):
        write = self.dice.pick(self.link.write, self.link.write, self.link.write_message)
        with contextlib.suppress(LinkError, RuntimeError):
            write(bytes(self.dice.pick(1, 10) * self.dice.byte()))

    def read(self):
        roll = self.dice.byte()
        if roll < 220:
            self.got += self.link.read()
        elif roll < 254:
            self.got += self.link.read_message() or b""
        else:
            self.link.close(reading=roll == 254)

    def wait(self):
        self.now += self.dice.pick(0.01, 0.1, 0.3, 5)


def sealed_frames(data):
    SealingPeer(Dice(data)).play()


def targets():
    scripts = [random.Random(seed).randbytes(1500) for seed in range(8)]
    return {"auto-bytes": (raw_bytes, recordings()), "auto-frames": (sealed_frames, scripts)}
