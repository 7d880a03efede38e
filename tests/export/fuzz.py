"""Fuzzes the C endpoint: ``python -m tests.export.fuzz [SECONDS FOR EACH BUILD]``."""

import random
import subprocess
import sys

from tests.export.build_cache import built
from tests.export.c_build import (
    EVERY_AUTO_BUILD,
    EVERY_FEATURE,
    PROGRAMS,
    SANITIZERS,
    generated,
    joined,
    library,
    new_folder,
    run,
)

SCRIPT_BYTES = 500


def fuzz(profile, *limits, optimisation="-O1"):
    """Run libFuzzer, and return its log. The input of a finding is printed in that log."""
    # Tracing comparisons would only slow the hash down: the target seals its own frames.
    flags = ["-fsanitize=fuzzer", "-fno-sanitize-coverage=trace-cmp", *SANITIZERS]
    flags += [optimisation, "-g", "-DFRAMING_WINDOW=5", *EVERY_FEATURE]

    def make(folder):
        sources = joined(library(profile)), PROGRAMS / "fuzz.c"
        run("clang", *flags, f"-I{generated(profile)}", *sources, "-o", folder / "fuzz")

    program = built(make, "clang", [generated(profile), PROGRAMS], flags) / "fuzz"
    # Any bytes are a script, and long ones get further than libFuzzer's own first tries.
    corpus = new_folder()
    for seed in range(100):
        (corpus / str(seed)).write_bytes(random.Random(seed).randbytes(SCRIPT_BYTES))
    options = [f"-max_len={SCRIPT_BYTES}", "-timeout=30", "-detect_leaks=0", *limits, corpus]
    done = subprocess.run([program, *options], cwd=new_folder(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-6000:]
    return done.stderr


def main(seconds="60"):
    for profile in "tiny", "serial", "noisy", *EVERY_AUTO_BUILD:
        print(f"{profile}: {fuzz(profile, f'-max_total_time={seconds}').splitlines()[-1]}")


if __name__ == "__main__":
    main(*sys.argv[1:])
