"""How the analysis gives up: soon, and with whatever it has proved by then.

Work is counted and never timed, so that every machine gives the same answer.
"""

from framing.codes import Code, Distortions
from framing.codes._internal import Collision, Effort, TooLargeError, find_collision

#: About two seconds of work for one proof. The analysis tries many, and none is essential.
_PROOF_BUDGET = 2 * 10**9


class OutOfReach(ValueError):
    """The exact answer would take too much time or memory.

    `at_least` is what was proved of a distance or a burst length, and 0 for other questions.
    """

    def __init__(self, message: str, at_least: int = 0) -> None:
        super().__init__(message)
        self.at_least = at_least


def collision(code: Code, correct: Distortions, detect: Distortions) -> Collision | None:
    """Two patterns that keep the code's hash from serving these sets, if there are any."""
    try:
        return find_collision(code.form, correct, detect, Effort(_PROOF_BUDGET))
    except TooLargeError:
        raise OutOfReach(f"the proof for {correct | detect} would take too long") from None
