"""Auctions that judge, pivot and pay as `uce` does, but quote plain unit prices, one to a query.

Their offsets stay with the auctioneer, which needs them for the payments and the activity rule.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from auctioneer.asking.base import OpenQuery
from auctioneer.clearing import allocate
from auctioneer.mechanisms.base import JudgedGroup, Trace
from auctioneer.mechanisms.declaration import NO_ITEM_PRICES, Declaration, Payments
from auctioneer.mechanisms.price_paths.asker import PathAsker
from auctioneer.mechanisms.price_paths.auction import PathAuction
from auctioneer.mechanisms.price_paths.economy_groups import QuotedPrice
from auctioneer.mechanisms.price_paths.price_ranges import reaches_of
from auctioneer.mechanisms.uce import steps_for
from auctioneer.terms import Terms
from protocol.bids import Bundle
from protocol.messages import Quote


class PlainPrices(PathAuction):
    def __init__(self, terms: Terms, trace: Trace | None) -> None:
        super().__init__(terms, trace, steps_for(terms.market))

    def path(self, quoted: QuotedPrice) -> int | None:
        """The economy that a quote says it belongs to."""
        return quoted.open[0].economies[0]

    def quote(self, stream: int, round: int) -> list[OpenQuery]:
        queries = []
        for quoted in self.economy_sets[stream].prices_to_quote(round):
            if quoted.open:
                reaches = reaches_of(self.market, [quoted])
                quote = Quote(round=round, path=self.path(quoted), prices=(quoted.price,), reaches=reaches)
                members = sorted({bidder for group in quoted.open for bidder in group.offsets})
                queries += [self.asker.ask(bidder, quote, [quoted], stream) for bidder in members]
        return queries

    def final_price(self, bidder: int, bundle: Bundle, main: JudgedGroup, final: Sequence[JudgedGroup]) -> int:
        return self.market.charge(bundle, main.price) + self.market.premium(bundle)


class Merged(PlainPrices):
    declared = Declaration(
        "merged",
        "The paths of `parallel` in step, with one query for all paths that stand at the same price.",
        asks=[PathAsker],
        payments=Payments(
            "vcg",
            "The price is the main economy's closing price. The discount brings it down to the harm done to the "
            "others, which the path without the bidder measures.",
            "The price is the main economy's closing price. The bonus lifts it to the cost of replacing the bidder, "
            "which the path without the bidder measures.",
        ),
        reads=("increment", "ceiling", "ties", "disclosure"),
        refuses=NO_ITEM_PRICES,
    )


class Parallel(PlainPrices):
    declared = replace(
        Merged.declared, name="parallel", summary="A separate clock for each of the n + 1 economies (Ausubel 2006)."
    )

    def economies_by_stream(self) -> Iterable[Iterable[int]]:
        return [[economy] for economy in range(len(self.terms.names) + 1)]


class Sequential(PlainPrices):
    declared = replace(
        Merged.declared,
        name="sequential",
        summary="Clears the main economy first. Then only the winners' economies go on from its prices, "
        "as in `merged`.",
    )

    def economies_by_stream(self) -> Iterable[Iterable[int]]:
        return [[0]]

    def advance(self, stream: int, round: int) -> None:
        super().advance(stream, round)
        (economies,) = self.economy_sets
        if (main := economies.groups[0]).cleared:
            bundles = allocate(self.market, main.price, main.pieces, self.tie_rule).bundles
            begun = {economy for group in economies.groups for economy in group.economies}
            if winners := [bidder for bidder in self.bidders if bundles[bidder] and bidder not in begun]:
                economies.branch(winners)
                super().advance(stream, round)

    def pay(self, bundles: Mapping[int, Bundle], main: JudgedGroup, final: Sequence[JudgedGroup]) -> dict[int, int]:
        payments = super().pay(bundles, main, final)
        return {bidder: payments[bidder] if won else 0 for bidder, won in bundles.items()}


class Linear(PlainPrices):
    declared = replace(
        Merged.declared,
        name="linear",
        summary="One clock. Winners pay the clearing price per unit, which is not the Vickrey payment.",
        payments=Payments(
            "uniform",
            "Each winner pays the closing price for every unit, plus premiums. There is no discount.",
            "Each winner is paid the closing price for every unit, less premiums. There is no bonus.",
        ),
    )

    def economies_by_stream(self) -> Iterable[Iterable[int]]:
        return [[0]]

    def path(self, quoted: QuotedPrice) -> None:
        return None

    def pay(self, bundles: Mapping[int, Bundle], main: JudgedGroup, final: Sequence[JudgedGroup]) -> dict[int, int]:
        return {bidder: self.final_price(bidder, bundle, main, final) for bidder, bundle in bundles.items()}
