"""Examples and problems are those of the course notes on error correcting codes."""

import itertools

import numpy as np
import pytest
from bitarray import bitarray

from framing import codes
from framing.codes import Status
from tests.analysis.brute import distance, random_code, spelled, weights

ONE, TWO = codes.bit_errors(1), codes.bit_errors(2)


def rows(matrix):
    return [row.to01() for row in matrix]


def test_examples_4_to_9_encode_and_decode_the_six_bit_code():
    code = codes.from_generator_matrix(["100101", "010110", "001011"], correct=ONE)
    listed = "000000 001011 010110 011101 100101 101110 110011 111000"
    assert " ".join(sorted(spelled(code))) == listed
    assert rows(codes.check_matrix(code)) == ["110100", "011010", "101001"]
    assert code.decode(bitarray("011100")) == (Status.CORRECTED, bitarray("011"), (5,))
    assert code.decode(bitarray("000011")).data == bitarray("001")
    assert code.decode(bitarray("111111")).status is Status.REJECTED


def test_example_10_corrects_two_errors():
    code = codes.from_generator_matrix(["10111100", "01001111"], correct=TWO)
    assert code.encode(bitarray("10")) == bitarray("10111100")
    assert code.decode(bitarray("11110100")) == (Status.CORRECTED, bitarray("10"), (1, 4))


def test_problem_4_corrects_one_error_but_not_two():
    code = codes.from_generator_matrix(["10101", "01011"], correct=ONE)
    received = ["01001", "10110", "01000", "01011"]
    assert [code.decode(bitarray(word)).data.to01() for word in received] == [
        "01",
        "11",
        "00",
        "01",
    ]
    with pytest.raises(codes.DesignError):
        codes.from_generator_matrix(["10101", "01011"], correct=TWO)


def test_problems_5_and_8_give_their_check_matrices_transposed():
    def from_notes(columns):
        return codes.from_check_matrix(zip(*map(bitarray, columns.split()), strict=True))

    assert distance(from_notes("1111 1110 0101 1000 0100 0010 0001")) == 3
    hamming = from_notes("110 101 011 111 100 010 001")
    assert rows(codes.generator_matrix(hamming)) == ["1000110", "0100101", "0010011", "0001111"]


def test_problems_6_and_7_check_rows_and_columns():
    code = codes.from_check_matrix(["11001000", "00110100", "10100010", "01010001"], correct=ONE)
    assert code.encode(bitarray("1011")) == bitarray("10111001")
    received = ["11001011", "00011111", "01101111", "01011010"]
    results = [code.decode(bitarray(word)) for word in received]
    assert [result.flipped for result in results] == [(4,), (0,), (), (2,)]


@pytest.mark.parametrize("seed", range(5))
def test_matrices_are_orthogonal_and_give_the_code_back_in_any_basis(seed):
    code = random_code(20, 8, seed)
    generator = np.array([row.tolist() for row in codes.generator_matrix(code)])
    check = np.array([row.tolist() for row in codes.check_matrix(code)])
    assert not (generator @ check.T % 2).any()
    assert codes.from_generator_matrix(generator.cumsum(axis=0)[::-1] % 2) == code
    assert codes.from_check_matrix([*check.cumsum(axis=0) % 2, check[3]]) == code


def test_positions_move_only_when_allowed():
    counting = [[number >> bit & 1 for number in range(1, 16)] for bit in range(4)]
    with pytest.raises(codes.DesignError, match=r"reorder=True.*\[10, 12, 13, 14\]"):
        codes.from_check_matrix(counting)
    assert weights(codes.from_check_matrix(counting, reorder=True)) == weights(codes.hamming(4))
    assert spelled(codes.from_generator_matrix(["1100", "0011"], reorder=True)) == {
        "0000", "1010", "0101", "1111",
    }  # fmt: skip


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([], "empty"),
        (["101", "01"], r"rows\[1\] has 2 bits"),
        (["102"], r"rows\[0\] must be written in 0 and 1, but holds '2'"),
        ([itertools.repeat(1)], r"rows\[0\] is longer than the limit"),
        (itertools.repeat("1"), "over 131,072 rows"),
        ([[0, 2, 1]], "only 0 and 1"),
        (["10", "01"], "check bits"),
        (["1" * 1000], "limit of 256"),
    ],
)
def test_bad_matrix_is_refused_with_the_cause(matrix, cause):
    with pytest.raises(ValueError, match=cause):
        codes.from_generator_matrix(matrix)
