"""The kernel of wire format 2 on its longest frames: clean, damaged, slipped, and at its worst."""

import random
from collections.abc import Iterator

from benchmarks import peers
from benchmarks.measure import Row, as_rate, best_of, compare, confirm, in_c, timed
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.layouts import (
    DATA,
    LANE_BYTES,
    MAX_FRAME_BYTES,
    MAX_LANES,
    MAX_SLIP,
    Shape,
    shape_of,
)

KEY = 0x0123_4567_89AB_CDEF
CLEAN_FRAMES = 256
DAMAGED_FRAMES = 64
STRENGTH = 36
BAD_BYTES = 9  # in each lane
LOST_BYTES = 4


def rows() -> Iterator[Row]:
    yield from _clean()
    yield from _damaged()
    yield _worst_repair()


def _longest(strength: int) -> Shape:
    shape = shape_of((MAX_FRAME_BYTES - MAX_LANES * strength) << 6 | strength // 2)
    assert shape is not None
    return shape


def _seal(shape: Shape, payload: bytes) -> bytes:
    return chosen_kernel().seal(KEY, shape.code, DATA, 0, 0, 0, payload)


def _clean() -> Iterator[Row]:
    kernel, shape = chosen_kernel(), _longest(0)
    payload = random.Random(0).randbytes(CLEAN_FRAMES * shape.payload_bytes)
    wire, size = _seal(shape, payload), len(payload)
    run = kernel.open(KEY, wire, 0)
    confirm(run is not None and run[5] == payload and kernel.find(KEY, payload, 0, size) == -1)
    theirs = timed(peers.appending_crcs(payload, shape.payload_bytes), size, repeat=100)
    for work, call in (
        ("Sealing `auto`, strength 0", lambda: _seal(shape, payload)),
        ("Opening the same", lambda: kernel.open(KEY, wire, 0)),
        ("Searching its payload for a prefix", lambda: kernel.find(KEY, payload, 0, size)),
    ):
        yield compare(work, timed(call, size, in_c(20)), "ISA-L's CRC-32", theirs)


def _spoiled(wire: bytes, lanes: int, rng: random.Random) -> list[bytes]:
    """The frames of `wire`, each with BAD_BYTES in every lane."""
    size, frames = lanes * LANE_BYTES, []
    for start in range(0, len(wire), size):
        frame = bytearray(wire[start : start + size])
        for lane in range(lanes):
            for place in rng.sample(range(lane, size, lanes), BAD_BYTES):
                frame[place] ^= rng.randrange(1, 256)
        frames.append(bytes(frame))
    return frames


def _damaged() -> Iterator[Row]:
    kernel, shape, rng = chosen_kernel(), _longest(STRENGTH), random.Random(0)
    payload = rng.randbytes(DAMAGED_FRAMES * shape.payload_bytes)
    wire, data = _seal(shape, payload), rng.randbytes(DAMAGED_FRAMES * shape.body_bytes)
    peer = peers.ReedSolomon(LANE_BYTES - STRENGTH, STRENGTH)
    encode = peer.encoding(data)
    repair = peer.repairing(b"".join(_spoiled(bytes(encode()), 1, rng)))
    confirm(bytes(repair()) == data)
    ours, theirs = timed(lambda: _seal(shape, payload), len(wire)), timed(encode, len(wire))
    yield compare(f"Sealing `auto`, strength {STRENGTH}", ours, "libfec", theirs)

    def repairing(frames: list[bytes]) -> list[bytes | None]:
        return [kernel.repair(KEY, shape.code, frame, ())[0] for frame in frames]

    starts = range(0, len(wire), shape.frame_bytes)
    spoiled = _spoiled(wire, MAX_LANES, rng)
    cuts = (rng.randrange(shape.frame_bytes - LOST_BYTES) for _ in spoiled)
    slipped = [
        frame[:cut] + frame[cut + LOST_BYTES :] for frame, cut in zip(spoiled, cuts, strict=True)
    ]
    bodies = [wire[start : start + shape.body_bytes] for start in starts]
    confirm(repairing(spoiled) == repairing(slipped) == bodies)
    ours, theirs = timed(lambda: repairing(spoiled), len(wire)), timed(repair, len(wire))
    yield compare(f"Repairing the same, {BAD_BYTES} bad bytes a lane", ours, "libfec", theirs)
    (cost,) = best_of(timed(lambda: repairing(slipped), len(wire)))
    yield Row(f"The same, with {LOST_BYTES} bytes lost too", as_rate(cost))


def _worst_repair() -> Row:
    """With 5 syndromes in the weakest lane and 16 bytes lost, every place is a guess. A frame of
    zeros looks the same after any slip, so at each guess the other lanes decode in full."""
    kernel, shape, rng = chosen_kernel(), _longest(0), random.Random(0)
    extra = [bytes(10)] * (MAX_LANES - 1) + [bytes(5)]
    received = bytearray(shape.frame_bytes - MAX_SLIP)
    for lane in range(MAX_LANES - 1):
        for place in rng.sample(range(lane, len(received), MAX_LANES), 3):
            received[place] = rng.randrange(1, 256)
    frame = bytes(received)
    confirm(kernel.repair(KEY, shape.code, frame, extra)[0] is None)
    (cost,) = best_of(timed(lambda: kernel.repair(KEY, shape.code, frame, extra), len(frame)))
    return Row("The dearest try at a repair that is known", as_rate(cost))
