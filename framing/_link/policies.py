"""What to send again when frames are lost. The engine finds the losses; a policy only chooses."""

from collections.abc import Iterable, Sequence
from typing import Final


class ResendPolicy:
    """Selective repeat. Subclass it for a policy of your own, and pass an instance as `arq`.

    No policy can make a link deliver a wrong byte. If one leaves out the oldest lost frame three
    times while it resends others, the link resends that frame too. One that resends nothing ends
    the link with `LinkTimeout`.
    """

    window: int | None = None
    """The most frames that may be unacknowledged, or None to leave that to the link."""

    keeps_out_of_order: bool = True
    """Whether this end, as a receiver, keeps the frames that follow a gap."""

    def resend(self, lost: Sequence[int], unacknowledged: Sequence[int]) -> Iterable[int]:
        """The frames to send again, lowest first. Name a frame twice to send it twice.

        Frames are numbered from 0 without wrapping. `lost` is never empty and is part of
        `unacknowledged`; both ascend. A lost frame that is left out is offered again later.
        """
        return lost


class _GoBackN(ResendPolicy):
    keeps_out_of_order = False

    def resend(self, lost: Sequence[int], unacknowledged: Sequence[int]) -> Iterable[int]:
        return [frame for frame in unacknowledged if frame >= lost[0]]


class _StopAndWait(ResendPolicy):
    window = 1


POLICIES: Final = {
    "selective-repeat": ResendPolicy,
    "go-back-n": _GoBackN,
    "stop-and-wait": _StopAndWait,
}


def suits_adaptive_link(policy: ResendPolicy) -> bool:
    """Whether it sets no more than a window. That link has no fixed frames to choose among."""
    resend = getattr(policy.resend, "__func__", None)
    return policy.keeps_out_of_order and resend is ResendPolicy.resend
