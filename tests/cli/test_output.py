"""What the commands draw on a user's terminal."""

import os
import shlex
import subprocess
import sys

import pytest

from tests.streams.harness import needs_ptys

DRAW = """
from framing._cli.output import steps
from framing._cli.running import live_status
with steps("a bar"): pass
with live_status(lambda: "counters", stdout_in_use=False): pass
print("done")
"""


@needs_ptys
@pytest.mark.parametrize(("ending", "drawn"), [("; true", True), ("& wait", False)])
def test_a_background_job_draws_nothing_over_the_prompt(ending, drawn):
    screen, terminal = os.openpty()
    job = shlex.join([sys.executable, "-c", DRAW])
    # The leader of a new session gets the first terminal that it opens as its controlling one.
    script = f"exec 0<>{os.ttyname(terminal)} 1>&0 2>&0; exec sh -mc {shlex.quote(job + ending)}"
    environment = {**os.environ, "TERM": "xterm"}
    subprocess.run(["sh", "-c", script], start_new_session=True, env=environment, check=True)
    shown = b""
    while b"done" not in shown:
        shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert (b"a bar" in shown, b"counters" in shown) == (drawn, drawn)
