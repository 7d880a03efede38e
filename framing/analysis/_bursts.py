"""The longest bursts that a code's hash could detect or correct, whatever it is set to do."""

from framing.analysis._limits import OutOfReach, collision
from framing.codes import Code, bursts
from framing.codes._internal import NOTHING, check_code


def longest_burst_detected(code: Code) -> int:
    """The greatest length up to which no burst is a codeword: for a code that only detects."""
    longest = check_code("code", code).check_bits
    if code.polynomial is not None:
        return longest
    # Elimination in which the later of two vectors keeps the pivot. The vector that is left
    # over, and becomes zero, then marks the start of the shortest codeword that ends here.
    pivots: dict[int, tuple[int, int]] = {}
    for last, vector in enumerate(code.columns):
        first = last
        while vector:
            held, since = pivots.get(vector.bit_length(), (0, -1))
            if since < first:
                pivots[vector.bit_length()] = vector, first
                first = since
            if not held:
                break
            vector ^= held
        else:
            longest = min(longest, last - first)
    return longest


def longest_burst_corrected(code: Code) -> int:
    """The greatest length up to which all bursts have different hashes, and none has zero."""
    # A codeword that is a burst of twice the length is the sum of two bursts with one hash.
    ceiling = longest_burst_detected(code) // 2
    proved, hoped = code.correct.bursts, ceiling
    while proved < hoped:
        middle = (proved + hoped + 1) // 2
        try:
            if collision(code, bursts(middle), NOTHING):
                ceiling = hoped = middle - 1
            else:
                proved = middle
        except OutOfReach:
            hoped = middle - 1
    if proved < ceiling:
        raise OutOfReach(
            f"the longest burst corrected is from {proved} to {ceiling} bits; "
            "to settle which would take too long",
            proved,
        )
    return proved
