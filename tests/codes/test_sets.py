import random
from itertools import combinations

import numpy as np
import pytest
from bitarray import bitarray

from framing import codes
from framing.codes._notation import parse_set
from tests.codes import oracle


def test_a_union_counts_lists_and_contains_exactly_its_patterns():
    rng = random.Random(1)
    for _ in range(150):
        length = rng.randint(2, 36)
        errors, listed = oracle.random_set(rng, length, parts=4)
        assert errors.count(length) == len(listed)
        assert sorted(errors.words(length)) == sorted(listed)
        near = {word ^ 1 << rng.randrange(length) for word in listed}
        assert {word for word in near | listed if word in errors} == listed
        assert errors.max_bits >= max(word.bit_count() for word in listed)
        assert errors.max_bytes >= max(5 - word.to_bytes(5).count(0) for word in listed)


@pytest.mark.parametrize("length", [19, 24])
def test_every_mix_of_wide_kinds_is_counted_exactly(length):
    sizes = {"bursts": 11, "byte_bursts": 2, "bit_errors": 4, "byte_errors": 2}
    listed = {kind: getattr(oracle, kind)(length, size) for kind, size in sizes.items()}
    for kinds in (mix for count in (1, 2, 3, 4) for mix in combinations(sizes, count)):
        errors = codes.Distortions(**{kind: sizes[kind] for kind in kinds})
        assert errors.count(length) == len(set().union(*map(listed.get, kinds))) - 1


def test_a_huge_set_is_counted_but_not_listed():
    assert codes.bursts(32).count(8192) == (8192 - 32 + 2) * 2**31 - 1
    with pytest.raises(codes.DesignError, match="too many to list"):
        codes.bursts(32).words(8192)


def test_a_set_describes_itself():
    errors = codes.bursts(8) | codes.byte_bursts(2) | codes.bit_errors(1) | codes.bursts(3)
    assert (
        str(errors) == "any burst up to 8 bits, or anything within 2 adjacent bytes, or any 1 bit"
    )
    assert str(codes.patterns(["101", "11"], sliding=True)) == "2 sliding patterns"


def test_a_pattern_reads_first_position_first_in_every_spelling():
    spellings = ["0110 1", "0110_1000", bitarray("01101"), bitarray("01101", "little"), 0b10110]
    assert {codes.patterns([word]) for word in spellings} == {codes.patterns([22])}


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: codes.bursts(0), ValueError, "bits must be from 1"),
        (lambda: codes.bursts(2.0), TypeError, "bits must be a whole number"),
        (lambda: codes.bit_errors(10**5000), ValueError, "count must be from 1"),
        (lambda: codes.byte_errors(True), TypeError, "count must be a whole number"),
        (lambda: codes.patterns("0110"), TypeError, "list of patterns"),
        (lambda: codes.patterns([]), ValueError, "no pattern"),
        (lambda: codes.patterns(["1", "000"]), ValueError, r"words\[1\] flips no bit"),
        (lambda: codes.patterns(["0120"]), ValueError, "holds '2'"),
        (lambda: codes.patterns([[0, 2]]), ValueError, "only 0 and 1"),
        (lambda: codes.patterns([b"\1"]), TypeError, "not bytes"),
        (lambda: codes.patterns(bytearray(b"101")), TypeError, "list of patterns"),
        (lambda: None in codes.bursts(2), TypeError, "the pattern must be"),
        (lambda: codes.bursts(2).count(-1), ValueError, "length must be at least 0"),
        (lambda: codes.patterns(["1"], sliding="yes"), ValueError, "sliding"),
        (lambda: codes.patterns(range(1, 10**12)), ValueError, "more than 65536"),
    ],
)
def test_a_wrong_argument_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    "word",
    [
        "0_110 1",
        bitarray("01101", "little"),
        [0, 1, 1, 0, 1],
        np.array([0, 1, 1, 0, 1]),
        np.int8(22),
    ],
)
def test_a_word_means_the_same_in_every_spelling(word):
    assert codes.patterns([word]) == codes.patterns([0b10110])
    assert word in codes.bursts(4) and word not in codes.bursts(3)


def test_the_notation_names_every_kind_in_any_case():
    expected = codes.bursts(8) | codes.byte_bursts(2) | codes.bit_errors(3) | codes.byte_errors(4)
    assert parse_set("Bursts:8, byte_bursts: 2,BITS:3,bytes:4") == expected


@pytest.mark.parametrize("text", ["", "bursts", "bursts:", "bursts:-1", "burst:8", "bits:3,4"])
def test_wrong_notation_is_answered_with_the_right_one(text):
    with pytest.raises(ValueError, match="use bursts:N"):
        parse_set(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_pattern_file_reads_alike_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "motor, café.txt"
    lines = ["# from the café", "", " 1000 0001 ", "11  # relay", ""]
    path.write_bytes(newline.join(lines).encode(encoding))
    expected = codes.patterns(["10000001", "11"], sliding=True) | codes.bit_errors(1)
    assert parse_set(f"sliding-patterns:{path},bits:1") == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"11\r\n\r\n1x1\r\n", "line 3: the pattern must be written in 0 and 1, but holds 'x'"),
        (b"11\n000\n", "line 2: the pattern flips no bit"),
        (b"11\n# caf\xe9\n", "line 2: not UTF-8 text"),
        (b"# nothing\n", "holds no pattern"),
    ],
)
def test_a_bad_pattern_file_gives_the_line_and_the_cause(tmp_path, content, message):
    (tmp_path / "bad.txt").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        parse_set(f"patterns:{tmp_path / 'bad.txt'}")
