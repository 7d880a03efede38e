"""Check bits, time and memory of `codes.design`, beside the lower bound and a Fire code.

Run with ``python benchmarks/design.py``. Each case has a process of its own, so that the peak
memory is its own. The exit status is 1 if a case misses its target.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from framing import codes
from framing.codes._design.bounds import lower_bound

MAX_SECONDS = 20
MAX_MEGABYTES = 1000

#: The length, the set to correct, and the most check bits that count as a success.
CASES = [
    (512, codes.bursts(8), 20),
    (1024, codes.bursts(8), 21),
    (1024, codes.bursts(16), 37),
    (1024, codes.bursts(24), 54),
    (8192, codes.bursts(32), 95),
    (255, codes.bit_errors(2), 16),
]


def measure(length: int, correct: codes.Distortions) -> tuple[int, float, float]:
    start = time.process_time()
    code = codes.design(length, correct=correct)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return code.check_bits, seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> int:
    print("| To correct | Length | Lower bound | Check bits | Target | Fire code | CPU s | MB |")
    print("|---|---|---|---|---|---|---|---|")
    missed = False
    for length, correct, target in CASES:
        with ProcessPoolExecutor(1) as pool:
            check_bits, seconds, megabytes = pool.submit(measure, length, correct).result()
        bound = lower_bound(length, correct, codes.Distortions())
        fire = codes.fire(length, correct.bursts).check_bits if correct.bursts else ""
        cells = correct, length, bound, check_bits, target, fire, f"{seconds:.1f}", round(megabytes)
        print("|", " | ".join(map(str, cells)), "|", flush=True)
        missed |= check_bits > target or seconds > MAX_SECONDS or megabytes > MAX_MEGABYTES
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
