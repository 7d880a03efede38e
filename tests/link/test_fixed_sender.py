from framing import Link, Stats
from framing._link.fixed.sender import Sender
from framing._wire.fixed.layouts import FULL


def test_resends_that_no_bitmap_reaches_still_leave_the_flight():
    sender = Sender(Link("tiny", arq="go-back-n")._settings, 1024, Stats())
    sender.on_sent(FULL, bytes(21 * 300), 300, position := 32 * 300, 0.0)
    for _ in range(2):
        sender.on_arrival(position)
        sender.detect_losses(104, None)
        assert sender.in_flight == 0
        while sender.has_resends:
            sender.on_resent(sender.take_resend()[0], position := position + 32, 0.0)
        assert sender.in_flight == 300
