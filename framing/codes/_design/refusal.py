"""Why a request has no code, and the nearest requests that do.

Nothing is suggested on the strength of a formula: each suggestion has just been designed and
proved, by a short search with a small allowance of work.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from framing.codes._design.effort import Effort
from framing.codes._design.request import Request
from framing.codes._design.search import best_of_all, reed_solomon_bytes
from framing.codes._limits import MAX_CHECK_BITS, DesignError
from framing.codes._sets import SIZED_KINDS, Distortions, claim

#: The work allowed for all trials together, and for one step of a proof in them.
_BUDGET = 3 * 10**9
_MAX_STEP = 3 * 10**8

#: What it costs to count the places of one pattern, which a trial does a few times.
_COUNTING = 50_000

#: From a size, to the sets to correct and to detect when they are capped at it.
_Shrunk = Callable[[int], tuple[Distortions, Distortions]]


def refusal(request: Request, method: str, cause: DesignError | None) -> DesignError:
    trials = _Trials(request)
    if method != "auto" and trials.works():
        nearest = ["method='auto'"]
    else:
        nearest = list(filter(None, [trials.margin(), trials.length(), trials.sets()]))
    advice = f" What would work: {'; or '.join(nearest)}." if nearest else ""
    has_sets = request.correct or request.detect
    wish = claim(request.correct, request.detect) if has_sets else "check a word"
    wish += f" with a margin of {request.margin:g}" if request.margin else ""
    reason = f"{cause or _reason(request, method)}{_reed_solomon_note(request)}"
    return DesignError(f"cannot {wish} in {_size(request, request.length)}: {reason}.{advice}")


def _reason(request: Request, method: str) -> str:
    if request.fewest <= request.most:
        searcher = "the search" if method == "auto" else f"the {method} method"
        return (
            f"that takes at least {request.fewest} check bits, "
            f"and {searcher} found no code with {request.most} or fewer"
        )
    return f"that takes at least {request.fewest} check bits, and {_room(request)}"


def _reed_solomon_note(request: Request) -> str:
    """Why the natural code for byte errors would not do."""
    if not (request.correct | request.detect).byte_errors or request.fewest > request.most:
        return ""
    if request.length % 8:
        return "; Reed-Solomon takes a length of whole bytes"
    check_bits = 8 * reed_solomon_bytes(request)
    if check_bits <= request.most:
        return ""
    return f"; Reed-Solomon takes {check_bits} check bits, and {_room(request)}"


def _room(request: Request) -> str:
    room = "the limit is" if request.most == MAX_CHECK_BITS else "there is room for"
    return f"{room} {max(request.most, 0)}"


class _Trials:
    def __init__(self, request: Request) -> None:
        self._request = replace(request, effort=0, progress=None)
        self._effort = Effort(max_step=_MAX_STEP)

    def works(self, **changes: Any) -> bool:
        request = replace(self._request, **changes)
        either = request.correct | request.detect
        if self._effort.spent > _BUDGET or either.extent > request.length:
            return False
        counting = _COUNTING * len(either.patterns)
        if not (either or request.margin) or counting > _MAX_STEP:
            return False
        self._effort.spent += counting
        try:
            return best_of_all(request, request.most, self._effort) is not None
        except DesignError:
            return False

    def margin(self) -> str | None:
        if not self._request.margin or not self.works(margin=0):
            return None
        best = _boundary(0, int(self._request.margin) + 1, lambda bits: self.works(margin=bits))
        return f"a margin of {best}"

    def length(self) -> str | None:
        by_bytes = (self._request.correct | self._request.detect).byte_errors
        unit = 8 if by_bytes else self._request.unit
        asked, longest = self._request.length // unit, self._request.max_length // unit

        def works(units: int) -> bool:
            return self.works(length=units * unit)

        # A longer word can help only if this one limits the check bits. Then try shorter ones.
        cramped = self._request.most < MAX_CHECK_BITS
        longer = [min(asked << doublings, longest) for doublings in (1, 2, 4, 6)]
        shorter = [asked >> halvings for halvings in range(1, asked.bit_length() - 1)]
        rounded_up = [asked + 1] * bool(self._request.length % unit)
        for units in rounded_up + (longer if cramped else []) + shorter:
            if works(units):
                return _size(self._request, unit * _boundary(units, asked, works))
        return None

    def sets(self) -> str | None:
        for largest, shrunk in self._ways_to_shrink():

            def works(size: int, shrunk: _Shrunk = shrunk) -> bool:
                correct, detect = shrunk(size)
                return self.works(correct=correct, detect=detect)

            if (least := next((size for size in (1, 0) if works(size)), None)) is not None:
                return f"to {claim(*shrunk(_boundary(least, largest, works)))}"
        return None

    def _ways_to_shrink(self) -> Iterator[tuple[int, _Shrunk]]:
        """Cap one kind of error, or failing that all kinds, in both sets."""
        correct, detect = self._request.correct, self._request.detect
        sizes = {kind: getattr(correct | detect, kind) for kind in SIZED_KINDS}
        sizes["patterns"] = max(len(correct.patterns), len(detect.patterns))
        present = [kind for kind, size in sizes.items() if size]
        for kinds in [[kind] for kind in present] + [present] * (len(present) > 1):

            def shrunk(size: int, kinds: list[str] = kinds) -> tuple[Distortions, Distortions]:
                return _capped(correct, kinds, size), _capped(detect, kinds, size)

            yield max(sizes[kind] for kind in kinds), shrunk


def _capped(errors: Distortions, kinds: list[str], size: int) -> Distortions:
    caps: dict[str, Any] = {kind: min(getattr(errors, kind), size) for kind in SIZED_KINDS}
    caps["patterns"] = frozenset(sorted(errors.patterns)[:size])
    return replace(errors, **{kind: caps[kind] for kind in kinds})


def _boundary(good: int, bad: int, works: Callable[[int], bool]) -> int:
    """Bisect to a value that works, next to one that does not."""
    while abs(good - bad) > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if works(middle) else (good, middle)
    return good


def _size(request: Request, length: int) -> str:
    return f"{length // 8} bytes" if request.whole_bytes else f"{length} bits"
