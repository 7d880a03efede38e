"""``framing design``: make a profile for the errors that the user names, and say what it does."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.table import Table

from framing._checks import check_writable
from framing._cli.flags import values as read
from framing._cli.flags.codes import set_option
from framing._cli.flags.groups import option
from framing._cli.output import out, progress, say
from framing._cli.reports.summary import guarantees, summary
from framing._wire.profile import DEFAULT_MARGIN, HEADER_BYTES, Profile
from framing.codes._internal import SYNTAX, lower_bound

_Sets = list[str] | None


def command(
    frame_bytes: Annotated[
        int, option(read.size, "N", "The frame, header and check bytes included.")
    ],
    output: Annotated[Path, typer.Option(metavar="FILE", help="The profile file to write.")],
    correct: Annotated[
        _Sets, typer.Option(metavar="SET", help=f"Errors to repair, joined by commas: {SYNTAX}.")
    ] = None,
    detect: Annotated[
        _Sets, typer.Option(metavar="SET", help="Further errors that must never get through.")
    ] = None,
    margin: Annotated[
        float, option(read.number, "MARGIN", "Garbage passes with probability 2**-MARGIN.")
    ] = DEFAULT_MARGIN,
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="What messages call the profile.")
    ] = "custom",
    seed: Annotated[int, option(read.integer, "N", "The same seed gives the same profile.")] = 0,
    effort: Annotated[
        float, option(read.number, "X", "Scales the search for fewer check bytes.")
    ] = 1.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Design a profile that corrects and detects the errors you name."""
    check_writable(output)
    with progress() as bar:
        task = bar.add_task("designing", total=1)
        profile = Profile.design(
            frame_bytes,
            correct=set_option("--correct", correct),
            detect=set_option("--detect", detect),
            margin=margin,
            name=name,
            seed=seed,
            effort=effort,
            progress=lambda step, done: bar.update(task, description=step, completed=done),
        )
    loss = _what_is_replaced(output, profile)
    profile.save(output)
    if loss:
        say(loss)
    figures = _figures(profile, margin)
    if as_json:
        print(json.dumps(figures))
    else:
        out.print(_table(figures, output))


def _what_is_replaced(path: Path, new: Profile) -> str | None:
    """A warning if saving `new` will lose a file that links may depend on."""
    if not (path.is_file() and path.stat().st_size):
        return None
    try:
        old = Profile.load(path)
    except (ValueError, OSError):
        return f"replaced {path}, which could not be read as a profile"
    if old.fingerprint == new.fingerprint:
        return None
    return (
        f"replaced a different profile in {path} ({old.name}, fingerprint {old.fingerprint:08x}): "
        "an end that still has that one will not link with this one"
    )


def _figures(profile: Profile, margin: float) -> dict[str, Any]:
    code = profile.code
    return {
        "name": profile.name,
        "fingerprint": f"{profile.fingerprint:08x}",
        "corrects": str(code.correct),
        "detects": str(code.detect),
        "margin": code.margin,
        "frame_bytes": profile.frame_bytes,
        "payload_bytes": profile.payload_bytes,
        "overhead": 1 - profile.payload_bytes / profile.frame_bytes,
        "check_bits": code.check_bits,
        "lower_bound": lower_bound(code.length, code.correct, code.detect, margin),
    }


def _table(figures: dict[str, Any], output: Path) -> Table:
    check_bits, bound = figures["check_bits"], figures["lower_bound"]
    spent = f"{HEADER_BYTES} header bytes and {check_bits // 8} check bytes"
    rows = {
        "Profile": f"{figures['name']}, fingerprint {figures['fingerprint']}",
        **guarantees(figures),
        "Frame": f"{figures['frame_bytes']} bytes, {figures['payload_bytes']} of them payload",
        "Overhead": f"{figures['overhead']:.1%}: {spent}",
        "Check bits": f"{check_bits}, {check_bits - bound} over the lower bound of {bound}",
        "Written to": output,
    }
    return summary(rows)
