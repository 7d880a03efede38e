"""``framing probe``: measure a real line, and design the profile that suits it."""

import asyncio
import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from framing._checks import check_count, check_positive, check_writable
from framing._cli.flags import values as read
from framing._cli.flags.groups import Values, option, with_flags
from framing._cli.flags.line import LINK, PORT, LineEnd, parse_line
from framing._cli.output import out, printable, say, steps
from framing._cli.running import run_until_stopped
from framing._link import LinkTimeout
from framing._tools.endpoints.base import STARTUP_SECONDS

if TYPE_CHECKING:
    from framing.sim import Fit, Trace
    from framing.sim._probe.findings import Findings

_INTERRUPTED = 130  # the status that Ctrl-C gives any other command


@with_flags(port=PORT, turns=LINK.only("duplex", "turnaround"))
def command(
    line: Annotated[str | None, typer.Argument(metavar="LINE", help="What to measure.")] = None,
    size: Annotated[
        int | None, option(read.size, "N", "How much to send; by default 30 s of it.", "--bytes")
    ] = None,
    timeout: Annotated[float, option(read.seconds, "TIME", "The wait for the other end.")] = 60,
    save: Annotated[Path | None, typer.Option(help="Save the trace here.")] = None,
    trace: Annotated[Path | None, typer.Option(help="Read a saved trace, not a line.")] = None,
    output: Annotated[Path | None, typer.Option(help="Write the best fixed profile here.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    *,
    port: Values,
    turns: Values,
) -> None:
    """Measure a line: run this at both ends, or at one end with the other looped back."""
    from framing.sim import Trace
    from framing.sim._probe.findings import examine

    for path in save, output:
        if path is not None:
            check_writable(path)
    if output and output.resolve() in [path.resolve() for path in (save, trace) if path]:
        raise ValueError("--output would overwrite the trace: give it another name")
    if line is not None and trace is None:
        _check(line, size, timeout)
        measuring = _measure(parse_line(line, port), size, timeout, turns)
        if (measured := run_until_stopped(measuring)) is None:
            raise typer.Exit(_INTERRUPTED)
    elif line is None and trace is not None:
        measured = Trace.load(trace)
    else:
        raise ValueError("give either a LINE to probe or a saved --trace")
    if save:
        measured.save(save)
    findings = examine(measured)
    if not as_json:
        _show(findings)
    fitted = _fit(measured, output) if output else None
    if as_json:
        print(json.dumps({**asdict(findings), "fit": fitted and _fit_figures(fitted)}, indent=2))
    elif fitted:
        _show_fit(fitted, output)


def _check(line: str, size: int | None, timeout: float) -> None:
    from framing.sim._probe.pings import MIN_PROBE_BYTES
    from framing.sim._trace import MAX_TRACE_BYTES

    check_positive("--timeout", timeout)
    if size is not None:
        check_count("--bytes", size, least=MIN_PROBE_BYTES, most=MAX_TRACE_BYTES)
    if line == "-":
        raise ValueError("LINE cannot be -, because the report goes to standard output")


async def _measure(line: LineEnd, size: int | None, timeout: float, turns: Values) -> "Trace":
    from framing.sim import probe

    async with line.endpoint as endpoint:
        say(f"probing {endpoint.name}")
        try:
            async with asyncio.timeout(max(timeout, 2 * STARTUP_SECONDS)):
                pair = await endpoint.reach(say, STARTUP_SECONDS)
        except TimeoutError:
            raise LinkTimeout(f"nothing connected on {endpoint.name}") from None
        with steps("listening") as advance:
            return await probe(
                *pair, size=size, baudrate=line.baudrate, timeout=timeout, progress=advance, **turns
            )


def _fit(trace: "Trace", output: Path) -> "Fit":
    from framing.sim import fit

    with steps("trying profiles") as advance:
        fitted = fit(trace, progress=advance)
    fitted.profile.save(output)
    return fitted


def _fit_figures(fitted: "Fit") -> dict[str, object]:
    profile = fitted.profile
    return {
        "frame_bytes": profile.frame_bytes,
        "check_bytes": profile.check_bytes,
        "corrects": str(profile.code.correct or "nothing"),
        "margin": profile.code.margin,
        "goodput": fitted.goodput,
        "shipped": fitted.shipped,
        "auto": fitted.auto,
    }


def _row(name: str, text: str) -> None:
    out.print(f"{name:16}{printable(text)}", soft_wrap=True)


def _show(found: "Findings") -> None:
    _row("Measured", f"{found.bytes:,} bytes, {'looped back' if found.looped else 'incoming'}")
    _row("Rate", f"{found.baudrate:,.0f} baud" if found.baudrate else "too high to time")
    _row(
        "Delay", f"{found.delay * 1000:,.1f} ms {'round the loop' if found.looped else 'each way'}"
    )
    _row("Bit error rate", f"{found.bit_error_rate:.2g} ({found.bit_errors:,} bits)")
    _row("Bursts", f"{found.bursts:,}{_burst_lengths(found.burst_lengths)}")
    for bits, count in found.patterns:
        _row("Recurring", f"{count:,} times, bits {', '.join(map(str, bits))}")
    moved = f"{found.bytes_dropped:,} bytes dropped, {found.bytes_inserted:,} inserted"
    _row("Slips", f"{found.slips:,} ({moved})" if found.slips else "0")
    _row("Blocked bytes", _blocked(found.blocked))
    if not found.conclusive:
        out.print("Too few errors to conclude what kind they are: probe with more --bytes.")


def _burst_lengths(lengths: dict[int, int]) -> str:
    total, counted, parts = sum(lengths.values()), 0, []
    shares = [(0.5, "half"), (0.9, "90%"), (1.0, "all")]
    for length, count in lengths.items():
        counted += count
        reached = [word for share, word in shares if counted >= share * total]
        shares = shares[len(reached) :]
        if reached:
            parts.append(f", {reached[-1]} within {length:,} bit{'s' * (length > 1)}")
    return "".join(parts)


def _blocked(values: list[int]) -> str:
    if values == list(range(128, 256)):
        return "80 to ff: the line strips the eighth bit, so a link must escape them"
    if values:
        return f"{bytes(values).hex(' ')}: a link must escape them"
    return "none seen"


def _show_fit(fitted: "Fit", output: Path | None) -> None:
    profile = fitted.profile
    _row(
        "Profile",
        f"{output}: frames of {profile.frame_bytes} bytes, {profile.check_bytes} to check",
    )
    _row("Corrects", f"{profile.code.correct or 'nothing'} (margin {profile.code.margin:.1f})")
    shipped = ", ".join(f"{name} {goodput:.3f}" for name, goodput in fitted.shipped.items())
    _row("Goodput", f"{fitted.goodput:.3f} on this trace; {shipped}")
    assert fitted.auto is not None
    if fitted.auto >= fitted.goodput:
        advice = "use --profile auto, which carries at least as much and needs no file"
    else:
        advice = (
            f"{output} carries {fitted.goodput - fitted.auto:.3f} more, while the line stays so"
        )
    _row("With auto", f"{fitted.auto:.3f}: {advice}")
