"""A gateway collects readings from 50 sensors on bad lines, and forwards them over TCP.

The lines are simulated, in virtual time; the TCP connection is real. Some sensors restart. A link
never joins an old stream to a new one, so the gateway opens each connection by saying which reading
it wants next. With that, every reading reaches the collector once, and in order.

    python examples/gateway.py
"""

import json
import random
import socket
import struct
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import framing
from framing import sim

SENSORS = 50
READINGS = 20  # from each sensor, one a second
BAUDRATE = 9600

WANTED = struct.Struct("<I")  # the number of the next reading
READING = struct.Struct("<If")  # its number, and degrees Celsius


def new_link(rng: random.Random) -> framing.Link:
    return framing.Link("tiny", baudrate=BAUDRATE, seed=rng.getrandbits(32))


class Sensor:
    """Keeps its readings in flash, where they outlive a restart."""

    def __init__(self, rng: random.Random) -> None:
        self.rng = rng
        self.flash: list[float] = []
        self.restart()

    def restart(self) -> None:
        self.link = new_link(self.rng)
        self.wanted: int | None = None

    def step(self) -> None:
        if (request := self.link.read_message()) is not None:
            (self.wanted,) = WANTED.unpack(request)
        while self.wanted is not None and self.wanted < len(self.flash):
            if not self.link.write_message(READING.pack(self.wanted, self.flash[self.wanted])):
                break
            self.wanted += 1


class Channel:
    """The gateway's end of one sensor's line."""

    def __init__(self, rng: random.Random, forward: Callable[[int, float], None]) -> None:
        self.rng, self.forward = rng, forward
        self.collected = 0
        self.connect()

    def connect(self) -> None:
        self.link = new_link(self.rng)
        self.link.write_message(WANTED.pack(self.collected))

    def step(self) -> None:
        while (message := self.link.read_message()) is not None:
            self.forward(*READING.unpack(message))
            self.collected += 1


class Site:
    """One sensor (end a), its line, and the gateway's channel (end b)."""

    def __init__(self, number: int, uplink: socket.socket) -> None:
        self.number, self.uplink = number, uplink
        self.rng = rng = random.Random(number)
        self.sensor, self.channel = Sensor(rng), Channel(rng, self.forward)
        faults = [sim.Bursts(rng.uniform(0.001, 0.02)), sim.Slips(0.001)]
        line = sim.Line(baudrate=BAUDRATE, faults=faults)
        self.pair = sim.Pair(self.sensor.link, self.channel.link, line, seed=number)
        self.restarts = self.reconnections = 0

    def forward(self, reading: int, celsius: float) -> None:
        record = {"sensor": self.number, "reading": reading, "celsius": round(celsius, 2)}
        self.uplink.sendall(json.dumps(record).encode() + b"\n")

    def step(self) -> None:
        self.sensor.step()
        self.channel.step()
        if isinstance(self.channel.link.error, framing.PeerRestarted):
            self.reconnections += 1
            self.channel.connect()
            self.pair.replace("b", self.channel.link)

    def run_one_second(self) -> None:
        self.sensor.flash.append(self.rng.gauss(21, 2))
        moment = self.rng.random() / 10  # the reading may still be on its way
        self.pair.run(moment, step=self.step)
        if self.rng.random() < 0.02:
            self.restarts += 1
            self.sensor.restart()
            self.pair.replace("a", self.sensor.link)
        self.pair.run(1 - moment, step=self.step)

    def finish(self) -> None:
        self.pair.run_until(lambda: self.channel.collected == READINGS, step=self.step)


def collect(server: socket.socket) -> list[dict[str, float]]:
    connection, _ = server.accept()
    with connection, connection.makefile() as lines:
        return [json.loads(line) for line in lines]


def main() -> None:
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as threads:
        with socket.create_connection(server.getsockname()) as uplink:
            collector = threads.submit(collect, server)
            sites = [Site(number, uplink) for number in range(SENSORS)]
            for _ in range(READINGS):
                for site in sites:
                    site.run_one_second()
            for site in sites:
                site.finish()
        records = collector.result()

    for site in sites:
        arrived = [record["reading"] for record in records if record["sensor"] == site.number]
        assert arrived == list(range(READINGS)), f"sensor {site.number} sent {arrived}"
    print(f"{len(records)} readings from {SENSORS} sensors arrived, each once and in order")
    restarts = sum(site.restarts for site in sites)
    print(f"{restarts} restarts, {sum(site.reconnections for site in sites)} reconnections")


if __name__ == "__main__":
    main()
