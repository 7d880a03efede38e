"""Writes each kind of file into the current folder, and prints what they hold as JSON."""

import asyncio
import json
import pickle
from pathlib import Path

import framing
from framing import Profile, codes, sim

BAUDRATE = 2_000_000
DESIGNS = {
    "polynomial": {"correct": codes.bursts(8)},
    "bch": {"correct": codes.bit_errors(3), "detect": codes.bit_errors(4)},
    "reed_solomon": {"correct": codes.byte_errors(3)},
    "patterns": {"correct": codes.patterns(["101", "11001"], sliding=True)},
}


def write_profiles():
    profiles = {name: Profile.design(48, name=name, effort=0, **DESIGNS[name]) for name in DESIGNS}
    drawn = codes.design(
        256, correct=codes.bit_errors(1), margin=39, whole_bytes=True, method="random"
    )
    profiles["columns"] = Profile(drawn, name="columns")
    profiles |= {name: Profile.load(name) for name in ("tiny", "serial", "bulk", "noisy")}
    facts = {}
    for name, profile in profiles.items():
        profile.save(f"{name}.json")
        Path(f"{name}.pickle").write_bytes(pickle.dumps((profile, profile.code)))
        word = profile.code.encode(b"\xa7" * (profile.code.data_bits // 8))
        facts[name] = {"fingerprint": profile.fingerprint, "word": word.hex()}
    return facts


async def write_trace():
    line = sim.Line(baudrate=BAUDRATE, faults=[sim.Bursts(0.005), sim.Slips(0.001)])
    async with sim.raw_streams(line) as ends:
        probes = (sim.probe(*end, size=8000, baudrate=BAUDRATE) for end in ends)
        trace, _ = await asyncio.gather(*probes)
    trace.save("line.trace")
    Path("trace.pickle").write_bytes(pickle.dumps((trace, trace.line())))
    return {"flips": trace.flips.hex(), "slips": trace.slips, "baudrate": trace.baudrate}


async def write_capture():
    line = sim.Line(baudrate=BAUDRATE, faults=[sim.Bursts(0.005)])
    async with sim.raw_streams(line) as (near, far):
        openings = framing.wrap(*near), framing.wrap(*far, capture="link.pcap")
        (_, sender), (reader, receiver) = await asyncio.gather(*openings)
        sender.write(b"a line of text\n" * 200)
        sender.close()
        await reader.read()
        receiver.close()
        await asyncio.gather(sender.wait_closed(), receiver.wait_closed())


def write_pickle():
    results = sim.Estimate((sim.transfer(size=100),)), sim.Fit(Profile.load("tiny"), 0.5, {})
    made = codes.ArithmeticCode(19, 9), codes.golay()
    Path("others.pickle").write_bytes(pickle.dumps((*made, *results)))


write_pickle()
asyncio.run(write_capture())
print(json.dumps({"profiles": write_profiles(), "trace": asyncio.run(write_trace())}))
