"""Warns where a learnt strategy is played in another auction than its own, in which it need be no equilibrium."""

from collections.abc import Sequence
from decimal import Decimal

from auctioneer.mechanisms import MECHANISMS
from bidders.participant import Seat
from bidders.strategies.learned import is_strategy_file
from bidders.valuation import Valuation
from protocol.bids import size
from protocol.market import Market
from scenarios.model import Scenario


def mismatches(scenario: Scenario, market: Market, seats: Sequence[Seat]) -> list[str]:
    found = []
    for seat in (seat for seat in seats if is_strategy_file(seat.strategy.kind)):
        saved, auction = seat.strategy.settings, scenario.auction
        rules = _pays(saved["mechanism"], saved.get("payment")), _pays(auction.mechanism, auction.payment)
        differences = [
            f"{what} {then}, not {now}"
            for what, then, now in (
                ("payments by", *rules),
                ("a number of bidders of", saved["bidders"], len(seats)),
                ("a supply of", saved["supply"], market.supply[0]),
                ("a reserve of", Decimal(str(saved["reserve"])), market.price_amount(market.reserve[0])),
            )
            if then != now
        ]
        if _is_outside(seat):
            differences.append("values at other distances from the reserve, so bids were scaled in proportion")
        if differences:
            found.append(
                f"{seat.strategy.kind} was learnt for {'; '.join(differences)}. It need be no equilibrium here."
            )
    return list(dict.fromkeys(found))


def _pays(mechanism: str, payment: str | None) -> str:
    vickrey = mechanism in MECHANISMS and MECHANISMS[mechanism].vickrey
    return "pay-as-bid" if payment == "bid" else payment or ("vcg" if vickrey else mechanism)


def _is_outside(seat: Seat) -> bool:
    market, functions = seat.market, seat.strategy.settings["functions"]
    bundle = seat.offer.packages[0].bundle if seat.offer.packages else ((0, 1),)
    function = functions[-1 if size(bundle) > 1 else 0]
    values = [value for bid in Valuation(market, seat.offer).bids for _, value in bid.values]
    margins = [float(market.amount(value - market.cost(bundle))) for value in values]
    slack = float(market.tick) / 2
    return any(
        not float(function["low"]) - slack <= own <= float(function["high"]) + slack for own in margins if own > 0
    )
