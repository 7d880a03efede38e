import pytest

from framing import Link, sim
from tests.export.c_build import profile_of_build
from tests.export.c_link import CLink


@pytest.fixture
def default_profile():
    return "serial"


@pytest.fixture
def connect(default_profile):
    """Makes a C end "a", a Python end "b", and the pair that drives them."""
    started = []

    def connect(line=None, profile=default_profile, *, seed=0, c=None, python=None, **both):
        line = line or sim.Line()
        both |= {"baudrate": line.baudrate, "duplex": line.duplex}
        started.append(CLink(profile, **both | (c or {})))
        link = Link(**{"profile": profile_of_build(profile), "seed": seed} | both | (python or {}))
        return started[-1], link, sim.Pair(started[-1], link, line, seed=seed)

    yield connect
    for end in started:
        end.stop()
