import pytest

from framing import analysis, codes
from framing.codes._algebra.gf2 import combine
from tests.analysis.brute import codewords, random_code


def span(word):
    return len(f"{word:b}".strip("0"))


def corrects(code, bits):
    shapes = range(1, 1 << bits, 2)
    errors = [s << at for s in shapes for at in range(code.length - s.bit_length() + 1)]
    return len({0, *(combine(code.columns, error) for error in errors)}) == len(errors) + 1


@pytest.mark.parametrize("seed", range(12))
def test_longest_bursts_agree_with_listing(seed):
    polynomial = codes.from_polynomial(0x1001 + 334 * seed, 22)
    for code in (random_code(22, 12, seed), random_code(12, 3, seed), polynomial):
        assert analysis.longest_burst_detected(code) == min(map(span, codewords(code)[1:])) - 1
        longest = analysis.longest_burst_corrected(code)
        assert corrects(code, longest)
        assert not corrects(code, longest + 1)


def test_fire_code_corrects_at_least_what_it_was_built_for():
    assert analysis.longest_burst_corrected(codes.fire(8192, 16)) >= 16
