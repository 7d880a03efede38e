import pytest

from framing.sim import Line, Pair

LINE = Line(baudrate=10_000, delay=0.1)


class Beacon:
    """Sends one byte a second, so many times, and notes what it hears."""

    def __init__(self, count=0):
        self.count = count
        self.deadline = 0.0 if count else None
        self.heard = []

    def receive(self, wire, now):
        self.heard.append((round(now, 6), wire))

    def transmit(self, now):
        if self.deadline is None or now < self.deadline:
            return b""
        self.count -= 1
        self.deadline = now + 1 if self.count else None
        return b"."


def test_the_clock_jumps_from_event_to_event():
    listener, instants = Beacon(), set()
    pair = Pair(Beacon(2), listener, LINE)
    pair.run(1e6, step=lambda: instants.add(round(pair.now, 6)))
    assert listener.heard == [(0.101, b"."), (1.101, b".")]
    assert instants == {0, 0.101, 1, 1.101, 1e6}


def test_run_until_stops_at_the_condition_or_raises_at_the_limit():
    listener = Beacon()
    pair = Pair(Beacon(5), listener, LINE)
    pair.run_until(lambda: len(listener.heard) == 3)
    assert pair.now == pytest.approx(2.101)
    with pytest.raises(TimeoutError, match="60 s"):
        pair.run_until(lambda: len(listener.heard) == 6, limit=60)


def test_a_frozen_end_is_silent_and_then_gets_its_backlog_in_one_read():
    a, b = Beacon(3), Beacon(1)
    pair = Pair(a, b, LINE)
    pair.freeze("b", 20)
    pair.run(30)
    assert (b.heard, a.heard) == ([(20, b"...")], [(20.101, b".")])


def test_a_new_end_gets_what_is_on_its_way_but_not_what_nobody_heard():
    pair, late = Pair(Beacon(2), None, LINE), Beacon()
    pair.run(1.05)
    pair.replace("b", late)
    pair.run(1)
    assert late.heard == [(1.101, b".")]


def test_injected_bytes_arrive_at_once_and_a_cut_loses_the_rest():
    listener = Beacon()
    pair = Pair(Beacon(3), listener, LINE)
    pair.cut(1.5)
    pair.inject("b", b"boot")
    pair.run(5)
    assert listener.heard == [(0, b"boot"), (2.101, b".")]


def test_the_application_sees_an_end_stop_at_once():
    a, stopped = Beacon(2), []
    pair = Pair(a, None, LINE)
    pair.run(9, step=lambda: a.deadline is None and stopped.append(pair.now))
    assert stopped[0] == 1


@pytest.mark.parametrize("creep", [-1.0, 0.0, 1e-12])
def test_a_deadline_that_is_never_met_raises_instead_of_spinning(creep):
    class Restless(Beacon):
        def transmit(self, now):
            self.deadline = now + creep
            return b""

    with pytest.raises(RuntimeError, match="time does not advance"):
        Pair(Restless(), None).run(1)


def test_an_unknown_side_is_refused():
    with pytest.raises(ValueError, match="side"):
        Pair(None, None).port("c")
