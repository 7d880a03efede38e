"""A resend policy of your own, compared with the built-in ones on a noisy satellite hop.

Each loss costs a round trip, and a resend that is lost costs another. Sending a lost frame twice
spends a little of the line to make that second wait rare.

    python examples/resend_policy.py
"""

from collections.abc import Iterable, Sequence

import framing
from framing import sim


class ResendTwice(framing.ResendPolicy):
    def resend(self, lost: Sequence[int], unacknowledged: Sequence[int]) -> Iterable[int]:
        return [frame for frame in lost for _ in range(2)]


POLICIES: dict[str, str | framing.ResendPolicy] = {
    "stop-and-wait": "stop-and-wait",
    "go-back-n": "go-back-n",
    "selective-repeat": "selective-repeat",
    "resend-twice": ResendTwice(),
}


def main() -> None:
    line = sim.Line(baudrate=57600, delay=0.3, faults=[sim.Bursts(0.005)])
    cases = [{"line": line, "size": 20_000, "arq": arq} for arq in POLICIES.values()]
    print(f"{'policy':18}{'goodput':>8}{'95% interval':>16}{'p90 latency':>14}")
    for name, estimate in zip(POLICIES, sim.sweep(cases, runs=4), strict=True):
        low, high = estimate.interval
        latency = sum(run.latency["p90"] for run in estimate.results) / len(estimate.results)
        print(f"{name:18}{estimate.goodput:8.3f}{low:10.3f}-{high:.3f}{latency:12.2f} s")


if __name__ == "__main__":
    main()
