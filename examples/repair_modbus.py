"""Repair Modbus RTU frames with the CRC that they already carry, and count what that costs.

The capture is made here: read requests, sent through a line that flips bits at random. To repair
your own, hand `repair` the frames from your log.

    python examples/repair_modbus.py
"""

import random
import struct
from collections import Counter
from functools import cache

from framing import analysis, codes, sim

FRAMES = 20_000
BIT_ERROR_RATE = 0.004


@cache
def modbus(frame_bytes: int, *, repairing: bool = True) -> codes.Code:
    """A code has one length, so each size of frame gets its own."""
    correct = codes.bit_errors(1) if repairing else None
    return codes.from_crc("CRC-16/MODBUS", data_bytes=frame_bytes - 2, correct=correct)


def repair(frame: bytes) -> bytes | None:
    """The frame less its CRC, with one flipped bit put right; None if it is beyond repair."""
    return modbus(len(frame)).decode(frame).data


def capture() -> list[tuple[bytes, bytes]]:
    """What each request said, and the frame that arrived."""
    draw, line = random.Random(1), sim.BitErrors(BIT_ERROR_RATE, seed=1)
    requests = [
        struct.pack(">BBHH", draw.randint(1, 247), 3, draw.randrange(10_000), draw.randint(1, 125))
        for _ in range(FRAMES)
    ]
    return [(request, line(modbus(8).encode(request))) for request in requests]


def tally(results: list[tuple[bytes, bytes | None]]) -> Counter[str]:
    return Counter(
        "lost" if data is None else "right" if data == sent else "wrong" for sent, data in results
    )


def main() -> None:
    frames, both = capture(), (modbus(8, repairing=False), modbus(8))
    counts = [
        tally([(sent, both[0].decode(frame).data) for sent, frame in frames]),
        tally([(sent, repair(frame)) for sent, frame in frames]),
    ]
    # An error of d - 1 bits lies one bit from another codeword, and would be repaired into it.
    distance = analysis.minimum_distance(both[0])
    rows = {f"Frames {kind}": [n[kind] for n in counts] for kind in ("right", "lost", "wrong")}
    rows |= {
        "Flipped bits always noticed": [distance - 1, distance - 2],
        "Margin, bits": [round(code.margin, 1) for code in both],
        "Garbage passes, one time in": [round(2**code.margin) for code in both],
        "A frame is wrong, one time in": [
            round(1 / analysis.undetected_probability(code, BIT_ERROR_RATE)) for code in both
        ],
    }
    print(f"{FRAMES:,} frames of 8 bytes at a bit error rate of {BIT_ERROR_RATE}")
    print(f"{'':30}{'checking':>12}{'repairing':>12}")
    for label, (checking, repairing) in rows.items():
        print(f"{label:30}{checking:12,}{repairing:12,}")


if __name__ == "__main__":
    main()
