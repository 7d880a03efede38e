"""Two links on a simulated line, each with an application that writes, reads and checks."""

import random

from framing import Link, State, sim


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


class App:
    """Writes `payload`, closes if asked to, and keeps what it reads."""

    def __init__(self, link, payload=b"", close=False):
        self.link, self.payload, self.close = link, payload, close
        self.written = 0
        self.got = bytearray()
        self.reading = True

    def step(self):
        link = self.link
        if self.written < len(self.payload) and link.error is None:
            self.written += link.write(self.payload[self.written : self.written + 16384])
        if self.close and self.written == len(self.payload):
            link.close()
        if self.reading:
            self.got += link.read()

    @property
    def ended(self):
        return self.link.state in (State.CLOSED, State.FAILED)


class Ends:
    profile = "serial"  # the `profile` fixture runs a test with each wire format

    def __init__(self, line=None, *, ab=b"", ba=b"", close=False, seed=0, b=None, **options):
        line = line or sim.Line()
        self.options = {"profile": self.profile, "baudrate": line.baudrate, "duplex": line.duplex}
        self.options |= options
        self.a = App(Link(seed=2 * seed, **self.options), ab, close)
        self.b = App(Link(seed=2 * seed + 1, **{**self.options, **(b or {})}), ba, close)
        self.pair = sim.Pair(self.a.link, self.b.link, line, seed=seed)

    @property
    def now(self):
        return self.pair.now

    def step(self):
        self.a.step()
        self.b.step()

    def run(self, seconds):
        self.pair.run(seconds, step=self.step)

    def until(self, condition, limit=600):
        self.pair.run_until(condition, limit=limit, step=self.step)

    def open(self):
        self.until(lambda: State.CONNECTING not in (self.a.link.state, self.b.link.state))
        return self

    def deliver(self, limit=600):
        """Runs until both payloads have arrived, and checks them."""
        a, b = self.a, self.b

        def over():
            done = len(b.got) >= len(a.payload) and len(a.got) >= len(b.payload)
            return done or a.link.error or b.link.error

        self.until(over, limit)
        assert (a.link.error, b.link.error) == (None, None)
        assert b.got == a.payload
        assert a.got == b.payload

    def finish(self, limit=600):
        self.until(lambda: self.a.ended and self.b.ended, limit)

    def restart(self, side, seed, payload=b""):
        app = App(Link(seed=seed, **self.options), payload)
        setattr(self, side, app)
        self.pair.replace(side, app.link)


class Drop:
    """A fault that removes the bytes at these offsets of a direction, counted from now."""

    def __init__(self, start, stop):
        self.start, self.stop, self.seen = start, stop, 0

    def __call__(self, data, now):
        first, self.seen = self.seen, self.seen + len(data)
        return bytes(b for i, b in enumerate(data, first) if not self.start <= i < self.stop)


class Garble(Drop):
    """A fault that inverts those bytes instead."""

    def __call__(self, data, now):
        first, self.seen = self.seen, self.seen + len(data)
        return bytes(b ^ 0xFF * (self.start <= i < self.stop) for i, b in enumerate(data, first))
