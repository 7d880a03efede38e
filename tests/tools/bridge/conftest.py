import pytest


@pytest.fixture
def short_rests(monkeypatch):
    """The rest after a failure only spares the processor."""
    for module in "base", "single", "channels", "outlet":
        monkeypatch.setattr(f"framing._tools.bridge.{module}.PAUSE_SECONDS", 0.02)


@pytest.fixture
def soon_idle(monkeypatch):
    """For a test in which no program answers after the end of the peer's stream."""
    monkeypatch.setattr("framing._tools.bridge.splice.IDLE_SECONDS", 0.02)
