"""Runs a user's mechanism, and checks all that it returns."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from operator import index
from typing import Any

from auctioneer.asking.base import OpenQuery
from auctioneer.asking.unit_prices import QuoteAsker
from auctioneer.mechanisms.base import Auction, ReplayHints, Settlement, Trace
from auctioneer.mechanisms.custom import Closing, Mechanism
from auctioneer.mechanisms.declaration import Declaration, Payments
from auctioneer.terms import Terms
from protocol.bids import Bundle
from protocol.demand import Piece, Price
from protocol.errors import InputError, MalformedError
from protocol.messages import Quote, decoder
from protocol.plugins import Plugin, blaming, find_class


def mechanism_class(plugin: Plugin) -> type[Mechanism]:
    found = find_class(plugin, {}, Mechanism)
    own = [name for name in ("quote", "advance") if getattr(found, name) is not getattr(Mechanism, name)]
    if len(own) != (0 if found.based_on else 2):
        cure = 'Either set based_on, as in based_on = "sealed", and override pay. Or override quote and advance.'
        raise InputError(f"{plugin.kind} does not say how its auction runs. {cure}")
    return found


class FromTranscript(Mechanism):
    """Stands in for a user's mechanism where its code must not run, and does what the transcript says that it did."""

    _hints: ReplayHints
    _round = 1

    def quote(self, bidder: int) -> Sequence[tuple[Price, int]]:
        with suppress(KeyError, MalformedError):
            quote = decoder(Quote)(self._hints.queries[self._round, bidder])
            return list(zip(quote.prices, quote.offsets or (), strict=False))
        return []

    def advance(self, demand: Mapping[int, Sequence[Piece]]) -> Closing | None:
        self._round += 1
        return Closing(self._hints.awards, {}) if self._round - 1 == self._hints.cleared_in else None

    def pay(self, closing: Closing) -> Mapping[int, int]:
        return self._hints.payments


class CheckedMechanism:
    """A fault in a user's class, or in what it returns, is reported at the user's file."""

    def __init__(self, terms: Terms, plugin: Plugin, stand_in: ReplayHints | None) -> None:
        self._terms = terms
        self._plugin = plugin
        if stand_in:
            self.mechanism: Mechanism = FromTranscript(terms, {})
            vars(self.mechanism)["_hints"] = stand_in
        else:
            chosen = mechanism_class(plugin)
            with blaming(plugin):
                self.mechanism = chosen(terms, plugin.settings)

    def lines(self, bidder: int) -> list[tuple[Price, int]]:
        supplies = len(self._terms.market.supply)
        with blaming(self._plugin):
            lines = [(tuple(map(_ticks, price)), _ticks(offset)) for price, offset in self.mechanism.quote(bidder)]
            if any(len(price) != supplies for price, _ in lines):
                raise ValueError(f"quote must give each price as a tuple of length {supplies}")
        return lines

    def advance(self, demand: Mapping[int, Sequence[Piece]]) -> Settlement | None:
        with blaming(self._plugin):
            closing = self.mechanism.advance(demand)
            if closing is None:
                return None
            bundles = {n: self._bundle(won) for n, won in self._by_bidder(closing.bundles, ()).items()}
            if not self._terms.market.can_supply(bundles.values()):
                raise ValueError("advance allocated more than the supply")
            if not self._terms.allows(bundles):
                raise ValueError("advance allocated more than a bidder's cap")
            payments = {n: _ticks(paid) for n, paid in self._by_bidder(closing.payments, 0).items()}
            prices = payments | {n: _ticks(price) for n, price in closing.prices.items() if n in bundles}
            clearing = tuple(map(_ticks, closing.clearing))[: len(self._terms.market.supply)]
            return Settlement(bundles, payments, prices, clearing=clearing)

    def pay(self, settlement: Settlement) -> dict[int, int]:
        bids, prices = (
            (settlement.solved[0], settlement.solved[1].values) if settlement.solved else ({}, settlement.prices)
        )
        self.mechanism.bidders = sorted(settlement.bundles)
        closing = Closing(
            dict(settlement.bundles), dict(settlement.payments), dict(prices), settlement.clearing, dict(bids)
        )
        with blaming(self._plugin):
            return {n: _ticks(paid) for n, paid in self._by_bidder(self.mechanism.pay(closing), 0).items()}

    def _by_bidder(self, given: Mapping[int, Any], default: Any) -> dict[int, Any]:
        for stranger in given.keys() - set(self.mechanism.bidders):
            raise ValueError(f"{stranger!r} is not the number of a bidder in the auction")
        return {bidder: given.get(bidder, default) for bidder in self.mechanism.bidders}

    def _bundle(self, won: Bundle) -> Bundle:
        bundle = tuple(sorted((index(good), index(units)) for good, units in won if units))
        if len(dict(bundle)) < len(bundle) or any(
            units < 0 or good not in range(len(self._terms.market.goods)) for good, units in bundle
        ):
            raise ValueError(f"{won!r} is not a bundle. Give (good, units) pairs, with goods counted from 0")
        return bundle


def _ticks(amount: Any) -> int:
    try:
        return index(amount)
    except TypeError:
        raise TypeError(f"{amount!r} is not a whole number of ticks. Round it, or divide with //") from None


class CustomAuction(Auction):
    """Quotes what a user's mechanism says."""

    declared = Declaration(
        "file.py:Class",
        "An auction of your own, with unit prices.",
        asks=[QuoteAsker],
        payments=Payments("other"),
        reads=("disclosure",),
        refuses={"packages": "a mechanism of your own quotes prices per unit"},
        # With several prices, `envelope` holds only where the lines pivot as those of `uce` do.
        consistency={"shared": "envelope", "substitutes": "garp"},
        most_rounds=100_000,
    )
    checked: CheckedMechanism

    def __init__(self, terms: Terms, trace: Trace | None) -> None:
        super().__init__(terms, trace)
        self._asker = QuoteAsker(terms, self.heard)

    def quote(self, stream: int, round: int) -> list[OpenQuery]:
        return [self._asker.quote(n, round, self.checked.lines(n)) for n in self.checked.mechanism.bidders]

    def advance(self, stream: int, round: int) -> None:
        demand = {n: [seen.piece for seen in self._asker.last[n]] for n in self.checked.mechanism.bidders}
        if settlement := self.checked.advance(demand) if demand else Settlement():
            self.end(settlement)

    def main_demand(self, stream: int) -> Iterable[Piece]:
        """Each bidder's first line stands for the main economy."""
        return [seen.piece for n in self.checked.mechanism.bidders for seen in self._asker.last[n][:1]]

    def exclude(self, bidder: int) -> None:
        self.checked.mechanism.bidders.remove(bidder)
