"""The engine's resend policies against the textbook formulas for their efficiency.

The textbook's line loses each frame independently and never loses an acknowledgement. Here that is
a detect-only profile, with independent bit errors in one direction.
"""

import pytest

from framing import Profile
from framing.sim import BitErrors, Line, transfer

FRAME_BYTES = 128
DELAY = 0.1
FRAME_TIME = FRAME_BYTES / 11520
PIPELINE = (2 * FRAME_TIME + 2 * DELAY) / FRAME_TIME  # frame times until an acknowledgement is back

FORMULAS = {
    "stop-and-wait": lambda loss: (1 - loss) / PIPELINE,
    "go-back-n": lambda loss: (1 - loss) / (1 + (PIPELINE - 1) * loss),
    "selective-repeat": lambda loss: 1 - loss,
}


@pytest.mark.parametrize("loss", [0.0, 0.03, 0.15])
@pytest.mark.parametrize("arq", FORMULAS)
def test_goodput_follows_the_textbook_formula(arq, loss):
    profile = Profile.design(FRAME_BYTES)
    bit_error_rate = 1 - (1 - loss) ** (1 / (8 * FRAME_BYTES))
    line = Line(delay=DELAY, faults=[BitErrors(bit_error_rate)], reverse_faults=[], read_bytes=128)
    result = transfer(line, profile=profile, arq=arq, size=150_000, seed=1)
    # The formula gets the loss that this run met, which takes most of the luck out of the test.
    heard = result.receiver
    met = heard.frames_rejected / (heard.frames_rejected + heard.frames_clean)
    assert met == pytest.approx(loss, rel=0.3)
    expected = FORMULAS[arq](met) * profile.payload_bytes / FRAME_BYTES
    assert result.goodput == pytest.approx(expected, rel=0.1)
