"""Works out the key of frames of wire format 2 whose hellos were never seen.

Any five bytes are a clean prefix under exactly one 24-bit key. A true prefix stands out because
the frame that it announces is followed by a prefix with the same key. The hash of an undamaged body
then gives as many bytes of the key as that hash has, of which the first three must be the same.
The Reed-Solomon checks have no key, so a damaged body can be decoded before it is hashed.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Final, NamedTuple

from framing._wire.adaptive import lanes
from framing._wire.adaptive.hashes import BODY_HASHES, PREFIX_HASH
from framing._wire.adaptive.kernel import Kernel
from framing._wire.adaptive.layouts import LANE_BYTES, PREFIX_BYTES, Shape, shape_of

# These bound the work on bytes that repeat, where every place looks like the next.
_MOST_PREFIX_KEYS: Final = 16
_MOST_BODIES: Final = 16


class Key(NamedTuple):
    value: int
    sure_bytes: int
    """Its low bytes that are beyond doubt. The others rest on one frame, or on none."""


def prefix_keys(data: bytes) -> list[Key]:
    """The first bytes of the keys that frames in `data` may have, in order of appearance."""
    import numpy as np

    count = len(data) - PREFIX_BYTES + 1
    if count <= 0:
        return []
    values = np.frombuffer(data, "u1").astype("i4")
    high, low, *check = (values[index : index + count] for index in range(PREFIX_BYTES))
    of_high, of_low = np.array(_hashes_of_each_byte(), "i4")
    keys = of_high[high] ^ of_low[low] ^ (check[0] | check[1] << 8 | check[2] << 16)

    body, strength = high << 2 | low >> 6, 2 * (low & 0x3F)
    ends = np.arange(count, dtype="i4") + body + strength * -(-body // (LANE_BYTES - strength))
    following, padded = (
        np.pad(np.minimum(ends, count), (0, 1), constant_values=count),
        np.pad(keys, (0, 1), constant_values=-1),
    )
    # On a shared pair of wires the next frame may be the answer, so look two frames ahead too.
    chained = (padded[following[:-1]] == keys) | (padded[following[following[:-1]]] == keys)
    found = dict.fromkeys(keys[chained & (body > 0)].tolist())
    return [Key(value, PREFIX_HASH.size) for value in found][:_MOST_PREFIX_KEYS]


@cache
def _hashes_of_each_byte() -> list[list[int]]:
    """The hash is linear, so that of a shape's code is the XOR of one entry for each byte."""
    return [
        [PREFIX_HASH.of((byte << shift).to_bytes(2)) for byte in range(256)] for shift in (8, 0)
    ]


def extend(key: Key, data: bytes, kernel: Kernel) -> Key | None:
    """More of `key`, by a vote of its frames in `data`. None if they add nothing."""
    witnesses = set(_witnesses(key, data, kernel))
    if not witnesses:
        return None
    for size in sorted(BODY_HASHES):
        votes = Counter(
            _low(value, size)
            for body, value in witnesses
            if _shape_at(body, 0).hash_bytes >= size > key.sure_bytes and _agrees(value, key)
        )
        for value, count in votes.most_common(1):
            key = Key(value, size if count > 1 else key.sure_bytes)
    return key


def _witnesses(key: Key, data: bytes, kernel: Kernel) -> Iterator[tuple[bytes, int]]:
    """Bodies with a longer hash than the sure part of `key`, and the key that each implies."""
    start, tries, seen = -1, 0, set()
    while (
        tries < _MOST_BODIES and (start := kernel.find(key.value, data, start + 1, len(data))) >= 0
    ):
        shape = _shape_at(data, start)
        frame = data[start : start + shape.frame_bytes]
        if shape.hash_bytes <= key.sure_bytes or len(frame) < shape.frame_bytes:
            continue
        tries += 1
        if frame in seen:
            continue
        seen.add(frame)
        if shape.strength:
            frame = lanes.decode(frame, [bytes(shape.strength)] * shape.lanes).word or frame
        body, size = frame[: shape.body_bytes], shape.hash_bytes
        value = BODY_HASHES[size].of(body[:-size]) ^ int.from_bytes(body[-size:], "little")
        if _agrees(value, key) and body[:2] == data[start : start + 2]:
            yield body, value


def _shape_at(data: bytes, start: int) -> Shape:
    shape = shape_of(int.from_bytes(data[start : start + 2]))
    assert shape is not None
    return shape


def _agrees(value: int, key: Key) -> bool:
    return not _low(value ^ key.value, key.sure_bytes)


def _low(value: int, size: int) -> int:
    return value & (1 << 8 * size) - 1
