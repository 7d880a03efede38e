"""Hashing a file of any size without holding up the link."""

import asyncio
import hashlib
import math
from typing import BinaryIO, Final, NamedTuple

_CHUNK_BYTES: Final = 1 << 18


class Hashed(NamedTuple):
    size: int
    digest: bytes


async def hash_file(file: BinaryIO, limit: float = math.inf) -> Hashed:
    """The size and SHA-256 of `file`, or of its first `limit` bytes."""
    file.seek(0)
    size, sha256 = 0, hashlib.sha256()
    while chunk := file.read(int(min(_CHUNK_BYTES, limit - size))):
        sha256.update(chunk)
        size += len(chunk)
        await asyncio.sleep(0)
    return Hashed(size, sha256.digest())
