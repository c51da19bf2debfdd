"""What goes with what. Validation, the studies, `uce list` and the manual all ask `misfit`."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from auctioneer.asking.base import LineAsker
from auctioneer.mechanisms import MECHANISMS, auction_class, mechanisms_for
from auctioneer.mechanisms.custom_auction import mechanism_class
from auctioneer.mechanisms.declaration import Declaration
from auctioneer.rules import ADMIT_FIXED_BIDS, CONSISTENCY_RULES, rule_class
from bidders.strategies import strategy_class
from protocol.market import KIND_NAMES, Kind, Side
from protocol.plugins import Configurable, Plugin
from scenarios.inputs.text import listing

Use = Literal["run", "learn", "environment", "plan"]
MECHANISM, RULE, POLICY = ("auction", "mechanism"), ("activity", "rule"), ("activity", "on_violation")


class MarketForm(NamedTuple):
    """All that matters of a market here. In a `product_mix`, several goods share a supply."""

    kind: Kind
    product_mix: bool = False
    side: Side = "sell"


class Misfit(NamedTuple):
    """The reason with its cure, and the key to change. For a strategy that is empty, as it depends on the bidder."""

    reason: str
    place: tuple[str, ...] = ()


def misfit(
    market: MarketForm,
    mechanism: Plugin,
    rule: Plugin | None = None,
    policy: str = "exclude",
    strategy: Plugin | None = None,
    use: Use = "run",
) -> Misfit | None:
    """Why these cannot be used together, or None if they fit. Each name must be a known one."""
    own = mechanism_class(mechanism) if mechanism.source is not None else None
    name = (own and own.based_on) or mechanism.kind
    declared = auction_class(name, market.kind).declared

    def found() -> Iterator[Misfit]:
        yield from _of_market(market, name, declared)
        yield from _of_class(market, mechanism, own, ("auction", "settings")) if own else ()
        if policy == "hold" and not declared.can_hold:
            why = "of the answers that could replace it, none is nearest"
            yield Misfit(f"{name} cannot hold a refused bid: {why}. Use exclude, retry or warn.", POLICY)
        yield from _of_rule(market, name, declared, rule) if rule else ()
        yield from _of_strategy(market, mechanism.kind, declared, strategy) if strategy else ()
        if use == "learn":
            yield from _of_learning(mechanism, declared, rule)
        if use == "plan":
            yield from _of_plans(market, name, declared, rule)
        if use == "environment" and not _plays_by_line(declared):
            offered = listing([name for name, other in MECHANISMS.items() if _plays_by_line(other)], "or")
            yield Misfit(f"an environment needs goods with unit prices, under {offered}.", MECHANISM)

    return next(found(), None)


def _of_market(market: MarketForm, name: str, declared: Declaration) -> Iterator[Misfit]:
    if reason := declared.refuses.get(market.kind):
        able = [own for own in mechanisms_for(market.kind) if not misfit(market, Plugin(kind=own))]
        cure = f"Use one of: {', '.join(able)}."
        yield Misfit(f"{name} cannot {market.side} {KIND_NAMES[market.kind]}: {reason}. {cure}", MECHANISM)
    if market.product_mix and declared.needs_own_supplies:
        yield Misfit(f"{name} needs a supply for each good. Give them one, or use linear.", MECHANISM)


def _of_class(market: MarketForm, plugin: Plugin, chosen: type[Configurable], place: tuple[str, ...]) -> list[Misfit]:
    if market.kind in chosen.markets:
        return []
    suits = " or ".join(KIND_NAMES[kind] for kind in chosen.markets)
    return [Misfit(f"{plugin.kind} is for {suits}, and this market sells {KIND_NAMES[market.kind]}.", place)]


def _of_rule(market: MarketForm, name: str, declared: Declaration, rule: Plugin) -> Iterator[Misfit]:
    if rule.kind in CONSISTENCY_RULES and rule.kind != (fitting := declared.consistency_rule(market.kind)):
        yield Misfit(f"{rule.kind} cannot judge the answers to {name}. Use {fitting}.", RULE)
    if reason := declared.refused_rules.get(rule.kind):
        yield Misfit(f"{name} {reason}. Use {declared.default_rule(market.kind)}.", RULE)
    yield from _of_class(market, rule, rule_class(rule), RULE)


def _of_strategy(market: MarketForm, name: str, declared: Declaration, strategy: Plugin) -> Iterator[Misfit]:
    chosen = strategy_class(strategy)
    if market.side not in chosen.auction_sides:
        yield Misfit(f"{strategy.kind} is for auctions that {chosen.auction_sides[0]}. Use another strategy.")
    yield from _of_class(market, strategy, chosen, ())
    if declared.names_bundles and not chosen.can_name_bundles():
        cure = "Use another mechanism, or a strategy that overrides misreport or rank."
        yield Misfit(f"{strategy.kind} reacts to prices by its demand, and {name} asks for single bundles. {cure}")
    if declared.sealed and not chosen.can_bid_sealed():
        yield Misfit(f"{strategy.kind} reacts to prices, and {name} has none. Use an iterative mechanism.")


def _of_learning(mechanism: Plugin, declared: Declaration, rule: Plugin | None) -> Iterator[Misfit]:
    # Bidders who pay their bids play another game when they see prices first.
    paid = declared.payments.kind
    if mechanism.source is not None or paid == "other" or (paid == "bid" and not declared.sealed):
        covered = "pay-as-bid, linear, the Vickrey mechanisms, and sealed with any auction.payment"
        yield Misfit(f"learn covers {covered}, but not {mechanism.kind}.", MECHANISM)
    if rule and rule.kind not in ADMIT_FIXED_BIDS:
        yield Misfit(f"learn takes every bid to be admitted, and {rule.kind} may not. Leave it out.", RULE)


def _of_plans(market: MarketForm, name: str, declared: Declaration, rule: Plugin | None) -> Iterator[Misfit]:
    if market.kind != "shared" or market.product_mix:
        yield Misfit("exact plans are for one good. Give the market one supply, and no [goods].", ("goods",))
    if not (declared.sealed or _plays_by_line(declared)):
        offered = listing([own for own, other in MECHANISMS.items() if other.sealed or _plays_by_line(other)], "or", 20)
        yield Misfit(f"exact plans cannot list the answers to {name}. Use {offered}.", MECHANISM)
    if rule and not declared.sealed and rule != Plugin(kind=(own := declared.default_rule(market.kind))):
        why = f"under {name}, exact plans take only {own} with no settings, which bounds the ways to bid"
        yield Misfit(f"{why}. Leave it out.", RULE)


def _plays_by_line(declared: Declaration) -> bool:
    return all(issubclass(asker, LineAsker) for asker in declared.asks)
