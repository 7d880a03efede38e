"""What a trace says about its line: error rates, burst lengths and patterns that recur."""

from collections import Counter
from dataclasses import dataclass

from framing.codes._internal import first_position, positions
from framing.sim._trace import Trace, stretches

ENOUGH_ERRORS = 30  # a count of 30 is known to within about a third, 19 times in 20

_BURST_GAP = 1  # clean bytes that a burst may span
_PATTERN_GAPS = 64, 16, 4
_PATTERN_LEAST_COUNT = 5
_PATTERN_LEAST_SHARE = 0.05
_PATTERN_MOST_BITS = 2048


@dataclass(frozen=True, kw_only=True)
class Findings:
    """The figures that `framing probe` reports."""

    bytes: int
    bit_errors: int
    bit_error_rate: float
    bursts: int
    burst_lengths: dict[int, int]  # how many bursts of each length in bits
    patterns: list[tuple[list[int], int]]  # the offsets of the flipped bits, and how often
    slips: int
    bytes_dropped: int
    bytes_inserted: int
    blocked: list[int]
    baudrate: float | None
    delay: float
    looped: bool
    conclusive: bool


def examine(trace: Trace) -> Findings:
    lengths = Counter(shape.bit_length() for shape in _shapes(trace, _BURST_GAP))
    bit_errors = int.from_bytes(trace.flips).bit_count()
    dropped = sum(-change for _, change in trace.slips if change < 0)
    return Findings(
        bytes=len(trace.flips),
        bit_errors=bit_errors,
        bit_error_rate=bit_errors / (8 * max(1, len(trace.flips) - dropped)),
        bursts=lengths.total(),
        burst_lengths=dict(sorted(lengths.items())),
        patterns=[
            (list(positions(shape)), count) for shape, count in recurring_patterns(trace).items()
        ],
        slips=len(trace.slips),
        bytes_dropped=dropped,
        bytes_inserted=sum(change for _, change in trace.slips if change > 0),
        blocked=list(trace.blocked),
        baudrate=trace.baudrate,
        delay=trace.delay,
        looped=trace.looped,
        conclusive=lengths.total() + len(trace.slips) >= ENOUGH_ERRORS,
    )


def recurring_patterns(trace: Trace) -> dict[int, int]:
    """Shapes of two bits or more that each make up a fair share of the errors, commonest first.

    Too wide a gap between errors runs neighbours together, and too narrow a gap breaks a pattern
    into parts that recur just as well. So take the widest that still explains much of the damage.
    """
    found = []
    for gap in _PATTERN_GAPS:
        shapes = Counter(_shapes(trace, gap))
        least = max(_PATTERN_LEAST_COUNT, _PATTERN_LEAST_SHARE * shapes.total())
        found.append(
            {
                shape: count
                for shape, count in shapes.most_common()
                if count >= least and 1 < shape < 1 << _PATTERN_MOST_BITS
            }
        )
    explained = [sum(shape.bit_count() * n for shape, n in each.items()) for each in found]
    return next(
        each for each, bits in zip(found, explained, strict=True) if 4 * bits >= max(explained)
    )


def shape_of(error: int) -> int:
    """A nonzero error pattern, moved to start at bit 0."""
    return error >> first_position(error)


def _shapes(trace: Trace, gap: int) -> list[int]:
    return [shape_of(int.from_bytes(masks, "little")) for _, masks in stretches(trace.flips, gap)]
