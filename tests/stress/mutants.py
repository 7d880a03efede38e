"""Breaks the engines and the locators on purpose, one way at a time, and expects a test to notice.

    python -m tests.stress.mutants [WORDS OF A NAME]

It works on a copy, on the Python path: tests/native holds the C extension equal to that.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
QUICKEST_FIRST = "scripted_peer fixed_sender healing lifecycle transfer one_way promise goodput"
LINK_TESTS = [f"tests/link/test_{name}.py" for name in QUICKEST_FIRST.split()]
C_TESTS = [f"tests/export/test_c_link{name}.py" for name in ("_timers", "_lifecycle", "")]
TESTS = {
    "_link": LINK_TESTS,
    "_wire": ["tests/wire", *LINK_TESTS],
    "codes": ["tests/codes"],
    "_export": [*C_TESTS, "tests/link/test_promise.py"],
}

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
    "noise holds off the turn of an end with no rate and no timeout": (
        "_link/path/turns.py",
        "if longest == math.inf:",
        "if False:",
    ),
    "a paced follower never finishes a turn": (
        "_link/path/turns.py",
        "self.bytes_left > 0 and not self.leader",
        "False",
    ),
    "every challenge waits alike": (
        "_link/hello_timer.py",
        "if self._settings.half_duplex:\n            # Two hellos",
        "if self._settings.half_duplex and connecting:\n            # Two hellos",
    ),
    "a policy may pass over the oldest frame for ever": (
        "_link/fixed/sender.py",
        "if self._passed_over >= _MOST_PASSED_OVER:",
        "if False:",
    ),
    "resends that have left the line still count as in flight": (
        "_link/fixed/sender.py",
        "self._copies[n].position <= position",
        "self._copies[n].position <= position and n < self.base + 8",
    ),
    "a discarded stream reads as ended": ("_link/buffers.py", " and not self._cut", ""),
    "a timeout is not told to the peer": (
        "_link/link.py",
        "self._fail(self._timeout_error())",
        "self._handle(Event.FAIL, self._timeout_error())",
    ),
    "C: noise defers a timer for ever": (
        "_export/c/common/framing_clock.c",
        "lesser(time, left[1])",
        "time",
    ),
    "C: hellos that noise has delayed keep step": (
        "_export/c/common/framing_handshake.c",
        "with_jitter(&link->handshake, link->settings.longest_turn / 2)",
        "link->settings.longest_turn",
    ),
    "C: the longest turn ignores the timeout": (
        "_export/c/common/framing_connection.c",
        "settings->timeout / TURNS_PER_TIMEOUT",
        "settings->timeout",
    ),
    "C: a turn may outlast the timeout": (
        "_export/c/fixed/framing_turns.h",
        "lesser(usual, link->settings.longest_turn)",
        "usual",
    ),
    "C: a poll may wait for the whole timeout": (
        "_export/c/common/framing_round_trip.c",
        "link->settings.timeout / LEAST_POLLS_PER_TIMEOUT",
        "link->settings.timeout",
    ),
    "C: a link whose peer has left is deaf": (
        "_export/c/common/framing_handshake.c",
        "is_connected(link) || awaits_close(link)",
        "is_connected(link)",
    ),
    "C: the next peer cuts a reader short": (
        "_export/c/common/framing_connection.c",
        "if (framing_receiver_at_eof(link) &&",
        "if (",
    ),
    "C: a program that only watches for errors is never told": (
        "_export/c/common/framing_connection.c",
        "is_connected(link) || !time_left(link, PROGRAM_TIMER)",
        "is_connected(link)",
    ),
    "C: a discarded stream reads as ended": (
        "_export/c/fixed/framing_receiver.c",
        "&&\n           !receiver->discarding;",
        ";",
    ),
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
