"""The applications and the conditions of tests that join a C end to another."""

import random

from framing import State, sim

ROUGH = [sim.Bursts(0.003), sim.Slips(0.001)]
LEADER, FOLLOWER = 0xFFFFFFFF, 1  # identities above and below any other


class Flow:
    """Writes random bytes at one end and closes, and checks what the other reads."""

    def __init__(self, source, sink, size):
        self.source, self.sink = source, sink
        self.data, self.written, self.read = random.Random(size).randbytes(size), 0, 0
        self.closed = False

    def write(self):
        if not self.closed and self.source.error is None:
            self.written += self.source.write(self.data[self.written : self.written + 4096])
            if self.written == len(self.data):
                self.source.close()
                self.closed = True

    def step(self):
        self.write()
        arrived = self.sink.read()
        assert self.data.startswith(arrived, self.read)
        self.read += len(arrived)


def stepping(*flows):
    return lambda: [flow.step() for flow in flows]


def ended(*ends):
    over = State.CLOSED, State.FAILED
    return lambda: all(end.state in over and end.deadline is None for end in ends)


def opened(*ends):
    return lambda: all(end.state is State.OPEN for end in ends)


def finish(pair, *flows):
    ends = flows[0].source, flows[0].sink
    pair.run_until(ended(*ends), step=stepping(*flows))
    assert [end.error for end in ends] == [None, None]
    assert all(flow.read == len(flow.data) and flow.sink.at_eof for flow in flows)


def exchange(c, python, pair, size=8000):
    finish(pair, Flow(c, python, size), Flow(python, c, size + 1))


def seven_bits(data, now):
    """A fault that eats XON, XOFF and the eighth bit."""
    return bytes(byte & 127 for byte in data if byte not in b"\x11\x13")
