"""Released `Link` objects that another process drives. See `tests.compatibility.peers`.

Each request on standard input is a pickled (link, attribute, arguments), and each reply a value.
"""

import pickle
import sys

import framing

links = []


def answer(link, name, arguments):
    if link is None:
        links.append(framing.Link(**arguments))
        return len(links) - 1
    value = getattr(links[link], name)
    if name == "error":
        return value and f"{type(value).__name__}: {value}"
    return value if arguments is None else value(*arguments)


while sys.stdin.buffer.peek():
    pickle.dump(answer(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
    sys.stdout.flush()
