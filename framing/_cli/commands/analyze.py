"""``framing analyze``: what a profile or a CRC guarantees, and how it fares under noise."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.table import Table

from framing import codes
from framing._cli.flags import values as read
from framing._cli.flags.codes import set_option
from framing._cli.flags.groups import option
from framing._cli.output import out, printable, progress
from framing._cli.reports.summary import guarantees, summary
from framing._plots import check_plot_path
from framing._wire.profile import load_fixed
from framing.codes._internal import SYNTAX

_BIT_ERROR_RATES = "1e-6,1e-4,1e-3,1e-2"
_BYTE_ERROR_RATES = "0.0001,0.001,0.01,0.05"
_BURST_RATES = "0.0001,0.001,0.005,0.02"
_VERDICTS = {True: "yes", False: "no", None: "undecided"}
_LEGEND = """
~ marks an estimate; the other figures are exact. 'At most' is a proved bound.
Good: pure garbage gives the most wrong frames, and no lower error rate is worse.
Proper: a higher error rate never gives fewer wrong frames, up to pure garbage."""


def command(
    profile: Annotated[
        str | None,
        typer.Argument(metavar="PROFILE", help="tiny, serial, bulk, noisy, or a profile file."),
    ] = None,
    crc: Annotated[
        str | None, typer.Option(metavar="NAME", help="A CRC instead, such as CRC-16/MODBUS.")
    ] = None,
    data_bytes: Annotated[
        int | None, option(read.size, "N", "The bytes that the CRC covers.")
    ] = None,
    correct: Annotated[
        list[str] | None, typer.Option(metavar="SET", help=f"What the CRC is to repair: {SYNTAX}.")
    ] = None,
    bit_errors: Annotated[
        list[str] | None,
        typer.Option(metavar="P,...", show_default=_BIT_ERROR_RATES, help="Bit error rates."),
    ] = None,
    byte_errors: Annotated[
        list[str] | None,
        typer.Option(metavar="P,...", show_default=_BYTE_ERROR_RATES, help="Byte error rates."),
    ] = None,
    bursts: Annotated[
        list[str] | None,
        typer.Option(metavar="P,...", show_default=_BURST_RATES, help="Bursts per byte."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw the outcomes against noise.")
    ] = None,
) -> None:
    """Say what a profile or a CRC guarantees, and how often a frame gets through wrong."""
    from framing.analysis import _report

    rates = {
        "bit_error_rate": _rates("--bit-errors", ",".join(bit_errors or [_BIT_ERROR_RATES])),
        "byte_error_rate": _rates("--byte-errors", ",".join(byte_errors or [_BYTE_ERROR_RATES])),
        "burst_rate": _rates("--bursts", ",".join(bursts or [_BURST_RATES])),
    }
    if plot:
        check_plot_path(plot)
    name, code = _subject(profile, crc, data_bytes, correct)
    if byte_errors and code.length % 8:
        raise ValueError(f"--byte-errors needs a code of whole bytes, not of {code.length} bits")
    with progress() as bar:
        bar.add_task("analysing", total=None)
        figures: dict[str, Any] = {"name": name, **_report.report(code, rates)}
        if plot:
            title = f"{printable(name)}: {code.length} bits, correcting {code.correct}"
            _report.plot(code, title, plot)
    if as_json:
        print(json.dumps(figures))
        return
    _print(figures, _report.NOISES)


def _subject(
    profile: str | None, crc: str | None, data_bytes: int | None, correct: list[str] | None
) -> tuple[str, codes.Code]:
    if profile is not None:
        if crc is not None or data_bytes is not None or correct:
            raise ValueError("--crc, --data-bytes and --correct do not go with a PROFILE")
        loaded = load_fixed(profile, "analyze")
        return loaded.name, loaded.code
    if crc is None or data_bytes is None:
        raise ValueError("name a PROFILE, or give --crc NAME and --data-bytes N")
    errors = set_option("--correct", correct)
    return crc, codes.from_crc(crc, data_bytes=data_bytes, correct=errors)


def _rates(flag: str, text: str) -> list[float]:
    try:
        return list(map(read.probability, text.split(",")))
    except read.WrongValue as error:
        raise ValueError(f"{flag} {error.message}") from None


def _print(figures: dict[str, Any], noises: dict[str, str]) -> None:
    units = {"bit": figures} | ({"byte": figures["bytes"]} if figures["bytes"] else {})
    out.print(_summary(figures, units))
    outcomes = [row for part in units.values() for row in part["outcomes"]]
    for noise, label in noises.items():
        if rows := [row for row in outcomes if row["noise"] == noise]:
            out.print()
            out.print(_outcomes(label, rows))
    out.print(_LEGEND)


def _summary(figures: dict[str, Any], units: dict[str, Any]) -> Table:
    distances = (
        f"{_count(part['minimum_distance'])} {unit}{'s' * (part['minimum_distance']['value'] > 1)}"
        for unit, part in units.items()
    )
    rows = {
        "Code": f"{figures['name']}: {figures['length']} bits, {figures['check_bits']} check bits",
        **guarantees(figures),
        "Minimum distance": "; ".join(distances),
        "Could correct": f"bursts of {_count(figures['longest_burst_corrected'])} bits",
        "Could detect": f"bursts of {_count(figures['longest_burst_detected'])} bits, "
        "when correcting nothing",
    }
    for unit, part in units.items():
        worst = part["worst_case"]
        rows[f"Worst {unit} errors"] = (
            f"{_chance(worst)} wrong, at a rate of {worst[f'{unit}_error_rate']:.3g}"
        )
    for quality in ("good", "proper"):
        verdicts = (f"{_VERDICTS[part[quality]]} for {unit} errors" for unit, part in units.items())
        rows[quality.capitalize()] = "; ".join(verdicts)
    return summary(rows)


def _outcomes(label: str, rows: list[dict[str, Any]]) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column(label, min_width=15)
    for heading in ("Clean", "Corrected", "Rejected", "Wrong", "At most"):
        table.add_column(heading, justify="right", min_width=10, overflow="fold")
    for row in rows:
        wrong = row["wrongly_accepted"]
        chances = map(_chance, (row["clean"], row["corrected"], row["rejected"], wrong))
        table.add_row(f"{row['rate']:g}", *chances, f"{wrong['at_most']:.3g}")
    return table


def _count(figure: dict[str, Any]) -> str:
    return f"{'at least ' * (figure['accuracy'] != 'exact')}{figure['value']}"


def _chance(figure: dict[str, Any]) -> str:
    return f"{'~' * (figure['accuracy'] != 'exact')}{figure['value']:.3g}"
