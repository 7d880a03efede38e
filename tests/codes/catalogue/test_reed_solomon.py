import ctypes
import ctypes.util
import pickle
import random
from functools import reduce
from itertools import combinations

import pytest
import reedsolo
from bitarray import bitarray

from framing import Profile, codes
from framing.codes import Status
from tests.system_tools import unavailable

# Data bytes, check bytes, field, first root, and the power of 2 that is alpha.
CODES = {
    "IL2P header": (13, 2, 0x11D, 0, 1),
    "IL2P block": (100, 16, 0x11D, 0, 1),
    "DVB": (188, 16, 0x11D, 0, 1),
    "FX.25": (191, 64, 0x11D, 1, 1),
    "Data Matrix": (5, 7, 0x12D, 1, 1),
    "CCSDS": (223, 32, 0x187, 112, 11),
    "roots that wrap": (20, 10, 0x1F5, 250, 1),
    "a link's own": (40, 8, 0x11D, 1, 1),
}


def alpha_of(field, power):
    return reduce(lambda value, _: reedsolo.gf_mult_noLUT(value, 2, field), range(power), 1)


def build(name):
    *parameters, power = CODES[name]
    return codes.reed_solomon(*parameters, alpha=alpha_of(parameters[2], power))


def damage(rng, word, errors, erasures):
    """Some of the erased bytes keep their value, as they may on a line."""
    received, places = bytearray(word), rng.sample(range(len(word)), errors + erasures)
    for place in places[:errors]:
        received[place] ^= rng.randrange(1, 256)
    for place in places[errors:]:
        received[place] ^= rng.choice([0, rng.randrange(256), 255])
    return bytes(received), places[errors:]


def trials(code, count):
    """Data, and its word with damage that is at, just under or just over the limit."""
    rng, checks = random.Random(code.length), code.check_bits // 8
    for trial in range(count):
        data = rng.randbytes(code.data_bits // 8)
        erasures = rng.randint(0, checks) if trial % 2 else 0
        errors = max((checks - erasures) // 2 + trial % 3 - 1, 0)
        within = 2 * errors + erasures <= checks
        yield data, *damage(rng, code.encode(data), errors, erasures), within


@pytest.mark.parametrize("name", CODES)
def test_words_and_repairs_equal_those_of_reedsolo(name):
    _, checks, field, first_root, power = CODES[name]
    peer = reedsolo.RSCodec(checks, fcr=first_root, prim=field, generator=alpha_of(field, power))
    code = build(name)
    for data, received, erasures, within in trials(code, 12):
        assert code.encode(data) == peer.encode(data)
        decoded = code.decode(received, erasures=erasures).data
        assert (decoded == data) == within
        if decoded is not None:
            assert decoded == peer.decode(received, erase_pos=erasures)[0]


@pytest.fixture(scope="module")
def libfec():
    if (path := ctypes.util.find_library("fec")) is None:
        unavailable("not installed: libfec")
    library = ctypes.CDLL(path)
    library.init_rs_char.restype = ctypes.c_void_p
    return library


@pytest.mark.parametrize("name", CODES)
def test_words_and_repairs_equal_those_of_libfec(libfec, name, request):
    size, checks, field, first_root, power = CODES[name]
    padding = 255 - size - checks
    peer = ctypes.c_void_p(libfec.init_rs_char(8, field, first_root, power, checks, padding))
    request.addfinalizer(lambda: libfec.free_rs_char(peer))
    code = build(name)
    for data, received, erasures, within in trials(code, 30):
        parity = ctypes.create_string_buffer(checks)
        libfec.encode_rs_char(peer, data, parity)
        assert code.encode(data) == data + parity.raw
        decoded = code.decode(received, erasures=erasures).data
        assert (decoded == data) == within
        if decoded is not None:
            word = ctypes.create_string_buffer(received, len(received))
            places = (ctypes.c_int * checks)(*erasures)
            assert libfec.decode_rs_char(peer, word, places, len(erasures)) >= 0
            assert word.raw == code.encode(decoded)


def test_a_field_whose_polynomial_is_not_primitive_takes_another_alpha():
    code = codes.reed_solomon(30, 6, 0x11B, 1, alpha=3)
    peer = reedsolo.RSCodec(6, fcr=1, prim=0x11B, generator=3)
    for data, received, erasures, within in trials(code, 12):
        assert code.encode(data) == peer.encode(data)
        assert (code.decode(received, erasures=erasures).data == data) == within


@pytest.mark.parametrize("errors", [0, 1, 2])
def test_decoding_gives_the_one_codeword_in_reach_or_rejects(errors):
    code, rng = codes.reed_solomon(1, 4, 0x12D, 7, errors=errors), random.Random(errors)
    words = [code.encode(bytes([value])) for value in range(256)]
    for erased in (chosen for size in range(6) for chosen in combinations(range(5), size)):
        kept, reach = set(range(5)) - set(erased), min(errors, (4 - len(erased)) // 2)
        for _ in range(6):
            received = bytes(map(rng.choice, zip(*rng.sample(words, 2), strict=True)))
            near = [w[:1] for w in words if sum(w[at] != received[at] for at in kept) <= reach]
            assert [code.decode(received, erasures=erased).data] == (near or [None])


@pytest.mark.parametrize("name", CODES)
def test_many_frames_are_repaired_at_once_and_after_pickling(name):
    code, rng = pickle.loads(pickle.dumps(build(name))), random.Random(1)
    data = [rng.randbytes(code.data_bits // 8) for _ in range(4)]
    assert code.encode_many(b"".join(data)) == b"".join(map(code.encode, data))
    words = [damage(rng, code.encode(part), code.correct.byte_errors, 0)[0] for part in data]
    assert code.decode_many(b"".join(words)) == (b"".join(data), bytes([Status.CORRECTED]) * 4)


def test_what_is_not_spent_on_correction_detects():
    code, rng = codes.reed_solomon(50, 6, errors=1), random.Random(2)
    assert (code.correct, code.detect) == (codes.byte_errors(1), codes.byte_errors(5))
    for errors in range(2, 6):
        received, _ = damage(rng, code.encode(bytes(50)), errors, 0)
        assert code.decode(received).status is Status.REJECTED


@pytest.mark.parametrize("bit_order", ["little", "big"])
def test_an_interleaved_code_takes_erasures_in_each_lane(bit_order):
    code = codes.design(8 * 300, correct=codes.byte_errors(2), bit_order=bit_order)
    data = random.Random(3).randbytes(292)
    word = bytearray(code.encode(data))
    assert code.decode(word, erasures=[5, 5]) == (Status.CLEAN, data, ())
    word[100:108] = bytes(8)
    assert code.decode(word, erasures=range(100, 108)).data == data
    assert code.decode(word, erasures=range(100, 109)).status is Status.REJECTED
    bits = bitarray(endian=bit_order)
    bits.frombytes(word)
    assert code.decode(bits, erasures=range(100, 108)).data.tobytes() == data


def test_a_profile_takes_the_roots_of_a_link_and_refuses_others(tmp_path):
    profile = Profile(codes.reed_solomon(100, 16, first_root=1, errors=6))
    profile.save(tmp_path / "own.json")
    assert Profile.load(tmp_path / "own.json") == profile
    noisy = Profile(codes.reed_solomon(223, 32, first_root=1))
    assert noisy.fingerprint == Profile.load("noisy").fingerprint
    for options in ({}, {"first_root": 1, "field": 0x12D}, {"first_root": 1, "alpha": 4}):
        with pytest.raises(ValueError, match="field=0x11D, first_root=1 and alpha=2"):
            Profile(codes.reed_solomon(223, 32, **options))
    with pytest.raises(ValueError, match="256 check bits, not 512"):
        Profile(build("FX.25"))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: codes.reed_solomon(240, 16), "data_bytes can be at most 239"),
        (lambda: codes.reed_solomon(10, 0), "check_bytes must be"),
        (lambda: codes.reed_solomon(10, 4, 0x1D), "with its highest term"),
        (lambda: codes.reed_solomon(10, 4, 0x100), "has factors"),
        (lambda: codes.reed_solomon(10, 4, 0x11B), "such as alpha=3"),
        (lambda: codes.reed_solomon(10, 4, first_root=255), "first_root must be"),
        (lambda: codes.reed_solomon(10, 4, errors=3), "errors must be from 0 to 2"),
        (lambda: codes.reed_solomon(10, 4).decode(bytes(14), erasures=[14]), "from 0 to 13"),
        (lambda: codes.reed_solomon(10, 4).decode(bytes(14), erasures=3), "a list of indices"),
        (lambda: codes.reed_solomon(10, 4).decode(bytes(13), erasures=[3]), "14 bytes long"),
        (lambda: Profile.load("tiny").code.decode(bytes(32), erasures=[3]), "only a Reed-Solomon"),
    ],
)
def test_a_mistake_is_named(call, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        call()
