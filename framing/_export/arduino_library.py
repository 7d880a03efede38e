"""Writes the Arduino library: the files of ``arduino/``, with the C endpoint in its ``src``."""

import tempfile
from pathlib import Path

from framing._export.c_endpoint import Endpoint, write_endpoint
from framing._wire.profile import SHIPPED, Profile

_SOURCES = Path(__file__).with_name("arduino")
_C_SOURCES = Path(__file__).with_name("c")
_USERS_OWN = "src/framing_config.h"


def write_library(profile: Profile, directory: Path) -> Endpoint:
    """Write the library and its examples. Settings that are there already stay."""
    _check_folder(directory)
    # Arduino compiles all that lies beneath `src`, so the self-test and the example stay out.
    with tempfile.TemporaryDirectory() as scratch:
        endpoint = write_endpoint(profile, Path(scratch))
        texts = {f"src/{file.name}": _read(file) for file in Path(scratch).glob("*.[ch]")}
    texts |= _own_texts(profile)
    # For the same reason, what was written for the other wire format has to go.
    for source in _C_SOURCES.glob("*/*.[ch]"):
        if f"src/{source.name}" not in texts:
            (directory / "src" / source.name).unlink(missing_ok=True)
    if (directory / _USERS_OWN).exists():
        del texts[_USERS_OWN]
    for name, text in texts.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text(text, encoding="ascii", newline="\n")
    return endpoint._replace(files=[directory / name for name in sorted(texts)])


def _check_folder(directory: Path) -> None:
    """A library is a whole folder. Written into one that has another use, it would spoil that."""
    is_libraries = directory.resolve().name == "libraries"
    if is_libraries or (directory / "libraries").is_dir():
        own = (directory if is_libraries else directory / "libraries") / "Framing"
        raise ValueError(f"each Arduino library needs a folder of its own: use {own}")
    properties = directory / "library.properties"
    if properties.exists() and b"name=Framing" not in properties.read_bytes().splitlines():
        raise ValueError(f"{directory} holds another Arduino library: choose a folder of its own")


def _own_texts(profile: Profile) -> dict[str, str]:
    # The name of a user's profile is their text, and stays out of the code.
    flag = profile.name if profile.name in (*SHIPPED, "auto") else "YOUR-PROFILE.json"
    return {
        source.relative_to(_SOURCES).as_posix(): _read(source).replace("@PROFILE@", flag)
        for source in _SOURCES.rglob("*")
        if source.is_file()
    }


def _read(file: Path) -> str:
    return file.read_text(encoding="ascii")
