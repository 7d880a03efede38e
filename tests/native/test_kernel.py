"""Every path of the kernel against the Python one, and against what needs no kernel at all."""

import random
import zlib
from functools import cache, reduce
from operator import xor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from framing import codes
from framing._native import PYTHON
from framing.codes._algebra.gf2 import positions
from tests.native.specimens import (
    NAMES,
    damage,
    flip,
    on_path,
    polynomial,
    reed_solomon,
    specimen,
    unstructured,
)

quick = settings(derandomize=True, deadline=None, max_examples=40)


def sum_of_columns(code, word):
    kernel = code.kernel
    flipped = positions(kernel.renumber(int.from_bytes(word, "little")))
    columns = (code.columns[position] for position in flipped if position < code.length)
    return kernel.renumber(reduce(xor, columns, 0))


@quick
@given(
    make=st.sampled_from([polynomial, unstructured]),
    check_bits=st.sampled_from([8, 32, 63, 64, 65, 128, 129, 256]) | st.integers(1, 256),
    data_bytes=st.sampled_from([15, 16, 17, 32, 64, 65]) | st.integers(1, 140),
    bit_order=st.sampled_from(["little", "big"]),
    frames=st.sampled_from([1, 8, 9, 17]),
)
def test_the_hash_of_any_code_is_the_sum_of_its_columns(
    path, make, check_bits, data_bytes, bit_order, frames
):
    code = on_path(make(check_bits, data_bytes, bit_order=bit_order), path)
    rng, width = random.Random(data_bytes), code.kernel.check_bytes
    pieces = [rng.randbytes(data_bytes) for _ in range(frames)]
    words = [piece + sum_of_columns(code, piece).to_bytes(width, "little") for piece in pieces]
    assert code.encode_many(b"".join(pieces)) == b"".join(words)
    assert code.decode_many(b"".join(words)) == (b"".join(pieces), bytes(frames))
    noise = rng.randbytes(data_bytes + width)
    for word in noise, noise[: data_bytes // 2]:
        assert code.kernel.hash(word) == sum_of_columns(code, word)


@pytest.mark.parametrize("position", [0, 1, 130, 319])
def test_a_hash_one_column_away_from_a_polynomial_is_not_taken_for_one(path, position):
    columns = list(polynomial(32, 40).columns)
    columns[position] ^= 4
    code = on_path(codes.Code(columns), path)
    assert code.kernel.hash(b"\xff" * 44) == reduce(xor, columns)


def test_the_crc_32_polynomial_gives_the_check_bytes_of_zlib(path):
    code = on_path(codes.from_polynomial(0x104C11DB7, 8 * 1504), path)
    data = random.Random(0).randbytes(1500)
    linear_part = zlib.crc32(data) ^ zlib.crc32(bytes(1500))
    assert code.encode_many(data * 9) == (data + linear_part.to_bytes(4, "little")) * 9


@cache
def damaged_frames(name):
    code, rng = on_path(specimen(name), PYTHON), random.Random(name)
    word = code.encode(rng.randbytes(code.kernel.data_bytes))
    patterns = [damage(code, rng) for _ in range(150)]
    words = [word, *(flip(word, pattern) for pattern in patterns), rng.randbytes(len(word)), word]
    return patterns, words, code.decode_many(b"".join(words))


@pytest.mark.parametrize("name", NAMES)
def test_damaged_frames_decode_as_they_do_in_python(path, name):
    _, words, expected = damaged_frames(name)
    assert set(expected.statuses) == set(codes.Status)
    assert on_path(specimen(name), path).decode_many(b"".join(words)) == expected


@pytest.mark.parametrize("name", NAMES)
def test_a_pattern_is_located_exactly_when_it_is_in_the_set(path, name):
    code = on_path(specimen(name), path)
    kernel = code.kernel
    for pattern in filter(None, damaged_frames(name)[0]):
        found = kernel.locate(kernel.hash(pattern.to_bytes(kernel.frame_bytes, "little")))
        assert (found == pattern) == (kernel.renumber(pattern) in code.correct)


@pytest.mark.parametrize(
    "make",
    [
        lambda: specimen("no spare bits"),
        lambda: polynomial(13, 4, codes.bursts(2), "big"),
        lambda: reed_solomon(9, 2, 1),
    ],
    ids=["step of one", "longer step", "Reed-Solomon"],
)
def test_of_all_syndromes_only_those_of_the_set_are_accepted(core, make):
    code = on_path(make(), "table")
    found = {code.locate(syndrome) for syndrome in range(1, 1 << code.check_bits)}
    assert found - {None} == set(code.correct.words(code.length))


def test_the_shipped_profiles_leave_no_locator_to_python(path):
    for name in "tiny", "serial", "bulk", "noisy":
        assert on_path(specimen(name), path).kernel.twin.left_out == ()


def test_data_that_is_not_whole_bytes_stays_in_python(path):
    code = on_path(codes.from_polynomial(0b1011, 7, correct=codes.bit_errors(1)), path)
    assert code.kernel.twin is None
    assert [code.locate(column) for column in code.columns] == [1 << bit for bit in range(7)]
