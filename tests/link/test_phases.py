"""What must be true of the transition table, whatever phases and events it gains."""

from framing._link.lifecycle import TRANSITIONS, Event, Phase


def reachable(start, events=frozenset(Event)):
    found, waiting = {start}, [start]
    while waiting:
        row = TRANSITIONS[waiting.pop()]
        new = {row[event] for event in events & row.keys()} - found
        found |= new
        waiting += new
    return found


def test_every_phase_can_be_reached_and_has_a_row():
    assert reachable(Phase.CONNECTING) == set(Phase) == set(TRANSITIONS)


def test_no_phase_can_be_entered_twice():
    for phase, row in TRANSITIONS.items():
        assert all(phase not in reachable(following) for following in row.values())


def test_a_link_is_closed_only_after_it_finished_or_its_peer_left_in_good_order():
    others = frozenset(Event) - {Event.FINISH, Event.PEER_LEAVE}
    assert Phase.CLOSED not in reachable(Phase.CONNECTING, others)


def test_losing_the_line_ends_every_phase():
    for phase, row in TRANSITIONS.items():
        assert row.get(Event.DISCONNECT, phase) in (Phase.CLOSED, Phase.FAILED)
