"""The measure of work that bounds every proof and search."""


class Effort:
    """A count of the work that proofs did, in units of roughly a nanosecond.

    Searches stop by this count and never by a clock, so that they end alike on every machine.
    """

    def __init__(self, max_step: int = 10**10) -> None:
        self.spent = 0
        self.max_step = max_step  #: The most that the proof for one pair of sets may cost.
