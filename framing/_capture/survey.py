"""Works out the profile and the offset of frames whose hellos were never seen.

The hash of a clean frame is its offset, so a hash that two different frames share is an offset.
Under heavy noise no frame is clean. The XOR of two frames, however, has no offset, and correcting
it gives the XOR of their errors. Paired with many others, a frame shows its own errors as the bits
that most of the pairs share.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Final

from framing._capture.records import Source
from framing._wire.fixed.frames import FrameCodec
from framing._wire.fixed.layouts import KIND, STATUS
from framing._wire.offsets import one_way_offset
from framing._wire.profile import HEADER_BYTES, Profile
from framing.codes._internal import positions

SURVEY_FRAMES: Final = 16
"""The frame lengths that a survey should be given."""

# These bound the work on bytes in which everything begins like a frame.
_MOST_STARTS: Final = 256
_STARTS_PER_FRAME: Final = 4
_MOST_PIVOTS: Final = 16
_PATIENCE: Final = 3

_VOTERS: Final = 16
_QUORUM: Final = 5


class Coset:
    """The frames of one direction of one link: a profile and an offset."""

    def __init__(self, profile: Profile, offset: int) -> None:
        self.profile, self.offset = profile, offset
        self._codec = FrameCodec(profile)
        shape = profile.fingerprint, profile.frame_bytes, profile.check_bytes
        self.source = Source(offset, *shape, one_way=offset == one_way_offset(profile))

    def holds(self, word: bytes) -> bool:
        return self._codec.open(self.offset, word, 0) is not None

    def repair(self, word: bytes) -> bytes | None:
        if len(word) != self.profile.frame_bytes:
            return None
        repaired = self._codec.repair(self.offset, word, 0)
        return repaired if repaired and self.holds(repaired) else None

    def explains(self, other: "Coset") -> bool:
        """Whether the frames of `other` are frames of this one, perhaps all damaged alike."""
        if self.source.fingerprint != other.source.fingerprint:
            return False
        syndrome = self.offset ^ other.offset
        return not syndrome or self.profile.code.kernel.locate(syndrome) is not None


def survey(data: bytes, profiles: Sequence[Profile], known: Sequence[Coset]) -> list[Coset]:
    """The cosets, other than the `known` ones, that have frames in `data`."""
    starts = list(islice(_starts(data, FrameCodec(profiles[0])), _MOST_STARTS))
    found = [coset for profile in profiles for coset in _from_clean_frames(data, starts, profile)]
    if not found:
        guesses = (_from_damaged_frames(data, starts, profile, known) for profile in profiles)
        found = list(filter(None, guesses))
    new: list[Coset] = []
    for coset in found:
        if not any(other.explains(coset) for other in (*known, *new)):
            new.append(coset)
    return new


def _starts(data: bytes, codec: FrameCodec) -> Iterator[int]:
    start = -1
    while (start := codec.find(data, start + 1, len(data))) < len(data):
        yield start


def _from_clean_frames(data: bytes, starts: list[int], profile: Profile) -> Iterator[Coset]:
    size, one_way = profile.frame_bytes, one_way_offset(profile)
    starts = starts[: _STARTS_PER_FRAME * max(len(data) // size, SURVEY_FRAMES)]
    # Copies of the same bytes share a hash whatever they are, so each word counts once.
    words = {data[start : start + size]: start for start in starts if start + size <= len(data)}
    sharing = defaultdict(list)
    for word, start in words.items():
        sharing[profile.code.kernel.hash(word)].append(start)
    taken: list[int] = []
    for offset, places in sorted(sharing.items(), key=lambda item: -len(item[1])):
        if len(places) < 2 and offset != one_way:
            continue
        # Frames of a cyclic code can also share a hash when all are read from the wrong place.
        if any(abs(place - other) < size for place in places for other in taken):
            continue
        coset = Coset(profile, offset)
        if all(coset.holds(data[place : place + size]) for place in places):
            taken += places
            yield coset


def _from_damaged_frames(
    data: bytes, starts: list[int], profile: Profile, known: Sequence[Coset]
) -> Coset | None:
    size, begins = profile.frame_bytes, {*starts, len(data)}
    words = [data[start : start + size] for start in starts if start + size in begins]
    one_way = Coset(profile, one_way_offset(profile))
    for word in words[:_PATIENCE]:
        if any(coset.repair(word) for coset in known):
            return None
        if one_way.repair(word):
            return one_way
    # A pair has the errors of both, so only a pivot with few of its own will do.
    for index in range(min(_MOST_PIVOTS, len(words) - _QUORUM + 1)):
        if coset := _vote((words[index:] + words[:index])[:_VOTERS], profile):
            return coset
    return None


def _vote(words: list[bytes], profile: Profile) -> Coset | None:
    """The coset of the first word, the pivot, if enough of the others agree on its errors."""
    kernel = profile.code.kernel
    pivot = kernel.hash(words[0])
    differences: list[int] = []
    for index, word in enumerate(words):
        syndrome = pivot ^ kernel.hash(word)
        if (pattern := kernel.locate(syndrome) if syndrome else 0) is not None:
            differences.append(pattern)
        elif index >= _PATIENCE * len(differences):
            break
    if len(differences) < _QUORUM:
        return None
    votes = Counter(bit for pattern in differences for bit in positions(pattern))
    errors = sum(1 << bit for bit, count in votes.items() if 2 * count > len(differences))
    first = (int.from_bytes(words[0], "little") ^ errors).to_bytes(len(words[0]), "little")
    coset = Coset(profile, kernel.hash(first))
    frames = {word if coset.holds(word) else coset.repair(word) for word in words}
    return coset if _look_real([frame for frame in frames if frame]) else None


def _look_real(frames: list[bytes]) -> bool:
    """Text that repeats wins a vote too, but is not numbered as frames are."""
    if len(frames) < _QUORUM:
        return False
    all_statuses = all(frame[1] & KIND == STATUS for frame in frames)
    return all_statuses or len({frame[:HEADER_BYTES] for frame in frames}) > 1
