"""Tries every placing of a few faults in one short conversation, and checks the promise on each.

    python -m tests.stress.explore [--faults N] [--profile NAME] [--duplex MODE]
    python -m tests.stress.explore --profile NAME --duplex MODE --path 3:lose 7:restart

The paths form a tree. Its root has no fault, and a path's children each add one fault at a later
place of that path. So faults also strike the frames that earlier faults gave rise to: resends,
polls, and the hellos of a restart. `--path` runs one path, and lists its frames.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import product

from framing._wire.hello import HELLO, Hello
from tests.stress.conversation import FAULTS, FORMATS, Conversation, Setting

DUPLEX_MODES = "full", "half"
SETTINGS = [Setting(*each) for each in product(FORMATS, DUPLEX_MODES)]
MOST_SHOWN = 3


def paths(
    setting: Setting, spare: int, faults: dict[int, str] | None = None
) -> Iterator[Conversation]:
    """The path with these faults, and every one with up to `spare` more. Each is run afresh."""
    path = Conversation(setting, faults or {}).run()
    yield path
    if spare and path.breach is None:
        for place in range(max(path.faults, default=-1) + 1, len(path.places)):
            for fault in path.places[place]:
                yield from paths(setting, spare - 1, path.faults | {place: fault})


def explore(setting: Setting, most_faults: int) -> int:
    """Prints what was found, and returns how many paths broke the promise."""
    by_faults, reached, broken = Counter(), Counter(), 0
    for path in paths(setting, most_faults):
        by_faults[len(path.faults)] += 1
        reached.update(path.reached())
        if path.breach is not None and (broken := broken + 1) <= MOST_SHOWN:
            print(path.story(), flush=True)
    counts = " + ".join(f"{count:,}" for count in by_faults.values())
    print(f"{setting}: {broken:,} broken of {by_faults.total():,} paths ({counts})")
    print("   ", ", ".join(f"{name} in {count:,}" for name, count in sorted(reached.items())))
    sys.stdout.flush()
    return broken


def placed_fault(text: str) -> tuple[int, str]:
    place, _, fault = text.partition(":")
    if not place.isdecimal() or fault not in FAULTS:
        raise argparse.ArgumentTypeError(f"give PLACE:FAULT, with one of {', '.join(FAULTS)}")
    return int(place), fault


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--faults", type=int, choices=range(5), default=3, help="most on one path")
    parser.add_argument("--profile", choices=FORMATS)
    parser.add_argument("--duplex", choices=DUPLEX_MODES)
    parser.add_argument("--path", nargs="*", type=placed_fault, metavar="PLACE:FAULT")
    options = parser.parse_args()
    # Every path has much the same hellos, and would spend a fifth of its time in `construct`.
    Hello.pack, HELLO.parse = cache(Hello.pack), cache(HELLO.parse)
    broken = 0
    for setting in SETTINGS:
        if options.profile in (None, setting.profile) and options.duplex in (None, setting.duplex):
            if options.path is None:
                broken += explore(setting, options.faults)
            else:
                path = Conversation(setting, dict(options.path)).run()
                print(path.story())
                broken += path.breach is not None
    return int(broken > 0)


if __name__ == "__main__":
    sys.exit(main())
