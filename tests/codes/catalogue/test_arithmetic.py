from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from framing.codes import ArithmeticCode, arithmetic_weight, is_isbn10, isbn10_check_digit
from framing.codes._catalogue.arithmetic import _most_divisors, count_of_weight


def listed_distance(multiplier, length):
    return min(map(arithmetic_weight, range(multiplier, 1 << length, multiplier)))


def test_weight_is_the_fewest_signed_powers_of_two():
    steps = [sign << power for power in range(11) for sign in (1, -1)]
    fewest, frontier = {0: 0}, {0}
    for terms in range(1, 6):
        frontier = {number + step for number in frontier for step in steps} - fewest.keys()
        fewest.update(dict.fromkeys(frontier, terms))
    assert all(arithmetic_weight(number) == fewest[number] for number in range(-500, 500))


@pytest.mark.parametrize("length", range(1, 13))
def test_count_of_each_weight_agrees_with_listing(length):
    listed = Counter(map(arithmetic_weight, range(1, 1 << length)))
    assert all(count_of_weight(length, weight) == listed[weight] for weight in range(1, 15))


def test_most_divisors_agrees_with_a_sieve():
    divisors = [0] * 8192
    for factor in range(1, 8192):
        for multiple in range(factor, 8192, factor):
            divisors[multiple] += 1
    assert all(_most_divisors(1 << bits) == max(divisors[: 1 << bits]) for bits in range(2, 14))


def test_search_finds_the_distance_that_listing_finds():
    for multiplier in [*range(1, 200), *range(1001, 1200)]:
        assert ArithmeticCode(multiplier, 18).distance() == listed_distance(multiplier, 18)


@pytest.mark.parametrize(
    ("length", "form", "multiplier", "distance"),
    [(15, "pair", 465, 4), (24, "pair", 1953, 4), (24, "triple", 248031, 6)],
)
def test_karmazins_explicit_multipliers(length, form, multiplier, distance):
    code = ArithmeticCode.explicit(length, form=form)
    assert (code.multiplier, code.distance()) == (multiplier, distance)


def test_karmazins_product_over_primes_exceeds_its_promise():
    code = ArithmeticCode.explicit(48, form="primes")
    assert code.multiplier == 3 * 7 * 31 * 127 * 2047
    assert code.distance() >= 5


@pytest.mark.parametrize(("form", "promised"), [("pair", 4), ("triple", 5), ("primes", 4)])
def test_explicit_multipliers_keep_their_promise_at_other_lengths(form, promised):
    for length in (30, 35, 36, 48, 49, 63, 80):
        assert ArithmeticCode.explicit(length, form=form)._distance(promised) == promised


@pytest.mark.parametrize(("length", "distance"), [(10, 3), (12, 4), (14, 5), (14, 2)])
def test_bounds_hold_for_every_multiplier(length, distance):
    low, high = ArithmeticCode.multiplier_bounds(length, distance)
    passing = [n for n in range(1, 1 << length) if listed_distance(n, length) >= distance]
    assert low <= passing[0] <= high
    assert (1 << length) - 1 - len(passing) < high


def test_random_multiplier_is_proved_and_repeatable():
    code = ArithmeticCode.random(28, 5, seed=3)
    assert listed_distance(code.multiplier, 28) >= 5
    assert code == ArithmeticCode.random(28, 5, seed=3)


def test_random_multiplier_of_a_long_word_divides_no_light_number():
    multiplier = ArithmeticCode.random(96, 4).multiplier
    steps = [sign << power for power in range(97) for sign in (1, -1)]
    light = {sum(two) + 1 for two in combinations([0, *steps], 2)}
    assert all(number % multiplier for number in light if 0 < abs(number) < 1 << 96)


def test_sum_of_codewords_holds_the_sum_of_values():
    code = ArithmeticCode(1953, 24)
    assert code.decode(code.checked_sum(code.encode(1200), code.encode(34))) == 1234


def test_two_damaged_words_cannot_cancel_in_a_sum():
    with pytest.raises(ValueError, match="466 is damaged"):
        ArithmeticCode(465, 15).checked_sum(466, 464)


def test_numpy_integers_do_not_overflow():
    code, value = ArithmeticCode(np.int64(465), np.int64(100)), np.int64(2**62 + 1)
    assert code.encode(value) == 465 * (2**62 + 1)
    assert arithmetic_weight(value) == 2


def test_three_faults_in_the_adder_are_noticed_at_distance_four():
    code = ArithmeticCode(465, 15)
    faults = [sign << power for power in range(15) for sign in (1, -1)]
    totals = {code.encode(30) + sum(three) for three in combinations(faults, 3)}
    assert not any(map(code.is_codeword, totals - {code.encode(30)}))
    with pytest.raises(ValueError, match="damaged"):
        code.checked_sum(code.encode(3), code.encode(4) + 8)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ArithmeticCode(0, 8), "multiplier"),
        (lambda: ArithmeticCode(3, 10**9), "length"),
        (lambda: ArithmeticCode(3, 8).encode(86), "value must be from 0 to 85"),
        (lambda: ArithmeticCode(3, 8).checked_sum(255, 3), "overflows"),
        (lambda: ArithmeticCode.explicit(8, form="triple"), "too short"),
        (lambda: ArithmeticCode.explicit(24, form="other"), "form"),
        (lambda: ArithmeticCode.random(8, 7), "distance"),
        (lambda: isbn10_check_digit("12345"), "nine"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_only_the_third_isbn_of_the_course_notes_is_invalid():
    numbers = ["0-521-65378-9", "0-521-36664-X", "0-534-19002-8", "0-12-751955-6"]
    assert [is_isbn10(number) for number in numbers] == [True, True, False, True]
    assert isbn10_check_digit("0 521 36664") == "X"
    assert is_isbn10("052136664x")
    assert not any(map(is_isbn10, ["", "X521366640", "05213666400"]))


def test_isbn_detects_any_wrong_digit_and_any_swap():
    good = "0521653789"
    wrong = {good[:at] + digit + good[at + 1 :] for at in range(10) for digit in "0123456789"}
    for i, j in combinations(range(10), 2):
        wrong.add(good[:i] + good[j] + good[i + 1 : j] + good[i] + good[j + 1 :])
    assert not any(map(is_isbn10, wrong - {good}))
