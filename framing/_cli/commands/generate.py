"""``framing generate``: what a profile needs outside Python."""

from pathlib import Path
from typing import Annotated

import typer

from framing._cli.flags.codes import ProfileOption
from framing._cli.output import out, printable, say
from framing._wire.profile import AutoProfile, Profile

command = typer.Typer(
    no_args_is_help=True, help="Write a C endpoint, an Arduino library or a Wireshark dissector."
)

OutputOption = Annotated[
    Path, typer.Option("--output", metavar="DIR", help="The folder to write to; made if missing.")
]


@command.command("c")
def c_endpoint(output: OutputOption, profile: ProfileOption = "serial") -> None:
    """Write an endpoint in C99 for a microcontroller, with a self-test and an example."""
    from framing._export.c_endpoint import write_endpoint
    from framing._export.c_sizes import code_kilobytes, link_bytes

    loaded = Profile.load(profile)
    files, table_bytes = write_endpoint(loaded, _folder(output))
    _report(f"Wrote {len(files)} files for {loaded.name} to {output}")
    _report_tables(table_bytes)
    _report(f"Its code takes about {code_kilobytes(loaded)} kB more on a Cortex-M0")
    _report(f"A link takes about {link_bytes(loaded):,} bytes of RAM, with the default settings")


@command.command("arduino")
def arduino_library(output: OutputOption, profile: ProfileOption = "auto") -> None:
    """Write an Arduino library. The folder is usually Arduino/libraries/Framing."""
    from framing._export.arduino_library import write_library
    from framing._export.c_sizes import MEGA, UNO, UNO_ROOM, arduino_link_bytes

    loaded = Profile.load(profile)
    files, table_bytes = write_library(loaded, _folder(output))
    _report(f"Wrote {len(files)} files for {loaded.name} to {output}")
    _report_tables(table_bytes, at_most=isinstance(loaded, AutoProfile))
    uno, mega = (arduino_link_bytes(loaded, board) for board in (UNO, MEGA))
    _report(
        f"A link takes about {uno:,} bytes of RAM on an Uno and {mega:,} on a Mega, "
        "with the default settings"
    )
    _report(f"On the computer, use --profile {profile}")
    if uno > UNO_ROOM:
        say("warning: on an Uno, use auto or tiny: this leaves less than half of its RAM, or none")


@command.command("wireshark")
def wireshark_dissector(output: OutputOption, profile: ProfileOption = "serial") -> None:
    """Write a Lua dissector for captures."""
    from framing._export.wireshark import write_dissector

    _report(f"Wrote {write_dissector(Profile.load(profile), _folder(output))}")


def _folder(output: Path) -> Path:
    if output.exists() and not output.is_dir():
        raise ValueError(f"--output must be a folder, but {output} is a file")
    return output


def _report_tables(table_bytes: int, *, at_most: bool = False) -> None:
    from framing._export.c_endpoint import LARGE_TABLE_BYTES

    _report(f"Its tables take {'up to ' * at_most}{table_bytes:,} bytes of flash")
    if table_bytes > LARGE_TABLE_BYTES:
        say(
            f"warning: {table_bytes:,} bytes of tables are too large for most microcontrollers; "
            "a polynomial code for bursts, or Reed-Solomon for byte errors, needs few"
        )


def _report(line: str) -> None:
    out.print(printable(line), soft_wrap=True)
