"""What becomes of one frame on a noisy line: clean, corrected, rejected or wrongly accepted.

The first two follow from the correctable set alone, and are always exact. Other errors are split
into those whose fate was counted or proved, and the rest. The rest is taken to leave a random
syndrome, which passes with probability ``2**-margin``: that is the estimate. The upper bound
lets all of the rest pass. Under bursts, a code with few check bits has the share of the rest that
passes computed instead.
"""

from functools import lru_cache
from typing import NamedTuple

from framing._checks import check_number
from framing.analysis._census import burst_spectrum, census_by_weight, census_of_bursts
from framing.analysis._channels import byte_started_bursts, independent_errors
from framing.analysis._methods.spectrum import RESOLUTION
from framing.analysis._methods.trellis import Trellis
from framing.analysis._probability import Probability, logarithms, weigh
from framing.codes import Code, Distortions
from framing.codes._internal import binomials, check_code

#: An uncertainty this small, relative to the result, is below the rounding of the sums.
_NEGLIGIBLE = 1e-12
#: Below this mean number of bursts in a word, nearly all wrong words come from the fewest
#: bursts that can cause one.
_RARE = 0.05


class FrameProbabilities(NamedTuple):
    clean: Probability
    corrected: Probability
    rejected: Probability
    wrongly_accepted: Probability


class _Split(NamedTuple):
    """The probabilities of the errors whose fate is known, and of the rest."""

    clean: float
    corrected: float
    rejected: float
    wrong: float
    rest: float

    def passing(self, accepted: float) -> float:
        """The part of the rest that is accepted, given the total probability of acceptance."""
        return min(max(accepted - self.clean - self.corrected - self.wrong, 0.0), self.rest)


def frame_probabilities(
    code: Code, *, bit_error_rate: float | None = None, burst_rate: float | None = None
) -> FrameProbabilities:
    """The four outcomes of one decode, under one of two kinds of noise.

    With ``bit_error_rate`` every bit flips independently. With ``burst_rate`` each byte starts a
    burst with that probability, as in `framing.sim.Bursts`: it flips a random bit of the byte,
    and each of the next seven half of the time.
    """
    check_code("code", code)
    if burst_rate is None and bit_error_rate is not None:
        return _under_bit_errors(code, check_number("bit_error_rate", bit_error_rate, 0, 1))
    if bit_error_rate is None and burst_rate is not None:
        return _under_bursts(code, check_number("burst_rate", burst_rate, 0, 1))
    raise ValueError("give either bit_error_rate or burst_rate")


def _under_bit_errors(code: Code, rate: float) -> FrameProbabilities:
    length, (wrong, corrected, witnessed) = code.length, census_by_weight(code)
    if corrected is not None:
        every = binomials(length)
        rejected = [n - good - bad for n, good, bad in zip(every, corrected, wrong, strict=True)]
        outcomes = [1], [0, *corrected[1:]], rejected, wrong
        return FrameProbabilities(
            *(Probability(weigh(logarithms(counts), length, rate)) for counts in outcomes)
        )
    counted = code.detect
    if len(wrong) - 1 > code.correct.byte_errors:  # Lighter errors are all corrected.
        counted |= Distortions(bit_errors=len(wrong) - 1)
    trellis = _trellis((code.correct, counted), length)
    clean, repaired, settled, rest = trellis.probabilities(independent_errors(rate))
    passed = weigh(logarithms(wrong), length, rate)
    seen = weigh(logarithms([0] * len(wrong) + [witnessed]), length, rate)
    split = _Split(clean, repaired, max(settled - passed, 0.0), passed, rest)
    return _outcomes(code, split, seen + (rest - seen) * 2**-code.margin)


def _under_bursts(code: Code, rate: float) -> FrameProbabilities:
    split, spectrum = _split_bursts(code, rate), burst_spectrum(code)
    if spectrum is None:
        return _outcomes(code, split, split.rest * 2**-code.margin)
    passing = split.passing(spectrum.accepted(rate))
    if split.wrong + passing >= RESOLUTION:
        rejected = split.rejected + split.rest - passing
        return _outcomes(
            code, split._replace(rejected=rejected, wrong=split.wrong + passing, rest=0)
        )
    # The result is lost in rounding. While bursts are rare, the share of the rest that passes
    # hardly depends on their rate, so compute that share at a higher rate.
    higher = max(rate, _RARE / (code.length // 8 + 1))
    sample = _split_bursts(code, higher)
    share = sample.passing(spectrum.accepted(higher)) / sample.rest if sample.rest else 0.0
    return _outcomes(code, split, split.rest * share)


def _split_bursts(code: Code, rate: float) -> _Split:
    wrong, examined = census_of_bursts(code)
    trellis = _trellis((code.correct, wrong, code.detect | examined), code.length)
    clean, repaired, passed, rejected, rest = trellis.probabilities(byte_started_bursts(rate))
    return _Split(clean, repaired, rejected, passed, rest)


def _outcomes(code: Code, split: _Split, passing: float = 0.0) -> FrameProbabilities:
    """Share out the rest, of which ``passing`` is thought to be accepted."""
    clean, corrected, rejected, wrong, rest = split
    if 1 + code.correct.count(code.length) == 1 << code.check_bits:  # Perfect: rejects nothing.
        rejected, wrong, rest, passing = 0.0, rejected + wrong + rest, 0.0, 0.0

    def with_share(known: float, share: float) -> Probability:
        exact = rest <= _NEGLIGIBLE * known
        return Probability(known + share, "exact" if exact else "estimate", known + rest)

    return FrameProbabilities(
        Probability(clean),
        Probability(corrected),
        with_share(rejected, max(rest - passing, 0.0)),
        with_share(wrong, passing),
    )


_trellis = lru_cache(maxsize=8)(Trellis)
