"""How long the analysis takes on its hardest everyday questions.

The distance of CRC-32 over an Ethernet frame must come out as 4, in under 30 s.

    python benchmarks/analysis.py
"""

import sys
import time
from collections.abc import Callable
from functools import partial

from framing import Profile, analysis, codes

ETHERNET_DATA_BYTES = 1514


def timed(label: str, job: Callable[[], object]) -> tuple[object, float]:
    """Processor time, so that a busy machine matters less."""
    start = time.process_time()
    result = job()
    seconds = time.process_time() - start
    print(f"{label:52}{seconds:6.2f} s   {result}")
    return result, seconds


def ethernet() -> codes.Code:
    return codes.from_crc("CRC-32", data_bytes=ETHERNET_DATA_BYTES)


def wrong_frames(code: codes.Code) -> str:
    by_bits = analysis.frame_probabilities(code, bit_error_rate=1e-4).wrongly_accepted
    by_bursts = analysis.frame_probabilities(code, burst_rate=1e-3).wrongly_accepted
    return f"{by_bits:.1e} at bit error rate 1e-4, {by_bursts:.1e} at 0.001 bursts a byte"


def main() -> None:
    distance, seconds = timed(
        "CRC-32, Ethernet frame: build, minimum distance",
        lambda: analysis.minimum_distance(ethernet()),
    )
    timed(
        "CRC-32, Ethernet frame: codewords up to weight 4",
        lambda: analysis.weight_distribution(ethernet(), up_to=4),
    )
    for name in ("tiny", "serial", "bulk", "noisy"):
        job = partial(wrong_frames, Profile.load(name).code)
        timed(f"{name}: outcomes under both noises, first call", job)
        timed(f"{name}: the same again", job)
    sys.exit(distance != 4 or seconds >= 30)


if __name__ == "__main__":
    main()
