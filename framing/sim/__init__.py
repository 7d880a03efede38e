"""A laboratory for links: bad lines, virtual time, sweeps, and measuring a real line."""

import sys

from framing.sim._faults import BitErrors, Bursts, Fault, GilbertElliott, Overruns, Slips, ZChannel
from framing.sim._line import Line, Port
from framing.sim._memory import linked_streams, raw_streams
from framing.sim._pair import Pair
from framing.sim._phases import Phases
from framing.sim._probe.fit import Fit, fit
from framing.sim._probe.measure import probe
from framing.sim._radio import Radio
from framing.sim._replay import Patterns, Replay
from framing.sim._sweeps.sweep import Estimate, sweep
from framing.sim._trace import Trace
from framing.sim._transfer import Result, transfer

# A pickle names the module of each class, and those of version 1.0 name these.
sys.modules[f"{__name__}._fit"] = sys.modules[f"{__name__}._sweep"] = sys.modules[__name__]

__all__ = [
    "BitErrors",
    "Bursts",
    "Estimate",
    "Fault",
    "Fit",
    "GilbertElliott",
    "Line",
    "Overruns",
    "Pair",
    "Patterns",
    "Phases",
    "Port",
    "Radio",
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
