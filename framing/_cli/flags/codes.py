"""The flags that name a profile or a set of errors."""

from typing import Annotated

import typer

from framing.codes import Distortions
from framing.codes._internal import parse_set

ProfileOption = Annotated[
    str,
    typer.Option(
        "--profile", metavar="PROFILE", help="auto, tiny, serial, bulk, noisy, or a profile file."
    ),
]


def set_option(flag: str, texts: list[str] | None) -> Distortions | None:
    """The union of the sets given to an option, which may be repeated."""
    try:
        return parse_set(",".join(texts)) if texts else None
    except ValueError as error:
        raise ValueError(f"{flag}: {error}") from None
