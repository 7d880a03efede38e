"""A line from flat, named settings: what `framing noise` and `framing simulate` are told."""

from collections.abc import Mapping
from typing import Any

from framing._checks import check_positive
from framing.sim._faults import BitErrors, Bursts, Fault, Overruns, Seeded, Slips
from framing.sim._line import Line
from framing.sim._phases import Phases
from framing.sim._radio import Radio
from framing.sim._replay import Replay
from framing.sim._trace import Trace

RADIO_BUFFER_BYTES = 512

_NOISE = {"bursts": Bursts, "bit_errors": BitErrors, "slips": Slips, "overruns": Overruns}
_RADIO_FIELDS = {
    "radio_packet": "packet_bytes",
    "radio_overhead": "overhead",
    "radio_loss": "loss",
    "radio_duplicates": "duplicates",
    "radio_added": "added_bytes",
}


def _faults(settings: Mapping[str, Any], trace: Trace | None) -> list[Fault]:
    noise: list[Seeded] = [Replay(trace)] if trace else []
    noise += [kind(settings[name]) for name, kind in _NOISE.items() if settings[name]]
    if (seconds := settings["spells"]) is None:
        return list(noise)
    check_positive("--spells", seconds)
    if not noise:
        raise ValueError("--spells needs some noise to switch, such as --bursts")
    return [Phases([(seconds, noise), (seconds, [])])]


def make_line(settings: Mapping[str, Any], trace: Trace | None) -> Line:
    """A setting that is None was not given. A `trace` adds its noise."""
    radio = _radio(settings)
    buffer_bytes = settings["radio_buffer"]
    return Line(
        baudrate=settings["baud"],
        delay=settings["delay"],
        faults=_faults(settings, trace),
        outages=settings["outages"] or (),
        duplex=settings["duplex"],
        buffer_bytes=RADIO_BUFFER_BYTES if radio and buffer_bytes is None else buffer_bytes,
        radio=radio,
    )


def _radio(settings: Mapping[str, Any]) -> Radio | None:
    given = [name for name in (*_RADIO_FIELDS, "radio_buffer") if settings[name] is not None]
    if settings["radio"] is not None:
        fields = {_RADIO_FIELDS[name]: settings[name] for name in given if name in _RADIO_FIELDS}
        return Radio(air_rate=settings["radio"], **fields)
    if given:
        raise ValueError(f"--{given[0].replace('_', '-')} needs --radio, with the rate on the air")
    return None
