"""The promise, under any sequence of events: what is read is a prefix of what was written, and all
of it unless an error says otherwise. Memory stays bounded, and a line that heals always finishes.
"""

from collections import Counter

import pytest

from tests.link.promise_machine import Promise


@pytest.mark.parametrize(("with_c", "runs"), [(False, 75), (True, 50)], ids=["Python", "with C"])
def test_the_promise_holds_whatever_happens(with_c, runs):
    reached = Counter()
    for seed in range(runs):
        reached.update(Promise(seed, with_c).run())
    # The runs must have gone where the faults are.
    assert reached["resend"] > runs / 3
    for outcome in "end_by_closing", "end_by_leaving", "end_by_a_cut", "failure", "wrap":
        assert reached[outcome], outcome
