"""Breaks the engine and the locators on purpose, one way at a time, and expects a test to notice.

    python -m tests.stress.mutants [WORDS OF A NAME]

It works on a copy, on the Python path: tests/native holds the C equal to that.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
QUICKEST_FIRST = "scripted_peer lifecycle transfer one_way promise goodput"
LINK_TESTS = [f"tests/link/test_{name}.py" for name in QUICKEST_FIRST.split()]
TESTS = {"_link": LINK_TESTS, "_wire": ["tests/wire", *LINK_TESTS], "codes": ["tests/codes"]}

# name: (file, what is there, what replaces it)
MUTANTS = {
    "frames past a gap are delivered": (
        "_link/fixed/receiver.py",
        "if ahead == 0 and not self.held",
        "if ahead >= 0 and not self.held",
    ),
    "the window ignores the reader": (
        "_link/fixed/receiver.py",
        "min(self.next, self._buffer.released + self._window)",
        "self.next",
    ),
    "frames past the window are kept": (
        "_link/fixed/receiver.py",
        "min(first + run.frames, limit))",
        "first + run.frames)",
    ),
    "the sender ignores the peer's window": (
        "_link/fixed/sender.py",
        "self.window_start + self._peer_window",
        "self.base + self._peer_window",
    ),
    "a resend takes the first payload of its run": (
        "_link/fixed/sender.py",
        "start = (number - run.first) * self._payload_bytes",
        "start = 0",
    ),
    "a resend forgets the end of a message": (
        "_link/fixed/sender.py",
        "run.flags & (KIND | MESSAGE_END)",
        "run.flags & KIND",
    ),
    "a missing frame is lost without proof": (
        "_link/fixed/sender.py",
        "self._lost |= settled & covered",
        "self._lost |= ((1 << len(self._runs)) - 1) & covered",
    ),
    "the stream is finished before its last frame": (
        "_link/fixed/sender.py",
        "run.flags == FINAL and received > run.last",
        "run.flags == FINAL",
    ),
    "an acknowledgement of the unsent is believed": (
        "_link/fixed/sender.py",
        "if window_start > self.next:",
        "if False:",
    ),
    "a hello alone ends a link": (
        "_link/handshake.py",
        "if hello.echo == self._challenge:",
        "if hello.identity != self.peer.identity:",
    ),
    "an end answers its own hello": (
        "_link/handshake.py",
        "if hello.identity in (self.own.identity, self._challenge):",
        "if False:",
    ),
    "an abort reads as a clean end": (
        "_link/link.py",
        "if not self._receive_buffer.ended:",
        "if False:",
    ),
    "a peer may leave with data owed": (
        "_link/link.py",
        "elif exchange.owes_data or self._send_buffer.has_data:",
        "elif self._send_buffer.has_data:",
    ),
    "a stalled transfer never times out": (
        "_link/link.py",
        "exchange.stalled_since + timeout",
        "math.inf",
    ),
    "a closed window is not polled": (
        "_link/fixed/exchange.py",
        "self._sender.awaits_ack or self._send_buffer.pending",
        "self._sender.awaits_ack",
    ),
    "a lost turn is never taken back": ("_link/path/turns.py", "if not self.leader:", "if True:"),
    "the offset ignores the receiver": ("_wire/offsets.py", " ^ receiver)", ")"),
    "the search does not look back": (
        "_wire/fixed/scanner.py",
        "self._look_back = profile.check_bytes",
        "self._look_back = 0",
    ),
    "the trap takes bursts outside the set": (
        "codes/_decode/locators.py",
        "syndrome.bit_count() and pattern in self.errors",
        "syndrome.bit_count()",
    ),
    "the trap takes bursts before the word": (
        "codes/_decode/locators.py",
        "pattern.bit_count() == syndrome.bit_count() and ",
        "",
    ),
    "Reed-Solomon lanes do not share the limit": (
        "codes/_decode/reed_solomon.py",
        "allowed -= len(damage) - len(erased)",
        "pass",
    ),
    "Reed-Solomon skips its spare check bytes": (
        "codes/_decode/reed_solomon.py",
        "numbers.error_polynomial(rest, allowed)",
        "numbers.error_polynomial(rest[: 2 * allowed], allowed)",
    ),
    "BCH skips the factors for margin": (
        "codes/_decode/bch.py",
        "None if syndrome else from_positions(flipped)",
        "from_positions(flipped)",
    ),
}


def mutate(file, old, new):
    source = (ROOT / "framing" / file).read_text(encoding="utf-8")
    if source.count(old) != 1:
        raise LookupError(f"{file} has {old!r} {source.count(old)} times")
    return source.replace(old, new)


def first_failure(file, old, new):
    with tempfile.TemporaryDirectory() as copy:
        for folder in "framing", "tests", "docs", "examples":
            shutil.copytree(ROOT / folder, Path(copy, folder))
        shutil.copy(ROOT / "pyproject.toml", copy)
        Path(copy, "framing", file).write_text(mutate(file, old, new), encoding="utf-8")
        command = [sys.executable, "-m", "pytest", "-qx", "--tb=no", *TESTS[file.split("/")[0]]]
        environment = {**os.environ, "FRAMING_KERNEL": "python"}
        done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    failures = [line for line in done.stdout.splitlines() if line.startswith("FAILED")]
    return failures[0].split("::")[1].split(" - ")[0] if failures else None


def main(*words):
    survivors = 0
    for name, mutant in MUTANTS.items():
        if " ".join(words) in name:
            test = first_failure(*mutant)
            survivors += test is None
            print(f"{name}: {test or 'NO TEST FAILED'}", flush=True)
    return int(survivors > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
