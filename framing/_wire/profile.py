"""Profiles: a named code that covers one whole frame, and that both ends of a link agree on."""

import math
import os
import zlib
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from framing._checks import check_int
from framing._wire import profile_file
from framing.codes import Code, DesignError, Distortions
from framing.codes._internal import check_margin, check_set

if TYPE_CHECKING:
    from framing.codes._internal import Progress

#: The start of every frame, sync byte included.
HEADER_BYTES = 5
MIN_PAYLOAD_BYTES = 12
MAX_FRAME_BYTES = 4096
MAX_NAME_LENGTH = 64
#: As strong against garbage as CRC-32.
DEFAULT_MARGIN = 32
SHIPPED = ("tiny", "serial", "bulk", "noisy")
AUTO = "auto"


class Profile:
    """The frame size and the code of a link.

    A code with less than ``margin`` bits of margin is refused.
    """

    def __init__(self, code: Code, *, name: str = "custom", margin: float = DEFAULT_MARGIN) -> None:
        if not isinstance(code, Code):
            raise TypeError(f"code must be a framing.codes.Code, not {type(code).__name__}")
        _check_name(name)
        _check_layout(code.length, code.check_bits)
        profile_file.check_hash(code.form)
        if code.margin < (margin := check_margin(margin)):
            raise DesignError(
                f"the code has a margin of {math.floor(10 * code.margin) / 10} bits, under "
                f"{margin:g}: add check bits, or accept that with margin={math.floor(code.margin)}"
            )
        if code.constant:
            # The wire adds an offset of its own, so a CRC's constant has no part to play.
            code = Code._proved(code.form, code.correct, code.detect, code.bit_order)
        self._code = code
        self._name = name

    @staticmethod
    def design(
        frame_bytes: int,
        *,
        correct: Distortions | None = None,
        detect: Distortions | None = None,
        margin: float = DEFAULT_MARGIN,
        name: str = "custom",
        seed: int = 0,
        effort: float = 1.0,
        progress: "Progress | None" = None,
    ) -> "Profile":
        """A profile with as few check bytes as `framing.codes.design` can prove enough."""
        # Imported here so that a link on a shipped profile never loads the searches.
        from framing.codes._internal import Request, fulfil

        _check_name(name)
        least = HEADER_BYTES + MIN_PAYLOAD_BYTES
        length = 8 * check_int("frame_bytes", frame_bytes, least + 1, MAX_FRAME_BYTES)
        request = Request(
            length=length,
            correct=check_set("correct", correct, length),
            detect=check_set("detect", detect, length),
            margin=margin,
            whole_bytes=True,
            min_data_bits=8 * least,
            max_length=8 * MAX_FRAME_BYTES,
            seed=seed,
            effort=effort,
            progress=progress,
        )
        return Profile(fulfil(request), name=name, margin=margin)

    @staticmethod
    def load(profile: "str | os.PathLike[str] | Profile") -> "Profile":
        """A shipped profile by its name, or the one in a file, whose code is proved again."""
        if isinstance(profile, Profile):
            return profile
        if not isinstance(profile, str | os.PathLike):
            raise TypeError(
                f"profile must be a name, a path or a Profile, not {type(profile).__name__}"
            )
        if isinstance(profile, str) and profile.lower() in SHIPPED:
            return _shipped(profile.lower())
        if isinstance(profile, str) and profile.lower() == AUTO and not os.path.isfile(profile):
            return _auto()
        if isinstance(profile, str) and not os.path.exists(profile):
            raise ValueError(
                f"profile {profile!r} is neither a file nor one of {', '.join([AUTO, *SHIPPED])}"
            )
        saved = profile_file.read(profile)
        with profile_file.blaming(profile):
            _check_layout(saved.form.length, saved.form.check_bits)
            code = Code(
                saved.form, correct=saved.correct, detect=saved.detect, bit_order=saved.bit_order
            )
            return Profile(code, name=saved.name, margin=saved.margin)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the profile as a JSON file that `load` reads."""
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"path must be a str or a path, not {type(path).__name__}")
        margin = min(math.floor(self.code.margin), DEFAULT_MARGIN)
        profile_file.write(path, self.name, self.code, margin)

    @property
    def name(self) -> str:
        return self._name

    @property
    def code(self) -> Code:
        return self._code

    @property
    def frame_bytes(self) -> int:
        return self._code.kernel.frame_bytes

    @property
    def check_bytes(self) -> int:
        return self._code.kernel.check_bytes

    @property
    def payload_bytes(self) -> int:
        return self._code.kernel.data_bytes - HEADER_BYTES

    @cached_property
    def fingerprint(self) -> int:
        """32 bits that stand for the frame size, the hash and the corrected set."""
        return zlib.crc32(profile_file.identity(self.code))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profile) and (self.name, self.code) == (other.name, other.code)

    def __hash__(self) -> int:
        return self.fingerprint

    def __reduce_ex__(self, protocol: Any) -> Any:
        # By name where possible, so that a worker process builds the tables only once.
        if self.name in SHIPPED and self == _shipped(self.name):
            return _shipped, (self.name,)
        return super().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return (
            f"<Profile {self.name!r}: {self.frame_bytes}-byte frames; "
            f"corrects {self.code.correct}; margin {self.code.margin:.1f}>"
        )


class AutoProfile(Profile):
    """Wire format 2, whose frames fit themselves to the line.

    Its code and its sizes are those of `serial`, which it speaks to an end that has only that.
    """

    def save(self, path: str | os.PathLike[str]) -> None:
        raise ValueError(f"{AUTO!r} has no fixed code to save: give its name at both ends")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AutoProfile)

    def __hash__(self) -> int:
        return hash(AUTO)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return _auto, ()

    def __repr__(self) -> str:
        return f"<Profile {AUTO!r}: frames that fit themselves to the line>"


def load_fixed(profile: "str | os.PathLike[str] | Profile", user: str) -> Profile:
    """`Profile.load`, for a `user` that works with one code and one length of frame."""
    loaded = Profile.load(profile)
    if isinstance(loaded, AutoProfile):
        names = ", ".join(SHIPPED)
        raise ValueError(f"{user} needs a fixed profile ({names} or a file), not {AUTO!r}")
    return loaded


def shipped_name(fingerprint: int) -> str | None:
    """The name of the shipped profile that has this fingerprint, if there is one."""
    return next((name for name in SHIPPED if _shipped(name).fingerprint == fingerprint), None)


@cache
def _auto() -> AutoProfile:
    return AutoProfile(_shipped("serial").code, name=AUTO)


@cache
def _shipped(name: str) -> Profile:
    saved = profile_file.read(Path(__file__).with_name("profiles") / f"{name}.json")
    code = Code._proved(saved.form, saved.correct, saved.detect, saved.bit_order)
    return Profile(code, name=saved.name)


def _check_name(name: str) -> None:
    if not isinstance(name, str):
        raise TypeError(f"name must be a str, not {type(name).__name__}")
    rule = f"name must be 1 to {MAX_NAME_LENGTH} printable characters"
    if not 1 <= len(name) <= MAX_NAME_LENGTH:
        raise ValueError(f"{rule}, not {len(name)}")
    if stray := [character for character in name if not character.isprintable()]:
        raise ValueError(f"{rule}, but holds {stray[0]!a}")


def _check_layout(length: int, check_bits: int) -> None:
    if length % 8 or check_bits % 8:
        raise ValueError(
            f"a profile's code must be whole bytes, not {length} bits with {check_bits} check bits"
        )
    if length > 8 * MAX_FRAME_BYTES:
        raise ValueError(f"a frame has at most {MAX_FRAME_BYTES} bytes, not {length // 8}")
    least = HEADER_BYTES + MIN_PAYLOAD_BYTES + check_bits // 8
    if length < 8 * least:
        raise DesignError(
            f"a frame of {length // 8} bytes is too short: {HEADER_BYTES} bytes of header, "
            f"{MIN_PAYLOAD_BYTES} of payload and {check_bits // 8} check bytes take {least}"
        )
