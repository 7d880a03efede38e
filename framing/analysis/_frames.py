"""What becomes of one frame on a noisy line: clean, corrected, rejected or wrongly accepted.

The first two follow from the correctable set alone, and are always exact. Other errors are split
into those whose fate was counted or proved, and the rest. The rest is taken to leave a random
syndrome, which passes with probability ``2**-margin``: that is the estimate. The upper bound
lets all of the rest pass. Under bursts, a code with few check bits has the share of the rest that
passes computed instead, and a bound that is close to it.
"""

from functools import lru_cache
from typing import NamedTuple

from framing._checks import check_number
from framing.analysis._census import burst_spectrum, census_by_weight, census_of_bursts, sphere
from framing.analysis._channels import byte_started_bursts, independent_errors
from framing.analysis._methods.spectrum import RESOLUTION, ROUNDING
from framing.analysis._methods.transforms import words_by_weight
from framing.analysis._methods.trellis import Trellis
from framing.analysis._probability import Probability, logarithms, tail, weigh
from framing.analysis._symbols import check_symbol_bits
from framing.codes import Code
from framing.codes._internal import check_code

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
    code: Code,
    *,
    bit_error_rate: float | None = None,
    byte_error_rate: float | None = None,
    burst_rate: float | None = None,
) -> FrameProbabilities:
    """The four outcomes of one decode, under one of three kinds of noise.

    With ``bit_error_rate`` every bit flips independently, and with ``byte_error_rate`` every byte
    independently becomes any other. With ``burst_rate`` each byte starts a burst with that
    probability, as in `framing.sim.Bursts`: it flips a random bit of the byte, and each of the
    next seven half of the time.
    """
    check_code("code", code)
    if [bit_error_rate, byte_error_rate, burst_rate].count(None) != 2:
        raise ValueError("give one of bit_error_rate, byte_error_rate and burst_rate")
    if bit_error_rate is not None:
        return under_symbol_errors(code, check_number("bit_error_rate", bit_error_rate, 0, 1), 1)
    if byte_error_rate is not None:
        rate = check_number("byte_error_rate", byte_error_rate, 0, 1)
        return under_symbol_errors(code, rate, check_symbol_bits(code, 8))
    return _under_bursts(code, check_number("burst_rate", burst_rate, 0, 1))


def under_symbol_errors(code: Code, rate: float, symbol_bits: int) -> FrameProbabilities:
    length, q = code.length // symbol_bits, 1 << symbol_bits
    wrong, corrected, witnessed = census_by_weight(code, symbol_bits)

    def chance(counts: list[int]) -> float:
        return weigh(logarithms(counts), length, rate, q)

    if corrected is not None:
        every = words_by_weight(length, q)
        rejected = [n - good - bad for n, good, bad in zip(every, corrected, wrong, strict=True)]
        outcomes = [1], [0, *corrected[1:]], rejected, wrong
        return FrameProbabilities(*(Probability(chance(counts)) for counts in outcomes))
    counted, light = code.detect, sphere(len(wrong) - 1, symbol_bits)
    if light and len(wrong) - 1 > code.correct.byte_errors:  # Lighter errors are all corrected.
        counted |= light
    trellis = _trellis((code.correct, counted), code.length)
    clean, repaired, settled, rest = trellis.probabilities(independent_errors(rate, symbol_bits))
    if light is None:  # The trellis could not set the counted errors apart. All others are heavy.
        heavy = min(rest, tail(length, rate, len(wrong)))
        settled, rest = settled + rest - heavy, heavy
    passed, seen = chance(wrong), chance([0] * len(wrong) + [witnessed])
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
    passing = sample.passing(spectrum.accepted(higher))
    estimate = split.rest * passing / sample.rest if sample.rest else 0.0
    outcome = _outcomes(code, split, estimate)
    ceiling = split.wrong + (passing + ROUNDING) * _greatest_ratio(code, rate, higher)
    if ceiling >= (wrong := outcome.wrongly_accepted).at_most:
        return outcome
    bounded = Probability(min(wrong, ceiling), wrong.accuracy, ceiling)
    return outcome._replace(wrongly_accepted=bounded)


def _greatest_ratio(code: Code, rate: float, higher: float) -> float:
    """No error of the rest is likelier at ``rate`` than this many times its chance at ``higher``.

    A placing of ``k`` bursts among ``n`` bytes has a chance in proportion to
    ``rate**k * (1 - rate)**(n - k)``, so the ratio is greatest for the fewest bursts. That is two
    if the fate of every single burst is known.
    """
    if rate == higher:
        return 1.0
    fewest = 2 if census_of_bursts(code)[1] else 1
    starts = -(-code.length // 8) + 1  # The byte before the word can spill into it.
    return (rate / higher) ** fewest * ((1 - rate) / (1 - higher)) ** (starts - fewest)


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
