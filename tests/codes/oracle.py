"""Distortion sets by plain listing, written apart from the package's own counting and proofs."""

from itertools import combinations, product

from framing import codes


def bursts(length, bits):
    return {
        value << start & (1 << length) - 1 for start in range(length) for value in range(1 << bits)
    }


def byte_bursts(length, count):
    starts, values = range(0, length, 8), range(1 << 8 * count)
    return {value << start & (1 << length) - 1 for start in starts for value in values}


def bit_errors(length, count):
    choices = (c for weight in range(count + 1) for c in combinations(range(length), weight))
    return {sum(1 << position for position in chosen) for chosen in choices}


def byte_errors(length, count):
    return {
        sum(value << start for start, value in zip(starts, values, strict=True)) & (1 << length) - 1
        for starts in combinations(range(0, length, 8), count)
        for values in product(range(256), repeat=count)
    }


def patterns(length, words, sliding):
    if not sliding:
        return set(words)
    shifts = range(0, 2 * length + 8, 8 if sliding == "bytes" else 1)
    middle = -(-length // 8) * 8
    moved = (word << shift for word in words for shift in shifts)
    return {w >> middle for w in moved if w % (1 << middle) == 0 and w >> middle + length == 0}


def random_set(rng, length, *, parts=2):
    """A small random union, and its patterns."""
    errors, listed = codes.Distortions(), set()
    for _ in range(rng.randint(1, parts)):
        kind = rng.choice(["bursts", "bursts", "bit_errors", "bytes", "patterns", "patterns"])
        if kind == "patterns":
            width = rng.randint(1, length)
            words = [rng.randrange(1, 1 << width) for _ in range(rng.randint(1, 3))]
            sliding = rng.choice([False, True, "bytes"])
            errors |= codes.patterns(words, sliding=sliding)
            listed |= patterns(length, words, sliding)
        else:
            kind = rng.choice(["byte_bursts", "byte_errors"]) if kind == "bytes" else kind
            size = rng.randint(1, {"bursts": 5, "bit_errors": 2}.get(kind, 1))
            errors |= getattr(codes, kind)(size)
            listed |= globals()[kind](length, size)
    return errors, listed - {0}


def hash_of(columns, pattern):
    total = 0
    for position in range(pattern.bit_length()):
        if pattern >> position & 1:
            total ^= columns[position]
    return total


def handles(columns, correct, detect):
    """Whether a hash corrects one listed set and detects another."""
    corrected = {hash_of(columns, pattern) for pattern in correct} | {0}
    others = {hash_of(columns, pattern) for pattern in detect - correct}
    return len(corrected) == len(correct) + 1 and corrected.isdisjoint(others)


def minimum_distance(code):
    word, lightest = 0, code.length
    for index in range(1, 1 << code.data_bits):
        position = (index & -index).bit_length() - 1
        word ^= 1 << position | code.columns[position] << code.data_bits
        lightest = min(lightest, word.bit_count())
    return lightest


def damaged(word, pattern):
    return (int.from_bytes(word, "little") ^ pattern).to_bytes(len(word), "little")
