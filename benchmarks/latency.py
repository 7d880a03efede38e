"""Delays that a user feels, in virtual time: a keystroke beside an upload, and a Modbus poll.

python -m benchmarks.latency
"""

import asyncio
import statistics

import looptime

from framing.sim import Bursts, Line
from tests.streams.channels.harness import channels
from tests.streams.channels.test_channels import keystroke_delays
from tests.tools.bridge.test_packets import modbus_polls


def in_virtual_time(work):
    with asyncio.Runner(loop_factory=lambda: looptime.new_event_loop(noop_cycles=0)) as runner:
        return runner.run(work)


def spread(delays):
    return f"median {statistics.median(delays) * 1000:.0f} ms, worst {max(delays) * 1000:.0f} ms"


async def keystrokes(profile, p):
    async with channels(Line(faults=[Bursts(p)]), profile=profile) as ends:
        delays, (rate,) = await keystroke_delays(*ends, uploads=1, keys=300)
    print(f"keystroke, {profile}, p = {p}: {spread(delays)}; the upload has {rate / 11520:.2f}")


async def polls(p):
    delays, timeouts, wrong = await modbus_polls(500, faults=[Bursts(p)])
    print(f"poll, p = {p}: {spread(delays)}; {timeouts} timeouts, {wrong} wrong values")


if __name__ == "__main__":
    for profile in "auto", "serial":
        for p in 0, 0.001, 0.005:
            in_virtual_time(keystrokes(profile, p))
    for p in 0, 0.005:
        in_virtual_time(polls(p))
