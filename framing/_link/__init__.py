"""The protocol, with no I/O and no clock. `link` says how the parts fit."""

from framing._link.errors import LinkError, LinkTimeout, PeerRestarted, ProfileMismatch
from framing._link.fixed.one_way import Gap, OneWayReceiver, OneWaySender
from framing._link.lifecycle import State
from framing._link.link import Link, write_just_in_time
from framing._link.policies import ResendPolicy
from framing._link.stats import Stats

__all__ = [
    "Gap",
    "Link",
    "LinkError",
    "LinkTimeout",
    "OneWayReceiver",
    "OneWaySender",
    "PeerRestarted",
    "ProfileMismatch",
    "ResendPolicy",
    "State",
    "Stats",
    "write_just_in_time",
]
