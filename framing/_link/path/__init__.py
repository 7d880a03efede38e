"""What an end knows about the line to its peer. It counts bytes and seconds, for both formats.

    rtt           how long an answer takes
    pacer         when the line has room for more
    rate          how fast the line really is
    polls         when to ask the peer for an answer
    turns         when this end may speak on a half-duplex line, by passing a token
    contention    the same, on a line that is free while it is idle
    lead_in       how much filler wakes the peer
    transmitter   the bytes on their way out

A transmission's *position* is the count of frame bytes that this end has sent, up to its end.
"""
