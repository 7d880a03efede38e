import pytest

from .harness import Ends


@pytest.fixture(params=["serial", "auto"])
def profile(request, monkeypatch):
    """Runs a test on both wire formats, unless it is parametrized with profiles of its own."""
    monkeypatch.setattr(Ends, "profile", request.param)
    return request.param
