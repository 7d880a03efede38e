"""The tables of the C endpoint for `auto`. The C's settings choose which of them are compiled."""

from collections.abc import Iterator
from operator import xor
from typing import NamedTuple

from framing._wire.hello import HELLO_MAGIC
from framing.codes._internal import field

#: Of a prefix, and of bodies of up to 32 bytes, of up to 128, and longer.
_HASHES = 0x17B7903, 0x184F3E8EED2E1, 0x1C86F06E24782DF, 0x183BA1FEF18C8A1BD
_DEFAULT_STRENGTH, _MOST_STRENGTH = 32, 64


class Part(NamedTuple):
    values: bytes
    condition: str = ""  #: For the preprocessor, if not every build needs it.
    by_default: bool = True


class Table(NamedTuple):
    name: str
    parts: list[Part]
    condition: str = ""


def tables() -> list[Table]:
    *short, long = map(_hash_table, _HASHES)
    hashes = [*map(Part, short), Part(long, "FRAMING_MAX_FRAME_BYTES > 128")]
    powers, logarithms = field(8).exp[:255], field(8).log[1:]
    generators = [
        Part(values, f"FRAMING_MAX_STRENGTH >= {len(values)}", len(values) <= _DEFAULT_STRENGTH)
        for values in _generators()
    ]
    return [
        Table("framing_magic", [Part(HELLO_MAGIC)]),
        Table("framing_hash_tables", hashes),
        Table("framing_exp", [Part(bytes([*powers, 1]))], "FRAMING_REED_SOLOMON"),
        Table("framing_log", [Part(bytes([0, *logarithms]))], "FRAMING_REED_SOLOMON"),
        Table("framing_generators", generators, "FRAMING_REED_SOLOMON"),
    ]


def default_table_bytes() -> int:
    return sum(len(part.values) for table in tables() for part in table.parts if part.by_default)


def _hash_table(generator: int) -> bytes:
    """What each half of a byte adds to the register, and then the inverse of its last byte."""
    width = generator.bit_length() - 1
    reflected = int(f"{generator:b}"[:0:-1], 2)

    def row(register: int) -> bytes:
        for _ in range(8):
            register = register >> 1 ^ (reflected if register & 1 else 0)
        return register.to_bytes(width // 8, "little")

    halves = [*range(16), *range(0, 256, 16)]
    inverse = {row(byte)[-1]: byte for byte in range(256)}
    return b"".join(map(row, halves)) + bytes(inverse[half] for half in halves)


def _generators() -> Iterator[bytes]:
    """For each even strength, the logarithms of its generator's terms after the leading 1."""
    exp, log = field(8).exp, field(8).log
    terms = [1]
    for root in range(1, _MOST_STRENGTH + 1):
        scaled = [exp[(log[term] + root) % 255] for term in terms]
        terms = list(map(xor, [*terms, 0], [0, *scaled]))
        if root % 2 == 0:
            yield bytes(log[term] for term in terms[1:])
