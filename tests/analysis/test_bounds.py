from itertools import count

import pytest

from framing import analysis, codes


def shortest(bound, data_bits, errors):
    lengths = count(data_bits + 2 * errors)
    return next(n for n in lengths if n - bound(n, 2 * errors + 1) >= data_bits)


@pytest.mark.parametrize(
    ("errors", "table"),
    [
        (2, {14: 22, 22: 31, 78: 90, 114: 127, 345: 361, 494: 511, 1427: 1447}),
        (3, {17: 29, 32: 46, 43: 58, 57: 73, 75: 92, 98: 116, 127: 146}),
    ],
)
def test_coset_bound_beats_the_hamming_bound_by_one_where_the_paper_says(errors, table):
    for data_bits, length in table.items():
        assert shortest(analysis.hamming_bound, data_bits, errors) == length
        assert shortest(analysis.coset_bound, data_bits, errors) == length + 1


def test_hamming_bound_gives_the_table_of_the_course_notes():
    single = [n - analysis.hamming_bound(n, 3) for n in range(3, 13)]
    double = [n - analysis.hamming_bound(n, 5) for n in range(5, 13)]
    assert (single, double) == ([1, 1, 2, 3, 4, 4, 5, 6, 7, 8], [1, 1, 2, 2, 3, 4, 4, 5])


def test_shortest_code_for_one_error_meets_the_hamming_bound_and_exists():
    for data_bits in range(1, 300):
        length = analysis.shortest_single_error_code(data_bits)
        assert length == shortest(analysis.hamming_bound, data_bits, 1)
        assert codes.bch(length, 3).data_bits == data_bits


@pytest.mark.parametrize(
    ("length", "distance", "check_bits"),
    [(7, 3, 3), (8, 4, 4), (23, 7, 11), (24, 8, 12), (9, 9, 8), (2, 2, 1), (40, 2, 1), (5, 1, 0)],
)
def test_lower_bounds_admit_the_best_codes_and_nothing_better(length, distance, check_bits):
    assert analysis.hamming_bound(length, distance) == check_bits
    assert analysis.coset_bound(length, distance) == check_bits
    assert analysis.singleton_bound(length, distance) <= check_bits
    assert analysis.varshamov_gilbert_bound(length, distance) >= check_bits


def test_varshamov_gilbert_bound_and_the_bit_that_its_improvement_saves():
    cases = [(7, 3), (23, 7), (24, 8), (64, 4), (64, 6), (128, 5), (256, 5), (512, 4)]
    plain = [analysis.varshamov_gilbert_bound(*case) for case in cases]
    assert plain == [3, 16, 18, 11, 20, 19, 22, 17]
    for length, distance, bits in [(24, 5, 11), (91, 4, 12), (20, 7, 14)]:
        assert analysis.varshamov_gilbert_bound(length, distance, improved=True) == bits
        assert analysis.varshamov_gilbert_bound(length, distance) == bits + 1


def test_reiger_bound_is_met_by_a_known_code():
    code = codes.from_polynomial(0x5B9, 26, correct=codes.bursts(5))
    assert analysis.reiger_bound(5) == code.check_bits
    assert analysis.reiger_bound(8, detect=32) == 40


def test_distance_past_the_length_is_refused():
    with pytest.raises(ValueError, match="distance must be from 1 to 7"):
        analysis.hamming_bound(7, 8)
