"""Runs atheris on the receivers and on every parser of a file.

    python -m tests.stress.fuzz [SECONDS FOR EACH TARGET] [TARGET ...]

An input that finds a fault is saved under build/fuzz.
"""

import subprocess
import sys
from pathlib import Path

import atheris

FOLDER = Path("build/fuzz")


def fuzz_one(name, seconds):
    """libFuzzer ends the process, so each target has its own."""
    with atheris.instrument_imports(include=["framing"]):
        from tests.stress.fuzz_targets import targets

    target, samples = targets()[name]
    corpus = FOLDER / name
    corpus.mkdir(parents=True, exist_ok=True)
    for index, sample in enumerate(samples):
        (corpus / f"sample-{index}").write_bytes(sample)
        target(sample)  # tables are built at first use, which must not come out of the time
    limits = [f"-max_total_time={seconds}", "-timeout=60", "-rss_limit_mb=2048", "-max_len=4096"]
    atheris.Setup([name, *limits, f"-artifact_prefix={corpus}-", str(corpus)], target)
    atheris.Fuzz()


def main(seconds="30", *names):
    from tests.stress.fuzz_targets import targets  # not at the top, where it could not be traced

    failed = False
    for name in names or targets():
        command = [sys.executable, "-m", "tests.stress.fuzz", "--one", name, seconds]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        failed |= done.returncode != 0
        # The traceback is on standard output, and the end of libFuzzer's log names the input.
        report = done.stdout[-3000:] + done.stderr[-1000:]
        print(f"{name}: {report if done.returncode else report.splitlines()[-1]}", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(fuzz_one(*sys.argv[2:]) if sys.argv[1:2] == ["--one"] else main(*sys.argv[1:]))
