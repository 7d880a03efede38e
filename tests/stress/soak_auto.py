"""What the soak draws for `auto`: weather that changes, wires and radios, and every link option."""

import math
import random
from bisect import bisect_left
from dataclasses import dataclass, field, replace
from itertools import accumulate

from framing import Link, sim
from tests.link.conditions import ESCAPES, FAULTS, PROFILES, read_bytes
from tests.link.scenario import OTHER, Scenario, Setup, Station

HOUR = 3600
FRAME_BYTES = PROFILES["auto"].frame_bytes
#: Bit rates, each with the delays that it is drawn with and the frames of an episode.
WIRES = {
    2400: ([0.005, 0.3], 200),
    115_200: ([0.001, 0.005, 0.3], 1500),
    3_000_000: ([0.001, 0.01, 0.1], 4000),
    30_000_000: ([0.0005, 0.002, 0.01], 12_000),
}


@dataclass(frozen=True)
class AutoSetup(Setup):
    options: dict[str, dict] = field(default_factory=dict)  #: Further arguments of each end's link.
    serial_end: str | None = None  #: The other end must then fall back to wire format 1.
    messages: bool = False


def random_noise(rng, severity):
    """Up to two kinds of fault. At a severity of 1, one byte in twenty may be wrong."""
    level = severity * 10 ** rng.uniform(-2.5, 0)
    kinds = [
        sim.Bursts(0.05 * level),
        sim.Bursts(0.005 * level, bits=rng.choice([32, 100])),
        sim.BitErrors(0.005 * level),
        sim.GilbertElliott(to_bad=0.0002 * level, to_good=0.01),
        sim.Slips(0.005 * level),
        sim.Overruns(0.003 * level, longest=rng.choice([8, 40])),
    ]
    return rng.sample(kinds, rng.choice([0, 1, 1, 1, 2]))


def random_weather(rng, frame_time, severity):
    """Spells of noise in a cycle, with short storms between them that may let nothing through."""
    phases = []
    for _ in range(rng.randint(2, 6)):
        seconds = max(frame_time * rng.choice([20, 100, 500]), 0.05) * rng.uniform(1, 2)
        phases.append((seconds, random_noise(rng, severity)))
        if rng.random() < 0.3:
            storms = [FAULTS[name](None, 0) for name in ("zeros", "seven bits", "stutter", "cut")]
            storm = rng.choice([[sim.Bursts(0.1)], [sim.Bursts(0.3)], *storms])
            phases.append((min(seconds * rng.uniform(0.01, 0.3), 3), storm))
    return [sim.Phases(phases)]


def random_wire(rng):
    """A line with no noise yet, and how many frames to carry on it."""
    baudrate = rng.choices(list(WIRES), [1, 2, 3, 4])[0]
    delays, frames = WIRES[baudrate]
    return frames, sim.Line(
        baudrate=baudrate,
        delay=rng.choice(delays),
        echo=rng.random() < 0.15,
        duplex=rng.choices(["full", "half"], [3, 1])[0],
        buffer_bytes=rng.choice([None, None, None, 200 * FRAME_BYTES]),
        read_bytes=read_bytes(FRAME_BYTES, baudrate / 10 / FRAME_BYTES),
    )


def random_radio(rng):
    air_rate, overhead = rng.choice([(2400, 0.08), (19_200, 0.002), (62_500, 0.005)])
    radio = sim.Radio(
        air_rate=air_rate,
        overhead=overhead,
        packet_bytes=rng.choice([32, 58, 240]),
        loss=rng.choice([0, 0.02, 0.1]),
        duplicates=rng.choice([0, 0.02]),
        added_bytes=rng.choice([0, 0, 1]),
    )
    duplex = rng.choice(["full", "half"])
    return 100, sim.Line(baudrate=4 * air_rate, duplex=duplex, buffer_bytes=512, radio=radio)


def random_options(rng, line):
    rate_known = rng.random() < 0.7
    sizes = [line.radio.packet_bytes] * 2 if line.radio else [*[None] * 12, 32, 200]
    # A smaller share would allow no frame on a slow line, and a larger one never binds on a fast.
    shares = [0.01, 0.1] if line.baudrate < 100_000 else [0.0002, 0.002]
    return {
        "baudrate": 10 * line.bytes_per_second if rate_known else None,
        "arq": rng.choices(["selective-repeat", "stop-and-wait"], [30, 1])[0],
        "window": rng.choice([*[None] * 10, 2, 8, 100, 1024]),
        "turnaround": rng.choice([0, 0, 0.002]) if line.duplex == "half" else 0,
        "max_frame_bytes": rng.choice([None, None, None, 64, 128, 255, 600]),
        "packet_bytes": rng.choice([None, *sizes]),
        "duty_cycle": rng.choice(shares) if rate_known and rng.random() < 0.1 else None,
    }


def random_setup(rng):
    """How many frames to carry, and between what."""
    frames, line = random_radio(rng) if rng.random() < 0.12 else random_wire(rng)
    options = {side: random_options(rng, line) for side in "ab"}
    escape = rng.choice([*["none"] * 5, *ESCAPES])
    # Damage to an escape byte is a slip, and the eighth bit needs one for every other byte.
    severity = 0.1 if escape == "the eighth bit" or line.radio else 1
    serial_end, stations = None, {}
    if not line.radio and rng.random() < 0.15:
        side, severity, frames = rng.choice("ab"), severity / 10, frames // 10
        is_serial, in_c = rng.choice([(True, False), (True, True), (False, True), (False, True)])
        serial_end, stations = side if is_serial else None, {side: Station(in_c=in_c)}
        options[side]["duty_cycle"] = None
        if is_serial:  # wire format 1 cannot announce the pauses of a duty cycle
            options[OTHER[side]]["duty_cycle"] = None
    if any(each["arq"] == "stop-and-wait" or each["window"] in (2, 8) for each in options.values()):
        frames //= 5
    # Stray bytes all through the pauses of a duty cycle would take too long to simulate.
    pauses = any(each["duty_cycle"] for each in options.values())
    frame_time = FRAME_BYTES / line.bytes_per_second
    starts = [rng.uniform(0, frames * frame_time) for _ in range(rng.choice([0, 2, 4]))]
    lengths = [0.3 * frame_time, min(20 * frame_time, 5), 3]
    line = replace(
        line,
        faults=random_weather(rng, frame_time, severity),
        reverse_faults=rng.choice([None, [], random_weather(rng, frame_time, severity)]),
        outages=[(start, start + rng.choice(lengths)) for start in starts],
    )
    return frames, AutoSetup(
        "auto",
        line,
        timeout=rng.choice([math.inf, max(60, 2000 * frame_time)]),
        stations=stations,
        escape=escape,
        idle_noise=line.duplex == "half" and not (line.radio or pauses) and rng.random() < 0.2,
        seed=rng.getrandbits(32),
        options=options,
        serial_end=serial_end,
        messages=not any(each.in_c for each in stations.values()) and rng.random() < 0.25,
    )


class TimedLink(Link):
    """Notes when it transmits, and how much."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.times, self.sizes = [], []

    def transmit(self, now):
        if wire := super().transmit(now):
            self.times.append(now)
            self.sizes.append(len(wire))
        return wire

    def bytes_in_busiest_hour(self):
        totals = [0, *accumulate(self.sizes)]
        starts = (bisect_left(self.times, end - HOUR) for end in self.times)
        return max((totals[end] - totals[start] for end, start in enumerate(starts, 1)), default=0)


class MessageLink(TimedLink):
    """Carries a program's stream as messages of random lengths, and notes the lengths."""

    def __init__(self, *arguments, seed, **options):
        super().__init__(*arguments, seed=seed, **options)
        self.lengths_written, self.lengths_read = [], []
        self._random = random.Random(seed)

    def write(self, data):
        taken = 0
        while taken < len(data):
            longest = self._random.choice([0, 8, 100, 100, 1000, 4000])
            message = data[taken : taken + self._random.randint(0, longest)]
            if not self.write_message(message):
                break
            self.lengths_written.append(len(message))
            taken += len(message)
        return taken

    def read(self):
        messages = list(iter(self.read_message, None))
        self.lengths_read += map(len, messages)
        # A link that has failed may hold the start of a message, which its peer saw acknowledged.
        return b"".join(messages) + (super().read() if self.error else b"")


class AutoScenario(Scenario):
    """Also checks where messages end, and that a duty cycle is kept."""

    def __init__(self, setup):
        super().__init__(setup)
        shares = [each["duty_cycle"] for each in setup.options.values() if each["duty_cycle"]]
        self.round_trip += sum(self.frame_time / share for share in shares)

    def check_drained(self):
        super().check_drained()
        for side, runs in self.runs.items():
            options = self.setup.options[side]
            for link in (program.link for program in runs):
                if self.setup.messages:
                    read, peers = link.lengths_read, self.runs[OTHER[side]]
                    written = [peer.link.lengths_written[: len(read)] for peer in peers]
                    assert read in written, "a message ends in the wrong place"
                if options["duty_cycle"]:
                    allowance = options["duty_cycle"] * HOUR * options["baudrate"] / 10
                    assert link.bytes_in_busiest_hour() <= allowance, "a duty cycle is exceeded"

    def _new_link(self, side):
        setup = self.setup
        profile, options = "serial" if side == setup.serial_end else "auto", setup.options[side]
        if setup.stations.get(side, Station()).in_c:
            self.setup = replace(setup, profile=profile)
            link = super()._new_link(side)
            self.setup = setup
            return link
        if profile == "serial":
            options = {name: options[name] for name in ("baudrate", "arq", "window", "turnaround")}
        return (MessageLink if setup.messages else TimedLink)(
            profile,
            duplex=setup.line.duplex,
            timeout=setup.timeout,
            escape=ESCAPES[setup.escape],
            seed=self._random.randrange(1, 2**32),
            **options,
        )
