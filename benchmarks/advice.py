"""The table of docs/reference/links.md: for each kind of line, its options, goodput and latency.

    python -m benchmarks.advice

Goodput is the mean of five seeds in virtual time. Latency is the median time from an 8-byte request
on an idle line to its 9-byte reply.
"""

import random
import statistics
from typing import Any, NamedTuple

from framing import Link, sim

SEEDS = 5
EXCHANGES = 31
RADIO = sim.Line(baudrate=9600, duplex="half", buffer_bytes=512, radio=sim.Radio(loss=0.1))
ON_RADIO = {"duplex": "half", "baudrate": 2400, "packet_bytes": 58}


class Case(NamedTuple):
    name: str
    line: sim.Line
    options: dict[str, Any]
    size: int = 100_000
    pause: float = 1.0


CASES = [
    Case("A cable at 115200 baud", sim.Line(), {}),
    Case("The same under heavy noise, p = 0.02", sim.Line(faults=[sim.Bursts(0.02)]), {}),
    Case("A cable that eats XON and XOFF", sim.Line(), {"escape": b"\x11\x13"}),
    Case("A serial server 100 ms away", sim.Line(delay=0.1), {"baudrate": 115200}),
    Case(
        "RS-485 on two wires at 9600 baud",
        sim.Line(baudrate=9600, duplex="half", delay=0.001),
        {"duplex": "half"},
        30_000,
    ),
    Case(
        "A modem that carries 9600 baud, 50 ms away",
        sim.Line(baudrate=9600, duplex="half", delay=0.05, buffer_bytes=512),
        {"duplex": "half", "baudrate": 9600},
        30_000,
    ),
    Case("A radio of 2,400 bit/s that loses one packet in ten", RADIO, ON_RADIO, 4000),
    Case("The same, under a 1% rule", RADIO, ON_RADIO | {"duty_cycle": 0.01}, 20_000, 60),
]


def links(case: Case, seed: int) -> tuple[Link, Link]:
    options = {"baudrate": case.line.baudrate} | case.options
    return Link("auto", seed=2 * seed, **options), Link("auto", seed=2 * seed + 1, **options)


def bytes_a_second(case: Case, seed: int) -> float:
    result = sim.transfer(case.line, size=case.size, seed=seed, ends=links(case, seed), limit=1e5)
    return case.size / result.seconds


def latency(case: Case) -> float:
    a, b = links(case, 0)
    pair, pauses, times = sim.Pair(a, b, case.line), random.Random(0), []
    for _ in range(EXCHANGES):
        pair.run(case.pause * (1 + pauses.random()))
        start = pair.now
        a.write(bytes(8))
        pair.run_until(a.read, step=lambda: b.read() and b.write(bytes(9)))
        times.append(pair.now - start)
    return statistics.median(times)


if __name__ == "__main__":
    print("| Line | Options | Bytes a second | Request and reply |\n|---|---|--:|--:|")
    for case in CASES:
        options = ", ".join(f"`{name}={value!r}`" for name, value in case.options.items())
        rate = statistics.mean(bytes_a_second(case, seed) for seed in range(SEEDS))
        figures = f"{float(f'{rate:.3g}'):,g} | {1000 * latency(case):.0f} ms"
        print(f"| {case.name} | {options} | {figures} |", flush=True)
