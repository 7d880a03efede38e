"""What the state machine and the soak draw from: profiles, policies, escapes and faults."""

from typing import NamedTuple

from framing import Profile, ResendPolicy, sim
from tests.export.c_build import AUTO_BUILDS


class Traits(NamedTuple):
    """What a test must know of a profile to give it a fair line."""

    frame_bytes: int
    payload_bytes: int
    weight: int  #: How often it is drawn. Long frames cost more time.
    strength: int = 1  #: How much more noise than others it is meant for.
    c_builds: tuple[str, ...] = ()  #: If the C has more than one that matters.
    longest: int = 0  #: Of its frames, if they vary.


def _fixed(name, weight, **more):
    profile = Profile.load(name)
    return Traits(profile.frame_bytes, profile.payload_bytes, weight, **more)


#: A profile that is added here is run by both the state machine and the soak.
PROFILES = {
    "tiny": _fixed("tiny", 8),
    "serial": _fixed("serial", 6),
    "noisy": _fixed("noisy", 2, strength=8),
    "bulk": _fixed("bulk", 1),
    "auto": Traits(255, 235, 10, strength=8, c_builds=tuple(AUTO_BUILDS), longest=1020),
}


class _Twice(ResendPolicy):
    def resend(self, lost, unacknowledged):
        return [frame for frame in lost for _ in range(2)]


class _FirstOnly(ResendPolicy):
    def resend(self, lost, unacknowledged):
        return lost[:1]


class _LastOnly(ResendPolicy):
    def resend(self, lost, unacknowledged):
        return lost[-1:]


class _Everything(ResendPolicy):
    window = 200

    def resend(self, lost, unacknowledged):
        return unacknowledged


class _LostAndNewest(ResendPolicy):
    """On a long line, the newest frames lie beyond the reach of a status."""

    def resend(self, lost, unacknowledged):
        return sorted({*lost, *unacknowledged[-100:]})


class _SelectiveInOrder(ResendPolicy):
    keeps_out_of_order = False


POLICIES = {
    "selective-repeat": "selective-repeat",
    "go-back-n": "go-back-n",
    "stop-and-wait": "stop-and-wait",
    "twice": _Twice(),
    "first only": _FirstOnly(),
    "last only": _LastOnly(),
    "everything": _Everything(),
    "lost and newest": _LostAndNewest(),
    "selective, kept in order": _SelectiveInOrder(),
}

#: The byte values that the ends keep off the line. The line eats them, even once it has healed.
ESCAPES = {"none": b"", "XON and XOFF": b"\x11\x13", "the eighth bit": bytes(range(128, 256))}


def frame_noise(traits, bursts=0.0, bit_errors=0.0, slips=0.0, seed=0):
    """Faults that strike about so many times in each frame, and more if the profile is strong."""
    per_byte = 1 / traits.frame_bytes
    return [
        sim.Bursts(bursts * per_byte * traits.strength, seed=seed),
        sim.BitErrors(bit_errors * per_byte * traits.strength / 8, seed=seed),
        sim.Slips(slips * per_byte, seed=seed),
    ]


#: Each makes a list of faults from a profile's traits and a seed. Some let nothing through.
FAULTS = {
    "none": lambda traits, seed: [],
    "bursts": lambda traits, seed: frame_noise(traits, bursts=0.7, seed=seed),
    "bits": lambda traits, seed: frame_noise(traits, bit_errors=0.7, seed=seed),
    "slips": lambda traits, seed: frame_noise(traits, slips=0.3, seed=seed),
    "zeros": lambda traits, seed: [lambda data, now: bytes(len(data))],
    "no XON": lambda traits, seed: [lambda data, now: data.replace(b"\x11", b"")],
    "seven bits": lambda traits, seed: [lambda data, now: bytes(byte & 0x7F for byte in data)],
    "stutter": lambda traits, seed: [lambda data, now: data * 2],
    "cut": lambda traits, seed: [lambda data, now: b""],
}


def random_profile(rng):
    return rng.choices(list(PROFILES), [traits.weight for traits in PROFILES.values()])[0]


def read_bytes(frame_bytes, frames_a_second):
    """As many as may arrive at once, which saves time, while an end can still hear that the line
    is busy: half a frame, kept between 2 ms and an eighth of a second."""
    frames = min(max(0.5, 0.002 * frames_a_second), frames_a_second / 8)
    return round(frames * frame_bytes)
