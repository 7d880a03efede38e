"""The faults of a simulated line, as the flags of `framing noise` and `framing simulate`."""

from pathlib import Path

from framing._cli.flags import values as read
from framing._cli.flags.groups import Flag, Group

FAULTS = Group(
    "The faults",
    (
        Flag("bursts", read.probability, "P", "The chance that a byte starts a burst.", 0.0),
        Flag("bit_errors", read.probability, "P", "The chance that a bit flips.", 0.0),
        Flag("slips", read.probability, "P", "The chance that a byte is lost, or one added.", 0.0),
        Flag(
            "overruns", read.probability, "P", "The chance that a loss of 1 to 8 bytes begins.", 0.0
        ),
        Flag("trace", Path, "FILE", "Replay a line that was probed.", sweeps=False),
        Flag("spells", read.seconds, "TIME", "Be noisy and clean in turn, for this long each."),
        Flag("delay", read.delay, "TIME", "Each way (simulate: 5 ms)."),
        Flag(
            "outages",
            read.periods,
            "FROM-TO",
            "Carry nothing then: 10s-15s,1min-2min.",
            sweeps=False,
        ),
        Flag(
            "duplex", read.one_of("full", "half"), "full|half", "In half, overlap destroys.", "full"
        ),
        Flag("radio", read.rate, "N", "Use packet radios, at this many bits a second."),
        Flag("radio_packet", read.count, "N", "The most bytes in a packet (58)."),
        Flag("radio_overhead", read.delay, "TIME", "A packet's air besides its bytes (80 ms)."),
        Flag("radio_buffer", read.count, "N", "The bytes that a radio can hold (512)."),
        Flag("radio_loss", read.probability, "P", "The chance that a packet is lost."),
        Flag("radio_duplicates", read.probability, "P", "The chance that one comes twice."),
        Flag("radio_added", read.size, "N", "The radio's own bytes after each packet."),
    ),
)
