"""Every path with one fault, and proof that the explorer finds bugs. `.ci/run` tries two faults."""

from collections import Counter

import pytest

from framing import Link
from framing._link.adaptive.receiver import Receiver
from framing._link.fixed.exchange import FixedExchange
from framing._link.path.turns import Turns
from tests.stress.conversation import (
    DELAY,
    FAULTS,
    LOSE,
    RESTART,
    SCRATCH,
    TIMEOUT,
    WRECK,
    Conversation,
    Setting,
)
from tests.stress.explore import SETTINGS, paths


@pytest.mark.parametrize("setting", SETTINGS, ids="-".join)
def test_the_promise_holds_wherever_one_fault_strikes(setting):
    tried, reached = Counter(), Counter()
    for path in paths(setting, 1):
        assert path.breach is None, path.story()
        tried.update(path.faults.values())
        reached.update(path.reached())
    assert tried == dict.fromkeys(FAULTS, len(Conversation(setting, {}).run().places))
    assert {"frames_resent", "LinkError", "LinkTimeout", "PeerRestarted", "healing"} <= set(reached)
    assert ("frames_topped_up" in reached) == (setting.profile == "auto")
    assert ("collision" in reached) == (setting.duplex == "half")


@pytest.mark.parametrize("profile", ["tiny", "auto"])
def test_a_fault_does_to_a_frame_what_its_name_says(profile):
    def reached(faults):
        return Conversation(Setting(profile, "full"), faults).run().reached()

    first_data = 3  # after the hellos
    assert reached({}) == set()
    assert reached({first_data: LOSE}) == {"frames_resent"}
    assert reached({first_data: SCRATCH}) == {"frames_corrected"}
    assert "frames_rejected" in reached({first_data: WRECK})


@pytest.mark.parametrize("setting", SETTINGS, ids="-".join)
def test_a_delayed_frame_is_overtaken_by_a_timer(setting):
    def frames_sent(path):
        return sum(program.link.stats.frames_sent for program in path.programs)

    clean = Conversation(setting, {}).run()
    last_delayed = Conversation(setting, {len(clean.places) - 1: DELAY}).run()
    assert frames_sent(last_delayed) == frames_sent(clean) + 1


def test_a_second_fault_strikes_the_frames_that_the_first_gave_rise_to():
    setting, first = Setting("tiny", "full"), {7: LOSE}
    places = len(Conversation(setting, first).run().places)
    assert places > len(Conversation(setting, {}).run().places)
    tried = [path.faults for path in paths(setting, 1, first)]
    assert all(first | {place: LOSE} in tried for place in range(8, places))


def test_a_restart_is_believed_in_time_although_collisions_made_the_line_look_slow_and_lossy():
    path = Conversation(Setting("tiny", "half"), {0: DELAY, 15: DELAY, 18: RESTART}).run()
    assert path.breach is None, path.story()
    assert "PeerRestarted" in path.reached()


def test_two_ends_whose_waits_happen_to_be_equal_do_not_go_on_colliding():
    path = Conversation(Setting("auto", "half"), {4: DELAY, 9: WRECK}).run()
    assert "collision" in path.reached()
    assert path.breach is None and path.now < TIMEOUT / 2, path.story()


def deliver_past_a_gap(monkeypatch):
    monkeypatch.setattr(
        Receiver, "_hold", lambda self, _, *piece: self._deliver(self.received, *piece)
    )


def take_an_abort_for_the_end(monkeypatch):
    on_peer_gone = Link._on_peer_gone

    def mistaken(self, exchange):
        self._receive_buffer.ended = True
        on_peer_gone(self, exchange)

    monkeypatch.setattr(Link, "_on_peer_gone", mistaken)


def never_time_out(monkeypatch):
    for name in "heard_at", "stalled_since":
        monkeypatch.setattr(FixedExchange, name, float("inf"))


def never_take_back_a_lost_turn(monkeypatch):
    monkeypatch.setattr(Turns, "reclaim_at", lambda self, reply_timeout: float("inf"))


@pytest.mark.parametrize(
    ("plant", "setting", "breach"),
    [
        (deliver_past_a_gap, Setting("auto", "full"), "a wrong byte"),
        (take_an_abort_for_the_end, Setting("auto", "half"), "a false end"),
        (never_time_out, Setting("tiny", "full"), "a stall"),
        (never_take_back_a_lost_turn, Setting("tiny", "half"), "a failure on a line that works"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_planted_bug_is_found(monkeypatch, plant, setting, breach):
    plant(monkeypatch)
    found = next(path for path in paths(setting, 1) if path.breach is not None)
    assert breach in str(found.breach), found.story()
    assert found.faults, "the bug must be one that a clean line hides"
