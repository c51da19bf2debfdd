"""What the auctioneer is told, and the refusal of markets that a mechanism could not finish."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from auctioneer.enforcement import RuleCheck
from auctioneer.mechanisms.primal_dual.pricing import allocations
from auctioneer.rules.menu import Menu
from auctioneer.terms import Terms
from bidders.participant import Seat
from bidders.strategies import strategy_of
from bidders.valuation import MAX_BUNDLES, Valuation
from protocol.bids import Offer, PackageOracle
from protocol.bundles import most_bundles
from protocol.errors import InputError
from protocol.market import Market
from protocol.ticks import plain
from scenarios.inputs.limits import MAX_PACKAGE_TICKS
from scenarios.model import Scenario

TICK_BY_TICK_ROUNDS = 100
_AS_GIVEN = ("mechanism", "schedule", "quotes", "ties", "rise", "clock_rounds", "supplementary_bids")


class TooFineError(InputError):
    """The package auction would take too many rounds."""


def terms_of(scenario: Scenario, market: Market, seats: list[Seat], owners: Mapping[int, int], briefly: bool) -> Terms:
    """`owners` gives the bidder behind each false name. No value goes into the terms.

    If it must end `briefly`, the limit on the ticks of package prices holds for all bidders' together.
    """
    auction = scenario.auction
    rule = scenario.plugin(scenario.rule)
    # Building the rule and the strategies here brings their faults to light before any process starts.
    RuleCheck(Menu(market), rule, "exclude")
    offers = [_offer(seat, briefly) for seat in seats]
    start = tuple(market.price_ticks(amount, source) for source, amount in enumerate(scenario.starts().values()))
    _check_finishes(scenario, market, seats, offers, briefly)
    increment, grows_after = _increment(scenario, market)
    own = {seat.number: scenario.bidders[owners.get(seat.number, seat.number) - 1].network for seat in seats}
    return Terms(
        market=market,
        names=tuple(seat.name for seat in seats),
        start=start,
        increment=increment,
        max_rounds=auction.max_rounds or _enough_rounds(scenario, market, len(seats)),
        rule=rule,
        on_violation=scenario.activity.on_violation,
        retries=scenario.activity.retries,
        seed=scenario.seed,
        link=scenario.network,
        own_links={
            number: scenario.network.model_copy(update={key: getattr(link, key) for key in link.model_fields_set})
            for number, link in own.items()
            if link
        },
        payment=auction.payment or "vcg",
        grows_after=grows_after,
        embedding=scenario.embedding,
        custom=scenario.custom_mechanism,
        based_on=scenario.base_mechanism if scenario.base_mechanism != auction.mechanism else None,
        edition=seats[0].edition,
        disclosure=scenario.disclosure,
        band=_band(scenario, market),
        caps={seat.number: seat.cap for seat in seats if seat.cap is not None},
        **{key: getattr(auction, key) for key in _AS_GIVEN},
    )


def _offer(seat: Seat, briefly: bool) -> Offer:
    """`spite` at its own level is judged by its true values, so that a market fit for those is never refused."""
    kind = seat.strategy.kind
    if kind == "truthful" or (kind == "spite" and seat.strategy.settings.get("up_to") is None and not briefly):
        return seat.offer
    return strategy_of(seat).reported.offer


def _band(scenario: Scenario, market: Market) -> int | None:
    if scenario.disclosure != "band" or (width := scenario.auction.band) is None:
        return None
    if market.units(lots := market.lots(width)) != width:
        what = f"demand comes in steps of {market.size_text(1)}, so a band cannot be {width} wide"
        raise InputError(f"auction.band: {what}. Use {market.size_text(lots + 1)}, or another multiple.")
    return lots


def _increment(scenario: Scenario, market: Market) -> tuple[int, int | None]:
    """The ticks that a round covers, and the distance after which that grows."""
    auction = scenario.auction
    if auction.increment != "auto":
        return market.ticks(auction.increment), None
    if auction.ceiling is None:
        return 1, TICK_BY_TICK_ROUNDS
    span = max(market.price_ticks(auction.ceiling, k) - floor for k, floor in enumerate(market.reserve))
    return max(1, -(-span // TICK_BY_TICK_ROUNDS)), max(span, TICK_BY_TICK_ROUNDS)


def _enough_rounds(scenario: Scenario, market: Market, bidders: int) -> int:
    auction, declared = scenario.auction, scenario.declared
    is_fixed = auction.increment != "auto"
    if declared.most_rounds and not (is_fixed and "increment" in declared.reads):
        return declared.most_rounds
    if market.has_packages:
        return 1000 + 2 * MAX_PACKAGE_TICKS * bidders
    if is_fixed:
        return 100_000
    # With several prices, a range ends at the first change of anyone's demand.
    rounds = 1000 + 50 * bidders * len(market.goods) * (not market.shares_supply)
    return rounds * (bidders + 1 if auction.schedule == "one" else 1)


def _check_finishes(
    scenario: Scenario, market: Market, seats: Sequence[Seat], offers: Sequence[Offer], briefly: bool
) -> None:
    auction, declared = scenario.auction, scenario.declared
    if declared.names_bundles:
        _check_listable(scenario, market, seats, offers)
    elif max(len(offer.packages) for offer in offers) > MAX_BUNDLES:
        what = f"a bidder has over {MAX_BUNDLES:,} packages, too many for {auction.mechanism}"
        raise TooFineError(f"{what}. Use --mechanism primal-dual.")
    elif not declared.sealed and not auction.max_rounds:
        spans = [max([0, *(value - market.cost(bundle) for bundle, value in offer.packages)]) for offer in offers]
        # Every round but the last takes a tick from the best gain of some bidder.
        if (span := sum(spans) + 1 if briefly else max(spans)) > MAX_PACKAGE_TICKS:
            coarser = plain(Decimal(1).scaleb(market.amount(span).adjusted() - 2))
            raise TooFineError(
                f"auction.tick: package prices span {span:,} ticks, too many to run round by round (the limit is "
                f"{MAX_PACKAGE_TICKS:,}). Use --mechanism primal-dual or --mechanism sealed, or a coarser tick: "
                f"--set auction.tick={coarser}."
            )


def _check_listable(scenario: Scenario, market: Market, seats: Sequence[Seat], offers: Sequence[Offer]) -> None:
    listing = scenario.auction.embedding != "linear" and "embedding" in scenario.declared.reads
    for seat, offer in zip(seats, offers, strict=True):
        if (listing or not isinstance(offer.packages, PackageOracle)) and most_bundles(offer) > MAX_BUNDLES:
            what = f"here every bundle must be listed, and {seat.name} may have over {MAX_BUNDLES:,}"
            raise InputError(
                f"auction.mechanism: {what}. Use {'auction.embedding = linear' if offer.packages else 'uce'}."
            )
    if listing:
        allocations(market, {n: list(filter(None, Valuation(market, own).bundles)) for n, own in enumerate(offers)})
