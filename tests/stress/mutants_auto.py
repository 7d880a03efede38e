"""Ways to break the adaptive exchange and its gate, in the form that `mutants` reads."""

KERNEL = "_wire/adaptive/kernel.py"
EXCHANGE, RECEIVER, REPAIRS, SENDER = (
    f"_link/adaptive/{name}.py" for name in ("exchange", "receiver", "repairs", "sender")
)

MUTANTS = {
    "gate: the hash is not checked": (
        KERNEL,
        "and self._hashes[shape.hash_bytes].is_clean(key, body)",
        "",
        "no_repair_passes_without_the_hash",
    ),
    "gate: the prefix is not checked": (
        KERNEL,
        "and body.startswith(_prefix(key, shape.code))",
        "",
        "clean_hash_over_a_wrong_prefix",
    ),
    "gate: a guess at a slip goes round it": (
        KERNEL,
        "if word and self._passes(key, shape, word[: shape.body_bytes]):",
        "if word:",
        "no_repair_passes_without_the_hash",
    ),
    "gate: lanes that decode go round it": (
        KERNEL,
        "if not (word and self._passes(key, shape, word[: shape.body_bytes])):",
        "if not word:",
        "no_repair_passes_without_the_hash",
    ),
    "gate: a burst goes round it": (
        KERNEL,
        "if not (word and self._passes(key, shape, word)):",
        "if not word:",
        "clean_hash_over_a_wrong_prefix",
    ),
    "gate: a burst is tried again after each top-up": (
        KERNEL,
        "None if extra else body_hash",
        "body_hash",
        "own_repairs_at_the_first_try",
    ),
    "gate: a lost byte is tried again after each top-up": (
        KERNEL,
        "first_try=not extra",
        "first_try=True",
        "own_repairs_at_the_first_try",
    ),
    "gate: a frame is topped up without end": (
        REPAIRS,
        "body is None and kept.top_ups < MAX_TOP_UPS",
        "body is None",
        "no_more_often_than_the_margin",
    ),
    "auto: a run goes on across a jump in the offsets": (
        KERNEL,
        "header[1:] == expected",
        "header.number == expected[0]",
        "ends_at_a_frame_that_does_not_follow",
    ),
    "auto: data past a gap is delivered": (
        RECEIVER,
        "if start > self.received:",
        "if False:",
        "pieces_cut_in_any_way",
    ),
    "auto: the overlap of two pieces is delivered twice": (
        RECEIVER,
        "data = data[self.received - start :]",
        "pass",
        "pieces_cut_in_any_way",
    ),
    "auto: each part of an early piece ends its message": (
        RECEIVER,
        "kind if stop == end else DATA",
        "kind",
        "pieces_cut_in_any_way",
    ),
    "auto: data past the window is kept": (
        RECEIVER,
        "if end > self.window_start + self.window_bytes:",
        "if False:",
        "data_past_the_window",
    ),
    "auto: data follows the end of the stream": (
        RECEIVER,
        "if self._buffer.ended or end <=",
        "if end <=",
        "no_data_follows_the_end",
    ),
    "auto: early pieces are held without limit": (
        RECEIVER,
        " and len(early) < _MOST_EARLY_PIECES",
        "",
        "single_bytes_past_a_gap",
    ),
    "auto: damaged frames are kept without limit": (
        REPAIRS,
        "if len(self._kept) > KEPT_FRAMES:",
        "if False:",
        "only_the_newest_damaged",
    ),
    "auto: any frame that is topped up is data": (
        REPAIRS,
        "return (run, kept.received) if ",
        "return (run, kept.received) if True or ",
        "delivered_only_if_it_is_data",
    ),
    "auto: syndromes are joined across a gap": (
        "_wire/adaptive/status.py",
        "0 <= before <= len(extra[lane])",
        "0 <= before",
        "syndromes_that_do_not_follow_on",
    ),
    "auto: a top-up starts one root too early": (
        SENDER,
        "report.syndromes + 1",
        "report.syndromes",
        "topped_up_for_far_less",
    ),
    "auto: a frame of an unknown kind is believed": (
        EXCHANGE,
        "kind > TOP_UP or ",
        "",
        "frame_of_an_unknown_kind",
    ),
    "auto: a header may acknowledge the unsent": (
        SENDER,
        "if start > self.next:",
        "if False:",
        "acknowledgement_of_unsent_data",
    ),
    "auto: a status may acknowledge the unsent": (
        EXCHANGE,
        " or (kind == STATUS and sender.unwrap(run.offset) > sender.next)",
        "",
        "acknowledgement_of_unsent_data",
    ),
    "auto: a truncated status proves losses beyond its reach": (
        SENDER,
        "elif flight.offset >= reach:",
        "elif False:",
        "only_when_a_status_proves_it_lost",
    ),
    "auto: a frame is lost before a later one is echoed": (
        SENDER,
        "flight.latest > settled and flight.latest not in damaged",
        "False",
        "only_when_a_status_proves_it_lost",
    ),
    "auto: the sender ignores the peer's reader": (
        SENDER,
        "self.window_start + self._window_bytes",
        "self.base + self._window_bytes",
        "window_follows_what_the_peer_has_read",
    ),
    "auto: the stream is finished before its end is acknowledged": (
        SENDER,
        "self.base > self._final",
        "self.base >= self._final",
        "acknowledgement_of_its_own",
    ),
    "auto: a peer may leave with data owed": (
        SENDER,
        "return self.base < (self.next if self._final is None else self._final)",
        "return False",
        "leaves_with_data_unacknowledged",
    ),
    "auto: a resend forgets the end of a message or of the stream": (
        SENDER,
        "Piece(flight.offset, data, flight.kind, True)",
        "Piece(flight.offset, data, DATA, True)",
        "resend_keeps_its_kind",
    ),
    "auto: a payload may hold a clean prefix": (
        "_link/adaptive/prefix_guard.py",
        "size = place + 1",
        "pass",
        "echo_of_a_capture_is_not_taken",
    ),
    "auto: a lost last frame is never polled for": (
        "_link/adaptive/scheduler.py",
        "unanswered or self._sender.awaits_ack or ",
        "unanswered or ",
        "last_frame_that_vanishes",
    ),
}
