import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import framing
from framing import analysis, codes, sim

from .surface import RECORD, breaks, parameters, still_works, surface


def test_no_public_name_parameter_or_flag_has_broken():
    assert breaks(json.loads(RECORD.read_text()), surface()) == []


def test_nothing_became_public_by_accident():
    assert surface() == json.loads(RECORD.read_text()), "see tests/compatibility/surface.py"


@pytest.mark.parametrize(
    ("new", "works"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a, b=1, d=3, *, e=4, c=2: 0, True),
        (lambda a, b=1, c=2: 0, True),
        (lambda x, b=1, *, c=2: 0, False),
        (lambda a, b=5, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=1: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
    ],
)
def test_a_break_is_told_from_an_addition(new, works):
    assert still_works(parameters(lambda a, b=1, *, c=2: 0), parameters(new)) is works


@pytest.mark.parametrize("module", [framing, codes, analysis, sim])
def test_every_public_name_is_in_the_reference(module):
    page = (Path(__file__).parents[2] / "docs/reference/api.md").read_text(encoding="utf-8")
    assert set(module.__all__) <= set(re.findall(r"`(\w+)", page))


def run_python(program):
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_link_on_a_shipped_profile_loads_nothing_heavy():
    program = "import framing, sys; framing.Link().transmit(0); print(*sys.modules)"
    heavy = {"numpy", "crccheck", "typer", "rich", "serialx", "framing.analysis"}
    assert heavy.isdisjoint(run_python(program))


def test_no_module_needs_posix_to_be_imported():
    program = """
import asyncio, importlib, pkgutil, sys, rich.console, rich.progress, typer
sys.modules.update(dict.fromkeys("fcntl termios tty pty pwd grp resource".split()))
import framing
for module in pkgutil.walk_packages(framing.__path__, "framing."):
    # These two load when such a port is opened. The second loads this system's part of serialx.
    if not module.name.endswith(("ports.posix", "ports.rfc2217")):
        print(importlib.import_module(module.name).__name__)
"""
    assert "framing._tools.endpoints.pty" in run_python(program)
