import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from framing import codes, sim
from framing._checks import check_count, check_duration, check_positive, check_probability


@pytest.mark.parametrize("check", [check_count, check_duration, check_positive, check_probability])
@pytest.mark.parametrize("value", [-1, math.nan, math.inf, -(10**400), "1", None, 1j])
def test_a_bad_value_is_refused_by_name(check, value):
    with pytest.raises(ValueError, match=r"^amount must be"):
        check("amount", value)


def test_a_wrong_type_is_both_of_the_errors_that_version_1_raised():
    with pytest.raises(TypeError):
        codes.bursts(1.5)
    with pytest.raises(ValueError):
        sim.Bursts(0.1, bits=1.5)


@pytest.mark.parametrize("half", [Fraction(1, 2), Decimal("0.5"), np.float32(0.5), np.array(0.5)])
def test_a_probability_may_be_any_kind_of_real_number(half):
    assert sim.BitErrors(half)(bytes(50)) == sim.BitErrors(0.5)(bytes(50))


def test_false_switches_an_amount_off():
    line = sim.Line(delay=False, faults=[sim.Bursts(False)])
    assert sim.transfer(line, size=500, reverse_size=False) == sim.transfer(
        sim.Line(delay=0), size=500
    )


def test_a_narrow_numpy_integer_does_not_overflow():
    def run(kind):
        line = sim.Line(read_bytes=kind(200), faults=[sim.Bursts(0.002, bits=kind(200))])
        return sim.transfer(line, size=kind(250), reverse_size=kind(250))

    assert run(np.uint8) == run(int)
