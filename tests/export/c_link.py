"""The C endpoint in a process of its own, with the methods of `framing.Link`."""

import math
import os
import struct
import subprocess
from types import SimpleNamespace

from framing import State
from tests.export.c_build import PROGRAMS, host_program

INIT, RECEIVE, TRANSMIT, WRITE, READ, WRITE_MESSAGE, READ_MESSAGE, CLOSE, ABORT, LINE_LOST = range(
    10
)
NEVER, NOT_YET, DONE = -1, 0, 1
FOREVER = 2**32 - 1
STATES = State.CONNECTING, State.OPEN, State.CLOSING, State.CLOSED, State.FAILED
ERRORS = (
    None,
    "bad options",
    "timeout",
    "peer restarted",
    "profile mismatch",
    "aborted",
    "peer aborted",
    "not delivered",
    "bad message",
    "line lost",
)
REPLY = struct.Struct("=i11I")
#: The C's clock at time 0. Every test that runs for a fifth of a second crosses its wrap.
EPOCH = 2**32 - 200


class CLink:
    unsent = 0  # `sim.transfer` asks, for latencies that these tests do not use

    def __init__(self, profile="serial", *, room=4096, epoch=EPOCH, **options):
        program = host_program(profile, PROGRAMS / "driver.c")
        self._process = subprocess.Popen(
            [program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "ASAN_OPTIONS": "detect_leaks=0"},
        )
        self._room, self._epoch = room, epoch
        self.restart(0.0, **options)

    def restart(
        self, now, *, identity=0x600DF00D, baudrate=115200, timeout=0, duplex="full", **more
    ):
        timeout_ms = FOREVER if timeout == math.inf else round(1000 * timeout)
        turnaround_ms, escape = round(1000 * more.pop("turnaround", 0)), more.pop("escape", b"")
        assert not more
        words = struct.pack("=5I", identity, baudrate, timeout_ms, turnaround_ms, duplex == "half")
        self._call(INIT, data=words + bytes(escape), now=now)

    def stop(self):
        self._process.communicate()
        assert self._process.returncode == 0

    def receive(self, wire, now):
        self._call(RECEIVE, data=wire, now=now)

    def transmit(self, now):
        # Skipping the call until the deadline is quicker, and holds the deadline to its word.
        # A frame that was repaired meanwhile gives the program its turn, as a real loop would.
        wire, good = b"", self._good
        while self.deadline is not None and self.deadline <= now and self._good == good:
            wire += self._call(TRANSMIT, self._room, now=now)[1]
        return wire

    def write(self, data):
        return self._call(WRITE, data=data)[0] if self.writable else 0

    def read(self, limit=1 << 20):
        if self._drained:
            return b""
        data = self._call(READ, limit)[1]
        self._drained = len(data) < limit
        return data

    def write_message(self, data):
        return self._call(WRITE_MESSAGE, data=data)[0]

    def read_message(self, room=1 << 20):
        result, data = self._call(READ_MESSAGE, room)
        return data if result == DONE else None

    def close(self, *, reading=True):
        self._call(CLOSE, reading)

    def abort(self):
        self._call(ABORT)

    def line_lost(self):
        self._call(LINE_LOST)

    def _call(self, verb, argument=0, data=b"", now=None):
        if now is not None:
            self._ticks = math.floor(1000 * now + 1e-6)
        clock = (self._epoch + self._ticks) % 2**32
        self._process.stdin.write(struct.pack("=4I", verb, argument, clock, len(data)) + data)
        self._process.stdin.flush()
        reply = self._process.stdout.read(REPLY.size)
        assert reply, "the C endpoint crashed: see standard error"
        result, size, state, error, eof, self.writable, timed, due, *counts = REPLY.unpack(reply)
        self.state, self.error, self.at_eof = STATES[state], ERRORS[error], bool(eof)
        self.deadline = (self._ticks + (due - clock) % 2**32) / 1000 if timed else None
        names = "frames_clean", "frames_corrected", "frames_rejected", "frames_resent"
        stats = SimpleNamespace(**dict(zip(names, counts, strict=True)))
        if verb == INIT or counts[:2] != self._good:
            self._drained = False  # only a good frame can bring more to read
        self.stats, self._good = stats, counts[:2]
        return result, self._process.stdout.read(size)
