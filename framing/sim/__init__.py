"""A laboratory for links: bad lines, virtual time, sweeps, and measuring a real line."""

from ._faults import BitErrors, Bursts, Fault, GilbertElliott, Slips, ZChannel
from ._line import Line, Port
from ._pair import Pair
from ._transfer import Result, transfer

__all__ = [
    "BitErrors",
    "Bursts",
    "Fault",
    "GilbertElliott",
    "Line",
    "Pair",
    "Port",
    "Result",
    "Slips",
    "ZChannel",
    "transfer",
]
