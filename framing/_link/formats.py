"""The two wire formats, each as a scanner and an exchange, chosen by the version in a hello."""

from framing._link.adaptive.exchange import AdaptiveExchange
from framing._link.exchange import Exchange, Parts, Scanner
from framing._link.fixed.exchange import FixedExchange
from framing._link.settings import Settings
from framing._wire.adaptive.kernel import chosen_kernel
from framing._wire.adaptive.scanner import Scanner as AdaptiveScanner
from framing._wire.adaptive.terms import terms_of
from framing._wire.fixed.scanner import Scanner as FixedScanner
from framing._wire.hello import ADAPTIVE_VERSION, Hello
from framing._wire.verdicts import Observer


def agreed_settings(settings: Settings, peer: Hello) -> Settings:
    """`settings`, with the time for the pauses that the peer has announced."""
    if peer.version == ADAPTIVE_VERSION and (pause := terms_of(peer).pause):
        return settings.allowing_for(pause)
    return settings


def make_scanner(version: int, parts: Parts, observer: Observer | None) -> Scanner:
    if version == ADAPTIVE_VERSION:
        return AdaptiveScanner(chosen_kernel(), parts.stats, observer)
    return FixedScanner(parts.settings.profile, parts.stats, observer)


def make_exchange(scanner: Scanner, parts: Parts, own: Hello, peer: Hello, now: float) -> Exchange:
    if isinstance(scanner, AdaptiveScanner):
        return AdaptiveExchange(parts, scanner, own, peer, now)
    assert isinstance(scanner, FixedScanner)
    return FixedExchange(parts, scanner, own, peer, now)
