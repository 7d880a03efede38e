"""Slow and obvious ways to the same answers. A word is an int whose bit i is position i."""

import random

from framing import codes


def random_code(length, check_bits, seed, **sets):
    """The first code with random columns that can serve the sets."""
    draw = random.Random(seed)
    while True:
        columns = [draw.getrandbits(check_bits) for _ in range(length - check_bits)]
        try:
            return codes.Code(columns + [1 << bit for bit in range(check_bits)], **sets)
        except codes.DesignError:
            continue


def syndromes(code):
    """The syndrome of every word."""
    table = [0]
    for column in code.columns:
        table += [syndrome ^ column for syndrome in table]
    return table


def codewords(code):
    words = [0]
    for position, column in enumerate(code.columns[: code.data_bits]):
        words += [word ^ (1 << position | column << code.data_bits) for word in words]
    return words


def weights(code):
    counts = [0] * (code.length + 1)
    for word in codewords(code):
        counts[word.bit_count()] += 1
    return counts


def distance(code):
    return min(word.bit_count() for word in codewords(code) if word)


def spelled(code):
    """The codewords as strings, first position first."""
    return {f"{word:0{code.length}b}"[::-1] for word in codewords(code)}
