"""The counters of a bridge."""

from framing._tools.bridge import Activity, BaseBridge, Bridge, ChannelBridge

_ACTIVITIES = {
    Activity.STARTING: "starting",
    Activity.AWAITING_LINE: "waiting for the line",
    Activity.AWAITING_CLIENT: "waiting for a client",
    Activity.AWAITING_PEER: "waiting for the peer",
    Activity.CONNECTED: "connected",
}


def status(bridge: BaseBridge) -> str:
    lines = [_ACTIVITIES[bridge.activity], *counters(bridge)]
    if isinstance(bridge, ChannelBridge):
        each = (f"{name} {count}" for name, count in bridge.open_channels.items())
        lines.append(f"connections: {', '.join(each)}")
    return "\n".join(lines)


def counters(bridge: BaseBridge) -> list[str]:
    totals, stats = bridge.totals(), bridge.stats
    round_trip = stats and stats.round_trip
    lines = [
        f"bytes: {totals['bytes_acknowledged']:,} sent, {totals['bytes_delivered']:,} received"
        + (f"; round trip {round_trip * 1000:.1f} ms" if round_trip else ""),
        f"frames: {totals['frames_clean']:,} clean, {totals['frames_corrected']:,} corrected,"
        f" {totals['frames_rejected']:,} rejected, {totals['frames_resent']:,} resent",
    ]
    if bridge.adaptive:
        lines.append(f"auto: {_adaptive_counters(bridge)}")
    if isinstance(bridge, Bridge) and bridge.packets is not None:
        counts = bridge.packets.counts
        lines.append(
            f"packets: {counts['sent']:,} sent, {counts['delivered']:,} delivered,"
            f" {counts['expired']:,} expired unsent, {counts['late']:,} dropped as late"
        )
    return lines


def _adaptive_counters(bridge: BaseBridge) -> str:
    totals, stats = bridge.totals(), bridge.stats
    text = f"{totals['top_ups']:,} top-ups sent, {totals['slips_repaired']:,} slips repaired"
    if stats is None or not stats.frame_bytes:  # no link is open
        return text
    if stats.error_rate is None:  # only wire format 2 estimates it
        return f"{text}; the peer has only serial"
    return f"{text}; sending {stats.frame_bytes:,}-byte frames of strength {stats.strength}"
