"""A laboratory for links: bad lines, virtual time, sweeps, and measuring a real line."""

from framing.sim._faults import BitErrors, Bursts, Fault, GilbertElliott, Slips, ZChannel
from framing.sim._fit import Fit, fit
from framing.sim._line import Line, Port
from framing.sim._memory import linked_streams, raw_streams
from framing.sim._pair import Pair
from framing.sim._probe import probe
from framing.sim._replay import Patterns, Replay
from framing.sim._sweep import Estimate, sweep
from framing.sim._trace import Trace
from framing.sim._transfer import Result, transfer

__all__ = [
    "BitErrors",
    "Bursts",
    "Estimate",
    "Fault",
    "Fit",
    "GilbertElliott",
    "Line",
    "Pair",
    "Patterns",
    "Port",
    "Replay",
    "Result",
    "Slips",
    "Trace",
    "ZChannel",
    "fit",
    "linked_streams",
    "probe",
    "raw_streams",
    "sweep",
    "transfer",
]
