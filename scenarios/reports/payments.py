"""How each payment arises: the price of the bundle, less a discount."""

from decimal import Decimal, localcontext

from auctioneer.mechanisms.sealed import PayAsBid
from protocol.ticks import EXACT
from scenarios.reports.history import History
from scenarios.tables.layout import Table, amount

_CORE = (
    "The price is the bidder's own bid. Payments are as near to VCG as they can be, with no coalition able to block."
)


def bundle_prices(history: History) -> dict[int, Decimal]:
    settlement, market = history.record.outcome.settlement, history.setup.terms.market
    prices = settlement.solved[1].values if settlement.solved else settlement.prices
    return {bidder: market.total_amount(price, settlement.bundles[bidder]) for bidder, price in prices.items()}


def payments_table(history: History) -> Table:
    result, market = history.result, history.setup.terms.market
    bundles, prices = history.record.outcome.settlement.bundles, bundle_prices(history)
    custom, payments = history.setup.terms.custom, history.setup.declared.payments
    payments = PayAsBid.declared.payments if result.payment == "bid" else payments
    totals = payments.by_totals and not custom and result.payment != "core"
    rows = []
    with localcontext(EXACT):
        revenue = market.sign * sum(
            prices[n] - market.total_amount(market.cost(won), won) for n, won in bundles.items()
        )
        for n, row in enumerate(result.bidders, 1):
            if bundles.get(n) or row.payment:
                discount = market.sign * (prices[n] - row.payment)
                figures = (prices[n], *[revenue, revenue - discount] * totals, discount, row.payment)
                rows.append((row.name, *map(amount, figures)))
    last = ("Bonus", "Is paid") if market.side == "buy" else ("Discount", "Payment")
    best = market.by_side("Seller's best", "Buyer's best")
    header = ("Bidder", "Price", *[f"{best} with this bidder", f"{best} without"] * totals, *last)
    story = _CORE if result.payment == "core" else market.by_side(payments.selling, payments.buying)
    return Table("", header, rows, notes=[story] * (not custom))
